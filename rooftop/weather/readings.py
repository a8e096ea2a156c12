"""Finding GHI that is no measurement: outages stored as 0, stuck values and twilight spikes."""

import numpy as np
import pandas as pd

from rooftop.arrays import Bools, Floats, Ints
from rooftop.io.crs import Place
from rooftop.io.weather.records import HOUR, NO_TIME
from rooftop.physics.sun import LONGEST_STEP, rough_cos_zenith
from rooftop.weather import clock
from rooftop.weather.repairs import Kind, local_times
from rooftop.weather.units import SOLAR_CONSTANT_W_M2

# What a dead sensor reads. Fog and thunderclouds still pass 1 to 2% of the extraterrestrial irradiance.
DEAD_W_M2 = 2.0
# The sun's least height, as a cosine of its zenith, for an hour of darkness to be a fault, and for a whole day of it.
HIGH_SUN, LOW_SUN = np.sin(np.radians([15, 6]))
# Coarse units repeat small values for hours on a dull day.
STUCK_HOURS, STUCK_W_M2 = 5, 60.0
# BSRN's limit for extremely rare GHI (Long and Dutton 2002) allows 50 W/m² in the dark. Twilight gives under 10.
TWILIGHT_W_M2, TWILIGHT_SUN = 25.0, np.sin(np.radians(10))
CLOCK_SLACK = pd.Timedelta(minutes=5)


def _runs(values: Floats | Bools) -> Ints:
    return np.cumsum(np.append(False, values[1:] != values[:-1]))[: len(values)]


def sum_over_run(values: Floats | Bools, amounts: Floats | Bools | float) -> Floats:
    """For each row, the sum of the amounts over its run of equal values."""
    run = _runs(values)
    return np.bincount(run, np.broadcast_to(amounts, run.shape)).astype(float)[run]


def without_flat_days(ghi: pd.Series, step: pd.Timedelta) -> pd.Series:
    """For judging a file's unit, which a long fault would hide."""
    moving = ghi[sum_over_run(ghi.to_numpy(), step / HOUR) < 24]
    return moving if moving.count() else ghi


def false_readings(ghi: pd.Series, step: pd.Timedelta, place: Place) -> dict[Kind, pd.DatetimeIndex]:
    """The rows of each fault. The index holds the intervals' starts, in order."""
    ghi = ghi.dropna()
    values, middles, hours = ghi.to_numpy(), ghi.index + step / 2, step / HOUR
    # The sun may be where the stamps say or where the light says. A clock that is out of step was warned of.
    lead = clock.lead_of_irradiance(ghi.set_axis(middles), place)
    slack = CLOCK_SLACK if abs(lead) <= clock.CLOSE else clock.FAR / 2
    shifts = (min(lead, NO_TIME) - slack, max(lead, NO_TIME) + slack)
    early, late = (mean_cos_zenith(ghi.index + shift, step, place) for shift in shifts)
    lowest, highest = np.minimum(early, late), np.maximum(early, late)

    is_stuck = _is_stuck(values, highest, hours)
    is_out = (
        _is_out(values, lowest, local_times(middles, place).normalize(), hours) & (lowest > LOW_SUN / 3) & ~is_stuck
    )
    limit_w_m2 = 1.2 * SOLAR_CONSTANT_W_M2 * highest**1.2 + TWILIGHT_W_M2
    is_spike = (values > limit_w_m2) & (highest < TWILIGHT_SUN) & ~is_stuck
    return {"outage": ghi.index[is_out], "stuck": ghi.index[is_stuck], "spike": ghi.index[is_spike]}


def mean_cos_zenith(starts: pd.DatetimeIndex, step: pd.Timedelta, place: Place) -> Floats:
    """Over each interval, with 0 for the night."""
    parts = int(np.ceil(step / LONGEST_STEP))
    instants = (starts.tz_convert("UTC") + step * (part + 0.5) / parts for part in range(parts))
    return np.mean([rough_cos_zenith(times, *place).clip(0) for times in instants], axis=0)


def _resolution_w_m2(ghi: Floats) -> float:
    return float(ghi[ghi > 0].min(initial=STUCK_W_M2))


def _is_stuck(ghi: Floats, cos_zenith: Floats, hours: float) -> Bools:
    lasts_h = sum_over_run(ghi, hours)
    # Under the midnight sun, or in a coarse unit, sound readings can stay the same for hours.
    sun = pd.Series(cos_zenith).groupby(_runs(ghi))
    due_change = ghi * (1 - sun.transform("min") / sun.transform("max")).fillna(1).to_numpy()
    should_move = (ghi > STUCK_W_M2) & (due_change > 2 * _resolution_w_m2(ghi))
    # A saturated sensor's top value is nearer the truth than any filling.
    for_hours = (lasts_h >= STUCK_HOURS) & should_move & (ghi < ghi.max(initial=0))
    for_a_day = (lasts_h >= 24) & (ghi > DEAD_W_M2) & (sum_over_run(ghi, cos_zenith > LOW_SUN) > 0)
    return for_hours | for_a_day


def _is_out(ghi: Floats, cos_zenith: Floats, days: pd.DatetimeIndex, hours: float) -> Bools:
    is_dead = ghi <= DEAD_W_M2
    # In a coarse unit, such as tenths of a MJ/m², dull light under a low sun is rounded to 0.
    least_sun = 20 * _resolution_w_m2(ghi) / SOLAR_CONSTANT_W_M2
    for_an_hour = sum_over_run(is_dead, (cos_zenith > max(HIGH_SUN, least_sun)) * hours) > 0.99
    by_day = pd.DataFrame({"ghi": ghi, "sun": cos_zenith}).groupby(days).transform("max")
    has_sun = by_day["sun"].to_numpy() > max(LOW_SUN, least_sun)
    return is_dead & has_sun & (for_an_hour | (by_day["ghi"].to_numpy() <= DEAD_W_M2))
