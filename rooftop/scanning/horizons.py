"""The horizons of a tile's roofs: from its own cells, the DSM around it, and the far terrain."""

import numpy as np
from rasterio.windows import Window

from rooftop.arrays import Floats, Ints
from rooftop.io.grid import Grid, apply
from rooftop.physics import sky_grid
from rooftop.physics.horizon import Coarse, trace_horizons
from rooftop.physics.terrain import Relief, terrain_tangents
from rooftop.scanning.roofs import TileRoofs, covered_cells
from rooftop.surface.terrain import Terrain
from rooftop.surface.window import HeightLayers


def near_horizons(
    roofs: TileRoofs,
    layers: HeightLayers,
    around: list[Coarse],
    window: Window,
    pixel_to_metres: Floats,
    sun_share: Floats,
    threads: int,
) -> Ints:
    """Horizon bins of the roof cells, shaped (azimuths, cells)."""
    # Heights near 0 keep float32's precision on a high plateau.
    datum_m, covered = np.float32(roofs.height_m.min()), covered_cells(layers)
    height_m = layers.top_m() - datum_m
    is_open = slice(None) if covered is None else ~covered[roofs.rows, roofs.cols]
    height_m[roofs.rows[is_open], roofs.cols[is_open]] = roofs.height_m[is_open] - datum_m  # as they were modelled
    horizon_bins = trace_horizons(
        height_m, pixel_to_metres, roofs.rows, roofs.cols, roofs.per_cell(roofs.face_rise_m.astype(np.float32)),
        origin=(window.row_off, window.col_off),
        surroundings=[view._replace(height_m=view.height_m - datum_m) for view in around],
        sun_share=sun_share,
        threads=threads,
    )  # fmt: skip
    if covered is not None:
        horizon_bins[:, covered[roofs.rows, roofs.cols]] = sky_grid.TOP_BIN
    return horizon_bins


def terrain_horizons(
    terrain: Terrain, sixteenths_m: Floats, grid: Grid, pixel_to_metres: Floats, cells: Floats, eye_m: Floats
) -> Ints:
    """The terrain's horizon from some places on the DSM, shaped (azimuths, places)."""
    surface, tangents = (
        Relief(sixteenths_m, pixel_to_metres * 16, cells / 16),
        np.zeros((len(cells), sky_grid.AZIMUTHS)),
    )
    for ring in terrain.rings:
        viewpoints = ring.grid.points_to_cells(apply(grid.transform, cells), grid.crs)
        relief = Relief(ring.height_m, ring.grid.pixel_to_metres(viewpoints.mean(axis=0)), viewpoints)
        tangents = np.maximum(
            tangents, terrain_tangents(relief, surface, eye_m, ring.start_m, ring.end_m, ring.summit_m)
        )
    return sky_grid.bin_of(tangents).round().astype(np.uint8).T
