"""One roof as faces, planes and cells, cleaned of what a survey gets wrong along edges and in holes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel
from rooftop.roofs.areas import cell_weights
from rooftop.roofs.completion import complete
from rooftop.roofs.coverage import Patch
from rooftop.roofs.ground import LEAST_HEIGHT_M, is_bare_ground, lowest_open_ground, near_ground
from rooftop.roofs.planes import find_planes
from rooftop.roofs.segments import OVERHANG_CELLS, find_segments
from rooftop.roofs.tracing import trace_rings

LEAST_CELLS = 3
LARGEST_FILLED_HOLE_M2 = 10.0
# Outline and survey may disagree by this much: lower cells so near the outline saw a wall or the ground.
RIM_M = 1.0
GROUND_SEARCH_M = 10.0
BORDER = OVERHANG_CELLS + 1


@dataclass(frozen=True)
class Survey:
    """The surface that roofs are cut from."""

    height_m: Floats
    is_built: Bools  # inside any footprint
    cell_m: tuple[float, float]  # along the columns and along the rows
    height_step_m: float = 0.0
    is_drawn: bool = False  # from the buildings' own shapes, so that none can be missing from it
    is_covered: Bools | None = None  # by a crown or a planned building that the heights do not show


class Roof(NamedTuple):
    """Cells sorted by face, and the planes among them. Areas are plan areas in cells."""

    rows: Ints
    cols: Ints
    height_m: Floats
    area: Floats
    cell_plane: Ints  # -1 on an obstacle or a scrap
    face_sizes: Ints
    face_rise_m: Floats  # per column and per row
    plane_face: Ints
    ring_points: Floats  # of the planes, reaching past the outline
    ring_sizes: Ints
    ring_plane: Ints
    covered_area: float
    filled_cells: int
    ground_area: float  # inside the outline but at ground level, and left out
    planeless_area: float  # on no face of its own, so with a borrowed or level slope
    above_ground_m: float
    is_bare: bool


def model_roof(patch: Patch, survey: Survey) -> Roof | None:
    """The roof within a patch, or None if too few of its cells have heights."""
    cover, height_m, owned, is_missing, known, unknown = _cut_out(patch.cover, survey.height_m, patch.row, patch.col)
    if known < LEAST_CELLS:
        return None
    row, col, cell_m = patch.row - BORDER, patch.col - BORDER, min(survey.cell_m)
    labels, faces = find_planes(height_m, survey.cell_m, survey.height_step_m)
    surface = survey.height_m, survey.is_built
    ground_m = lowest_open_ground(
        *surface, row, col, len(cover), cover.shape[1], int(GROUND_SEARCH_M / cell_m) - BORDER
    )
    is_bare = not survey.is_drawn and is_bare_ground(*surface, owned, row, col, cell_m)
    at_ground = near_ground(height_m, *surface, row, col, np.inf if is_bare or survey.is_drawn else ground_m, cell_m)
    _release_ground(at_ground, height_m, labels, len(faces), ground_m + LEAST_HEIGHT_M)

    holes = _small_holes(owned & is_missing, survey.cell_m) if unknown else np.zeros_like(owned)
    had_face = labels >= 0
    faces, is_clear = complete(height_m, labels, faces, owned, holes, at_ground, max(round(RIM_M / cell_m), 1))
    if survey.is_covered is not None:
        is_clear[BORDER:-BORDER, BORDER:-BORDER] &= ~survey.is_covered[patch.window]
    weight = cell_weights(cover, labels, faces, is_missing)
    segments, plane_face = find_segments(labels, faces, owned, is_clear, survey.cell_m[0] * survey.cell_m[1])
    points, ring_sizes, ring_plane = trace_rings(segments, faces[plane_face])
    *cells, sizes, rise_m, face_number = _list_cells(labels, faces, height_m, weight, segments, row, col)
    if not len(sizes):
        return None
    covered, filled, ground, planeless, mean_m = _tally(
        labels, height_m, weight, cover, is_missing, at_ground, had_face
    )
    rings = points + np.array([col, row]), ring_sizes, ring_plane
    return Roof._make(
        (
            *cells,
            sizes,
            rise_m,
            face_number[plane_face],
            *rings,
            covered,
            filled,
            ground,
            planeless,
            mean_m - ground_m,
            is_bare,
        )
    )


@kernel
def _cut_out(
    patch_cover: Floats, surface_m: Floats, row: int, col: int
) -> tuple[Floats, Floats, Bools, Bools, int, int]:
    """Cover, heights, own cells and missing cells, with a border; and how many own cells have and lack heights."""
    shape = (patch_cover.shape[0] + 2 * BORDER, patch_cover.shape[1] + 2 * BORDER)
    cover, height_m = np.zeros(shape), np.full(shape, np.nan)
    owned, is_missing = np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)
    known = unknown = 0
    for r in range(patch_cover.shape[0]):
        for c in range(patch_cover.shape[1]):
            z = surface_m[row + r, col + c]
            cover[r + BORDER, c + BORDER], is_missing[r + BORDER, c + BORDER] = patch_cover[r, c], np.isnan(z)
            if patch_cover[r, c] > 0.5001:
                height_m[r + BORDER, c + BORDER], owned[r + BORDER, c + BORDER] = z, True
                known, unknown = known + (not np.isnan(z)), unknown + np.isnan(z)
    return cover, height_m, owned, is_missing, known, unknown


def _small_holes(is_hole: Bools, cell_m: tuple[float, float]) -> Bools:
    from scipy import ndimage

    holes, _ = ndimage.label(is_hole)
    most_cells = max(LARGEST_FILLED_HOLE_M2 / (cell_m[0] * cell_m[1]), 1)
    return is_hole & (np.bincount(holes.ravel()) <= most_cells)[holes]


@kernel
def _release_ground(at_ground: Bools, height_m: Floats, labels: Ints, faces: int, lowest_roof_m: float) -> None:
    """Take away the faces that lie at ground level, and keep `at_ground` off those that only reach down to it."""
    is_near, z, label = at_ground.ravel(), height_m.ravel(), labels.ravel()
    cells, near = np.zeros(faces), np.zeros(faces)
    high_cells = 0
    for cell in range(len(z)):
        high_cells += z[cell] > lowest_roof_m
        if label[cell] >= 0:
            cells[label[cell]] += 1
            near[label[cell]] += is_near[cell]
    for cell in range(len(z)):
        if high_cells < LEAST_CELLS or (label[cell] >= 0 and near[label[cell]] < 0.8 * cells[label[cell]]):
            is_near[cell] = False
        elif label[cell] >= 0:
            label[cell] = -1


@kernel
def _list_cells(
    labels: Ints, faces: Floats, height_m: Floats, weight: Floats, segments: Ints, row: int, col: int
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Floats, Ints]:
    """The cells in the order of their faces; the sizes and rises of the faces that have any, and their new numbers."""
    sizes = np.zeros(len(faces), np.int64)
    for label in labels.ravel():
        if label >= 0:
            sizes[label] += 1
    free, number, rise_m = np.empty(len(faces), np.int64), np.empty(len(faces), np.int64), np.empty((len(faces), 2))
    count = kept = 0
    for face in range(len(faces)):
        free[face], number[face], count = count, kept, count + sizes[face]
        if sizes[face]:
            sizes[kept], rise_m[kept, 0], rise_m[kept, 1] = sizes[face], faces[face, 1], faces[face, 2]
            kept += 1
    rows, cols, plane = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    z, area = np.empty(count), np.empty(count)
    for r in range(labels.shape[0]):
        for c in range(labels.shape[1]):
            if labels[r, c] >= 0:
                i = free[labels[r, c]]
                rows[i], cols[i], z[i], area[i], plane[i] = (
                    row + r,
                    col + c,
                    height_m[r, c],
                    weight[r, c],
                    segments[r, c],
                )
                free[labels[r, c]] += 1
    return rows, cols, z, area, plane, sizes[:kept], rise_m[:kept], number


@kernel
def _tally(
    labels: Ints, height_m: Floats, weight: Floats, cover: Floats, is_missing: Bools, at_ground: Bools, had_face: Bools
) -> tuple[float, int, float, float, float]:
    """Covered area, filled cells, area at ground level, area without a face of its own, and mean height."""
    covered = ground = planeless = volume = 0.0
    filled = 0
    for r in range(labels.shape[0]):
        for c in range(labels.shape[1]):
            if labels[r, c] >= 0:
                covered, volume = covered + weight[r, c], volume + weight[r, c] * height_m[r, c]
                filled += is_missing[r, c]
                planeless += 0.0 if had_face[r, c] or is_missing[r, c] else weight[r, c]
            elif at_ground[r, c]:
                ground += cover[r, c]
    return covered, filled, ground, planeless, volume / covered
