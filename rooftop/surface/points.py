"""A DSM from LAS or LAZ point clouds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.crs import same_plane, transformer
from rooftop.io.grid import Grid, grid_over
from rooftop.io.height_units import HeightUnits
from rooftop.io.las import LasFile, open_las
from rooftop.io.raster import check_lies_on_earth
from rooftop.options import ScanOptions
from rooftop.surface import gridding


@dataclass(frozen=True)
class PointCloud:
    name: str
    grid: Grid
    tiles: list[LasFile]

    def read(self, window: Window) -> Floats:
        edge = gridding.EDGE_CELLS  # so that windows agree where they meet
        part = self.grid.part(
            Window(window.col_off - edge, window.row_off - edge, window.width + 2 * edge, window.height + 2 * edge)
        )
        heights = gridding.grid_top_surface(lambda: self._points(part), part.shape, min(self.grid.cell_m()))
        return heights[edge:-edge, edge:-edge].copy()

    def _points(self, grid: Grid) -> Iterator[tuple[Floats, Floats]]:
        """Chunks of cell coordinates and heights in metres."""
        for tile in self.tiles:
            corners = grid.points_to_cells(tile.bounds[[[0, 1], [0, 3], [2, 1], [2, 3]]], tile.crs)
            if grid.window_over(np.concatenate([corners.min(axis=0), corners.max(axis=0)]), margin=1) is None:
                continue
            for points, z_m in tile.chunks():
                yield grid.points_to_cells(points, tile.crs), z_m


def open_point_cloud(paths: list[Path], name: str, options: ScanOptions, units: HeightUnits) -> PointCloud:
    tiles = [tile for path in paths if (tile := open_las(path, name, options, units)).points]
    if not tiles:
        raise InputError(name, "it has no points", "Export or download it again.")
    crs = tiles[0].crs
    boxes = np.array(
        [t.bounds if same_plane(t.crs, crs) else transformer(t.crs, crs).transform_bounds(*t.bounds) for t in tiles]
    )
    bounds = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    check_lies_on_earth(Grid.of_bounds(bounds, crs), name)
    area_m2 = sum(float(np.prod(Grid.of_bounds(box + np.array([0, 0, 1e-6, 1e-6]), crs).cell_m())) for box in boxes)
    density = sum(tile.points for tile in tiles) / area_m2
    cell_m = options.cell_size or (0.5 if density >= 5 else 1.0 if density >= 1 else 2.0)
    units.notices.assume(
        f"{name}: about {density:.1f} points a m² are gridded at {cell_m:g} m, with noise dropped and gaps filled."
    )
    return PointCloud(name, grid_over(bounds, crs, cell_m), tiles)
