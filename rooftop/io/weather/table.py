"""A table of weather with named columns: a person's own, or the body of a provider's file."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rooftop.errors import InputError
from rooftop.io.numbers import parse_numbers, tidy
from rooftop.io.sheet import Rows
from rooftop.io.stamps import parse_stamps
from rooftop.io.weather.headings import Heading, read_heading, unit_of
from rooftop.io.weather.records import COLUMNS, IRRADIANCE, Records
from rooftop.options import WEATHER_UNITS

MAX_TITLE_ROWS = 100
FILL_VALUES = (-99, -99.9, -999, -999.9, -9999, -9999.9, -99999, 9999, 99999)
_TO_SI = {"F": (5 / 9, -160 / 9), "K": (1, -273.15), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0), "knots": (0.51444, 0)}
TIME_ROLES = {"time", "date", "year", "month", "day", "hour", "minute"}
KNOWN_FORMATS = "EPW, TMY3, PVGIS, NSRDB, NASA POWER, Open-Meteo, CAMS or UMEP"


def find_header(rows: Rows, chosen: Mapping[str, str]) -> int | None:
    """The row of headings: the one that names most known columns, below any titles."""
    scores = [len({heading.role for heading in _headings(row, chosen)} - {None}) for row in rows[:MAX_TITLE_ROWS]]
    return int(np.argmax(scores)) if any(scores) else None


def _headings(row: list[str], chosen: Mapping[str, str]) -> list[Heading]:
    """Columns that the user named take their roles from any others."""
    named = {tidy(text): role for role, text in chosen.items()}
    headings = [read_heading(text[:200]) for text in row[:500]]
    return [h._replace(role=named.get(tidy(h.text), None if h.role in chosen else h.role)) for h in headings]


def read_table(rows: Rows, name: str, chosen: Mapping[str, str]) -> Records:
    start = find_header(rows, chosen)
    if start is None:
        raise InputError(
            name,
            f"it is not {KNOWN_FORMATS} weather, nor a table with headings for the time and GHI",
            "If it is a table, name its columns, as in --weather-columns time=Zeit,ghi=Strahlung.",
        )
    headings = _headings(rows[start], chosen)
    body = _body(rows, start, name)
    if len(body) and parse_numbers(body.iloc[0]).values.isna().all():  # perhaps units, under the names
        headings = [h._replace(unit=h.unit or unit_of(cell)) for h, cell in zip(headings, body.iloc[0], strict=False)]
    if headings[0].role is None and not headings[0].text and not TIME_ROLES & {h.role for h in headings}:
        headings[0] = Heading("the first column", "time", None)  # as pandas writes an index
    found = _by_role(headings, chosen, name)
    cells = _data_rows(pd.DataFrame({role: body[position] for role, (position, _) in found.items()}))
    if cells.empty:
        raise InputError(name, "it has headings but no rows of weather", "Export it again.")
    values = {role: _values(cells[role], found[role][1], name) for role in COLUMNS if role in found}
    stamps = _stamps(cells, name)
    if stamps.tz is None and any(heading.unit == "UTC" for _, heading in found.values()):
        stamps = stamps.tz_localize("UTC")
    units_of = {
        role: str(found[role][1].unit) for role in IRRADIANCE if role in found and found[role][1].unit in WEATHER_UNITS
    }
    names = {role: heading.text for role, (_, heading) in found.items()}
    return Records("table", pd.DataFrame(values).set_axis(stamps), None, units=units_of, headings=names)


def _body(rows: Rows, start: int, name: str) -> pd.DataFrame:
    """The rows under the headings, indexed by line number, without blanks, comments and repeated headings."""
    header = rows[start]
    width = max(i for i, text in enumerate(header) if text.strip()) + 1
    kept = {
        line: row
        for line, row in enumerate(rows[start + 1 :], start + 2)
        if "".join(row).strip() and not row[0].lstrip().startswith("#") and row != header
    }
    for line, row in kept.items():
        if "".join(row[len(header) :]).strip():
            raise InputError(
                name,
                f"line {line} has {len(row)} cells under {width} headings",
                "If its numbers have commas in them, save it with semicolons between the cells.",
            )
    return pd.DataFrame([(row + [""] * width)[:width] for row in kept.values()], list(kept), range(width), object)


def _by_role(headings: list[Heading], chosen: Mapping[str, str], name: str) -> dict[str, tuple[int, Heading]]:
    listing = ", ".join(heading.text for heading in headings if heading.text)[:300]
    found: dict[str, tuple[int, Heading]] = {}
    for position, heading in enumerate(headings):
        if heading.role in found and heading.role in (*IRRADIANCE, "time", "date"):
            both = f"{found[heading.role][1].text!r} and {heading.text!r}"
            hint = f"Choose one with --weather-columns {heading.role}=NAME."
            raise InputError(name, f"both {both} could be the {heading.role} column", hint)
        if heading.role:
            found.setdefault(heading.role, (position, heading))
    for role in chosen.keys() - found.keys():
        raise InputError(name, f"it has no column {chosen[role]!r}", f"Set --weather-columns to one of: {listing}.")
    if "ghi" not in found:
        hint = "If one of them holds it, name it with --weather-columns ghi=NAME."
        raise InputError(name, f"it has no global horizontal irradiance (GHI) among its columns: {listing}", hint)
    if not ({"time", "date"} & found.keys() or {"year", "month", "day", "hour"} <= found.keys()):
        raise InputError(
            name, f"it has no time among its columns: {listing}", "Name it with --weather-columns time=NAME."
        )
    return found


def _data_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the units at the top and the totals at the end, which have no time."""
    has_time = cells[[role for role in cells if role in TIME_ROLES]].iloc[:, 0].str.match(r"\W*(\w+\W+){0,2}\d")
    return cells.loc[has_time.idxmax() : has_time[::-1].idxmax()] if has_time.any() else cells.iloc[:0]


