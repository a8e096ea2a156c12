"""The top surface of scattered points, on a grid.

A cell's height is that of the surface at its centre. The nearest point says which surface that is, so roofs keep
their size at any cell size. The plane that it shares with its neighbours carries it to the centre, so slopes
stay smooth while walls, ridges and chimneys stay sharp.
"""

from collections.abc import Iterable

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel

NEIGHBOURS, TRIED_NEIGHBOURS, MIN_ON_PLANE = 12, 7, 5
ON_PLANE_M, OBSTACLE_M = 0.08, 0.3
# A plane reaches three standard deviations beyond its points' middle, and across a gap only between them.
MAX_LEVERAGE, MAX_LEVERAGE_IN_GAP = 9.0, 2.0
MAX_SLOPE = 3.0  # rise over run; steeper is a wall
# A point this far above all but one of its neighbours is a bird or a stray return.
SPIKE_M = 4.0
# A point this far below neighbours on every side was seen through a crown or a window, or is low noise.
PIT_M = 1.0
MIN_SEARCH_M, SEARCH_SPACINGS = 1.0, 3.0
MIN_GAP_M, GAP_SPACINGS = 2.0, 4.0  # the widest gap that is filled


def reach_cells(cell_m: float, spacing_m: float) -> int:
    """How far a point can affect the cells."""
    search, gap = _search_and_gap_cells(cell_m, spacing_m)
    return 2 * (search + gap + 1)


def _search_and_gap_cells(cell_m: float, spacing_m: float) -> tuple[int, int]:
    search_m, gap_m = max(MIN_SEARCH_M, SEARCH_SPACINGS * spacing_m), max(MIN_GAP_M, GAP_SPACINGS * spacing_m)
    return int(np.ceil(min(search_m / cell_m, 40))), int(np.ceil(min(gap_m / cell_m, 40))) + 1


def grid_top_surface(
    chunks: Iterable[tuple[Floats, Floats]], shape: tuple[int, int], cell_m: float, spacing_m: float
) -> Floats:
    """Heights at the cells' centres, from chunks of (column, row) and height of points about `spacing_m` apart."""
    search, gap = _search_and_gap_cells(cell_m, spacing_m)
    points_m, starts = _highest_points(chunks, shape, cell_m)
    points_m[_is_spike_or_pit(points_m, starts, shape, cell_m, search), 2] = np.nan
    planes = _planes_at_centres(points_m, starts, shape, cell_m, search, max(spacing_m, cell_m / 2))
    height_m = _with_obstacles(planes, points_m, cell_m)
    return _fill_gaps(_fill_gaps(height_m, gap, cell_m), gap, cell_m)


def _highest_points(
    chunks: Iterable[tuple[Floats, Floats]], shape: tuple[int, int], cell_m: float
) -> tuple[Floats, Ints]:
    """The highest point of each quarter of a cell, which bounds the memory, and where each cell's points start."""
    top_m, places = np.full((*shape, 4), -np.inf, np.float32), np.zeros((*shape, 4, 2), np.uint8)
    for cells, z_m in chunks:
        _raise_tops(top_m, places, cells, z_m)
    return _listed(top_m, places, cell_m)


@kernel
def _raise_tops(top_m: Floats, places: Ints, cells: Floats, z_m: Floats) -> None:
    for i in range(len(z_m)):
        if 0 <= cells[i, 0] < top_m.shape[1] and 0 <= cells[i, 1] < top_m.shape[0]:
            row, col = int(cells[i, 1]), int(cells[i, 0])
            along, down = int((cells[i, 0] - col) * 256), int((cells[i, 1] - row) * 256)
            quarter = down // 128 * 2 + along // 128
            if z_m[i] > top_m[row, col, quarter]:
                top_m[row, col, quarter] = z_m[i]
                places[row, col, quarter, 0], places[row, col, quarter, 1] = along, down


@kernel
def _listed(top_m: Floats, places: Ints, cell_m: float) -> tuple[Floats, Ints]:
    rows, cols, _ = top_m.shape
    points_m = np.empty((np.count_nonzero(top_m > -np.inf), 3), np.float32)
    starts, count = np.zeros(rows * cols + 1, np.int32), 0
    for row in range(rows):
        for col in range(cols):
            for quarter in range(4):
                if top_m[row, col, quarter] > -np.inf:
                    points_m[count, 0] = (col + (places[row, col, quarter, 0] + 0.5) / 256) * cell_m
                    points_m[count, 1] = (row + (places[row, col, quarter, 1] + 0.5) / 256) * cell_m
                    points_m[count, 2] = top_m[row, col, quarter]
                    count += 1
            starts[row * cols + col + 1] = count
    return points_m, starts


