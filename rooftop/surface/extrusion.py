"""A DSM of flat-roofed blocks, from footprints with heights or floors."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from rasterio.windows import Window

from rooftop.arrays import Floats, Geometries
from rooftop.errors import InputError
from rooftop.io.footprints import Footprints
from rooftop.io.grid import Grid, grid_over
from rooftop.io.height_units import HeightUnits
from rooftop.io.numbers import parse_numbers
from rooftop.io.raster import check_lies_on_earth
from rooftop.io.vector import find_column
from rooftop.notices import Notices, counted
from rooftop.surface.faces import FaceSurface
from rooftop.surface.heights import Heights

CELL_M, MARGIN_M = 1.0, 12.0
TALLEST_M = 1000.0
FARTHEST_KM = 100.0
_FLOORS = re.compile(r"(^|[\W_])(floors?|levels?|storeys?|stories|etagen|geschosse|bouwlagen)($|[\W_])", re.IGNORECASE)
_HEIGHT = re.compile(r"height|hgt|hoehe|höhe|hoogte|hauteur|altura", re.IGNORECASE)


def row_heights_m(
    footprints: Footprints,
    heights: str | None,
    floors: str | None,
    floor_m: float,
    units: HeightUnits,
    flag: str = "--height-column",
) -> Floats:
    """Each row's height above the ground: its height, else its floors, else NaN."""
    name = footprints.name
    if heights is None and floors is None:
        raise InputError("--dsm", "there is no surface model", f"Give one, or {_suggestion(footprints.rows)}.")
    if heights and not floors and _FLOORS.search(heights) and not _HEIGHT.search(heights):
        heights, floors = None, heights
    height_m = pd.Series(np.nan, footprints.rows.index)
    if heights:
        factor = units.metres_per_unit(footprints.crs, name)
        height_m = _plausible(_numbers(footprints, heights, flag, is_metres=factor == 1) * factor)
    if floors:
        units.notices.assume(f"{name}: {floors} counts floors, each of {floor_m:g} m.")
        height_m = height_m.fillna(_plausible(_numbers(footprints, floors, "--floors-column") * floor_m))
    if height_m.isna().all():
        cause = f"its column {heights or floors!r} has no heights between 0 and {TALLEST_M:g} m"
        raise InputError(name, cause, "Name a column of numbers.")
    return height_m.to_numpy()


def _suggestion(rows: pd.DataFrame) -> str:
    likely = [f"--height-column {name}" for name in rows.columns if _HEIGHT.search(str(name))]
    likely += [f"--floors-column {name}" for name in rows.columns if _FLOORS.search(str(name))]
    return "raise flat blocks from the footprints with " + " or ".join(
        likely[:3] or ["--height-column or --floors-column"]
    )


def _numbers(footprints: Footprints, wanted: str, flag: str, is_metres: bool = False) -> pd.Series:
    column = footprints.rows[find_column(footprints.rows, wanted, flag, footprints.name)]
    if is_metres and not pd.api.types.is_numeric_dtype(column):  # OpenStreetMap has "12 m"
        column = column.map(lambda value: str(value).strip().removesuffix("m"), na_action="ignore")
    return parse_numbers(column).values


def _plausible(height_m: pd.Series) -> pd.Series:
    return height_m.where((height_m > 0) & (height_m < TALLEST_M))


def middle_grid(footprints: Footprints) -> Grid:
    """One cell over the most central footprint."""
    boxes = shapely.bounds(footprints.drawn[~shapely.is_empty(footprints.drawn)])
    one = Grid.of_bounds(boxes[np.abs(boxes - np.median(boxes, axis=0)).sum(axis=1).argmin()], footprints.crs)
    check_lies_on_earth(one, footprints.name)
    return one


def grid_for(footprints: Footprints, cell_m: float | None, notices: Notices) -> Grid:
    """A grid over the footprints, without strays that a typing error put far away."""
    boxes, one = shapely.bounds(footprints.drawn[~shapely.is_empty(footprints.drawn)]), middle_grid(footprints)
    middle = one.bounds
    metres_per_unit = np.tile(one.cell_m() / (middle[2:] - middle[:2]), 2)
    is_near = np.abs((boxes - middle) * metres_per_unit).max(axis=1) < FARTHEST_KM * 1000
    if not is_near.all():
        notices.warn(
            f"{counted(int((~is_near).sum()), 'footprint')} over {FARTHEST_KM:g} km from the others are left out."
        )
    bounds = np.concatenate([boxes[is_near, :2].min(axis=0), boxes[is_near, 2:].max(axis=0)])
    return grid_over(bounds, footprints.crs, cell_m or CELL_M, MARGIN_M)


def extrude(
    name: str, shapes: Geometries, height_m: Floats, under: Heights, base_m: Callable[[Geometries], Floats]
) -> FaceSurface:
    """Stand blocks on what `base_m` finds under each polygon. `shapes` are in cell coordinates."""
    polygons, row = shapely.get_parts(shapes, return_index=True)
    is_block = ~np.isnan(height_m[row]) & np.isfinite(shapely.bounds(polygons)).all(axis=1)
    polygons, row = polygons[is_block], row[is_block]
    top_m = base_m(polygons) + height_m[row]
    stands = ~np.isnan(top_m)
    planes = np.column_stack([top_m, np.zeros((len(top_m), 2))])
    return FaceSurface(name, under.grid, under, polygons[stands], planes[stands])


def heights_at(source: Heights, polygons: Geometries, block: int = 1024) -> Floats:
    """Heights at the polygons' middles, read one block at a time."""
    cells = shapely.get_coordinates(shapely.centroid(polygons))
    size = np.array(source.grid.shape[::-1])
    cells = np.clip(cells, 0, size - 1).astype(int)
    heights = np.empty(len(cells))
    for corner, members in pd.DataFrame(cells // block * block).groupby([0, 1]).indices.items():
        width, height = np.minimum(block, size - corner).tolist()
        col, row = (cells[members] - corner).T
        heights[members] = source.read(Window(int(corner[0]), int(corner[1]), width, height))[row, col]
    return heights
