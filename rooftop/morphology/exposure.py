"""How exposed each roof cell is, without any weather: slope, aspect, sky view and a day's shadows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rooftop.arrays import Floats
from rooftop.io.crs import Place
from rooftop.physics import shadows
from rooftop.physics.irradiation import Illuminator
from rooftop.physics.orientation import orientation_deg
from rooftop.physics.sun import sun_vectors
from rooftop.scanning.context import Setting, setting_of
from rooftop.scanning.geometry import Shaped, Tables, Task, as_arrow, places, shape_tile
from rooftop.scanning.runner import Scanned
from rooftop.scanning.tile import light_roofs
from rooftop.surface.placement import Townscape
from rooftop.tiling.staging import StagedSurface
from rooftop.weather.days import usual_day

CELL_INPUTS = (
    "surface_height_m",
    "slope_deg",
    "aspect_deg",
    "building_shadow_h",
    "terrain_shadow_h",
    "sky_view_factor",
)
LABEL = "irradiation_kwh_m2"
SHADOW_HOURS = np.arange(7, 18)  # of mean solar time


@dataclass(frozen=True, kw_only=True)
class Outlook(Setting):
    suns: Floats
    level_aspect_deg: float  # what a level face is given: towards the equator
    keeps_cells: bool
    labeller: Illuminator | None  # to add the physical irradiation


def outlook_of(
    town: Townscape, surface: StagedSurface, keeps_cells: bool = False, labeller: Illuminator | None = None
) -> Outlook:
    return Outlook(
        **vars(setting_of(town, surface)),
        suns=_shadow_suns(town.place),
        level_aspect_deg=180.0 * (town.place.latitude >= 0),
        keeps_cells=keeps_cells,
        labeller=labeller,
    )


def _shadow_suns(place: Place) -> Floats:
    times = pd.Timestamp(usual_day(place), tz="UTC") + pd.to_timedelta(SHADOW_HOURS - place.longitude / 15, unit="h")
    suns = sun_vectors(times, *place)
    return suns[suns[:, 2] > 0]


def exposure_tile(outlook: Outlook, task: Task, threads: int = 1) -> Tables:
    """Adds the table "sums" and, if cells are kept, "exposure" and "planes"."""
    sun_share = outlook.labeller.sun_share if outlook.labeller else shadows.NO_SUN
    shaped, tables = shape_tile(outlook, task, sun_share, threads)
    if shaped is None:
        return tables
    roofs, cells = shaped.roofs, _cells(shaped, outlook)
    if outlook.labeller:
        cells[LABEL] = light_roofs(shaped, outlook.labeller, False, threads)[0].cell_wh_m2 / 1000
    building, area_m2 = roofs.per_cell(roofs.face_building), roofs.cell_m2 / roofs.per_cell(shaped.normals[:, 2])
    sums = cells.drop(columns="aspect_deg").mul(area_m2, axis=0).assign(roof_area_m2=area_m2).groupby(building).sum()
    tables["sums"] = as_arrow(sums.rename_axis("building").reset_index())
    if outlook.keeps_cells:
        where = {"building": building.astype(np.int32), "plane": roofs.cell_plane.astype(np.int32)}
        tables["exposure"] = as_arrow(
            cells.assign(**where, place=places(roofs, task), cell_m2=area_m2.astype(np.float32))
        )
        tilt_deg, azimuth_deg = orientation_deg(shaped.normals[roofs.plane_face])
        planes = {"building": roofs.face_building[roofs.plane_face], "area_m2": roofs.per_plane(area_m2)}
        tables["planes"] = as_arrow(pd.DataFrame(planes | {"tilt_deg": tilt_deg, "azimuth_deg": azimuth_deg}))
    return tables


def _cells(shaped: Shaped, outlook: Outlook) -> pd.DataFrame:
    roofs = shaped.roofs
    slope_deg, aspect_deg = orientation_deg(shaped.normals)
    shaded_h, behind_hills_h = np.zeros(len(roofs.rows)), np.zeros(len(roofs.piece_starts) - 1)
    for sun in outlook.suns:
        shaded_h += shadows.is_below_horizon(shaped.levels, sun) | roofs.per_cell(shaped.normals @ sun <= 0)
        behind_hills_h += 0 if shaped.terrain_levels is None else shadows.is_below_horizon(shaped.terrain_levels, sun)
    behind_hills_h = np.repeat(behind_hills_h, np.diff(roofs.piece_starts))
    columns = (
        roofs.height_m,
        roofs.per_cell(slope_deg),
        roofs.per_cell(np.nan_to_num(aspect_deg, nan=outlook.level_aspect_deg)),
        shaded_h - behind_hills_h,
        behind_hills_h,
        shadows.sky_view_factors(shaped.levels, roofs.per_cell(shaped.normals)),
    )
    return pd.DataFrame(dict(zip(CELL_INPUTS, columns, strict=True)), dtype=np.float32)


def roof_means(scanned: Scanned[Outlook], buildings: int) -> pd.DataFrame:
    """Each building's roof area, and the means over it of its cells' figures; NaN without a roof."""
    sums = scanned.joined("sums").groupby("building").sum().reindex(range(buildings))
    return sums.div(sums["roof_area_m2"], axis=0).assign(roof_area_m2=sums["roof_area_m2"])
