"""The surface model that a scan runs on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.grid import Grid
from rooftop.io.raster import open_raster
from rooftop.notices import Notices
from rooftop.options import ScanOptions

COARSEST_GOOD_CELL_M = 2.0


@dataclass(frozen=True)
class Surface:
    name: str
    grid: Grid
    height_m: Floats  # float32, NaN for missing

    @cached_property
    def height_step_m(self) -> float:
        """What the heights were rounded to, if that is coarse enough to turn slopes into stairs."""
        sample = self.height_m.ravel()[:: max(self.height_m.size // 200_000, 1)]
        gaps = np.diff(np.unique(sample[~np.isnan(sample)]))
        if len(gaps) < 4 or not 0.09 < gaps.min() < 1.01:
            return 0.0
        return float(gaps.min()) if np.mean(gaps < 1.01 * gaps.min()) > 0.5 else 0.0


def read_surface(source: Any, options: ScanOptions, notices: Notices) -> Surface:
    raster = open_raster(source, "surface model", options.crs, notices)
    surface = Surface(raster.name, raster.grid, raster.read(notices))
    if np.isnan(surface.height_m).all():
        raise InputError(surface.name, "every cell is missing", "Check its nodata value, or export it again.")
    cell_m = max(surface.grid.cell_m())
    if cell_m > COARSEST_GOOD_CELL_M * 1.01:
        notices.warn(
            f"{surface.name} has cells of {cell_m:.1f} m, too coarse for the slopes of small roofs. "
            "Use a surface of 1 m or finer where there is one."
        )
    if surface.height_step_m >= 0.5:
        notices.warn(
            f"The heights in {surface.name} are rounded to {surface.height_step_m:.1f} m, so slopes are rough."
        )
    return surface
