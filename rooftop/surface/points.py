"""A DSM from LAS or LAZ point clouds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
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
from rooftop.notices import Notices, counted
from rooftop.options import ScanOptions
from rooftop.surface import gridding, point_noise
from rooftop.surface.point_census import Census, metres_per_unit, roof_density, take_census

CELL_SIZES_M = (0.25, 0.5, 1.0, 2.0)
MIN_POINTS_PER_CELL = 0.9
MAX_CENSUSES = 4  # files that are read in full on opening, beside those with doubtful headers


@dataclass(frozen=True)
class PointCloud:
    name: str
    grid: Grid
    tiles: list[LasFile]
    spacing_m: float  # between the points on roofs

    def read(self, window: Window) -> Floats:
        cell_m = min(self.grid.cell_m())
        edge = gridding.reach_cells(cell_m, self.spacing_m)  # so that windows agree where they meet
        part = self.grid.part(
            Window(window.col_off - edge, window.row_off - edge, window.width + 2 * edge, window.height + 2 * edge)
        )
        heights = gridding.grid_top_surface(self._points(part), part.shape, cell_m, self.spacing_m)
        return heights[edge:-edge, edge:-edge].copy()

    def _points(self, grid: Grid) -> Iterator[tuple[Floats, Floats]]:
        """Chunks of cell coordinates and heights in metres, without noise."""
        for tile in self.tiles:
            if not _touches(grid, grid.points_to_cells(tile.bounds[[[0, 1], [0, 3], [2, 1], [2, 3]]], tile.crs)):
                continue
            for xy, z_m, classes in tile.chunks():
                cells = grid.points_to_cells(xy, tile.crs)
                if ((cells >= 0) & (cells < grid.shape[::-1])).all(axis=1).any():
                    is_kept = ~point_noise.is_noise(np.column_stack([xy * metres_per_unit(tile, xy), z_m]), classes)
                    yield cells[is_kept], z_m[is_kept]


def _touches(grid: Grid, corners: Floats) -> bool:
    return grid.window_over(np.concatenate([corners.min(axis=0), corners.max(axis=0)]), margin=1) is not None


def open_point_cloud(paths: list[Path], name: str, options: ScanOptions, units: HeightUnits) -> PointCloud:
    tiles, censuses = _examine([tile for path in paths if (tile := open_las(path, name, options, units)).points])
    if not censuses:
        raise InputError(name, "it has no points, or only noise and withheld ones", "Export or download it again.")
    crs = tiles[0].crs
    boxes = np.array(
        [t.bounds if same_plane(t.crs, crs) else transformer(t.crs, crs).transform_bounds(*t.bounds) for t in tiles]
    )
    bounds = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    check_lies_on_earth(Grid.of_bounds(bounds, crs), name)
    density = roof_density(censuses)
    supported = (size for size in CELL_SIZES_M if density * size**2 >= MIN_POINTS_PER_CELL)
    cell_m = options.cell_size or next(supported, CELL_SIZES_M[-1])
    units.notices.assume(f"{name}: about {density:.1f} points a m² on roofs are gridded at {cell_m:g} m.")
    where = name if len(censuses) == len(tiles) else f"{name}, in {len(censuses)} of its {len(tiles):,} files"
    _tell_of_noise(where, censuses, units.notices)
    return PointCloud(name, grid_over(bounds, crs, cell_m), tiles, density**-0.5)


def _examine(tiles: list[LasFile]) -> tuple[list[LasFile], list[Census]]:
    """The tiles with their true bounds. A few stand for a city, beside any whose box is too wide for its points."""
    chosen = np.linspace(0, len(tiles) - 1, min(len(tiles), MAX_CENSUSES)).round().astype(int).tolist()
    found = {i: take_census(tiles[i]) for i in chosen}
    usual = max((census.points_per_m2 for census in found.values() if census), default=np.inf)
    found |= {i: take_census(t) for i, t in enumerate(tiles) if i not in found and not _fills_box(t, usual / 4)}
    censuses = {i: census for i, census in found.items() if census}
    trimmed = [
        replace(tile, bounds=censuses[i].bounds) if i in censuses else tile
        for i, tile in enumerate(tiles)
        if i in censuses or i not in found
    ]
    return trimmed, list(censuses.values())


def _fills_box(tile: LasFile, points_per_m2: float) -> bool:
    with np.errstate(invalid="ignore"):
        area_m2 = np.prod(Grid.of_bounds(tile.bounds, tile.crs).cell_m())
    return bool(0 < area_m2 < tile.points / points_per_m2)


def _tell_of_noise(where: str, censuses: list[Census], notices: Notices) -> None:
    if strays := sum(census.strays for census in censuses):
        notices.assume(f"{where}: left out as far from the survey: {counted(strays, 'stray point')}.")
    if dropped := sum((census.dropped for census in censuses), Counter[int]()):
        notices.assume(f"{where}: dropped as noise, wires or floating in the air: {_by_class(dropped)}.")
    kept = sum((census.kept for census in censuses), Counter[int]())
    if solid := {code: count for code, count in kept.items() if code in point_noise.SUSPECT_CLASSES}:
        notices.assume(f"{where}: kept as solid surfaces, though classed as noise or wires: {_by_class(solid)}.")


def _by_class(counts: dict[int, int]) -> str:
    return ", ".join(f"{counted(count, 'point')} of class {code}" for code, count in sorted(counts.items()))
