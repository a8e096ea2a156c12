"""Making gaps of false readings, and logging how all gaps were filled."""

import numpy as np
import pandas as pd

from rooftop.io.weather.records import IRRADIANCE
from rooftop.notices import counted
from rooftop.weather import readings, timeline
from rooftop.weather.repairs import TRIFLING_SHARE, Kind, RepairLog

_FAULTS: dict[Kind, str] = {
    "outage": "GHI is 0 by day in {}, as in an outage",
    "stuck": "GHI is stuck at one value in {}",
    "spike": "GHI spikes at twilight or at night in {}, above what the sun allows",
}


def without_false_readings(table: pd.DataFrame, step: pd.Timedelta, log: RepairLog) -> pd.DataFrame:
    found = {
        kind: times for kind, times in readings.false_readings(table["ghi"], step, log.place).items() if len(times)
    }
    if not found:
        return table
    cleared = table.copy()
    for times in found.values():
        cleared.loc[times, IRRADIANCE] = np.nan
    is_day = readings.mean_cos_zenith(table.index, step, log.place) > 0
    likely = timeline.from_days_around(cleared[["ghi"]])["ghi"] * is_day
    for kind, times in found.items():
        share = (likely - table["ghi"])[times].sum() / max(likely.sum(), 1)
        remedy = f"They count as gaps, which changes the year's GHI by about {share:+.1%}."
        log.add(kind, times, _FAULTS[kind].format(counted(len(times), "row")), remedy, share)
    return cleared


def filled(table: pd.DataFrame, step: pd.Timedelta, log: RepairLog) -> pd.DataFrame:
    """Whole years. If false readings leave too little for that, they are named as the cause."""
    faults = [repair for repair in log.repairs if repair.kind in _FAULTS]
    causes = [repair.fault for repair in faults if abs(repair.share) > TRIFLING_SHARE]
    full, gaps = timeline.whole_years(table, step, log.place, log.name, causes)
    for repair in faults:
        gaps = gaps.difference(repair.times)
    share = full.loc[gaps, "ghi"].sum() / full["ghi"].sum()
    fault = f"{counted(len(gaps), 'daytime row')} without GHI were filled from the same time on the days around"
    log.add("gap", gaps, fault, f"They hold {share:.1%} of the year's GHI.", share)
    return full
