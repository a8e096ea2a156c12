"""The part of a surface that is in memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.io.grid import Grid
from rooftop.io.scenery import Scenery


@dataclass(frozen=True)
class Surface:
    name: str
    grid: Grid
    height_m: Floats  # float32, NaN for missing
    crowns_m: Floats | None  # tree tops from a canopy model, NaN where there are none
    is_surveyed: bool  # as against drawn from exact shapes

    @cached_property
    def height_step_m(self) -> float:
        """What the heights were rounded to, if that is coarse enough to turn slopes into stairs."""
        sample = self.height_m.ravel()[:: max(self.height_m.size // 200_000, 1)]
        gaps = np.diff(np.unique(sample[~np.isnan(sample)]))
        if not self.is_surveyed or len(gaps) < 4 or not 0.09 < gaps.min() < 1.01:
            return 0.0
        return float(gaps.min()) if np.mean(gaps < 1.01 * gaps.min()) > 0.5 else 0.0


def read_surface(scenery: Scenery, window: Window) -> Surface:
    grid, height_m = scenery.heights.grid.part(window), scenery.heights.read(window)
    crowns_m = scenery.canopy.tops_m(grid, height_m) if scenery.canopy else None
    return Surface(scenery.heights.name, grid, height_m, crowns_m, scenery.kind in ("raster", "point cloud"))
