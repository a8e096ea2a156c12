"""A surface from LAS or LAZ point clouds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.errors import InputError, missing_extra
from rooftop.io.crs import same_plane, settle_crs, transformer
from rooftop.io.grid import Grid, grid_over
from rooftop.io.height_units import HeightUnits
from rooftop.io.paths import first_line
from rooftop.io.raster import check_lies_on_earth
from rooftop.options import ScanOptions
from rooftop.surface import gridding

# ASPRS classes: low and high noise, and wires, which cast no shade to speak of.
DROPPED_CLASSES = (7, 13, 14, 16, 18)
POINTS_PER_CHUNK = 1_000_000
# GeoTIFF's key for the vertical unit, which LAS before 1.4 uses, and its values.
VERTICAL_UNIT_KEY, UNIT_CODES = 4099, {9001: "m", 9002: "ft", 9003: "us-ft"}


@dataclass(frozen=True)
class _Tile:
    path: Path
    crs: pyproj.CRS
    bounds: Floats
    points: int
    metres_per_unit: float


@dataclass(frozen=True)
class PointCloud:
    name: str
    grid: Grid
    tiles: list[_Tile]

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
            with _opened(tile.path) as reader:
                count = 0
                for chunk in reader.chunk_iterator(POINTS_PER_CHUNK):
                    count += len(chunk)
                    kept = ~np.isin(np.asarray(chunk.classification), DROPPED_CLASSES) & (
                        np.asarray(chunk.withheld) == 0
                    )
                    x, y, z = (np.asarray(values)[kept] for values in (chunk.x, chunk.y, chunk.z))
                    yield grid.points_to_cells(np.column_stack([x, y]), tile.crs), z * tile.metres_per_unit
                if count < tile.points:
                    raise EOFError(f"it ends after {count:,} of {tile.points:,} points")


def open_point_cloud(paths: list[Path], name: str, options: ScanOptions, units: HeightUnits) -> PointCloud:
    tiles = [tile for path in paths if (tile := _describe(path, name, options, units)).points]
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


def _describe(path: Path, group: str, options: ScanOptions, units: HeightUnits) -> _Tile:
    with _opened(path) as reader:
        header = reader.header
        try:
            declared = header.parse_crs()
        except pyproj.exceptions.CRSError:
            declared = None
    crs = settle_crs(declared, options.crs, group if options.crs else str(path), units.notices)
    keys = [key for record in header.vlrs.get("GeoKeyDirectoryVlr") for key in record.geo_keys]
    unit = next((UNIT_CODES.get(key.value_offset) for key in keys if key.id == VERTICAL_UNIT_KEY), None)
    bounds = np.concatenate([header.mins[:2], header.maxs[:2]])
    return _Tile(path, crs, bounds, header.point_count, units.metres_per_unit(crs, group, unit))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import laspy
    except ImportError:
        raise missing_extra(path, "reading a point cloud", "lidar") from None
    try:
        with laspy.open(path) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise missing_extra(path, "reading LAZ", "lidar")
            yield reader
    except InputError:
        raise
    except (laspy.LaspyException, RuntimeError, ValueError, EOFError, OSError) as error:
        raise InputError(path, f"the point cloud is damaged ({first_line(error)})", "Download it again.") from error
