"""Finding the planar faces of one roof by region growing.

A slope taken across an eave or a step reads as a cliff. So cells are first sorted into faces, and a
cell's slope is that of the plane fitted to its whole face. A plane is a row (height at the window's
first cell, rise per column, rise per row), in metres.
"""

import numpy as np

from rooftop.arrays import Floats, Ints
from rooftop.compiled import kernel

NO_FACE = -1
# How far a cell may lie from its plane: a multiple of the roof's own noise, within limits.
TOLERANCE_IN_NOISE = 3.5
MIN_TOLERANCE_M, MAX_TOLERANCE_M = 0.10, 0.35
# Anything steeper is a wall. A narrow strip is more easily a wall's blurred edge, so its limit is lower.
STEEPEST_WIDE, STEEPEST_NARROW = np.tan(np.radians(76)), np.tan(np.radians(60))
MIN_CELLS, MIN_LEVEL_CELLS = 6, 4
MISFIT_STEPS, MISFIT_STEP_M = 1200, 0.0005


@kernel
def find_planes(height_m: Floats, cell_m: tuple[float, float], height_step_m: float) -> tuple[Ints, Floats]:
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
    labels = np.full(height_m.shape, NO_FACE, np.int32)
    # As variables, since each distinct literal would compile the kernels again.
    count, wide, narrow = int(np.int64(0)), int(np.int64(3)), int(np.int64(2))
    seeds, misfit_m = _seeds(height_m, labels, wide)
    # The lower third of the windows lies clear of ridges and steps on almost any roof.
    noise_m = 1.2 * misfit_m[len(misfit_m) // 3] if len(misfit_m) else 0.0
    tolerance_m = min(max(TOLERANCE_IN_NOISE * noise_m, MIN_TOLERANCE_M), MAX_TOLERANCE_M)
    tolerance_m = max(tolerance_m, 1.05 * height_step_m)  # so that a face can climb the stairs

    count = _grow(
        height_m, labels, count, _below(seeds, misfit_m, tolerance_m / 2), wide, tolerance_m, STEEPEST_WIDE, *cell_m
    )
    count = _settle(height_m, labels, count, tolerance_m, *cell_m)
    seeds, misfit_m = _seeds(height_m, labels, narrow)
    if len(seeds):
        seeds = _below(seeds, misfit_m, tolerance_m / 2)
        count = _grow(height_m, labels, count, seeds, narrow, tolerance_m, STEEPEST_NARROW, *cell_m)
    if count > 1:
        count = _settle(height_m, labels, _merge(height_m, labels, count, tolerance_m), tolerance_m, *cell_m)
    return labels, _add_level_strips(height_m, labels, _fit_all(height_m, labels, count), tolerance_m)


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
def _add(sums: Floats, face: int, col: float, row: float, z: float) -> None:
    sums[face, 0] += 1
    sums[face, 1] += col
    sums[face, 2] += row
    sums[face, 3] += z
    sums[face, 4] += col * col
    sums[face, 5] += col * row
    sums[face, 6] += row * row
    sums[face, 7] += col * z
    sums[face, 8] += row * z


@kernel
def _solve(sums: Floats) -> tuple[float, float, float]:
    """The least-squares plane. Cells in a single line get no slope across it."""
    n = sums[0]
    col, row, z = sums[1] / n, sums[2] / n, sums[3] / n
    cc, cr, rr = sums[4] - n * col * col + 1e-4, sums[5] - n * col * row, sums[6] - n * row * row + 1e-4
    cz, rz = sums[7] - n * col * z, sums[8] - n * row * z
    determinant = cc * rr - cr * cr
    per_col, per_row = (cz * rr - rz * cr) / determinant, (rz * cc - cz * cr) / determinant
    return z - per_col * col - per_row * row, per_col, per_row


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


@kernel
def _slope(per_col: float, per_row: float, col_m: float, row_m: float) -> float:
    return np.sqrt((per_col / col_m) ** 2 + (per_row / row_m) ** 2)


@kernel
def _grow(
    height_m: Floats,
    labels: Ints,
    count: int,
    seeds: Ints,
    size: int,
    tolerance_m: float,
    steepest: float,
    col_m: float,
    row_m: float,
) -> int:
    """Grow a face from each seed window that is still free, and return the new number of faces."""
    cols = height_m.shape[1]
    z, label = height_m.ravel(), labels.ravel()
    members, sums = np.empty(z.size, np.int64), np.empty((1, 9))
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
            _add(sums, 0, cell % cols, cell // cols, z[cell])
        visited, slope = 0, 0.0
        while visited < n and slope <= steepest:
            base, per_col, per_row = _solve(sums[0])
            slope = _slope(per_col, per_row, col_m, row_m)
            # The tolerance is measured square to the plane: an error in position shows as one in height.
            allowed_m = tolerance_m * np.sqrt(1 + slope * slope)
            ring_end = n
            for i in range(visited, ring_end):
                for cell in (members[i] - 1, members[i] + 1, members[i] - cols, members[i] + cols):
                    if label[cell] != NO_FACE:
                        continue
                    row, col = divmod(cell, cols)
                    if abs(z[cell] - base - per_col * col - per_row * row) < allowed_m:
                        label[cell], members[n] = count, cell
                        _add(sums, 0, col, row, z[cell])
                        n += 1
            visited = ring_end
        if n >= MIN_CELLS and slope <= steepest:
            count += 1
        else:
            for cell in members[:n]:
                label[cell] = NO_FACE
    return count


@kernel
def _sum_all(height_m: Floats, labels: Ints, count: int) -> Floats:
    sums = np.zeros((count, 9))
    for row in range(labels.shape[0]):
        for col in range(labels.shape[1]):
            if labels[row, col] != NO_FACE:
                _add(sums, labels[row, col], col, row, height_m[row, col])
    return sums


@kernel
def _fit_all(height_m: Floats, labels: Ints, count: int) -> Floats:
    sums, planes = _sum_all(height_m, labels, count), np.zeros((count, 3))
    for face in range(count):
        planes[face, 0], planes[face, 1], planes[face, 2] = _solve(sums[face])
    return planes


@kernel
def _settle(height_m: Floats, labels: Ints, count: int, tolerance_m: float, col_m: float, row_m: float) -> int:
    """Give each cell on a border to the neighbouring face that fits it best.

    The face that grew first has taken every cell within its tolerance, also those beyond a ridge.
    """
    for _ in range(2):
        planes, before = _fit_all(height_m, labels, count), labels.copy()
        allowed_m = np.empty(count)
        for face in range(count):
            allowed_m[face] = tolerance_m * np.hypot(1, _slope(planes[face, 1], planes[face, 2], col_m, row_m))
        for row in range(1, labels.shape[0] - 1):
            for col in range(1, labels.shape[1] - 1):
                here = before[row, col]
                sides = before[row - 1, col], before[row + 1, col], before[row, col - 1], before[row, col + 1]
                if not np.isnan(height_m[row, col]) and (here == NO_FACE or sides != (here, here, here, here)):
                    labels[row, col] = _best_face(height_m[row, col], before, row, col, planes, allowed_m)
        count = _drop_small(labels, count)
    return count


@kernel
def _merge(height_m: Floats, labels: Ints, count: int, tolerance_m: float) -> int:
    """Join neighbouring faces that one plane fits about as well: a sag or a blemish had stopped the first."""
    sums, joined_to = _sum_all(height_m, labels, count), np.arange(count)
    cols, label, both = labels.shape[1], labels.ravel(), np.empty(9)
    refused = (NO_FACE, NO_FACE)
    for cell in range(len(label) - cols):
        for other in (cell + 1, cell + cols):
            if label[cell] == label[other] or min(label[cell], label[other]) == NO_FACE:
                continue
            a, b = joined_to[label[cell]], joined_to[label[other]]
            if a == b or (a, b) == refused:
                continue
            for k in range(9):
                both[k] = sums[a, k] + sums[b, k]
            if max(_departure_m(sums[a], both), _departure_m(sums[b], both)) > tolerance_m / 2:
                refused = (a, b)
                continue
            for k in range(9):
                sums[a, k] = both[k]
            for face in range(count):
                joined_to[face] = a if joined_to[face] == b else joined_to[face]
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            label[cell] = joined_to[label[cell]]
    return _drop_small(labels, count)


@kernel
def _departure_m(part: Floats, whole: Floats) -> float:
    """Root mean square, over a part's cells, of the gap between its plane and the whole's."""
    own, shared = _solve(part), _solve(whole)
    a, b, c = own[0] - shared[0], own[1] - shared[1], own[2] - shared[2]
    squares = (
        a * a * part[0] + b * b * part[4] + c * c * part[6] + 2 * (a * b * part[1] + a * c * part[2] + b * c * part[5])
    )
    return np.sqrt(max(squares, 0.0) / part[0])


@kernel
def _best_face(z: float, labels: Ints, row: int, col: int, planes: Floats, allowed_m: Floats) -> int:
    best, least, tried = NO_FACE, np.inf, NO_FACE
    for k in range(9):
        face = labels[row - 1 + k // 3, col - 1 + k % 3]
        if face in (NO_FACE, tried, best):
            continue
        tried = face
        off = abs(z - planes[face, 0] - planes[face, 1] * col - planes[face, 2] * row) / allowed_m[face]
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
def _drop_small(labels: Ints, count: int) -> int:
    label = labels.ravel()
    size = np.zeros(count, np.int64)
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            size[label[cell]] += 1
    renamed, kept = np.full(count, NO_FACE, np.int64), 0
    for face in range(count):
        if size[face] >= MIN_CELLS:
            renamed[face] = kept
            kept += 1
    for cell in range(len(label)):
        if label[cell] != NO_FACE:
            label[cell] = renamed[label[cell]]
    return kept


@kernel
def _add_level_strips(height_m: Floats, labels: Ints, planes: Floats, tolerance_m: float) -> Floats:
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
        if n >= MIN_LEVEL_CELLS:
            extended[count, 0] = total / n
            count += 1
        else:
            for cell in members[:n]:
                label[cell] = NO_FACE
    return extended[:count].copy()
