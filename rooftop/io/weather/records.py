"""Weather as a file has it."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from rooftop.io.crs import Place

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
    # Rows for hours of true solar time: "stamped" with their real ends, or "unmarked" as if by the zone's clock.
    solar_time: Literal["stamped", "unmarked"] | None = None
    is_clear_sky: bool = False
