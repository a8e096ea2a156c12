"""The Greensboro year, and writers that put it in other formats."""

from functools import cache

import pvlib

from accuracy import GREENSBORO
from rooftop.io.weather import read_weather
from rooftop.notices import Notices
from rooftop.options import ScanOptions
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
