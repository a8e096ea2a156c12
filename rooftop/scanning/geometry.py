"""What every job on a tile starts with. Jobs touch no file, so they run alike on a thread and on a cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from rasterio.windows import Window

import rooftop
from rooftop.arrays import Floats, Geometries, Ints
from rooftop.errors import InputError
from rooftop.io.grid import Grid
from rooftop.physics.horizon import Coarse
from rooftop.scanning import horizons
from rooftop.scanning.context import Setting
from rooftop.scanning.roofs import Roofscape, gather, model_pieces
from rooftop.surface.window import Layers

REGION_M = 8000.0  # over which north and scale change by a tenth of a degree and of a percent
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

    @property
    def corner(self) -> Ints:
        return np.array([self.window.col_off, self.window.row_off])


@dataclass(frozen=True)
class Shaped:
    """A tile's roofs and their horizons."""

    roofs: Roofscape
    ground: Floats
    normals: Floats  # of the faces
    levels: Ints  # of the surface and the terrain
    terrain_levels: Ints | None  # of the terrain alone, shaped (azimuths, pieces)


def shape_tile(setting: Setting, task: Task, sun_share: Floats, threads: int) -> tuple[Shaped | None, Tables]:
    """With the table "pieces" and, if any roof stands, its planes' "outlines"."""
    if setting.version != rooftop.__version__:
        cause = f"a worker has Rooftop {rooftop.__version__}"
        raise InputError("--scheduler", cause, f"Install {setting.version} on all.")
    window, (ground, cell_m) = task.window, geometry(setting.grid, task.window)
    polygons, neighbours = (
        shapely.transform(shapes, lambda xy: xy - task.corner) for shapes in (task.polygons, task.neighbours)
    )
    modelled, pieces = model_pieces(polygons, neighbours, task.layers, cell_m, setting.height_step_m, setting.is_drawn)
    stands = standing(pieces, task.m2_per_cell, setting.keeps_bare_ground)
    tables = {"pieces": as_arrow(pieces.assign(building=task.building, stands=stands))}
    if not stands.any():
        return None, tables
    kept = [roof for roof, wanted in zip(modelled, stands, strict=True) if roof and wanted]
    roofs = gather(kept, polygons[stands], task.building[stands], task.m2_per_cell[stands])
    del modelled, kept
    wkb = shapely.to_wkb(shapely.transform(roofs.plane_outlines, lambda xy: xy + task.corner))
    tables["outlines"] = pa.table({"wkb": pa.array(wkb, pa.binary())})

    levels, far = horizons.near_levels(roofs, task.layers, task.surroundings, window, ground, sun_share, threads), None
    if setting.terrain and setting.sixteenths_m is not None:
        cells, eye_m = roofs.piece_middles()
        far = horizons.terrain_levels(
            setting.terrain, setting.sixteenths_m, setting.grid, ground, cells + task.corner, eye_m
        )
        for of_cells, of_pieces in zip(levels, far, strict=True):
            np.maximum(of_cells, np.repeat(of_pieces, np.diff(roofs.piece_starts)), out=of_cells)
    return Shaped(roofs, ground, roofs.normals(ground), levels, far), tables


def geometry(grid: Grid, window: Window) -> tuple[Floats, tuple[float, float]]:
    """The ground matrix and cell size. Tiles of one region share them, so that they sweep along the same lines."""
    size, middle = np.array(grid.shape[::-1]), (window.col_off + window.width / 2, window.row_off + window.height / 2)
    region = size / np.ceil(size * grid.cell_m() / REGION_M)
    ground = grid.ground((middle // region + 0.5) * region)
    along_cols, along_rows = np.linalg.norm(ground, axis=0).tolist()
    return ground, (along_cols, along_rows)


def standing(pieces: pd.DataFrame, m2_per_cell: Floats, keeps_bare_ground: bool) -> np.ndarray:
    return ((pieces["covered_area"] > 0) & (~pieces["is_bare"] | keeps_bare_ground)).to_numpy() & ~np.isnan(m2_per_cell)


def places(roofs: Roofscape, task: Task) -> Ints:
    """Of the roof cells in the tile's core, counted row by row."""
    down, along = task.core.row_off - task.window.row_off, task.core.col_off - task.window.col_off
    return ((roofs.rows - down) * task.core.width + roofs.cols - along).astype(np.int32)


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(frame[name].to_numpy()) for name in frame.columns})
