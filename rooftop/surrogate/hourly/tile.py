"""A tile's roofs hour by hour, without any weather: how they face the sun, and what shades them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from rooftop.arrays import Floats, Ints
from rooftop.physics import shadows
from rooftop.physics.irradiation import Faces, Illuminator
from rooftop.physics.orientation import orientation_deg
from rooftop.physics.sunlit import sunlit_sums
from rooftop.scanning.context import Setting
from rooftop.scanning.geometry import Shaped, Tables, Task, as_arrow, places, shape_tile
from rooftop.scanning.tile import light_roofs

GEOMETRY = ("slope_deg", "facing_east", "facing_north", "sky_view_factor", "surface_height_m")
SERIES = ("shown", "sunlit", "above_terrain")  # as shares of the roof's area
LABEL = "irradiance_w_m2"
CELLS_PER_BUILDING = 1.5


@dataclass(frozen=True, kw_only=True)
class Sunlight(Setting):
    suns: Floats  # in each daylight hour; zero in twilight
    sun_share: Floats
    labeller: Illuminator | None  # to add the physical irradiance, also of a few single cells
    mapped_hours: Ints  # to keep every cell's series for


def sunlight_tile(light: Sunlight, task: Task, threads: int = 1) -> Tables:
    """Adds, for "roofs" and perhaps "samples" and "map", a table of geometry and one of series."""
    shaped, tables = shape_tile(light, task, light.sun_share, threads)
    if shaped is None:
        return tables
    roofs, count = shaped.roofs, len(shaped.roofs.rows)
    cells = _Cells(shaped)
    owner = cells.table["building"].to_numpy()
    groups = {
        "roofs": cells.grouped(np.arange(count), np.flatnonzero(np.diff(owner, prepend=-1, append=-1)), light.suns)
    }
    if light.labeller:
        geometry, series = groups["roofs"]
        light_w = light_roofs(shaped, light.labeller, True, threads)[1]
        series[LABEL] = np.asarray(light_w) / geometry["roof_area_m2"].to_numpy()[:, None]
        some = _sample(owner)
        groups["samples"] = cells.grouped(some, np.arange(len(some) + 1), light.suns)
        faces = Faces(np.arange(len(some) + 1), cells.normals[some], np.ones(len(some)), shaped.levels.take(some, 1))
        groups["samples"][1][LABEL] = light.labeller.illuminate(faces, hourly=True).hourly_w_m2
    if len(light.mapped_hours):
        groups["map"] = cells.grouped(np.arange(count), np.arange(count + 1), light.suns[light.mapped_hours])
        groups["map"][0]["place"] = places(roofs, task)
    for name, (geometry, series) in groups.items():
        tables[name] = as_arrow(geometry)
        tables[f"{name} series"] = pa.table({key: values.astype(np.float16).ravel() for key, values in series.items()})
    return tables


def _sample(owner: Ints) -> Ints:
    """The same number of each building's cells on average, so that a few halls do not crowd out the houses."""
    _, which, sizes = np.unique(owner, return_inverse=True, return_counts=True)
    count = min(round(CELLS_PER_BUILDING * len(sizes)), len(owner))
    return np.sort(np.random.default_rng(len(owner)).choice(len(owner), count, False, 1 / sizes[which] / len(sizes)))


class _Cells:
    def __init__(self, shaped: Shaped) -> None:
        roofs, self._levels = shaped.roofs, shaped.levels
        self.normals = roofs.per_cell(shaped.normals)
        self._area_m2 = roofs.cell_m2 / self.normals[:, 2]
        far = shaped.terrain_levels
        self._terrain = None if far is None else np.repeat(far, np.diff(roofs.piece_starts), axis=1)
        views, slopes = shadows.sky_view_factors(shaped.levels, self.normals), orientation_deg(self.normals)[0]
        columns = dict(zip(GEOMETRY, (slopes, *self.normals.T[:2], views, roofs.height_m), strict=True))
        self.table = pd.DataFrame(columns).assign(building=roofs.per_cell(roofs.face_building))

    def grouped(self, cells: Ints, starts: Ints, suns: Floats) -> tuple[pd.DataFrame, dict[str, Floats]]:
        """Means over runs of some cells, by area."""
        area_m2, first = self._area_m2[cells], starts[:-1]
        total_m2 = np.add.reduceat(area_m2, first)
        sums = np.add.reduceat(self.table[list(GEOMETRY)].to_numpy()[cells] * area_m2[:, None], first)
        geometry = pd.DataFrame(sums / total_m2[:, None], columns=GEOMETRY)
        geometry = geometry.assign(roof_area_m2=total_m2, building=self.table["building"].to_numpy()[cells[first]])
        areas = self.normals[cells].T * area_m2
        shown, sunlit = sunlit_sums(starts, areas, self._levels[:, cells], suns)
        above = shown if self._terrain is None else sunlit_sums(starts, areas, self._terrain[:, cells], suns)[1]
        return geometry, {name: m2 / total_m2[:, None] for name, m2 in zip(SERIES, (shown, sunlit, above), strict=True)}
