"""Reading everything that a scan needs, and checking that it belongs together."""

from dataclasses import dataclass

import numpy as np
import shapely

from rooftop.arrays import Geometries
from rooftop.errors import InputError
from rooftop.io.crs import Place, describe, describe_extent, same_plane
from rooftop.io.footprints import Footprints
from rooftop.io.heights import Heights
from rooftop.io.outlines import EMPTY
from rooftop.io.scenery import Scenery, Sources, read_scenery
from rooftop.io.surface import Surface, read_surface
from rooftop.io.terrain import Terrain, read_terrain
from rooftop.io.weather import Weather, read_weather
from rooftop.notices import Notices
from rooftop.options import ScanOptions

COARSEST_GOOD_CELL_M = 2.0
MOST_CELLS = 400_000_000


@dataclass(frozen=True)
class District:
    scenery: Scenery
    outlines: Geometries  # what each building owns, in the surface's cell coordinates
    surface: Surface
    terrain: Terrain | None
    weather: Weather
    place: Place

    @property
    def footprints(self) -> Footprints:
        return self.scenery.footprints


def read_district(sources: Sources, options: ScanOptions, notices: Notices) -> District:
    if sources.weather is None:
        raise InputError("--weather", "it is missing", "Give a weather file, or pvgis, open-meteo or clear-sky.")
    scenery = read_scenery(sources, options, notices)
    grid = scenery.heights.grid
    outlines = _place_on_surface(scenery.footprints, scenery.heights, notices)
    place = grid.place(grid.centre)
    weather = read_weather(sources.weather, place, options, notices)
    if weather.is_clear_sky:
        for notes in scenery.footprints.notes:
            notes.append("clear-sky upper bound")
    terrain = read_terrain(scenery.dem, grid) if scenery.dem else None
    if grid.shape[0] * grid.shape[1] > MOST_CELLS:
        cause = f"its {grid.shape[0]:,} × {grid.shape[1]:,} cells are over the limit of {MOST_CELLS:,}"
        raise InputError(scenery.heights.name, cause, "Scan a part at a time.")
    surface = read_surface(scenery, grid.whole)
    _check_surface(surface, notices)
    return District(scenery, outlines, surface, terrain, weather, place)


def _check_surface(surface: Surface, notices: Notices) -> None:
    if np.isnan(surface.height_m).all():
        raise InputError(surface.name, "every cell is missing", "Check its nodata value, or export it again.")
    if (cell_m := max(surface.grid.cell_m())) > COARSEST_GOOD_CELL_M * 1.01:
        notices.warn(
            f"{surface.name} has cells of {cell_m:.1f} m, too coarse for the slopes of small roofs. "
            "Use a surface of 1 m or finer where there is one."
        )
    if surface.height_step_m >= 0.5:
        notices.warn(
            f"The heights in {surface.name} are rounded to {surface.height_step_m:.1f} m, so slopes are rough."
        )


def _place_on_surface(footprints: Footprints, surface: Heights, notices: Notices) -> Geometries:
    grid = surface.grid
    outlines = grid.shapes_to_cells(footprints.owned, footprints.crs)
    points, owner = shapely.get_coordinates(outlines, return_index=True)
    outlines[owner[~np.isfinite(points).all(axis=1)]] = EMPTY  # beyond what the surface's CRS can hold
    if not shapely.intersects(outlines, shapely.box(0, 0, *grid.shape[::-1])).any():
        raise InputError(
            footprints.name,
            f"no building lies on {surface.name}. The buildings span "
            f"{describe_extent(shapely.total_bounds(footprints.drawn), footprints.crs)}, "
            f"and the surface {describe_extent(grid.bounds, grid.crs)}",
            "Check that both are of the same place, and that each names the CRS that it is really in.",
        )
    if not same_plane(footprints.crs, grid.crs):
        notices.assume(f"The footprints are moved from {describe(footprints.crs)} to {describe(grid.crs)}.")
    return outlines