def _numbers(column: pd.Series, heading: str, name: str) -> pd.Series:
    values, unreadable = parse_numbers(column)
    if len(unreadable):
        cause = f"line {unreadable.index[0]} has {unreadable.iloc[0][:40]!r} under {heading!r}, which is not a number"
        raise InputError(name, cause, "Correct it, or leave the cell empty if the value is missing.")
    return values


def _values(column: pd.Series, heading: Heading, name: str) -> pd.Series:
    values = _numbers(column, heading.text, name)
    values = values.mask(values.isin(FILL_VALUES))
    if heading.role in IRRADIANCE:
        return values
    is_kelvin = heading.role == "temp_air" and values.mean() > 200
    scale, offset = _TO_SI.get("K" if is_kelvin else str(heading.unit), (1, 0))
    return values * scale + offset


def _stamps(cells: pd.DataFrame, name: str) -> pd.DatetimeIndex:
    clock = cells.get("time")
    if clock is not None and clock.str.contains(r"\d\D\d+\D\d+\D+\d|\d{5}|[A-Za-z]{3}\W+\d").all():
        return parse_stamps(clock, name)  # it has its own date
    if "date" in cells:
        days = cells["date"]
    elif {"year", "month", "day"} <= set(cells):
        days = cells["year"].str.strip() + "-" + cells["month"].str.strip() + "-" + cells["day"].str.strip()
    else:
        return parse_stamps(cells["time"], name)
    clock = cells.get("hour") if clock is None else clock
    if clock is None:
        return parse_stamps(days, name)
    if clock.str.contains(r":|[AaPp]\.?[Mm]").any():
        return parse_stamps(days.str.replace(r" 00:00:00$", "", regex=True) + " " + clock, name)
    hours = _numbers(clock, "the hour", name)
    if hours.max() > 24:  # 1330 for 13:30
        hours = hours // 100 + hours % 100 / 60
    hours = hours * (24 if hours.max() <= 1 else 1) + (
        _numbers(cells["minute"], "the minute", name) / 60 if "minute" in cells else 0
    )
    if not hours.between(0, 25).all():
        raise InputError(name, f"line {(~hours.between(0, 25)).idxmax()} has no hour from 0 to 24", "Correct it.")
    return parse_stamps(days, name) + pd.to_timedelta(np.round(hours.to_numpy() * 60), unit="min")
