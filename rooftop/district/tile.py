"""The scan of one tile. It touches no file, so it runs alike on a thread and on a cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from rasterio.windows import Window

import rooftop
from rooftop.arrays import Floats, Geometries, Ints
from rooftop.compiled import Crew, batches
from rooftop.district import roofscape, shade
from rooftop.district.cadastre import LitRoofs, build_cadastre
from rooftop.district.roofscape import Roofscape
from rooftop.district.site import Site
from rooftop.district.sums import building_sums
from rooftop.errors import InputError
from rooftop.io.grid import Grid
from rooftop.io.surface import Layers
from rooftop.physics.horizon import Coarse
from rooftop.physics.irradiation import Faces
from rooftop.pv.layout import Panels

FACES_AT_ONCE = 256
REGION_M = 8000.0  # over which north and scale change by a tenth of a degree and of a percent
# By name: "pieces", and if any roof stands, "sums", "planes", "outlines", "rows", "cells" and perhaps "hourly".
Tables = dict[str, pa.Table]


@dataclass(frozen=True)
class Task:
    """Shapes are in the cell coordinates of the whole surface."""

    core: Window
    window: Window  # with the halo
    layers: Layers
    surroundings: list[Coarse]
    polygons: Geometries
    building: Ints  # ascending
    m2_per_cell: Floats  # NaN for a building to leave out
    neighbours: Geometries


def scan_tile(site: Site, task: Task, threads: int = 1) -> Tables:
    if site.version != rooftop.__version__:
        raise InputError(
            "--scheduler", f"a worker has Rooftop {rooftop.__version__}", f"Install {site.version} on all."
        )
    window, corner = task.window, np.array([task.window.col_off, task.window.row_off])
    ground, cell_m = _geometry(site.grid, window)
    polygons, neighbours = (
        shapely.transform(shapes, lambda xy: xy - corner) for shapes in (task.polygons, task.neighbours)
    )
    modelled, pieces = roofscape.model_pieces(
        polygons, neighbours, task.layers, cell_m, site.height_step_m, site.is_drawn
    )
    stands = standing(pieces, task.m2_per_cell, site.keeps_bare_ground)
    tables = {"pieces": _arrow(pieces.assign(building=task.building, stands=stands))}
    if not stands.any():
        return tables
    kept = [roof for roof, wanted in zip(modelled, stands, strict=True) if roof and wanted]
    roofs = roofscape.gather(kept, polygons[stands], task.building[stands], task.m2_per_cell[stands])
    del modelled, kept

    levels = shade.near_levels(
        roofs, task.layers, task.surroundings, window, ground, site.illuminator.sun_share, threads
    )
    if site.terrain and site.sixteenths_m is not None:
        shade.add_terrain(levels, roofs, site.terrain, site.sixteenths_m, site.grid, window, ground)
    lit, hourly_w = _light(roofs, roofs.normals(ground), levels, site, threads)
    cadastre = build_cadastre(lit, site, task.layers.height_m.shape, ground)
    sums = building_sums(lit, cadastre)
    tables |= {
        "sums": _arrow(sums),
        "planes": _arrow(cadastre.planes),
        "outlines": pa.table(
            {
                "wkb": pa.array(
                    shapely.to_wkb(shapely.transform(roofs.plane_outlines, lambda xy: xy + corner)), pa.binary()
                )
            }
        ),
        "rows": _panel_rows(cadastre.panels, corner, site),
        "cells": pa.table({"place": _places(roofs, task), "kwh_m2": (lit.cell_wh_m2 / 1000).round(1)}),
    }
    if hourly_w is not None and cadastre.power_kw is not None:
        tables["hourly"] = pa.table({"light_w": hourly_w.ravel(), "power_kw": cadastre.power_kw.ravel()})
    return tables


def _geometry(grid: Grid, window: Window) -> tuple[Floats, tuple[float, float]]:
    """The ground matrix and cell size. Tiles of one region share them, so that they sweep along the same lines."""
    size, middle = np.array(grid.shape[::-1]), (window.col_off + window.width / 2, window.row_off + window.height / 2)
    region = size / np.ceil(size * grid.cell_m() / REGION_M)
    ground = grid.ground((middle // region + 0.5) * region)
    along_cols, along_rows = np.linalg.norm(ground, axis=0).tolist()
    return ground, (along_cols, along_rows)


def standing(pieces: pd.DataFrame, m2_per_cell: Floats, keeps_bare_ground: bool) -> np.ndarray:
    return ((pieces["covered_area"] > 0) & (~pieces["is_bare"] | keeps_bare_ground)).to_numpy() & ~np.isnan(m2_per_cell)


def _places(roofs: Roofscape, task: Task) -> Ints:
    """Of the roof cells in the tile's core, counted row by row."""
    down, along = task.core.row_off - task.window.row_off, task.core.col_off - task.window.col_off
    return ((roofs.rows - down) * task.core.width + roofs.cols - along).astype(np.int32)


def _arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(frame[name].to_numpy()) for name in frame.columns})


def _light(roofs: Roofscape, normals: Floats, levels: Ints, site: Site, threads: int) -> tuple[LitRoofs, Floats | None]:
    """The light on faces and cells and, if asked, the watts on each building's roof in each daylight hour."""
    faces = Faces(roofs.face_starts, normals, roofs.cell_m2 / roofs.per_cell(roofs.face_plan_m2), levels)
    buildings, row = np.unique(roofs.face_building, return_inverse=True)
    area_m2 = (roofs.face_plan_m2 / normals[:, 2]).astype(np.float32)
    hourly_w = np.zeros((len(buildings), len(site.illuminator.daylight)), np.float32) if site.hourly else None

    def shine(some: range) -> tuple[Floats, Floats]:
        light = site.illuminator.illuminate(faces, some, cells=True, hourly=site.hourly)
        if hourly_w is not None:
            for face, series in zip(some, light.hourly_w_m2, strict=True):
                hourly_w[row[face]] += area_m2[face] * series
        return light.totals, light.cell_wh_m2

    # Two batches may share a building, so hours are summed on one thread.
    totals, cells = zip(
        *Crew(1 if site.hourly else threads).map(shine, batches(len(normals), FACES_AT_ONCE)), strict=True
    )
    return LitRoofs(roofs, normals, levels, np.concatenate(totals), np.concatenate(cells)), hourly_w


def _panel_rows(panels: Panels, corner: Ints, site: Site) -> pa.Table:
    """Unbroken rows of panels: the first one's corner and edges, the step to the next, and their number."""
    step = np.diff(panels.corner, axis=0, prepend=np.nan)
    share = (step * panels.along).sum(axis=1) / (panels.along**2).sum(axis=1)
    module = site.config.module
    longest_step = 1 + site.config.layout.gap_m / min(module.length_m, module.width_m) + 1e-6
    follows = (
        (abs(step - share[:, None] * panels.along).max(axis=1, initial=0) < 1e-6) & (share > 0) & (share < longest_step)
    )
    first = np.flatnonzero(~(follows & (np.diff(panels.plane, prepend=-1) == 0)))
    count = np.diff(first, append=len(share))
    columns = {"plane": panels.plane[first], "side": panels.side[first], "count": count}
    columns["step"] = np.where(count > 1, share[np.minimum(first + 1, len(share) - 1)], 1.0)
    for name, points in (("corner", panels.corner + corner), ("along", panels.along), ("across", panels.across)):
        columns |= {f"{name}_x": points[first, 0], f"{name}_y": points[first, 1]}
    return pa.table(columns)
