"""Finding the planar faces of one roof by region growing.

A slope taken across an eave or a step reads as a cliff. So cells are first sorted into faces, and a
cell's slope is that of the plane fitted to its whole face.
"""

from typing import NamedTuple

import numpy as np

from rooftop.arrays import Floats, Ints
from rooftop.compiled import kernel, package_kernel
from rooftop.roofs.fitting import SUMS, add_cell, departure_m, fit_planes, on_plane, slope_of, solve_plane, sum_faces
from rooftop.roofs.quality import SHARP_CELLS, SOFT_CELLS, Quality

NO_FACE = -1
# How far a cell may lie from its plane: a multiple of the roof's own noise, within limits.
TOLERANCE_IN_NOISE = 3.5
MIN_TOLERANCE_M, MAX_TOLERANCE_M = 0.10, 0.35
# Anything steeper is a wall. A narrow strip is more easily a wall's blurred edge, so its limit is lower.
STEEPEST_WIDE, STEEPEST_NARROW = np.tan(np.radians(76)), np.tan(np.radians(60))
MIN_CELLS, MIN_LEVEL_CELLS, MIN_FACE_M2 = 6, 4, 1.0
SEED_M = 1.0
# A face is a strip of its larger neighbours if it lies this near their planes.
STRIP_IN_TOLERANCE, MAX_NEIGHBOURS = 0.8, 12
# It is a rounded edge if its area over its border is less than so many blurs; more, if it is steep enough for a wall.
EDGE_IN_BLUR, WALL_IN_BLUR, BLURRED_WALL = 1.0, 1.2, np.tan(np.radians(51))
MISFIT_STEPS, MISFIT_STEP_M = 1200, 0.0005


class _Rules(NamedTuple):
    tolerance_m: float  # square to the plane
    sideways_m: float  # which on a slope adds to it
    cell_m: tuple[float, float]
    min_cells: int


