"""The terrain around a district, read finely nearby and coarsely far away."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.crs import describe_extent
from rooftop.io.grid import Grid, apply
from rooftop.io.raster import Raster
from rooftop.io.surface import Surface
from rooftop.notices import Notices

# Beyond the last reach, the Earth's curve hides all but the greatest mountains.
REACHES_M = (2_000.0, 20_000.0, 150_000.0)
MOST_CELLS_ACROSS = 2_500
FINEST_CELL_M = 4.0


class Ring(NamedTuple):
    """The terrain to use between two distances from a roof."""

    grid: Grid
    height_m: Floats
    start_m: float
    end_m: float


@dataclass(frozen=True)
class Terrain:
    name: str
    rings: list[Ring]

    def heights_under(self, grid: Grid, cells: Floats) -> Floats:
        """The terrain's nearest heights at cell coordinates of another grid."""
        ring = self.rings[0]
        col, row = np.floor(ring.grid.points_to_cells(apply(grid.transform, cells), grid.crs)).T
        inside = (col >= 0) & (col < ring.grid.shape[1]) & (row >= 0) & (row < ring.grid.shape[0])
        heights = np.full(len(cells), np.nan)
        heights[inside] = ring.height_m[row[inside].astype(int), col[inside].astype(int)]
        return heights


def read_terrain(raster: Raster, surface: Surface, notices: Notices) -> Terrain:
    middle = apply(surface.grid.transform, surface.grid.centre[None])
    centre = raster.grid.points_to_cells(middle, surface.grid.crs)[0]
    radius_m = float(np.hypot(*(surface.grid.centre * surface.grid.cell_m())))
    rings, start_m = [], 0.0
    for reach_m in REACHES_M if np.isfinite(centre).all() else ():
        ring = _read_ring(raster, centre, radius_m, start_m, reach_m, notices)
        rings += [ring] if ring else []
        start_m = reach_m
    if not rings:
        raise InputError(
            raster.name,
            f"it has no heights near the surface model. "
            f"It covers {describe_extent(raster.grid.bounds, raster.grid.crs)}, "
            f"and the surface {describe_extent(surface.grid.bounds, surface.grid.crs)}",
            "Give a terrain model of the same area, or leave out --dem.",
        )
    terrain = Terrain(raster.name, rings)
    _check_same_datum(terrain, surface, notices)
    return terrain


def _read_ring(
    raster: Raster, centre: Floats, radius_m: float, start_m: float, end_m: float, notices: Notices
) -> Ring | None:
    ground, size = raster.grid.ground(centre), np.array(raster.grid.shape[::-1])
    half = (radius_m + end_m) * np.linalg.norm(np.linalg.inv(ground), axis=1) + 2
    low, high = (np.clip(edge, 0, size).astype(int) for edge in (centre - half, centre + half))
    corners = np.array([[low[0], low[1]], [high[0], low[1]], [low[0], high[1]], high]) - centre
    farthest_m = float(np.linalg.norm(corners @ ground.T, axis=1).max()) + radius_m
    cell_m = np.linalg.norm(ground, axis=0).min()
    step = int(max(np.ceil((high - low).max() / MOST_CELLS_ACROSS), FINEST_CELL_M // cell_m, 1))
    cols, rows = ((high - low) // step).tolist()
    if min(cols, rows) < 2 or farthest_m <= start_m:
        return None
    height_m = raster.read(notices, Window(int(low[0]), int(low[1]), cols * step, rows * step), step)
    if np.isnan(height_m).all():
        return None
    return Ring(raster.grid.window(low[1], low[0], rows, cols, step), height_m, start_m, min(end_m, farthest_m))


def sample_clearance_m(terrain: Terrain, surface: Surface) -> Floats:
    """Height of the surface above the terrain, at a lattice of points that have both."""
    rows, cols = (np.linspace(0, n - 1, 60).astype(int) for n in surface.grid.shape)
    row, col = (axis.ravel() for axis in np.meshgrid(rows, cols))
    under = terrain.heights_under(surface.grid, np.column_stack([col, row]) + 0.5)
    clearance = surface.height_m[row, col] - under
    return clearance[~np.isnan(clearance)]


def _check_same_datum(terrain: Terrain, surface: Surface, notices: Notices) -> None:
    clearance = sample_clearance_m(terrain, surface)
    if not len(clearance):
        return
    # Some of any district is open ground, where the two must agree.
    low, middle = np.percentile(clearance, [5, 50])
    if low > 10 or middle < -10:
        offset = low if low > 0 else middle
        notices.warn(
            f"The ground in {surface.name} lies about {abs(offset):.0f} m {'above' if offset > 0 else 'below'} "
            f"{terrain.name}. Give both the same unit and vertical datum, or the hills' shade will be wrong."
        )