@kernel
def _nearest(
    near: Floats, points_m: Floats, starts: Ints, shape: tuple[int, int], cell_m: float, search: int, x: float, y: float
) -> int:
    """Fill `near` with the nearest points' offsets from (x, y), height and squared distance, and count them."""
    row, col = min(int(y / cell_m), shape[0] - 1), min(int(x / cell_m), shape[1] - 1)
    count, limit = 0, ((search + 0.5) * cell_m) ** 2
    for turn in range(2 * search + 1):  # rows outwards from the middle
        away = (turn + 1) // 2
        r = row + (away if turn % 2 else -away)
        if away > 1 and ((away - 1) * cell_m) ** 2 > limit:
            break
        if not 0 <= r < shape[0]:
            continue
        wide = min(int(np.sqrt(limit) / cell_m) + 1, search)
        for i in range(starts[r * shape[1] + max(col - wide, 0)], starts[r * shape[1] + min(col + wide + 1, shape[1])]):
            dx, dy = points_m[i, 0] - x, points_m[i, 1] - y
            squared = dx * dx + dy * dy
            if squared >= limit or np.isnan(points_m[i, 2]):
                continue
            count = min(count + 1, len(near))
            k = count - 1
            while k > 0 and near[k - 1, 3] > squared:
                for axis in range(4):
                    near[k, axis] = near[k - 1, axis]
                k -= 1
            near[k, 0], near[k, 1], near[k, 2], near[k, 3] = dx, dy, points_m[i, 2], squared
            if count == len(near):
                limit = near[-1, 3]
    return count


@kernel
def _is_spike_or_pit(points_m: Floats, starts: Ints, shape: tuple[int, int], cell_m: float, search: int) -> Bools:
    is_odd, near = np.zeros(len(points_m), np.bool_), np.empty((NEIGHBOURS, 4))
    for i in range(len(points_m)):
        count = _nearest(near, points_m, starts, shape, cell_m, search, float(points_m[i, 0]), float(points_m[i, 1]))
        far_below, covered_sides = 0, 0
        for k in range(1, count):
            rise_m = near[k, 2] - points_m[i, 2]
            far_below += rise_m < -SPIKE_M
            if rise_m > PIT_M:
                covered_sides |= 1 << (2 * (near[k, 0] > 0) + (near[k, 1] > 0))
        is_odd[i] = covered_sides == 0b1111 or far_below >= max(count - 2, 3)
    return is_odd


@kernel
def _planes_at_centres(
    points_m: Floats, starts: Ints, shape: tuple[int, int], cell_m: float, search: int, spacing_m: float
) -> Floats:
    planes, near = np.full((*shape, 3), np.nan, np.float32), np.empty((NEIGHBOURS, 4))
    for row in range(shape[0]):
        for col in range(shape[1]):
            count = _nearest(near, points_m, starts, shape, cell_m, search, (col + 0.5) * cell_m, (row + 0.5) * cell_m)
            if count:
                planes[row, col] = _plane_at_origin(near[:count], spacing_m)
    return planes


@kernel
def _with_obstacles(planes: Floats, points_m: Floats, cell_m: float) -> Floats:
    """The centres' heights, raised where a point stands above the planes of all four centres around it.

    That is a chimney or a parapet between them, which coarse cells would otherwise miss.
    """
    height_m = planes[:, :, 0].copy()
    for i in range(len(points_m)):
        x, y, z_m = points_m[i, 0] / cell_m - 0.5, points_m[i, 1] / cell_m - 0.5, points_m[i, 2]
        if not (0 <= x < planes.shape[1] - 1 and 0 <= y < planes.shape[0] - 1 and np.isfinite(z_m)):
            continue
        is_shown = False
        for row in range(int(y), int(y) + 2):
            for col in range(int(x), int(x) + 2):
                rise_m = (planes[row, col, 1] * (x - col) + planes[row, col, 2] * (y - row)) * cell_m
                is_shown |= z_m < planes[row, col, 0] + rise_m + OBSTACLE_M
        if not is_shown and height_m[round(y), round(x)] < z_m:
            height_m[round(y), round(x)] = z_m
    return height_m


