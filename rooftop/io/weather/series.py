"""Weather as a file has it, and as the scan needs it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rooftop.io.crs import Place
from rooftop.physics.sun import SunPath

IRRADIANCE = ["ghi", "dni", "dhi"]
COLUMNS = [*IRRADIANCE, "temp_air", "wind_speed"]
HOUR = pd.Timedelta(hours=1)
NO_TIME = pd.Timedelta(0)


@dataclass(frozen=True)
class Records:
    """What a reader found. The table has some of `COLUMNS`, with °C, m/s and NaN for missing."""

    format: str
    table: pd.DataFrame  # indexed by the time stamps, with their zone if the file gives one
    label: str | None  # whether stamps mark an interval's "start", "middle" or "end"; None if unknown
    place: Place | None = None
    sun_delay: pd.Timedelta = NO_TIME  # from an interval's middle to the instant that its values are for
    units: dict[str, str] = field(default_factory=dict)  # of the irradiance columns, where not W/m2
    headings: dict[str, str] = field(default_factory=dict)  # of the columns that were chosen by name
    is_standard_time: bool = False  # the format uses local standard time without naming the zone
    is_clear_sky: bool = False


@dataclass(frozen=True)
class Weather:
    """A year or more of whole hours, in even intervals. Temperature and wind may be all NaN."""

    name: str
    format: str
    table: pd.DataFrame  # `COLUMNS`, indexed by the intervals' starts in UTC
    step: pd.Timedelta
    path: SunPath  # at the district
    place: Place | None  # where it was measured
    columns: dict[str, str]  # what the source had, and under which heading
    clock: str  # how the stamps were understood, in words
    annual_ghi_kwh_m2: float
    is_clear_sky: bool
    national: dict[str, Any] | None = None  # the GHI layer that gave or scaled it
