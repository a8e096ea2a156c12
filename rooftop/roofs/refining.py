"""Putting a roof that was modelled on a survey's true cells back on the raster's finer ones."""

import numpy as np

from rooftop.arrays import Floats, Ints
from rooftop.roofs.coverage import Patch
from rooftop.roofs.model import Roof


def refine(roof: Roof, coarse: Patch, fine: Patch, size: Floats, corner: Floats) -> tuple[Roof, Ints] | None:
    """The roof on fine cells, and the true cell of each.

    True cells are `size` fine ones across (columns, rows), and the first has its `corner` at these.
    """
    rows, cols = np.nonzero(fine.owned)
    centres = (np.column_stack([cols + fine.col, rows + fine.row]) + 0.5 - corner) / size
    source = _nearest_cells(roof, coarse, centres)
    order = np.flatnonzero(source >= 0)[np.argsort(source[source >= 0], kind="stable")]
    rows, cols, centres, source = rows[order], cols[order], centres[order], source[order]
    true_face = np.repeat(np.arange(len(roof.face_sizes)), roof.face_sizes)
    face, plane = true_face[source], roof.cell_plane[source]
    sizes = np.bincount(face, minlength=len(roof.face_sizes))
    if not len(source) or not np.isin(np.arange(len(roof.plane_face)), plane).all():
        return None

    # Each plane, and what is left of each face, keeps its area.
    true_part = np.where(roof.cell_plane < 0, len(roof.plane_face) + true_face, roof.cell_plane)
    part, cover = true_part[source], fine.cover[rows, cols]
    area = cover * np.bincount(true_part, roof.area)[part] / np.bincount(part, cover)[part]
    offset = centres - np.column_stack([roof.cols, roof.rows])[source] - 0.5
    fine_cells = float(size.prod())
    return roof._replace(
        rows=(rows + fine.row).astype(np.int32),
        cols=(cols + fine.col).astype(np.int32),
        height_m=roof.height_m[source] + (offset * roof.face_rise_m[face]).sum(axis=1),
        area=area * roof.area.sum() / area.sum() * fine_cells,
        cell_plane=plane,
        face_sizes=sizes[sizes > 0],
        face_rise_m=roof.face_rise_m[sizes > 0] / size,
        plane_face=(np.cumsum(sizes > 0) - 1)[roof.plane_face],
        ring_points=roof.ring_points * size + corner,
        covered_area=roof.covered_area * fine_cells,
        filled_cells=round(roof.filled_cells * fine_cells),
        ground_area=roof.ground_area * fine_cells,
        plant_room_area=roof.plant_room_area * fine_cells,
        planeless_area=roof.planeless_area * fine_cells,
    ), source


def _nearest_cells(roof: Roof, patch: Patch, points: Floats) -> Ints:
    """The roof's cell at each point or, where the outline cuts off most of a cell, the nearest beside it; else -1."""
    index = np.full(np.add(patch.cover.shape, 4), -1)
    index[roof.rows - patch.row + 2, roof.cols - patch.col + 2] = np.arange(len(roof.rows))
    col, row = (np.floor(points).astype(int) - (patch.col - 2, patch.row - 2)).T
    found, least = index[row, col], np.where(np.pad(patch.owned, 2)[row, col], 0, np.inf)
    for down, along in np.ndindex(3, 3):
        beside = index[row + down - 1, col + along - 1]
        distance = np.hypot(*(points % 1 - (along - 0.5, down - 0.5)).T)
        is_nearer = (beside >= 0) & (distance < least)
        found, least = np.where(is_nearer, beside, found), np.where(is_nearer, distance, least)
    return found
