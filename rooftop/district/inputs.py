"""Reading everything that a scan needs, and checking that it belongs together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from rooftop.arrays import Geometries
from rooftop.errors import InputError
from rooftop.io.crs import Place, describe, describe_extent, same_plane
from rooftop.io.footprints import Footprints, read_footprints
from rooftop.io.outlines import EMPTY
from rooftop.io.raster import open_raster
from rooftop.io.surface import Surface, read_surface
from rooftop.io.terrain import Terrain, read_terrain
from rooftop.io.weather import Weather, read_weather
from rooftop.notices import Notices
from rooftop.options import ScanOptions


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The inputs as the user gave them: paths, or objects in memory."""

    buildings: Any
    dsm: Any
    weather: Any
    dem: Any = None


@dataclass(frozen=True)
class District:
    footprints: Footprints
    outlines: Geometries  # what each building owns, in the surface's cell coordinates
    surface: Surface
    terrain: Terrain | None
    weather: Weather
    place: Place


def read_district(sources: Sources, options: ScanOptions, notices: Notices) -> District:
    for flag, source in (("--dsm", sources.dsm), ("--weather", sources.weather)):
        if source is None:
            raise InputError(flag, "it is missing", "A scan needs buildings, a surface model and weather.")
    footprints = read_footprints(sources.buildings, options, notices)
    surface = read_surface(sources.dsm, options, notices)
    outlines = _place_on_surface(footprints, surface, notices)
    place = surface.grid.place(surface.grid.centre)
    terrain = None
    if sources.dem is not None:
        terrain = read_terrain(open_raster(sources.dem, "terrain model", options.crs, notices), surface, notices)
    return District(
        footprints, outlines, surface, terrain, read_weather(sources.weather, place, options, notices), place
    )


def _place_on_surface(footprints: Footprints, surface: Surface, notices: Notices) -> Geometries:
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
