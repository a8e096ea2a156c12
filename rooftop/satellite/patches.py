"""Squares of pixels around places, cut from a series of images."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter

from rooftop.arrays import Floats, Ints
from rooftop.errors import InputError
from rooftop.io.grid import Grid
from rooftop.io.imagery.cube import pixels_of
from rooftop.io.imagery.opening import Channels
from rooftop.io.tables import Table
from rooftop.io.weather.records import HOUR
from rooftop.notices import Notices
from rooftop.satellite.cells import MapCells, cropped, north_up
from rooftop.satellite.io.samples import Samples
from rooftop.satellite.series import Series, count_repairs

SIDE = 25
REACH = SIDE // 2
MAX_PIXEL_RATIO = 1.3


@dataclass(frozen=True)
class Surroundings:
    """The pixels that are within reach of some middles."""

    cells: MapCells
    position: Ints  # of each pixel among the cells' values, or -1; with a margin all round
    middles: Ints  # (middle, row or column) in `position`

    @classmethod
    def of(cls, image: Grid, lat: Floats, lon: Floats) -> "Surroundings | None":
        grid = north_up(image)
        wanted = np.zeros(grid.shape, bool)
        at, is_inside = pixels_of(grid, lat, lon)
        wanted[tuple(at[is_inside].T)] = True
        if (cells := cropped(grid, maximum_filter(wanted, SIDE))) is None:
            return None
        position = np.pad(
            np.nan_to_num(cells.picture(np.arange(cells.inside.sum())), nan=-1).astype(int), SIDE, constant_values=-1
        )
        at, is_inside = pixels_of(cells.grid, lat, lon)
        return cls(cells, position, np.where(is_inside[:, None], at + SIDE, REACH))

    @property
    def pixel_km(self) -> float:
        middle = np.argwhere(self.cells.inside)[0, ::-1] + 0.5
        return round(float(np.sqrt(abs(np.linalg.det(self.cells.grid.pixel_to_metres(middle))))) / 1000, 3)

    def at_middles(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self.position[tuple(self.middles.T)]]

    def cut(self, channels: Floats, which: Ints) -> Floats:
        """From values shaped (channel, cell) to (middle, channel, row, column), north up."""
        around = np.lib.stride_tricks.sliding_window_view(self.position, (SIDE, SIDE))[
            tuple(self.middles[which].T - REACH)
        ]
        return np.where(around < 0, np.nan, channels[:, around]).swapaxes(0, 1)


def warn_of_other_pixels(trained_km: float | None, pixel_km: float, notices: Notices) -> None:
    if trained_km and not 1 / MAX_PIXEL_RATIO < pixel_km / trained_km < MAX_PIXEL_RATIO:
        notices.warn(
            f"The model knows where shadows fall in pixels of {trained_km:.2g} km, and these are {pixel_km:.2g} km."
        )


@dataclass(frozen=True)
class FramePatches:
    """The patches of a map's cases, cut when they are asked for. Rows count the middles of one frame after another."""

    surroundings: Surroundings
    frames: list[Floats]

    def __getitem__(self, rows: Ints) -> Floats:
        frame, middle = np.divmod(rows, len(self.surroundings.middles))
        patches = np.empty((*rows.shape, len(self.frames[0]), SIDE, SIDE), np.float32)
        for i in np.unique(frame):
            patches[frame == i] = self.surroundings.cut(self.frames[i], middle[frame == i])
        return patches


@dataclass(frozen=True)
class SamplePatches:
    """The patches of a table's rows, and of the images before each, whether or not the table has rows for those."""

    moments: Samples  # a row for each patch, with its middle pixel as columns
    patches: Floats
    rows: Ints  # (the table's row, lag) among the moments
    step: pd.Timedelta
    channels: list[str]
    pixel_km: float

    def middle_pixels(self) -> dict[str, Floats]:
        return {name: self.moments.column(name).to_numpy()[self.rows[:, 0]] for name in self.channels}


def cut_patches(
    samples: Samples, channels: Channels, lags: int, step: pd.Timedelta | None, notices: Notices
) -> SamplePatches:
    """`step` is between lags; by default the images' own."""
    site, sites = pd.factorize(samples.rows["site"])
    places, first = samples.rows.drop_duplicates("site"), next(iter(channels.values()))[0]
    surroundings = Surroundings.of(first.grid, places["lat"].to_numpy(), places["lon"].to_numpy())
    if surroundings is None:
        raise InputError(first.path, "no station lies in it", "Check the stations' lat and lon.")
    series: Mapping[str, Series] = {name: Series(own, *surroundings.cells.places) for name, own in channels.items()}
    step = step or min(next(iter(series.values())).step or HOUR, HOUR)
    seconds = samples.times.as_unit("s").asi8[:, None] - np.arange(lags + 1) * int(step.total_seconds())
    keys, rows = np.unique(seconds * len(sites) + site[:, None], return_inverse=True)
    seconds, site = np.divmod(keys, len(sites))
    patches = np.full((len(keys), len(series), SIDE, SIDE), np.nan, np.float32)
    times = pd.to_datetime(seconds, unit="s", utc=True).as_unit("us")
    for time, own in pd.Series(site).groupby(times):
        found = [one.at(time) for one in series.values()]
        if all(values is not None for values in found):
            patches[own.index] = surroundings.cut(np.array(found), own.to_numpy())
    count_repairs(series, 0, notices)
    if np.isnan(patches[:, :, REACH, REACH]).all():
        raise InputError(samples.name, "no image is of its stations and times", "Give --images of the same period.")
    moments = places.iloc[site].reset_index(drop=True).assign(time_utc=times)
    middles = Table(samples.name, pd.DataFrame(patches[:, :, REACH, REACH].astype(float), columns=list(series)))
    return SamplePatches(
        Samples(samples.name, moments, middles),
        patches,
        rows.reshape(-1, lags + 1),
        step,
        list(series),
        surroundings.pixel_km,
    )