@kernel
def _plane_at_origin(near: Floats, spacing_m: float) -> tuple[float, float, float]:
    """Its height and its rise along x and y; NaN where the points neither come close nor lie around it."""
    seed = 0
    for k in range(1, len(near)):  # an eave hides the wall under it
        if near[k, 3] < (spacing_m / 2) ** 2 and near[k, 2] > near[seed, 2] + PIT_M:
            seed = k
    is_close = near[seed, 3] < spacing_m**2
    plane, leverage = _fit(near, _plane_through(near, seed))
    if leverage < (MAX_LEVERAGE if is_close else MAX_LEVERAGE_IN_GAP):
        return plane
    top_m = np.nan  # of a crown or a chimney
    for k in range(len(near)):
        if near[k, 3] < spacing_m**2 and not near[k, 2] <= top_m:
            top_m = near[k, 2]
    return top_m, 0.0, 0.0


@kernel
def _plane_through(near: Floats, seed: int) -> int:
    """The points on the best plane through the seed and two of the nearest, as bits; 0 if too few are."""
    best, least_cost = 0, np.inf
    x, y, z = near[seed, 0], near[seed, 1], near[seed, 2]
    for a in range(min(len(near), TRIED_NEIGHBOURS) - 1, 0, -1):
        for b in range(a - 1, -1, -1):
            ax, ay, az = near[a, 0] - x, near[a, 1] - y, near[a, 2] - z
            bx, by, bz = near[b, 0] - x, near[b, 1] - y, near[b, 2] - z
            area = ax * by - ay * bx
            per_x, per_y = (az * by - ay * bz) / area, (ax * bz - az * bx) / area
            if not per_x**2 + per_y**2 < MAX_SLOPE**2:
                continue
            members, count, cost = 0, 0, 0.0
            for k in range(len(near)):
                off_m = abs(near[k, 2] - z - per_x * (near[k, 0] - x) - per_y * (near[k, 1] - y))
                members |= (off_m < ON_PLANE_M) << k
                count += off_m < ON_PLANE_M
                cost += min(off_m, ON_PLANE_M) ** 2
            if count >= MIN_ON_PLANE and cost < least_cost:
                best, least_cost = members, cost
                if count == len(near):
                    return best
    return best


@kernel
def _fit(near: Floats, members: int) -> tuple[tuple[float, float, float], float]:
    """The least-squares plane, and the origin's squared Mahalanobis distance from its points."""
    n = x = y = z = xx = xy = yy = xz = yz = 0.0
    for k in range(len(near)):
        if members >> k & 1:
            px, py, pz = near[k, 0], near[k, 1], near[k, 2] - near[0, 2]
            n, x, y, z = n + 1, x + px, y + py, z + pz
            xx, xy, yy, xz, yz = xx + px * px, xy + px * py, yy + py * py, xz + px * pz, yz + py * pz
    x, y, z = x / n, y / n, z / n
    xx, xy, yy, xz, yz = xx / n - x * x, xy / n - x * y, yy / n - y * y, xz / n - x * z, yz / n - y * z
    determinant = xx * yy - xy * xy
    if not determinant > 1e-12:
        return (np.nan, 0.0, 0.0), np.inf
    per_x, per_y = (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    leverage = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    return (near[0, 2] + z - per_x * x - per_y * y, per_x, per_y), leverage


@kernel
def _fill_gaps(height_m: Floats, gap: int, cell_m: float) -> Floats:
    """Bridge each gap where its two sides agree best, which follows an edge and keeps a plane.

    A gap at the foot of a wall lay in the scanner's shadow, so it takes the lower side's height.
    """
    filled = height_m.copy()
    for row in range(height_m.shape[0]):
        for col in range(height_m.shape[1]):
            if not np.isnan(height_m[row, col]):
                continue
            least_m = np.inf
            for down, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
                a_m, to_a = _first_known(height_m, row, col, -down, -along, gap - 1)
                b_m, to_b = _first_known(height_m, row, col, down, along, gap - to_a)
                if abs(a_m - b_m) < least_m:
                    least_m = abs(a_m - b_m)
                    is_wall = least_m > max(PIT_M, (to_a + to_b) * cell_m)
                    filled[row, col] = min(a_m, b_m) if is_wall else (a_m * to_b + b_m * to_a) / (to_a + to_b)
    return filled


@kernel
def _first_known(height_m: Floats, row: int, col: int, down: int, along: int, max_steps: int) -> tuple[float, int]:
    for step in range(1, max_steps + 1):
        r, c = row + step * down, col + step * along
        if 0 <= r < height_m.shape[0] and 0 <= c < height_m.shape[1] and not np.isnan(height_m[r, c]):
            return float(height_m[r, c]), step
    return np.nan, max_steps + 1
