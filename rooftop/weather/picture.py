"""The year as a grid of hours by days, with its repairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rooftop.arrays import Bools, Floats, Ints
from rooftop.io.crs import Place
from rooftop.weather.repairs import Kind, local_times
from rooftop.weather.year import Weather

MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
SHAPE = (24, 365)


class YearPicture(NamedTuple):
    """Grids are shaped (hours, days). Several years lie on one another, and a leap day on 1 March."""

    ghi_w_m2: Floats
    marks: dict[Kind, Bools]
    zone: str  # of the hours


def year_picture(weather: Weather, district: Place) -> YearPicture:
    place = weather.place or district

    def cells(starts: pd.DatetimeIndex) -> Ints:
        local = local_times(starts + weather.step / 2, place)
        return np.ravel_multi_index((local.hour, MONTH_STARTS[local.month - 1] + local.day - 1), SHAPE)

    def total(starts: pd.DatetimeIndex, values: Floats | None = None) -> Floats:
        return np.bincount(cells(starts), values, SHAPE[0] * SHAPE[1]).reshape(SHAPE).astype(float)

    ghi = weather.table["ghi"]
    marks: dict[Kind, Bools] = {}
    for repair in weather.repairs:
        marks[repair.kind] = marks.get(repair.kind, False) | (total(repair.times) > 0)
    mean = total(ghi.index, ghi.to_numpy()) / total(ghi.index).clip(1)
    return YearPicture(mean, marks, f"UTC{round(place.longitude / 15):+d}")
