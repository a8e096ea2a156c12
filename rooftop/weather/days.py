"""One day of the year, and its hours."""

import datetime

import numpy as np
import pandas as pd

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.crs import Place
from rooftop.physics.sun import sun_vectors


def usual_day(place: Place, year: int = 2025) -> datetime.date:
    """Liao's day of shadows, or south of the equator the one half a year from it."""
    return datetime.date(year, 8 if place.latitude >= 0 else 2, 15)


def sunlit_hours(place: Place, day: datetime.date, zone: datetime.tzinfo) -> tuple[pd.DatetimeIndex, Floats]:
    """The day's full hours with the sun up, and the sun then."""
    noon = pd.Timestamp(datetime.datetime.combine(day, datetime.time(12), zone))
    times = pd.date_range(noon - pd.Timedelta(hours=14), periods=29, freq="h")
    suns = sun_vectors(times, *place)
    is_wanted = (times.date == day) & (suns[:, 2] > 0)
    return times[is_wanted], suns[is_wanted]


def hours_of_day(times: pd.DatetimeIndex, day: datetime.date, zone: datetime.tzinfo, name: str) -> np.ndarray:
    """Which of the weather's hours lie on that day, or failing that on the same day of another year."""
    local = times.tz_convert(zone)
    is_day = np.asarray((local.month == day.month) & (local.day == day.day))
    if not is_day.any():
        raise InputError(name, f"it has no {day:%d %B}", "Choose another --date.")
    hours = pd.Series(local.year[is_day]).value_counts()
    year = day.year if hours.get(day.year, 0) >= 23 else hours.idxmax()
    return is_day & np.asarray(local.year == year)
