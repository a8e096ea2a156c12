"""Airport weather reports, as the Iowa Environmental Mesonet archives them."""

import re
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from rooftop.errors import InputError
from rooftop.io.tables import Table, read_table

KM_PER_MILE = 1.609344
# Most of the world reports 10 km for "10 km or more", and America 10 miles. One ceiling lets a model travel.
BEST_VISIBILITY_KM = 10.0
MEASURED = ["visibility_km", "relative_humidity", "temp_air"]
# The first that applies names a report.
WEATHER_CODES = {
    "precipitation": "RA|DZ|SN|SG|GR|GS|PL|UP|TS",
    "dust": "DU|SA|DS|SS|PO",
    "smoke": "FU|VA",
    "fog": "FG|BR",
    "haze": "HZ",
}
_WEATHER = re.compile(rf"(?<= )[+-]?(?:MI|BC|PR|DR|BL|SH|FZ|{'|'.join(WEATHER_CODES.values())})+(?= )")


def read_metar(source: Any) -> pd.DataFrame:
    """airport, time_utc, lat, lon, `MEASURED` and weather_code. What has no column is decoded from the raw text."""
    table = read_table(source, "METAR reports")
    if not table.find("vsby", "metar"):
        raise InputError(table.name, "it has no column vsby or metar", "Download it again with those fields.")
    raw = table.cells[heading].astype(str) if (heading := table.find("metar")) else [""] * len(table.cells)
    decoded = pd.DataFrame(map(_decode, raw), table.cells.index, ["visibility_km", "temp_air", "dew_point", "codes"])
    temp_air, dew_point = (
        _column(table, f"{name}c").fillna((_column(table, f"{name}f") - 32) / 1.8).fillna(decoded[key])
        for name, key in (("tmp", "temp_air"), ("dwp", "dew_point"))
    )
    visibility_km = (_column(table, "vsby") * KM_PER_MILE).fillna(decoded["visibility_km"])
    codes = decoded["codes"]
    if heading := table.find("wxcodes"):
        codes = codes + table.cells[heading].map(lambda text: _codes(f" {text} "))
    columns = {
        "airport": table.texts(table.need("station")),
        "time_utc": table.utc(table.need("valid")),
        "lat": _column(table, "lat"),
        "lon": _column(table, "lon"),
        "visibility_km": visibility_km.clip(upper=BEST_VISIBILITY_KM).where(visibility_km >= 0),
        "relative_humidity": _column(table, "relh").fillna(_humidity(temp_air, dew_point)).clip(0, 100),
        "temp_air": temp_air,
        "weather_code": codes.map(_kind_of_weather),
    }
    return pd.DataFrame(columns).sort_values("time_utc", kind="stable").reset_index(drop=True)


def _column(table: Table, name: str) -> pd.Series:
    return table.numbers(heading) if (heading := table.find(name)) else pd.Series(np.nan, table.cells.index)


def _decode(report: str) -> tuple[float, float, float, str]:
    # Remarks and forecasts use the same groups as the observation, and an airport's code can look like weather.
    body = re.split(r" (?:RMK|TEMPO|BECMG|NOSIG)\b", re.sub(r"^.*?\d{6}Z", "", report))[0] + " "
    visibility_km = np.nan
    if miles := re.search(r" [MP]?((?:\d )?\d/[1-9]\d?|\d+)SM ", body):
        visibility_km = float(sum(map(Fraction, miles[1].split()))) * KM_PER_MILE
    elif metres := re.search(r" (\d{4})(?:NDV|[NSEW]{1,2})? | CAVOK ", body):
        visibility_km = BEST_VISIBILITY_KM if metres[1] in (None, "9999") else int(metres[1]) / 1000
    found = re.search(r" (M?\d\d)/(M?\d\d)? ", body)
    air, dew = (float(text.replace("M", "-")) if text else np.nan for text in (found.groups() if found else ("", "")))
    return visibility_km, air, dew, _codes(body)


def _codes(text: str) -> str:
    return "".join(group.lstrip("+-") for group in _WEATHER.findall(text))


def _kind_of_weather(codes: str) -> str:
    present = set(re.findall("..", codes))
    return next((kind for kind, members in WEATHER_CODES.items() if present & set(members.split("|"))), "none")


def _humidity(temp_air: pd.Series, dew_point: pd.Series) -> pd.Series:
    """By the Magnus formula."""
    return 100 * np.exp(17.625 * (dew_point / (243.04 + dew_point) - temp_air / (243.04 + temp_air)))
