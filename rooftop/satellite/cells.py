"""The cells of a map: a north-up part of an image's grid, and those of its cells that are wanted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rasterio import Affine
from rasterio.windows import Window

from rooftop.arrays import Bools, Floats
from rooftop.io.grid import Grid
from rooftop.io.imagery.cube import places_of


@dataclass(frozen=True)
class MapCells:
    grid: Grid
    inside: Bools

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes, row by row."""
        return places_of(self.grid, *np.nonzero(self.inside))

    def picture(self, values: np.ndarray) -> Floats:
        """The last axis becomes rows and columns, with NaN outside."""
        picture = np.full((*values.shape[:-1], *self.grid.shape), np.nan, np.float32)
        picture[..., self.inside] = values
        return picture


def north_up(grid: Grid) -> Grid:
    """The same cells with rows from north to south, unless the grid is rotated."""
    a, b, _, d, e, _ = grid.transform[:6]
    left, bottom, right, top = grid.bounds
    width, height = np.hypot(a, d), np.hypot(b, e)
    shape = round((top - bottom) / height), round((right - left) / width)
    return Grid(grid.crs, Affine(width, 0, left, 0, -height, top), shape)


def cropped(grid: Grid, wanted: Bools) -> MapCells | None:
    """Without the cells that are off the Earth's disc. None if no cell is left."""
    wanted = wanted.copy()
    wanted[wanted] = np.isfinite(np.add(*MapCells(grid, wanted).places))
    if not wanted.any():
        return None
    rows, cols = (np.flatnonzero(wanted.any(axis=axis))[[0, -1]].tolist() for axis in (1, 0))
    window = Window(cols[0], rows[0], cols[1] - cols[0] + 1, rows[1] - rows[0] + 1)
    return MapCells(grid.part(window), wanted[window.toslices()])
