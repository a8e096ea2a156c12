"""The physical scan of a tile: light, panels and yield."""

import numpy as np
import pyarrow as pa

from rooftop.arrays import Floats, Ints
from rooftop.compiled import Crew, batches
from rooftop.physics.irradiation import Faces, Illuminator
from rooftop.pv.layout import Panels
from rooftop.scanning.context import Site
from rooftop.scanning.geometry import Shaped, Tables, Task, as_arrow, places, shape_tile
from rooftop.scanning.panels import LitRoofs, build_cadastre
from rooftop.scanning.sums import building_sums

FACES_AT_ONCE = 256


def scan_tile(site: Site, task: Task, threads: int = 1) -> Tables:
    """Adds the tables "sums", "planes", "rows", "cells" and perhaps "hourly"."""
    shaped, tables = shape_tile(site, task, site.illuminator.sun_share, threads)
    if shaped is None:
        return tables
    lit, hourly_w = light_roofs(shaped, site.illuminator, site.hourly, threads)
    cadastre = build_cadastre(lit, site, task.layers.height_m.shape, shaped.ground)
    tables |= {
        "sums": as_arrow(building_sums(lit, cadastre)),
        "planes": as_arrow(cadastre.planes),
        "rows": _panel_rows(cadastre.panels, task.corner, site),
        "cells": pa.table({"place": places(shaped.roofs, task), "kwh_m2": (lit.cell_wh_m2 / 1000).round(1)}),
    }
    if hourly_w is not None and cadastre.power_kw is not None:
        tables["hourly"] = pa.table({"light_w": hourly_w.ravel(), "power_kw": cadastre.power_kw.ravel()})
    return tables


def light_roofs(shaped: Shaped, illuminator: Illuminator, hourly: bool, threads: int) -> tuple[LitRoofs, Floats | None]:
    """The light on faces and cells and, if asked, the watts on each building's roof in each daylight hour."""
    roofs, normals, levels = shaped.roofs, shaped.normals, shaped.levels
    faces = Faces(roofs.face_starts, normals, roofs.cell_m2 / roofs.per_cell(roofs.face_plan_m2), levels)
    buildings, row = np.unique(roofs.face_building, return_inverse=True)
    area_m2 = (roofs.face_plan_m2 / normals[:, 2]).astype(np.float32)
    hourly_w = np.zeros((len(buildings), len(illuminator.daylight)), np.float32) if hourly else None

    def shine(some: range) -> tuple[Floats, Floats]:
        light = illuminator.illuminate(faces, some, cells=True, hourly=hourly)
        if hourly_w is not None:
            for face, series in zip(some, light.hourly_w_m2, strict=True):
                hourly_w[row[face]] += area_m2[face] * series
        return light.totals, light.cell_wh_m2

    # Two batches may share a building, so hours are summed on one thread.
    totals, cells = zip(*Crew(1 if hourly else threads).map(shine, batches(len(normals), FACES_AT_ONCE)), strict=True)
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
