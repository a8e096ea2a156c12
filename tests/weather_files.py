"""The Greensboro year, and writers that put it in other formats."""

import json
from functools import cache

import numpy as np
import pvlib

from accuracy import GREENSBORO
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.weather.prepare import read_weather
from scenes import WEATHER


@cache
def _year():
    table, _ = pvlib.iotools.read_tmy3(WEATHER, coerce_year=1990, map_variables=True)
    return table[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].astype(float).shift(-1, freq="h")


def year():
    """Indexed by the hours' starts in local standard time."""
    return _year().copy()


def read(source, place=GREENSBORO, **options):
    notices = Notices()
    return read_weather(source, place, ScanOptions(**options), notices), notices


def write_epw(path, table, place=GREENSBORO, zone=-5, comment=""):
    lines = [f"LOCATION,Test,-,-,test,0,{place[0]},{place[1]},{zone},273", "DESIGN CONDITIONS,0"]
    lines += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    lines += ["COMMENTS 1,", f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Monday,1/1,12/31"]
    for time, ghi, dni, dhi, temperature, wind in table.fillna(9999).itertuples():
        stamp = f"{time.year},{time.month},{time.day},{time.hour + 1},{time.minute}"
        lines.append(f"{stamp},?,{temperature},0,0,0,0,0,0,{ghi},{dni},{dhi},0,0,0,0,0,{wind}" + ",0" * 13)
    path.write_text("\n".join(lines) + "\n")
    return path


def assert_is_the_year(weather, columns=("ghi", "dni", "dhi", "temp_air", "wind_speed"), atol=0.01):
    """The clean year's values at the clean year's instants, wherever both have rows."""
    expected = _clean().table[list(columns)]
    shared = expected.index.intersection(weather.table.index)
    assert len(shared) >= 8750
    np.testing.assert_allclose(weather.table.loc[shared, list(columns)], expected.loc[shared], atol=atol)
    ours, theirs = (w.path.zenith_deg[w.table.index.get_indexer(shared)] for w in (weather, _clean()))
    np.testing.assert_allclose(ours, theirs, atol=0.01)


@cache
def _clean():
    return read(year())[0]


def pvgis_reply():
    utc = year().tz_convert("UTC")
    names = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "temp_air": "T2m", "wind_speed": "WS10m"}
    rows = utc.rename(columns=names).assign(**{"time(UTC)": utc.index.strftime("%Y%m%d:%H%M")})
    site = {"latitude": GREENSBORO[0], "longitude": GREENSBORO[1], "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": rows.to_dict("records")}
    return json.dumps({"inputs": {"location": site, "meteo_data": {}}, "outputs": outputs, "meta": {"inputs": {}}})


def open_meteo_reply():
    ends = year().tz_localize(None).shift(freq="h")
    ends["wind_speed"] *= 3.6
    names = ["shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation", "temperature_2m", "wind_speed_10m"]
    hourly = {"time": list(ends.index.strftime("%Y-%m-%dT%H:%M"))} | ends.set_axis(names, axis=1).to_dict("list")
    units = dict(zip(hourly, ["iso8601", "W/m²", "W/m²", "W/m²", "°C", "km/h"], strict=True))
    site = {"latitude": GREENSBORO[0], "longitude": GREENSBORO[1], "utc_offset_seconds": -18000}
    return json.dumps(site | {"hourly_units": units, "hourly": hourly})
