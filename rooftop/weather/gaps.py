"""Making gaps of false readings, and logging how all gaps were filled."""

from functools import reduce

import numpy as np
import pandas as pd

from rooftop.errors import InputError
from rooftop.io.weather.records import IRRADIANCE
from rooftop.notices import counted
from rooftop.weather import readings, timeline
from rooftop.weather.repairs import TRIFLING_SHARE, Kind, RepairLog

_FAULTS: dict[Kind, str] = {
    "outage": "GHI is 0 by day in {}, as in an outage",
    "stuck": "GHI is stuck at one value in {}",
    "spike": "GHI spikes at twilight or at night in {}, above what the sun allows",
}
# PVGIS stores its satellite's short outages as 0. Up to this share they stay, so that our sum is the one it publishes.
PUBLISHED_OUTAGE_SHARE = 0.02


def _union(*times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return reduce(pd.DatetimeIndex.union, times)


def without_false_readings(table: pd.DataFrame, step: pd.Timedelta, format_name: str, log: RepairLog) -> pd.DataFrame:
    found = readings.false_readings(table["ghi"], step, log.place)
    is_false = table.index.isin(_union(*found.values()))
    if not is_false.any():
        return table
    if table["ghi"][~is_false].isna().all():
        raise InputError(log.name, "its GHI is stuck all year", "Check that its GHI column is the right one.")
    is_day = readings.mean_cos_zenith(table.index, step, log.place) > 0
    likely = timeline.from_days_around(table["ghi"].mask(is_false).to_frame())["ghi"] * is_day
    cleared = table.copy()
    for kind, times in found.items():
        share = (likely - table["ghi"])[times].sum() / max(likely.sum(), 1)
        fault = _FAULTS[kind].format(counted(len(times), "row"))
        if kind == "outage" and "PVGIS" in format_name and share < PUBLISHED_OUTAGE_SHARE:
            log.add(kind, times, fault, f"They stay as PVGIS published them; filled, they would add {share:.1%}.", 0)
        else:
            cleared.loc[times, IRRADIANCE] = np.nan
            log.add(kind, times, fault, f"They were filled, which moves the year's GHI by about {share:+z.1%}.", share)
    return cleared


def filled(table: pd.DataFrame, step: pd.Timedelta, log: RepairLog) -> pd.DataFrame:
    """Whole years. If false readings leave too little for that, they are named as the cause."""
    faults = [repair for repair in log.repairs if repair.kind in _FAULTS]
    flagged = _union(table.index[:0], *(repair.times for repair in faults))
    causes = [repair.fault for repair in faults if abs(repair.share) > TRIFLING_SHARE]
    if causes:  # a file that is too short even with those rows is refused for that
        timeline.whole_years(table.fillna({"ghi": pd.Series(0.0, flagged)}), step, log.place, log.name, [])
    full, gaps = timeline.whole_years(table, step, log.place, log.name, causes)
    gaps = gaps.difference(flagged)
    share = full.loc[gaps, "ghi"].sum() / full["ghi"].sum()
    fault = f"{counted(len(gaps), 'daytime row')} without GHI were filled from the same time on the days around"
    log.add("gap", gaps, fault, f"They hold {share:.1%} of the year's GHI.", share)
    return full
