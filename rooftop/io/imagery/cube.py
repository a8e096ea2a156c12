"""One variable of one file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.windows import Window

from rooftop.arrays import Bools, Floats, Ints
from rooftop.io.crs import LON_LAT, Place
from rooftop.io.grid import Grid
from rooftop.io.imagery.scans import Scan


@dataclass(frozen=True, eq=False, kw_only=True)
class Cube:
    path: Path
    name: str | None  # what the file calls it
    band: int = 1
    grid: Grid
    times: pd.DatetimeIndex  # in UTC: instants, or the middles of intervals; NaT where the file gives none
    read: Callable[[slice, Window], Floats]  # (time, row, column), with NaN for missing
    unit: str = ""
    is_ghi: bool = False  # in W/m²
    is_retrieval: bool = False  # a physical quantity, which may well be 0 or missing everywhere
    is_sun_scaled: bool = False  # reflectance times the cosine of the sun's zenith angle
    is_main: bool = True  # what the product is for, as against its other variables
    scan: Scan | None = None  # of a product whose GHI is for a later instant than its times

    def as_scanned(self, place: Place) -> "Cube":
        """With the times at which a place was seen. Models keep the stamps, by which they were trained."""
        return replace(self, times=self.times + self.scan.delay(*place), scan=None) if self.scan else self


def cells_of(grid: Grid, lat: Floats, lon: Floats) -> Floats:
    """(column, row) of places. A grid in degrees may run past 180° east."""
    if grid.crs.is_geographic:
        middle = grid.bounds[::2].mean()
        lon = (np.asarray(lon) - middle + 180) % 360 - 180 + middle
    return grid.points_to_cells(np.column_stack([lon, lat]), LON_LAT)


def pixels_of(grid: Grid, lat: Floats, lon: Floats) -> tuple[Ints, Bools]:
    """(row, column) of places, and which of them the grid covers. The others get (0, 0)."""
    at = cells_of(grid, lat, lon)[:, ::-1]
    is_inside = np.asarray(((at >= 0) & (at < grid.shape)).all(axis=1))
    return np.where(is_inside[:, None], at, 0).astype(int), is_inside


def places_of(grid: Grid, rows: np.ndarray, cols: np.ndarray) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of cells' middles; infinite off the Earth's disc."""
    lon, lat = grid.lon_lat(np.column_stack([cols, rows]) + 0.5).T
    return lat, lon
