"""Where a raster's cells lie on the Earth.

Rasters are not reprojected, because resampling blurs walls. They keep their own cells, and a 2 × 2
matrix says what a step of one cell is in true east and north metres. That one matrix covers feet,
degrees, Mercator's scale, grid north, oblong cells, and rotated or south-up rasters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely
from rasterio import Affine

from rooftop.arrays import Floats, Geometries
from rooftop.io.crs import GEOD, LON_LAT, Place, same_plane, transformer


def apply(transform: Affine, points: Floats) -> Floats:
    """An affine transform of points shaped (n, 2)."""
    a, b, c, d, e, f = transform[:6]
    x, y = points[:, 0], points[:, 1]
    return np.column_stack([a * x + b * y + c, d * x + e * y + f])


@dataclass(frozen=True)
class Grid:
    """Cell coordinates are (column, row), with whole numbers at the cells' corners."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]

    @cached_property
    def _to_lon_lat(self) -> pyproj.Transformer:
        return transformer(self.crs, LON_LAT)

    @property
    def centre(self) -> Floats:
        return np.array(self.shape[::-1]) / 2

    @property
    def bounds(self) -> Floats:
        rows, cols = self.shape
        corners = apply(self.transform, np.array([[0, 0], [cols, 0], [0, rows], [cols, rows]], float))
        return np.concatenate([corners.min(axis=0), corners.max(axis=0)])

    def lon_lat(self, cells: Floats) -> Floats:
        return np.column_stack(self._to_lon_lat.transform(*apply(self.transform, cells).T))

    def place(self, cell: Floats) -> Place:
        longitude, latitude = self.lon_lat(cell[None])[0]
        return Place(float(latitude), float((longitude + 180) % 360 - 180))

    def ground(self, cell: Floats) -> Floats:
        """Matrix from a step in (column, row) near a cell to (east, north). [m]"""
        steps = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
        start, ends = self.lon_lat(np.tile(cell, (4, 1))), self.lon_lat(cell + steps)
        azimuth_deg, _, length_m = GEOD.inv(*start.T, *ends.T)
        moves = length_m * np.array([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])
        return (moves[:, :2] - moves[:, 2:]) / 2

    def cell_m(self) -> tuple[float, float]:
        """Ground length of a cell along the columns and along the rows."""
        along_cols, along_rows = np.linalg.norm(self.ground(self.centre), axis=0)
        return float(along_cols), float(along_rows)

    def points_to_cells(self, points: Floats, crs: pyproj.CRS) -> Floats:
        if not same_plane(crs, self.crs):
            points = np.column_stack(transformer(crs, self.crs).transform(*points.T))
        with np.errstate(invalid="ignore"):  # a point that the CRS cannot hold is infinite
            return apply(~self.transform, points)

    def shapes_to_cells(self, shapes: Geometries, crs: pyproj.CRS) -> Geometries:
        return shapely.transform(shapes, lambda points: self.points_to_cells(points, crs))

    def window(self, row: int, col: int, rows: int, cols: int, factor: float = 1) -> "Grid":
        """The grid of `rows` × `cols` cells, each `factor` times as large, that starts at a cell."""
        a, b, _, d, e, _ = self.transform[:6]
        x, y = apply(self.transform, np.array([[col, row]], float))[0]
        return Grid(self.crs, Affine(a * factor, b * factor, x, d * factor, e * factor, y), (rows, cols))
