"""One raster of heights: opened, checked, and read as metres with NaN for missing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.crs import describe, describe_extent, settle_crs
from rooftop.io.grid import Grid
from rooftop.io.paths import existing, first_line, is_path
from rooftop.notices import Notices, counted

# No land lies outside these heights, so a value beyond them is a fill value that was not declared.
LOWEST_M, HIGHEST_M = -500.0, 8900.0


@dataclass(frozen=True)
class Raster:
    name: str
    grid: Grid
    source: Any  # a path, an open dataset or an array
    metres_per_unit: float

    def read(self, notices: Notices, window: Window | None = None, step: int = 1) -> Floats:
        """Heights in metres as float32. With a `step`, one cell stands for `step` × `step`."""
        window = window or Window(0, 0, *self.grid.shape[::-1])
        if isinstance(self.source, np.ndarray):
            values = self.source[window.toslices()][step // 2 :: step, step // 2 :: step]
            heights = np.ma.filled(values.astype(np.float32), np.nan)
        else:
            heights = self._read_band(window, (window.height // step, window.width // step))
        if self.metres_per_unit != 1:
            heights *= self.metres_per_unit
        impossible = (heights < LOWEST_M) | (heights > HIGHEST_M)
        if impossible.any():
            notices.assume(
                f"{self.name}: {counted(int(impossible.sum()), 'cell')} with impossible heights "
                f"such as {heights[impossible][0] / self.metres_per_unit:g} count as missing."
            )
            heights[impossible] = np.nan
        return heights

    def _read_band(self, window: Window, shape: tuple[int, int]) -> Floats:
        with _dataset(self.source, self.name) as dataset, np.errstate(over="ignore"):
            band = dataset.read(1, window=window, out_shape=shape, masked=True)
            heights = band.astype(np.float32, copy=False).filled(np.nan)
            if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
                heights = heights * np.float32(dataset.scales[0]) + np.float32(dataset.offsets[0])
        return heights


def open_raster(source: Any, what: str, crs: str | None, notices: Notices) -> Raster:
    """Describe a path, an open rasterio dataset, or a tuple (heights, transform, crs)."""
    if isinstance(source, tuple) and len(source) == 3 and np.ndim(source[0]) == 2:
        name, (source, transform, declared) = f"the {what} in memory", source
        source = np.asanyarray(source)
        shape = source.shape
    elif is_path(source) or isinstance(source, rasterio.io.DatasetReaderBase):
        source = existing(source, what) if is_path(source) else source
        name = str(source) if is_path(source) else source.name
        with _dataset(source, name) as dataset:
            _check_holds_heights(dataset, name)
            transform, declared, shape = dataset.transform, dataset.crs, dataset.shape
    else:
        raise InputError(
            f"the {what}",
            f"a {type(source).__name__} cannot be read as a raster",
            "Give a path, an open rasterio dataset, or a tuple (heights, transform, crs).",
        )
    grid = Grid(settle_crs(declared, crs, name, notices), transform, shape)
    _check_lies_on_earth(grid, name)
    return Raster(name, grid, source, _height_unit(grid.crs, name, notices))


@contextmanager
def _dataset(source: Any, name: str) -> Iterator[Any]:
    try:
        if not is_path(source):
            yield source
            return
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(source)
        with dataset:
            yield dataset
    except RasterioError as error:
        raise InputError(
            name,
            f"it cannot be read as a raster ({first_line(error.__cause__ or error)})",
            "Give a GeoTIFF of heights; if this is one, it is damaged, so download or export it again.",
        ) from error


def _check_holds_heights(dataset: Any, name: str) -> None:
    if dataset.count == 0 or (dataset.count >= 3 and dataset.dtypes[0] == "uint8"):
        raise InputError(name, "it is a picture or a container, not a band of heights", "Give the elevation raster.")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            name, "it does not say where it lies", "Export it as a GeoTIFF, or put its world file beside it."
        )


def _check_lies_on_earth(grid: Grid, name: str) -> None:
    longitude, latitude = grid.lon_lat(grid.centre[None])[0]
    if not (abs(longitude) <= 360 and abs(latitude) < 90):
        raise InputError(
            name,
            f"its extent ({describe_extent(grid.bounds, grid.crs)}) is not on the Earth",
            "The CRS must be wrong: correct it in the file, or in --crs.",
        )


def _height_unit(crs: pyproj.CRS, name: str, notices: Notices) -> float:
    """Metres per unit of height: that of the vertical axis, else of the horizontal ones."""
    axis = crs.axis_info[-1]
    if len(crs.axis_info) == 2 and crs.is_geographic:
        return 1.0
    if axis.unit_conversion_factor != 1:
        notices.assume(f"{name}: heights are taken to be in {axis.unit_name}, the unit of {describe(crs)}.")
    return float(axis.unit_conversion_factor)
