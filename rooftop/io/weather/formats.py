"""Recognising a weather source from its content."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rooftop.errors import InputError
from rooftop.io import archive, sheet
from rooftop.io.crs import Place
from rooftop.io.paths import first_line
from rooftop.io.text import decode
from rooftop.io.weather import providers, pvgis, table, typical
from rooftop.io.weather.headings import read_heading
from rooftop.io.weather.records import Records

MAX_BYTES = 2**30
_READERS = (
    ("EPW", typical.is_epw, typical.read_epw),
    ("TMY3", typical.is_tmy3, typical.read_tmy3),
    ("PVGIS", pvgis.is_pvgis, pvgis.read_pvgis),
    ("NSRDB", providers.is_nsrdb, providers.read_nsrdb),
    ("CAMS", providers.is_cams, providers.read_cams),
    ("NASA POWER", providers.is_power, providers.read_power),
    ("Open-Meteo", providers.is_open_meteo, providers.read_open_meteo),
    ("UMEP", providers.is_umep, providers.read_umep),
)


def read_file(path: Path, chosen: Mapping[str, str]) -> Records:
    if path.is_dir() or path.stat().st_size > MAX_BYTES:
        raise InputError(path, "it is a folder, or over the limit of 1 GiB", "Give one weather file.")
    if not archive.is_zip(path):
        return read_text(decode(path.read_bytes()), str(path), chosen)
    names = archive.members(path)
    if "xl/workbook.xml" in names:
        return _read_workbook(path, chosen)
    found = [name for name in names if name.lower().endswith(".epw")] or names  # EPW files come zipped with others
    if len(found) != 1:
        raise InputError(
            path, "it is neither an xlsx workbook nor an archive of one weather file", "Give one of those."
        )
    return read_text(decode(archive.read_member(path, found[0])), str(path), chosen)


def _read_workbook(path: Path, chosen: Mapping[str, str]) -> Records:
    sheets = [rows for rows in sheet.read_workbook(path) if table.find_header(rows, chosen) is not None] or [[]]
    long = [rows for rows in sheets if len(rows) > 500]
    if len(long) > 1:
        raise InputError(path, f"{len(long)} of its sheets hold weather", "Keep one of them.")
    return table.read_table(max(sheets, key=len), str(path), chosen)


def read_text(text: str, name: str, chosen: Mapping[str, str]) -> Records:
    for kind, matches, read in _READERS:
        if not matches(text.lstrip()):
            continue
        try:
            return read(text.lstrip(), name)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(
                name,
                f"it looks like {kind} weather, but is damaged or cut short ({first_line(error)})",
                "Download it again, and do not save it from a spreadsheet.",
            ) from error
    return table.read_table(sheet.split_text(text.replace("\x00", "")), name, chosen)


def read_object(source: Any, name: str, chosen: Mapping[str, str]) -> Records:
    """A DataFrame, alone or with its metadata as pvlib's readers return it."""
    frame, meta = source if isinstance(source, tuple) and len(source) == 2 else (source, {})
    if not isinstance(frame, pd.DataFrame):
        raise InputError(name, f"a {type(source).__name__} is not weather", "Give a file's path or a DataFrame.")
    place = Place(meta["latitude"], meta["longitude"]) if {"latitude", "longitude"} <= set(meta) else None
    if isinstance(frame.index, pd.DatetimeIndex):
        is_time = [read_heading(str(label)).role in table.TIME_ROLES for label in frame.columns]
        frame = frame.loc[:, [not flag for flag in is_time]].rename_axis("time").reset_index()
    rows = [[str(label) for label in frame.columns]]
    rows += [
        ["" if pd.isna(cell) else sheet.number_text(cell) for cell in row] for row in frame.itertuples(index=False)
    ]
    return replace(table.read_table(rows, name, chosen), place=place)