@package_kernel
def find_planes(
    height_m: Floats, cell_m: tuple[float, float], height_step_m: float, quality: Quality
) -> tuple[Ints, Floats]:
    """Label the cells with their faces, and fit each face's plane.

    Parameters
    ----------
    height_m
        One roof, NaN elsewhere, with a border of NaN at least one cell wide.
    cell_m
        Ground length of a step along the columns and along the rows.
    height_step_m
        What the heights were rounded to, or 0.
    """
    labels, cell = np.full(height_m.shape, NO_FACE, np.int32), np.sqrt(cell_m[0] * cell_m[1])
    # As a variable, since a literal would compile the kernels again.
    count, wide = int(np.int64(0)), min(max(round(SEED_M / cell), 3), 5)
    seeds, misfit_m = _seeds(height_m, labels, wide)
    # The lower third of the windows lies clear of ridges and steps on almost any sharp roof.
    noise_m = 1.2 * misfit_m[len(misfit_m) // 3] if len(misfit_m) else 0.0
    if quality.noise_m > 0:  # on blurred or coarse cells they do not, so a roof may be only so much rougher than most
        noise_m = min(noise_m, (1.5 if quality.blur_cells > SHARP_CELLS else 2.5) * quality.noise_m)
    tolerance_m = min(max(TOLERANCE_IN_NOISE * noise_m, MIN_TOLERANCE_M), MAX_TOLERANCE_M)
    tolerance_m = max(tolerance_m, 1.05 * height_step_m)  # so that a face can climb the stairs
    min_cells = max(MIN_CELLS, round(MIN_FACE_M2 / cell**2))
    rules = _Rules(tolerance_m, TOLERANCE_IN_NOISE * quality.position_m, cell_m, min_cells)
    max_misfit_m = np.hypot(tolerance_m / 2, quality.position_m)

    count = _grow(height_m, labels, count, _below(seeds, misfit_m, max_misfit_m), wide, STEEPEST_WIDE, rules)
    count = _settle(height_m, labels, count, rules)
    if quality.blur_cells <= SOFT_CELLS:  # or else whatever is narrow is a rounded edge
        narrow = max(wide - 2, 2)
        seeds, misfit_m = _seeds(height_m, labels, narrow)
        count = _grow(height_m, labels, count, _below(seeds, misfit_m, max_misfit_m), narrow, STEEPEST_NARROW, rules)
    if count > 1:
        count = _settle(height_m, labels, _merge(height_m, labels, count, rules), rules)
        count = _dissolve(height_m, labels, count, rules, quality.blur_cells)
    planes = fit_planes(height_m, labels, count)
    if quality.blur_cells > SHARP_CELLS:
        return labels, planes
    return labels, _add_level_strips(
        height_m, labels, planes, tolerance_m, max(MIN_LEVEL_CELLS, round(MIN_FACE_M2 / cell**2))
    )


@package_kernel
def _allowed_m(per_col: float, per_row: float, rules: _Rules) -> float:
    """How far in height a cell may lie from a plane."""
    slope = slope_of(per_col, per_row, rules.cell_m)
    return np.sqrt(rules.tolerance_m**2 * (1 + slope * slope) + (rules.sideways_m * slope) ** 2)


@package_kernel
def _dissolve(height_m: Floats, labels: Ints, count: int, rules: _Rules, blur_cells: float) -> int:
    """Take away the faces that add nothing: strips along a crease, and the rounded edges of a blurred survey."""
    planes, (rows, cols) = fit_planes(height_m, labels, count), labels.shape
    touches, cells, border = _contacts(labels, count)
    heirs, misfits = np.full(labels.shape, NO_FACE, np.int32), np.zeros(count)
    for row in range(1, rows - 1):
        for col in range(1, cols - 1):
            here, least = labels[row, col], 2.0
            if here == NO_FACE:
                continue
            for other in touches[here, 1 : touches[here, 0] + 1]:
                off_m = height_m[row, col] - on_plane(planes, other, row, col)
                off = abs(off_m) / _allowed_m(planes[other, 1], planes[other, 2], rules)
                if off < least and cells[other] > 2 * cells[here]:
                    heirs[row, col], least = other, off
            misfits[here] += least * least / cells[here]
    is_strip, is_edge = misfits < STRIP_IN_TOLERANCE**2, np.empty(count, np.bool_)
    for face in range(count):
        is_wall = blur_cells > SOFT_CELLS and slope_of(planes[face, 1], planes[face, 2], rules.cell_m) > BLURRED_WALL
        is_edge[face] = cells[face] / border[face] < (WALL_IN_BLUR if is_wall else EDGE_IN_BLUR) * blur_cells
    label, heir, is_changed = labels.ravel(), heirs.ravel(), False
    for cell in range(len(label)):
        if label[cell] != NO_FACE and (is_strip[label[cell]] or is_edge[label[cell]]):
            label[cell], is_changed = heir[cell] if is_strip[label[cell]] else NO_FACE, True
    return _settle(height_m, labels, _drop_small(labels, count, rules.min_cells), rules) if is_changed else count


@kernel
def _contacts(labels: Ints, count: int) -> tuple[Ints, Floats, Floats]:
    """Each face's neighbours (their number, then themselves), its cells, and the length of its border."""
    touches, cells, border = np.zeros((count, MAX_NEIGHBOURS + 1), np.int32), np.zeros(count), np.zeros(count)
    for row in range(1, labels.shape[0] - 1):
        for col in range(1, labels.shape[1] - 1):
            here = labels[row, col]
            if here == NO_FACE:
                continue
            cells[here] += 1
            for other in (labels[row - 1, col], labels[row + 1, col], labels[row, col - 1], labels[row, col + 1]):
                border[here] += other != here
                known, is_new = touches[here, 0], other >= 0 and other != here
                for k in range(known if is_new else 0):
                    is_new &= touches[here, k + 1] != other
                if is_new and known < MAX_NEIGHBOURS:
                    touches[here, 0], touches[here, known + 1] = known + 1, other
    return touches, cells, border


@kernel
def _seeds(height_m: Floats, labels: Ints, size: int) -> tuple[Ints, Floats]:
    """First cells of the free square windows, the most planar first, and their misfits.

    They are sorted by counting, in steps so coarse that the order does not hang on the heights' last bits.
    """
    cells, misfit_m = _window_misfits(height_m, labels, size)
    free, last = np.zeros(MISFIT_STEPS + 1, np.int64), MISFIT_STEPS - 1
    for misfit in misfit_m:
        free[min(int(misfit / MISFIT_STEP_M), last) + 1] += 1
    for step in range(MISFIT_STEPS):
        free[step + 1] += free[step]
    seeds, ordered_m = np.empty_like(cells), np.empty_like(misfit_m)
    for i in range(len(cells)):
        step = min(int(misfit_m[i] / MISFIT_STEP_M), last)
        seeds[free[step]], ordered_m[free[step]] = cells[i], misfit_m[i]
        free[step] += 1
    return seeds, ordered_m


@kernel
def _below(seeds: Ints, misfit_m: Floats, max_m: float) -> Ints:
    count = 0
    while count < len(seeds) and misfit_m[count] < max_m:
        count += 1
    return seeds[:count]


@kernel
def _window_misfits(height_m: Floats, labels: Ints, size: int) -> tuple[Ints, Floats]:
    rows, cols = height_m.shape
    cells, misfit_m = np.empty(rows * cols, np.int64), np.empty(rows * cols)
    middle, n = (size - 1) / 2, size * size
    spread = n * (n - 1) / 12
    found = 0
    for row in range(rows - size + 1):
        for col in range(cols - size + 1):
            if labels[row, col] != NO_FACE or np.isnan(height_m[row, col]):
                continue
            total = squares = along = down = 0.0
            for r in range(size):
                for c in range(size):
                    is_free = labels[row + r, col + c] == NO_FACE
                    z = height_m[row + r, col + c] - height_m[row, col] if is_free else np.nan
                    total += z
                    squares += z * z
                    along += (c - middle) * z
                    down += (r - middle) * z
            residual = squares - total * total / n - (along * along + down * down) / spread
            if not np.isnan(residual):
                cells[found], misfit_m[found] = row * cols + col, np.sqrt(max(residual, 0.0) / (n - 3))
                found += 1
    return cells[:found], misfit_m[:found]


@package_kernel
def _grow(
    height_m: Floats,
    labels: Ints,
    count: int,
    seeds: Ints,
    size: int,
    steepest: float,
    rules: _Rules,
) -> int:
    """Grow a face from each seed window that is still free, and return the new number of faces."""
    cols = height_m.shape[1]
    z, label = height_m.ravel(), labels.ravel()
    members, sums = np.empty(z.size, np.int64), np.empty((1, SUMS))
    for seed in seeds:
        n = 0
        for r in range(size):
            for c in range(size):
                if label[seed + r * cols + c] == NO_FACE:
                    members[n] = seed + r * cols + c
                    n += 1
        if n < size * size:
            continue
        sums[:] = 0
        for cell in members[:n]:
            label[cell] = count
            add_cell(sums, 0, cell % cols, cell // cols, z[cell], 1.0)
        visited, slope = 0, 0.0
        while visited < n and slope <= steepest:
            base, per_col, per_row = solve_plane(sums[0])
            slope = slope_of(per_col, per_row, rules.cell_m)
            allowed_m = _allowed_m(per_col, per_row, rules)
            ring_end = n
            for i in range(visited, ring_end):
                for cell in (members[i] - 1, members[i] + 1, members[i] - cols, members[i] + cols):
                    if label[cell] != NO_FACE:
                        continue
                    row, col = divmod(cell, cols)
                    if abs(z[cell] - base - per_col * col - per_row * row) < allowed_m:
                        label[cell], members[n] = count, cell
                        add_cell(sums, 0, col, row, z[cell], 1.0)
                        n += 1
            visited = ring_end
        if n >= rules.min_cells and slope <= steepest:
            count += 1
        else:
            for cell in members[:n]:
                label[cell] = NO_FACE
    return count


@package_kernel
def _settle(height_m: Floats, labels: Ints, count: int, rules: _Rules) -> int:
    """Give each cell on a border to the neighbouring face that fits it best.

    The face that grew first has taken every cell within its tolerance, also those beyond a ridge.
    """
    for _ in range(max(round(SEED_M / min(rules.cell_m)), 2)):
        planes, before = fit_planes(height_m, labels, count), labels.copy()
        allowed_m = np.empty(count)
        for face in range(count):
            allowed_m[face] = _allowed_m(planes[face, 1], planes[face, 2], rules)
        for row in range(1, labels.shape[0] - 1):
            for col in range(1, labels.shape[1] - 1):
                here = before[row, col]
                sides = before[row - 1, col], before[row + 1, col], before[row, col - 1], before[row, col + 1]
                if not np.isnan(height_m[row, col]) and (here == NO_FACE or sides != (here, here, here, here)):
                    labels[row, col] = _best_face(height_m[row, col], before, row, col, planes, allowed_m)
        count = _drop_small(labels, count, rules.min_cells)
    return count


@package_kernel
def _merge(height_m: Floats, labels: Ints, count: int, rules: _Rules) -> int:
    """Join neighbouring faces that one plane fits about as well: a sag or a blemish had stopped the first."""
    sums, joined_to = sum_faces(height_m, labels, count), np.arange(count)
    cols, label, both = labels.shape[1], labels.ravel(), np.empty(SUMS)
    refused = (NO_FACE, NO_FACE)
    for cell in range(len(label) - cols):
        for other in (cell + 1, cell + cols):
            if label[cell] == label[other] or min(label[cell], label[other]) == NO_FACE:
                continue
            a, b = joined_to[label[cell]], joined_to[label[other]]
            if a == b or (a, b) == refused:
                continue
            for k in range(SUMS):
                both[k] = sums[a, k] + sums[b, k]
            _, per_col, per_row = solve_plane(both)
            if max(departure_m(sums[a], both), departure_m(sums[b], both)) > _allowed_m(per_col, per_row, rules) / 2:
                refused = (a, b)
                continue
            for k in range(SUMS):
                sums[a, k] = both[k]
            for face in range(count):
                joined_to[face] = a if joined_to[face] == b else joined_to[face]
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            label[cell] = joined_to[label[cell]]
    return _drop_small(labels, count, rules.min_cells)


@package_kernel
def _best_face(z: float, labels: Ints, row: int, col: int, planes: Floats, allowed_m: Floats) -> int:
    best, least, tried = NO_FACE, np.inf, NO_FACE
    for k in range(9):
        face = labels[row - 1 + k // 3, col - 1 + k % 3]
        if face in (NO_FACE, tried, best):
            continue
        tried = face
        off = abs(z - on_plane(planes, face, row, col)) / allowed_m[face]
        company = 0
        for r in range(row - 1, row + 2):
            for c in range(col - 1, col + 2):
                company += labels[r, c] == face
        # Where two planes fit about equally, the cell goes with most of its neighbours.
        cost = off * off - 0.06 * company
        if off < 1.3 and cost < least:
            best, least = face, cost
    return best


@kernel
def _drop_small(labels: Ints, count: int, min_cells: int) -> int:
    label = labels.ravel()
    size = np.zeros(count, np.int64)
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            size[label[cell]] += 1
    renamed, kept = np.full(count, NO_FACE, np.int64), 0
    for face in range(count):
        if size[face] >= min_cells:
            renamed[face] = kept
            kept += 1
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            label[cell] = renamed[label[cell]]
    return kept


@kernel
def _add_level_strips(height_m: Floats, labels: Ints, planes: Floats, tolerance_m: float, min_cells: int) -> Floats:
    """Make level faces of free cells in a row at one height: porches and ledges too narrow for a slope."""
    cols = height_m.shape[1]
    z, label = height_m.ravel(), labels.ravel()
    members = np.empty(z.size, np.int64)
    count = len(planes)
    extended = np.zeros((count + z.size // MIN_LEVEL_CELLS, 3))
    for face in range(count):
        for k in range(3):
            extended[face, k] = planes[face, k]
    for seed in range(z.size):
        if label[seed] != NO_FACE or np.isnan(z[seed]):
            continue
        label[seed], members[0] = count, seed
        visited, n, total = 0, 1, z[seed]
        while visited < n:
            for k in range(9):
                cell = members[visited] + (k // 3 - 1) * cols + k % 3 - 1
                if label[cell] == NO_FACE and abs(z[cell] - total / n) < tolerance_m:
                    label[cell], members[n] = count, cell
                    n, total = n + 1, total + z[cell]
            visited += 1
        if n >= min_cells:
            extended[count, 0] = total / n
            count += 1
        else:
            for cell in members[:n]:
                label[cell] = NO_FACE
    return extended[:count].copy()
