"""One day: its hours, and their irradiance on each roof cell."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from rooftop.arrays import Floats
from rooftop.compiled import Crew, batches
from rooftop.district.site import Setting
from rooftop.district.tile import Tables, Task, places, shape_tile
from rooftop.errors import InputError
from rooftop.io.crs import Place
from rooftop.physics.irradiation import Faces, Illuminator
from rooftop.physics.sky import Sky
from rooftop.physics.sun import sun_vectors

CELLS_AT_ONCE = 20_000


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


@dataclass(frozen=True, kw_only=True)
class Day(Setting):
    illuminator: Illuminator

    @classmethod
    def of(cls, setting: Setting, sky: Sky) -> "Day":
        return cls(**vars(setting), illuminator=Illuminator(sky))


def day_tile(day: Day, task: Task, threads: int = 1) -> Tables:
    """Adds the table "cells": each roof cell's place, and then its W/m² in each hour with light."""
    shaped, tables = shape_tile(day, task, day.illuminator.sun_share, threads)
    if shaped is None:
        return tables
    count = len(shaped.roofs.rows)
    cells = Faces(np.arange(count + 1), shaped.roofs.per_cell(shaped.normals), np.ones(count), shaped.levels)
    parts = Crew(threads).map(
        lambda some: day.illuminator.illuminate(cells, some, hourly=True).hourly_w_m2, batches(count, CELLS_AT_ONCE)
    )
    hours = {str(i): values for i, values in enumerate(np.concatenate(parts).T.round())}
    return tables | {"cells": pa.table({"place": places(shaped.roofs, task), **hours})}
