"""The light on a district's roofs: the chosen sky, the horizons, and their product."""

from dataclasses import dataclass

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import Crew, batches
from rooftop.district.roofscape import Roofscape
from rooftop.io.crs import Place
from rooftop.io.grid import apply
from rooftop.io.surface import Surface
from rooftop.io.terrain import Terrain
from rooftop.io.weather import Weather
from rooftop.notices import Notices
from rooftop.options import DEFAULT_ALBEDO, ScanOptions
from rooftop.physics import dome, irradiation, sky, solar_analyst
from rooftop.physics.horizon import horizon_levels
from rooftop.physics.irradiation import Faces, Illuminator, Light
from rooftop.physics.terrain import Relief, terrain_tangents

# Canopy models often hold the roofs themselves, give or take this much.
LEAST_OVERHANG_M = 2.0


@dataclass(frozen=True)
class ChosenSky:
    sky: sky.Sky
    parameters: dict[str, float]  # of the solar-analyst sky, whether given or fitted


def choose_sky(weather: Weather, place: Place, elevation_m: float, options: ScanOptions, notices: Notices) -> ChosenSky:
    ghi, dni, dhi = (weather.table[column].to_numpy() for column in ("ghi", "dni", "dhi"))
    parameters = {}
    if options.sky == "solar-analyst":
        parameters = _solar_analyst_parameters(weather, elevation_m, options, notices)
        radiance = solar_analyst.radiance(weather.path, elevation_m, **parameters)
    else:
        model = sky.perez if options.sky == "perez" else sky.isotropic
        radiance = model(weather.path, dni, dhi, options.albedo * ghi)
    return ChosenSky(
        sky.build_sky(weather.table.index, weather.step, place.longitude, weather.path, radiance), parameters
    )


def _solar_analyst_parameters(
    weather: Weather, elevation_m: float, options: ScanOptions, notices: Notices
) -> dict[str, float]:
    path, table = weather.path, weather.table
    transmissivity, proportion = options.transmissivity, options.diffuse_proportion
    if transmissivity is None:
        transmissivity = solar_analyst.fit_transmissivity(path, elevation_m, table["dni"].to_numpy())
        notices.assume(f"The transmissivity, {transmissivity:.3f}, is fitted to {weather.name}.")
    if proportion is None:
        proportion = solar_analyst.fit_diffuse_proportion(path, elevation_m, transmissivity, table["dhi"].to_numpy())
        notices.assume(f"The diffuse proportion, {proportion:.3f}, is fitted to {weather.name}.")
    if options.albedo not in (0, DEFAULT_ALBEDO):
        notices.warn("--albedo has no effect: the solar-analyst sky reflects nothing.")
    return {"transmissivity": transmissivity, "diffuse_proportion": proportion}


def find_horizons(roofs: Roofscape, surface: Surface, terrain: Terrain | None, crew: Crew) -> Ints:
    """Horizon levels of the roof cells, shaped (azimuths, cells)."""
    ground = surface.grid.ground(surface.grid.centre)
    # Roofs shade as they were modelled. Heights near 0 keep float32's precision on a high plateau.
    datum_m = np.float32(roofs.height_m.min())
    height_m = surface.height_m - datum_m
    height_m[roofs.rows, roofs.cols] = roofs.height_m - datum_m
    under_crown = _add_crowns(height_m, surface.crowns_m - datum_m, roofs) if surface.crowns_m is not None else None
    rise_m = roofs.per_cell(roofs.face_rise_m.astype(np.float32))
    near_share = 0.7 if terrain else 1
    levels = horizon_levels(height_m, ground, roofs.rows, roofs.cols, rise_m, crew.part(0, near_share))
    if under_crown is not None:
        levels[:, under_crown] = dome.TOP_LEVEL
    if terrain:
        far = _far_levels(roofs, surface, terrain, crew.part(near_share, 1))
        for azimuth, near in enumerate(levels):
            np.maximum(near, np.repeat(far[:, azimuth], np.diff(roofs.piece_starts)), out=near)
    return levels


def _add_crowns(height_m: Floats, crowns_m: Floats, roofs: Roofscape) -> Bools:
    """Raise the surface to the tree tops, and return which roof cells lie under one."""
    roof_m = height_m[roofs.rows, roofs.cols]
    under_crown = crowns_m[roofs.rows, roofs.cols] > roof_m + LEAST_OVERHANG_M
    np.fmax(height_m, crowns_m, out=height_m)
    height_m[roofs.rows[~under_crown], roofs.cols[~under_crown]] = roof_m[~under_crown]
    return under_crown


def _far_levels(roofs: Roofscape, surface: Surface, terrain: Terrain, crew: Crew) -> Ints:
    """The terrain's horizon from the middle of each piece of roof, shaped (pieces, azimuths)."""
    col, row, eye_m = (
        np.add.reduceat(values, roofs.piece_starts[:-1]) / np.diff(roofs.piece_starts)
        for values in (roofs.cols + 0.5, roofs.rows + 0.5, roofs.height_m)
    )
    grid, cells = surface.grid, np.column_stack([col, row])
    near = Relief(surface.height_m, grid.ground(grid.centre), cells)
    reliefs = []
    for ring in terrain.rings:
        viewpoints = ring.grid.points_to_cells(apply(grid.transform, cells), grid.crs)
        reliefs.append(Relief(ring.height_m, ring.grid.ground(viewpoints.mean(axis=0)), viewpoints))

    def look(batch: range) -> Floats:
        def some(relief: Relief) -> Relief:
            return relief._replace(viewpoints=relief.viewpoints[batch])

        return np.maximum.reduce([
            terrain_tangents(some(relief), some(near), eye_m[batch], ring.start_m, ring.end_m)
            for relief, ring in zip(reliefs, terrain.rings, strict=True)
        ])  # fmt: skip

    return dome.level_of(np.concatenate(crew.map(look, batches(len(cells), 500)))).round().astype(np.uint8)


def light_roofs(
    roofs: Roofscape, normals: Floats, levels: Ints, heaven: sky.Sky, hourly: bool, crew: Crew
) -> tuple[Light, Floats | None]:
    """The light on faces and cells and, if asked, W/m² shaped (buildings with a roof, hours)."""
    face_area = roofs.face_area
    faces = Faces(roofs.face_starts, normals, roofs.cell_area / roofs.per_cell(face_area), levels)
    light = Light(np.empty((len(normals), irradiation.COLUMNS)), np.empty(len(roofs.rows), np.float32))
    _, first_faces, group = np.unique(roofs.face_building, return_index=True, return_inverse=True)
    face_starts = np.append(first_faces, len(group))
    sloped = face_area / normals[:, 2]
    share = sloped / np.bincount(group, sloped)[group]
    series = np.empty((len(first_faces), len(heaven.hours)), np.float32) if hourly else None
    illuminator = Illuminator(heaven)

    def shine(buildings: range) -> None:
        which = range(face_starts[buildings.start], face_starts[buildings.stop])
        if series is None:
            illuminator.illuminate(faces, which, light)
        else:
            series[buildings] = illuminator.illuminate_hourly(
                faces, which, light, group[which] - buildings.start, share[which]
            )

    crew.map(shine, batches(len(first_faces), 32))
    return light, series
