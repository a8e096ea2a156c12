"""When a geostationary imager's scan reaches a place. SARAH, JAXA and GOES stamp a frame with the start of its scan."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

NO_TIME = pd.Timedelta(0)
ORBIT_RADII = 6.61  # of the Earth
FIELD_OF_VIEW_DEG = 17.8


class Scan(NamedTuple):
    minutes: float  # for the whole disk
    is_northward: bool
    longitude: float  # of the satellite
    start: pd.Timedelta = NO_TIME  # from the frame's time

    def delay(self, latitude: float, longitude: float) -> pd.Timedelta:
        """From a frame's time to the scan of a place's line."""
        north, east = np.radians([latitude, longitude - self.longitude])
        angle = np.arctan2(np.sin(north), ORBIT_RADII - np.cos(north) * np.cos(east))
        share = 0.5 + (1 if self.is_northward else -1) * np.degrees(angle) / FIELD_OF_VIEW_DEG
        return (self.start + pd.Timedelta(minutes=self.minutes * share)).round("10s")


SEVIRI, AHI = Scan(12, True, 0.0), Scan(10, False, 140.7)


def scan_of(file_name: str, variable: str | None, attributes: Mapping[str, object]) -> Scan | None:
    """Of a product of instantaneous GHI that is known by its file's name or its attributes."""
    words = " ".join([file_name, *(str(value)[:2000] for value in attributes.values())])
    if variable == "SIS" and re.search(r"SARAH|SISin\d{8}|CM.?SAF", words):
        return SEVIRI
    is_hourly_mean = re.search(r"_(1H|1D|1M)_", file_name)
    if variable == "SWR" and re.search(r"(?i)H0[89]_\d{8}_\d{4}|JAXA|Himawari", words) and not is_hourly_mean:
        return AHI
    if variable == "DSR" and (goes := re.search(r"ABI-L2-DSRF-M[36]_G(\d\d)", words)):
        return Scan(10, False, -137.0 if goes[1] in ("17", "18") else -75.0)
    return None
