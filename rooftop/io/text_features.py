"""Features as lines of text: WKT in a table (Google Open Buildings) and GeoJSON lines (Microsoft's footprints)."""

import csv
import io
import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rooftop.errors import InputError
from rooftop.io import archive
from rooftop.io.crs import LON_LAT, parse_crs
from rooftop.io.paths import first_line
from rooftop.io.text import decode, unicode_encoding
from rooftop.notices import Notices, counted

WIDEST_DEG = 0.1  # a typical outline wider than this is not in degrees, but in metres near an origin
_WKT = re.compile(r"(?:SRID=(\d+);)?(?:MULTI)?POLYGON ?(?:ZM?|M)? ?\(\s*\(", re.IGNORECASE)
_SEPARATORS = "\t;|,"
_START_BYTES = 2**16


def as_feature_collection(text: str, path: Path) -> str:
    """GeoJSON with one feature or geometry to a line, as one document. Other text is returned as it is."""
    if not re.match(r"[\x1e\s]*\{[^\r\n]*\}[ \t]*[\r\n][\x1e\s]*\{", text):
        return text.lstrip("\x1e")
    features = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if not (line := line.strip()):
            continue
        try:
            item = json.loads(line)
            is_collection, is_bare = item.get("type") == "FeatureCollection", "coordinates" in item
        except (ValueError, AttributeError) as error:
            if number == 1:  # one document after all, whose first line happens to end a feature
                return text
            cause = f"it has GeoJSON on each line, but line {number:,} is cut short or damaged"
            raise InputError(path, cause, "Download it again, or delete that line.") from error
        if is_collection:
            features += map(json.dumps, item.get("features") or [])
        else:
            features.append(f'{{"type": "Feature", "properties": {{}}, "geometry": {line}}}' if is_bare else line)
    return f'{{"type": "FeatureCollection", "features": [{",".join(features)}]}}'


def _member(path: Path) -> str | None:
    """The table in an archive that holds nothing else."""
    names = archive.members(path) if archive.is_zip(path) else []
    return names[0] if len(names) == 1 else None


def is_wkt_table(path: Path) -> bool:
    if not path.is_file():
        return False
    start = decode(next(archive.chunks(path, _member(path), _START_BYTES), b""))
    return "\x00" not in start and not start.lstrip().startswith(("{", "<")) and bool(_WKT.search(start))


def read_wkt_table(path: Path, encoding: str | None, fallback_crs: str | None, notices: Notices) -> gpd.GeoDataFrame:
    raw = b"".join(archive.chunks(path, _member(path)))
    if (unicode := unicode_encoding(raw)) is None and encoding is None:
        notices.warn(f"{path} is not Unicode, and is read as Windows-1252. If its text looks wrong, give --encoding.")
    table, column = _table(raw.decode(unicode or encoding or "cp1252").strip("\ufeff\x1a\x00"), path)
    texts = table.pop(column).fillna("").str.strip()
    srid = texts.str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
    shapes = shapely.from_wkt(texts.str.replace(r"(?i)^SRID=\d+;", "", regex=True).to_numpy(object), on_invalid="fix")
    unread = shapely.is_missing(shapes) & (texts != "").to_numpy()
    if shapely.is_missing(shapes).all() or len(srid) > 1:
        cause = "its rows are in different coordinate systems" if len(srid) > 1 else "its WKT cannot be read"
        raise InputError(
            path, cause, 'Write each outline in quotes and with decimal points: "POLYGON ((4.5 52.1, ...))".'
        )
    if unread.any():
        notices.warn(f"{path}: the WKT of {counted(int(unread.sum()), 'row')} is cut short or damaged.")
    frame = gpd.GeoDataFrame(table.apply(_numbers_if_all), geometry=shapes)
    try:
        crs = f"EPSG:{srid[0]}" if len(srid) else _undeclared_crs(path, shapes, fallback_crs, notices)
        return frame.set_crs(crs) if crs else frame
    except RuntimeError as error:  # pyproj's
        raise InputError(path, f"its CRS is not known ({first_line(error)})", "Correct its SRID or .prj.") from error


def _table(text: str, path: Path) -> tuple[pd.DataFrame, str]:
    """The cells as text, and the column of WKT. The first row with WKT shows the separator and the width."""
    lines = re.split(r"\r\n?|\n", text[: 2**22])
    first = next((i for i, line in enumerate(lines) if _WKT.search(line)), 0)
    outside = re.sub(r'"[^"]*"|(SRID=\d+;)?\w+ ?\w* ?\(\s*\(.*\)', "", lines[first])
    separator = next((mark for mark in _SEPARATORS if mark in outside), "\t")
    csv.field_size_limit(max(csv.field_size_limit(), len(lines[first])))
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines[: first + 1]]
    width = len(rows[-1])
    top = next((i for i, row in enumerate(rows[:-1]) if len(row) == width and any(row[1:] or row)), -1)
    if len(rows) > 1 and top < 0 and any(rows[:-1]):
        cause = f"line {first + 1} has {width} cells, and no heading above it has as many"
        raise InputError(path, cause, "Put the WKT in double quotes, since it holds commas.")
    names = [name.strip() for name in rows[top]] if top >= 0 else [""] * width
    names = [name if name and names.index(name) == i else f"column_{i + 1}" for i, name in enumerate(names)]
    body = re.split(r"\r\n?|\n", text, maxsplit=top + 1)[-1] if top >= 0 else text
    try:
        table = pd.read_csv(
            io.StringIO(body), sep=separator, names=names, dtype=str, index_col=False, skipinitialspace=True,
            keep_default_na=False, na_values=[""],
        )  # fmt: skip
    except pd.errors.ParserError as error:
        cause = f"it is a table of WKT that is cut short or has uneven rows ({first_line(error)})"
        raise InputError(path, cause, "Download or export it again.") from error
    return table.dropna(how="all"), names[next((i for i, cell in enumerate(rows[-1]) if _WKT.search(cell)), 0)]


def _numbers_if_all(column: pd.Series) -> pd.Series:
    """Only where nothing is lost: 007 is an id, and 1.1 and 1.10 are two."""
    texts = column.dropna()
    if texts.str.fullmatch(r"0|-?[1-9]\d{0,14}").all():
        return pd.to_numeric(column).astype("Int64")
    is_plain = texts.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?").all()
    return column.astype(float) if is_plain and column.astype(float).nunique() == texts.nunique() else column


def _undeclared_crs(path: Path, shapes: np.ndarray, fallback: str | None, notices: Notices) -> str | None:
    """That of a .prj beside the table, else WGS 84 for numbers that can only be degrees."""
    if (sidecar := path.with_suffix(".prj")).is_file():
        return decode(sidecar.read_bytes())
    boxes = shapely.bounds(shapes)
    are_degrees = (np.nanmedian(np.abs(boxes), axis=0) <= [180, 90, 180, 90]).all()
    are_degrees &= np.nanmedian(boxes[:, 2] - boxes[:, 0]) < WIDEST_DEG
    if not are_degrees or (fallback and parse_crs(fallback).is_geographic):
        return None
    notices.assume(f"{path} has no CRS, and its numbers are taken as longitude and latitude in WGS 84.")
    return LON_LAT.to_string()
