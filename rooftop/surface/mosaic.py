"""Several rasters as one, and any raster on another grid."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.io.crs import same_plane
from rooftop.io.grid import Grid
from rooftop.io.height_files import expand, name_of, rasters_in
from rooftop.io.height_units import HeightUnits
from rooftop.io.raster import Raster, open_raster
from rooftop.notices import Notices, counted


@dataclass(frozen=True)
class Mosaic:
    """Where tiles overlap, the first with a height counts."""

    name: str
    grid: Grid
    tiles: list[Raster]

    @cached_property
    def _spans(self) -> Floats:
        return np.array([self.grid.span_of(tile.grid) for tile in self.tiles])

    def read(self, window: Window, step: int = 1) -> Floats:
        if len(self.tiles) == 1:
            return self.tiles[0].read(window, step)
        return self.onto(self.grid.part(window, step), Resampling.nearest)

    def onto(self, target: Grid, resampling: Resampling) -> Floats:
        """The heights on another grid."""
        heights, span = np.full(target.shape, np.nan, np.float32), self.grid.span_of(target)
        is_near = (self._spans[:, :2] < span[2:]).all(axis=1) & (self._spans[:, 2:] > span[:2]).all(axis=1)
        for i in np.flatnonzero(is_near):
            # A large tile may reach where the target's CRS has no coordinates.
            window = target.whole if len(self.tiles) == 1 else target.window_over(target.span_of(self.tiles[i].grid))
            if window is not None:
                piece = heights[window.toslices()]
                np.copyto(piece, _resampled(self.tiles[i], target.part(window), resampling), where=np.isnan(piece))
        return heights


def mosaic_of(name: str, tiles: list[Raster], notices: Notices) -> Mosaic:
    """Lay tiles on the grid that most of their cells are on. Those on it keep their cells exactly."""
    if len(tiles) == 1:
        return Mosaic(name, tiles[0].grid, tiles)
    kinds = [(tile.grid.crs, *(f"{tile.grid.transform[i]:.6g}" for i in (0, 1, 3, 4))) for tile in tiles]
    cells: Counter[tuple] = Counter()
    for kind, tile in zip(kinds, tiles, strict=True):
        cells[kind] += tile.grid.shape[0] * tile.grid.shape[1]
    base = tiles[kinds.index(cells.most_common(1)[0][0])].grid
    spans = np.array([base.span_of(tile.grid) for tile in tiles])
    col, row = np.floor(spans[:, :2].min(axis=0) + 1e-3).astype(int).tolist()
    right, bottom = np.ceil(spans[:, 2:].max(axis=0) - 1e-3).astype(int).tolist()
    is_on_grid = [_is_aligned(tile.grid, base) for tile in tiles]
    if not all(is_on_grid):
        notices.assume(f"{name}: {counted(is_on_grid.count(False), 'tile')} on another grid were resampled.")
    ordered = [tile for wanted in (True, False) for tile, on in zip(tiles, is_on_grid, strict=True) if on == wanted]
    return Mosaic(name, base.part(Window(col, row, right - col, bottom - row)), ordered)


def _is_aligned(a: Grid, b: Grid) -> bool:
    if not same_plane(a.crs, b.crs) or not all(
        np.isclose(a.transform[i], b.transform[i], rtol=1e-7, atol=0) for i in (0, 1, 3, 4)
    ):
        return False
    corner = a.span_of(b)[:2]
    return bool(np.abs(corner - corner.round()).max() < 1e-3)


def _resampled(tile: Raster, target: Grid, resampling: Resampling) -> Floats:
    heights, span = np.full(target.shape, np.nan, np.float32), tile.grid.span_of(target)
    is_aligned = _is_aligned(tile.grid, target)
    window = tile.grid.window_over(span, margin=0 if is_aligned else 2)
    if window is None:
        return heights
    if is_aligned:
        col, row = window.col_off - round(span[0]), window.row_off - round(span[1])
        heights[row : row + window.height, col : col + window.width] = tile.read(window)
        return heights
    # A much finer source is thinned first, which bounds the memory.
    step = int(np.clip(((span[2:] - span[:2]) / target.shape[::-1]).min() // 3, 1, min(window.width, window.height)))
    window = Window(window.col_off, window.row_off, window.width // step * step, window.height // step * step)
    reproject(
        tile.read(window, step), heights, resampling=resampling, src_nodata=np.nan, dst_nodata=np.nan,
        src_transform=tile.grid.part(window, step).transform, src_crs=tile.grid.crs.to_2d().to_wkt(),
        dst_transform=target.transform, dst_crs=target.crs.to_2d().to_wkt(),
    )  # fmt: skip
    return heights


def open_rasters(source: Any, what: str, crs: str | None, units: HeightUnits) -> Mosaic:
    name = name_of(source, what)
    parts = [part for one in expand(source, what) for part in rasters_in(one, what)]
    return mosaic_of(name, [open_raster(part, label, crs, units, name) for label, part in parts], units.notices)
