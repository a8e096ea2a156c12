"""Monthly Linke turbidity at each station, fitted by least squares to the periods that pvlib finds clear."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import pvlib
from scipy.optimize import minimize_scalar

from rooftop.arrays import Bools, Floats
from rooftop.errors import InputError
from rooftop.learning.scores import score
from rooftop.notices import Notices, counted
from rooftop.physics.clear_sky import ineichen_ghi, on_the_day
from rooftop.physics.sun import Sun
from rooftop.satellite.cases import SunAndClearSky
from rooftop.satellite.climatology import monthly_turbidity
from rooftop.satellite.io.samples import Samples
from rooftop.satellite.recipe import Timing
from rooftop.satellite.turbidity import MAXIMUM, MINIMUM

LONGEST_STEP_S, SHORTEST_STEP_S = 1800, 60
LOWEST_COS_ZENITH = 0.17
FEWEST_HOURS, FEWEST_DAYS = 5.0, 2
HELD_OUT_WEEK = 4  # every fourth


def fit_stations(
    samples: Samples,
    ghi: Floats,
    clear_sky: SunAndClearSky,
    timing: Timing,
    notices: Notices,
    report: Callable[[float], None],
) -> tuple[pd.DataFrame, dict[str, dict]]:
    """A row for each station and month, and scores on clear periods in weeks that a trial fit has not seen."""
    if timing.step_s > LONGEST_STEP_S:
        cause = f"its rows are {timing.step_s / 60:g} minutes apart, too far to tell a clear sky"
        raise InputError(samples.name, cause, "Give measurements of every 30 minutes or oftener.")
    rows = samples.rows.assign(ghi=ghi, clear=clear_sky.clear_w_m2, **clear_sky.sun._asdict())
    sites, tables, trials = rows.groupby("site"), [], []
    for done, (_, own) in enumerate(sites, 1):
        clear = own[_is_clear(own, timing) & (own["cos_zenith"] > LOWEST_COS_ZENITH)]
        if (table := _fit_months(clear, timing)) is not None:
            tables.append(table)
            trials.append(_try_out(clear, timing))
        report(done / len(sites))
    if not tables:
        raise InputError(samples.name, "it has too few clear periods", "Give whole days, over some months.")
    table, trial = pd.concat(tables, ignore_index=True), pd.concat(trials)
    if lacking := sorted(set(rows["site"]) - set(table["site"])):
        notices.warn(
            f"No turbidity for {counted(len(lacking), 'station')} without clear periods: {', '.join(lacking)}."
        )
    is_bound = (table["source"] == "fitted") & ~table["linke_turbidity"].between(MINIMUM + 0.01, MAXIMUM - 0.01)
    if doubtful := sorted(set(table["site"][is_bound])):
        notices.warn(f"Turbidity is at its limit at {', '.join(doubtful)}: check those sensors' calibration and tilt.")
    return table, {name: score(trial[name], trial["ghi"]) for name in ("fitted", "climatology")}


def _is_clear(own: pd.DataFrame, timing: Timing) -> Bools:
    """By Reno and Hansen (2016), with Jordan and Hansen's (2023) limits for the step."""
    step = max(timing.step, pd.Timedelta(seconds=SHORTEST_STEP_S))
    slots = own["time_utc"].dt.round(step)
    even = own[["ghi", "clear"]].groupby(slots).mean().asfreq(step)
    if len(even) < 100 or even["ghi"].count() < 10:
        return np.zeros(len(own), bool)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # gaps are NaN, and fail every test
        found = pvlib.clearsky.detect_clearsky(even["ghi"], even["clear"], infer_limits=True)
    return found.reindex(slots, fill_value=False).to_numpy() & own["ghi"].notna().to_numpy()


def _modelled(rows: pd.DataFrame, turbidity: Floats | float) -> Floats:
    return ineichen_ghi(Sun(*(rows[name].to_numpy() for name in Sun._fields)), rows["alt"].to_numpy(), turbidity)


def _fit_months(clear: pd.DataFrame, timing: Timing) -> pd.DataFrame | None:
    """A month without enough clear time gets the climatology, moved by the station's usual departure from it."""
    fitted, hours = np.full(12, np.nan), np.zeros(12)
    for month, rows in clear.groupby(clear["time_utc"].dt.month - 1):
        hours[month] = len(rows) * timing.step_s / 3600
        if hours[month] >= FEWEST_HOURS and rows["time_utc"].dt.floor("D").nunique() >= FEWEST_DAYS:
            fitted[month] = minimize_scalar(
                lambda turbidity, rows=rows: ((_modelled(rows, turbidity) - rows["ghi"].to_numpy()) ** 2).sum(),
                bounds=(MINIMUM, MAXIMUM),
                options={"xatol": 0.002},
            ).x
    if np.isnan(fitted).all():
        return None
    usual = monthly_turbidity(clear["lat"].to_numpy()[:1], clear["lon"].to_numpy()[:1])[0]
    moved = np.clip(usual + np.nanmedian(fitted - usual), MINIMUM, MAXIMUM)
    columns = {
        "month": np.arange(1, 13),
        "linke_turbidity": np.where(np.isnan(fitted), moved, fitted).round(3),
        "source": np.where(np.isnan(fitted), "other months", "fitted"),
        "clear_hours": hours.round(2),
        "climatology": usual.round(3),
    }
    return pd.DataFrame(clear[["site", "lat", "lon"]].iloc[0].to_dict() | columns)


def _try_out(clear: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    times = pd.DatetimeIndex(clear["time_utc"])
    is_held = times.as_unit("s").asi8 // (7 * 86400) % HELD_OUT_WEEK == 0
    table = _fit_months(clear[~is_held], timing)
    if table is None or not is_held.any():
        return pd.DataFrame(columns=["ghi", "fitted", "climatology"], dtype=float)
    held, first = clear[is_held], np.zeros(is_held.sum(), int)
    estimates = {
        name: _modelled(held, on_the_day(table[column].to_numpy()[None], first, times[is_held]))
        for name, column in (("fitted", "linke_turbidity"), ("climatology", "climatology"))
    }
    return pd.DataFrame(estimates | {"ghi": held["ghi"].to_numpy()})
