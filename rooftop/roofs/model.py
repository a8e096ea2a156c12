"""One roof as faces and cells, cleaned of what a survey gets wrong along edges and in holes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel
from rooftop.roofs.areas import cell_weights
from rooftop.roofs.coverage import Patch
from rooftop.roofs.ground import LEAST_HEIGHT_M, is_bare_ground, lowest_open_ground, near_ground
from rooftop.roofs.planes import find_planes

LEAST_CELLS = 3
LARGEST_FILLED_HOLE_M2 = 10.0
# Outline and survey may disagree by this much: lower cells so near the outline saw a wall or the ground.
RIM_M = 1.0
GROUND_SEARCH_M, NEARBY_M = 10.0, 4.0
# Roof lights, ridge tiles and stray returns: too low for a cell to say what shade they cast.
BUMP_M = 0.3


@dataclass(frozen=True)
class Survey:
    """The surface that roofs are cut from."""

    height_m: Floats
    is_built: Bools  # inside any footprint
    cell_m: tuple[float, float]  # along the columns and along the rows
    height_step_m: float = 0.0
    is_drawn: bool = False  # from the buildings' own shapes, so that none can be missing from it


@dataclass(frozen=True)
class Roof:
    """Cells, sorted by face. Areas are plan areas in cells."""

    rows: Ints
    cols: Ints
    height_m: Floats
    area: Floats
    face_sizes: Ints
    face_rise_m: Floats  # per column and per row
    filled_cells: int
    ground_area: float  # inside the outline but at ground level, and left out
    planeless_area: float  # on no plane, so with a borrowed or level slope
    above_ground_m: float
    is_bare: bool


def model_roof(patch: Patch, survey: Survey) -> Roof | None:
    """The roof within a patch, or None if too few of its cells have heights."""
    cover, height_m = _bordered(patch.cover, 0), _bordered(survey.height_m[patch.window], np.nan)
    owned, is_missing = cover > 0.5001, np.isnan(height_m)
    known = owned & ~is_missing
    if np.count_nonzero(known) < LEAST_CELLS:
        return None
    height_m[~owned] = np.nan
    row, col, cell_m = patch.row - 1, patch.col - 1, min(survey.cell_m)
    labels, planes = find_planes(height_m, survey.cell_m, survey.height_step_m)

    ground_m = lowest_open_ground(
        survey.height_m, survey.is_built, row, col, cover.shape[0], cover.shape[1], int(GROUND_SEARCH_M / cell_m)
    )
    is_bare = not survey.is_drawn and is_bare_ground(survey.height_m, survey.is_built, owned, row, col, cell_m)
    at_ground = np.zeros(cover.shape, bool)
    if not (is_bare or survey.is_drawn):
        is_near = near_ground(
            height_m, survey.height_m, survey.is_built, row, col, ground_m, int(NEARBY_M / cell_m) + 1
        )
        if is_near.any() and np.count_nonzero(height_m > ground_m + LEAST_HEIGHT_M) >= LEAST_CELLS:
            at_ground = _release_ground(is_near, labels)
    holes = _small_holes(owned & is_missing, survey.cell_m)
    on_plane = labels >= 0
    planes = _complete(height_m, labels, planes, owned, holes, at_ground, max(round(RIM_M / cell_m), 1))
    weight = cell_weights(cover, labels, planes, is_missing)

    rows, cols = np.nonzero(labels >= 0)
    order = labels[rows, cols].argsort(kind="stable")
    rows, cols = rows[order], cols[order]
    sizes, heights = np.bincount(labels[rows, cols], minlength=len(planes)), height_m[rows, cols]
    return Roof(
        rows + row,
        cols + col,
        heights,
        weight[rows, cols],
        sizes[sizes > 0],
        planes[sizes > 0, 1:],
        filled_cells=int(np.count_nonzero(is_missing[rows, cols])),
        ground_area=float(cover[at_ground & (labels < 0)].sum()),
        planeless_area=float(weight[known & ~on_plane].sum()),
        above_ground_m=float(heights.mean() - ground_m),
        is_bare=is_bare,
    )


def _bordered(values: Floats, fill: float) -> Floats:
    bordered = np.full((values.shape[0] + 2, values.shape[1] + 2), fill, np.float64)
    bordered[1:-1, 1:-1] = values
    return bordered


def _small_holes(is_hole: Bools, cell_m: tuple[float, float]) -> Bools:
    if not is_hole.any():
        return is_hole
    holes, _ = ndimage.label(is_hole)
    most_cells = max(LARGEST_FILLED_HOLE_M2 / (cell_m[0] * cell_m[1]), 1)
    return is_hole & (np.bincount(holes.ravel()) <= most_cells)[holes]


def _release_ground(is_near: Bools, labels: Ints) -> Bools:
    """Take away the faces that lie at ground level, and return all cells that do."""
    face = labels[labels >= 0]
    is_raised = np.bincount(face, ~is_near[labels >= 0]) > 0.2 * np.bincount(face)
    at_ground = is_near & ~np.append(is_raised, False)[labels]
    labels[~np.append(is_raised, True)[labels]] = -1
    return at_ground


@kernel
def _complete(
    height_m: Floats, labels: Ints, planes: Floats, owned: Bools, holes: Bools, at_ground: Bools, rim: int
) -> Floats:
    """Put the faces' cells on their planes, and spread the faces over the cells that have none.

    Holes, and low cells beside a face or on the rim, take the plane's height. Chimneys, trees and the
    like keep their own height, and borrow the slope. What no face reaches is level.
    Returns the planes with that level one added.
    """
    rows, cols = labels.shape
    complete = np.zeros((len(planes) + 1, 3))
    for face in range(len(planes)):
        for k in range(3):
            complete[face, k] = planes[face, k]
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] >= 0:
                height_m[row, col] = _on_plane(planes, labels[row, col], row, col)
    reach, is_spreading = 0, True
    while is_spreading:
        reach, is_spreading, before = reach + 1, False, labels.copy()
        for row in range(1, rows - 1):
            for col in range(1, cols - 1):
                z = height_m[row, col]
                if before[row, col] >= 0 or (np.isnan(z) and not holes[row, col]):
                    continue
                face = _nearest_face(before, planes, row, col, z)
                if face < 0 or (at_ground[row, col] and reach > rim):
                    continue
                expected = _on_plane(planes, face, row, col)
                is_near = reach == 1 or (reach <= rim and _is_on_rim(owned, row, col, rim))
                if np.isnan(z) or at_ground[row, col] or (is_near and z < expected + BUMP_M):
                    height_m[row, col] = expected
                labels[row, col], is_spreading = face, True
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] < 0 and not (np.isnan(height_m[row, col]) or at_ground[row, col]):
                labels[row, col] = len(planes)
    return complete


@kernel
def _on_plane(planes: Floats, face: int, row: int, col: int) -> float:
    return planes[face, 0] + planes[face, 1] * col + planes[face, 2] * row


@kernel
def _nearest_face(labels: Ints, planes: Floats, row: int, col: int, z: float) -> int:
    """The neighbouring face whose plane passes closest; in a hole, the lowest, which makes a ridge."""
    best, least = -1, np.inf
    for r in range(row - 1, row + 2):
        for c in range(col - 1, col + 2):
            if labels[r, c] >= 0:
                expected = _on_plane(planes, labels[r, c], row, col)
                cost = expected if np.isnan(z) else abs(z - expected)
                if cost < least:
                    best, least = labels[r, c], cost
    return best


@kernel
def _is_on_rim(owned: Bools, row: int, col: int, rim: int) -> bool:
    for r in range(max(row - rim, 0), min(row + rim + 1, owned.shape[0])):
        for c in range(max(col - rim, 0), min(col + rim + 1, owned.shape[1])):
            if not owned[r, c] and (r - row) ** 2 + (c - col) ** 2 <= rim * rim + 1:
                return True
    return False
