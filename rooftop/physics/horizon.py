"""The horizon of every roof cell, at unlimited range.

For each azimuth the surface is crossed by parallel lines, one cell apart. Each line keeps the upper
convex hull of what it has passed, and a cell's horizon is its tangent to that hull: amortised
constant work per cell (Dozier, Bruno and Downey 1981).
"""

from typing import NamedTuple

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import Crew, kernel
from rooftop.physics import dome

# What rises less than this above a cell's own plane is survey noise, and casts no shade on it.
ROUGHNESS_M = 0.15
# Points this close to a straight line count as on it, which keeps the hull of a plane at two points.
STRAIGHT_M = 1e-3
MAX_HULL_POINTS = 2048
# A cell is on a blunt corner if four or five of its neighbours lie this much below its plane.
WALL_M = 1.0
# The share of a blunt corner's square that blocks the next line. At 0, rasterised boxes cast too little
# shade and at 1 too much; this leaves no bias.
CORNER_REACH = 0.5


class _Obstacles(NamedTuple):
    """The cells that may shade a roof, row by row. Lines advance one row at a time."""

    row_starts: Ints
    col: Ints
    height_m: Floats
    rise_per_row: Floats
    rise_per_col: Floats
    roof_cell: Ints  # position in the result, or -1 off the roofs
    is_corner: Bools


def horizon_levels(height_m: Floats, ground: Floats, rows: Ints, cols: Ints, rise_m: Floats, crew: Crew) -> Ints:
    """Level of the horizon of each roof cell, shaped (azimuths, cells).

    The level is 0 where nothing stands above both the horizontal and the cell's own plane.

    Parameters
    ----------
    height_m
        The surface, float32. Rays pass over NaN.
    ground
        2 × 2 matrix from a step in (column, row) to (east, north). [m]
    rows, cols
        The roof cells.
    rise_m
        Each roof cell's rise per column and per row, shaped (cells, 2).
    """
    levels = np.zeros((dome.AZIMUTHS, len(rows)), np.uint8)
    roof_cell = np.full(height_m.shape, -1, np.int32)
    roof_cell[rows, cols] = np.arange(len(rows))
    least_rise_m = float(np.linalg.norm(ground, axis=0).min()) * 0.5 / dome.TOP_LEVEL
    matters = _may_shade(height_m, roof_cell, least_rise_m)
    by_row = _Obstacles(*_gather(height_m, matters, roof_cell, rise_m))
    by_col = _transposed(by_row, height_m.shape[1])
    del roof_cell, matters
    cells_per_m = dome.slice_directions() @ np.linalg.inv(ground).T

    def sweep(azimuth: int) -> None:
        across, along = cells_per_m[azimuth]
        obstacles, width = by_row, height_m.shape[1]
        if abs(across) > abs(along):
            obstacles, width, across, along = by_col, height_m.shape[0], along, across
        _sweep(*obstacles, width, across / along, 1 / along, dome.TOP_LEVEL, levels[azimuth])

    crew.map(sweep, range(dome.AZIMUTHS))
    return levels


@kernel
def _may_shade(height_m: Floats, roof_cell: Ints, least_rise_m: float) -> Bools:
    """Roof cells, and cells that stand at least half a level above some roof cell."""
    rows, cols = height_m.shape
    floor = np.full((rows + 2, cols + 2), np.inf, np.float32)
    rise = np.float32(least_rise_m)
    for way in (1, -1):
        for i in range(rows):
            row = i + 1 if way > 0 else rows - i
            for j in range(cols):
                col = j + 1 if way > 0 else cols - j
                behind = min(floor[row - way, col - 1], floor[row - way, col], floor[row - way, col + 1])
                lowest = min(floor[row, col], min(behind, floor[row, col - way]) + rise)
                if roof_cell[row - 1, col - 1] >= 0:
                    lowest = min(lowest, height_m[row - 1, col - 1])
                floor[row, col] = lowest
    matters = np.empty((rows, cols), np.bool_)
    for row in range(rows):
        for col in range(cols):
            matters[row, col] = height_m[row, col] >= floor[row + 1, col + 1]
    return matters


@kernel
def _gentler(before: float, after: float) -> float:
    """The gentler of two one-sided rises; 0 on a crest, in a dip or beside a hole."""
    if not before * after > 0:
        return 0.0
    return before if abs(before) < abs(after) else after


@kernel
def _gather(
    height_m: Floats, matters: Bools, roof_cell: Ints, rise_m: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats, Ints, Bools]:
    rows, cols = height_m.shape
    count = np.count_nonzero(matters)
    starts = np.zeros(rows + 1, np.int64)
    col_of, cell_of = np.empty(count, np.int32), np.empty(count, np.int32)
    z_of, is_corner = np.empty(count, np.float32), np.empty(count, np.bool_)
    per_row, per_col = np.zeros(count, np.float32), np.zeros(count, np.float32)
    i = 0
    for row in range(rows):
        for col in range(cols):
            if not matters[row, col]:
                continue
            z, cell = height_m[row, col], roof_cell[row, col]
            col_of[i], z_of[i], cell_of[i] = col, z, cell
            if cell >= 0:
                per_col[i], per_row[i] = rise_m[cell, 0], rise_m[cell, 1]
            elif 0 < row < rows - 1 and 0 < col < cols - 1:
                per_col[i] = _gentler(z - height_m[row, col - 1], height_m[row, col + 1] - z)
                per_row[i] = _gentler(z - height_m[row - 1, col], height_m[row + 1, col] - z)
            else:  # the raster's border has a neighbour on one side only
                c, r = min(max(col, 1), cols - 2), min(max(row, 1), rows - 2)
                per_col[i] = _gentler(height_m[row, c] - height_m[row, c - 1], height_m[row, c + 1] - height_m[row, c])
                per_row[i] = _gentler(height_m[r, col] - height_m[r - 1, col], height_m[r + 1, col] - height_m[r, col])
            is_corner[i] = 4 <= _neighbours_below(height_m, row, col, per_row[i], per_col[i]) <= 5
            i += 1
        starts[row + 1] = i
    return starts, col_of, z_of, per_row, per_col, cell_of, is_corner


@kernel
def _neighbours_below(height_m: Floats, row: int, col: int, per_row: float, per_col: float) -> int:
    count, foot_m = 0, height_m[row, col] - WALL_M
    for r in range(max(row - 1, 0), min(row + 2, height_m.shape[0])):
        for c in range(max(col - 1, 0), min(col + 2, height_m.shape[1])):
            count += height_m[r, c] < foot_m + per_row * (r - row) + per_col * (c - col)
    return count


def _transposed(cells: _Obstacles, width: int) -> _Obstacles:
    starts = np.concatenate([[0], np.cumsum(np.bincount(cells.col, minlength=width))])
    order, row = _column_order(cells.row_starts, cells.col, starts)
    columns = (cells.height_m, cells.rise_per_col, cells.rise_per_row, cells.roof_cell, cells.is_corner)
    return _Obstacles(starts, row, *(values[order] for values in columns))  # type: ignore[arg-type]


@kernel
def _column_order(row_starts: Ints, col: Ints, col_starts: Ints) -> tuple[Ints, Ints]:
    order, row_of = np.empty(len(col), np.int64), np.empty(len(col), np.int32)
    free = col_starts.copy()
    for row in range(len(row_starts) - 1):
        for i in range(row_starts[row], row_starts[row + 1]):
            order[free[col[i]]], row_of[free[col[i]]] = i, row
            free[col[i]] += 1
    return order, row_of


@kernel
def _sweep(
    row_starts: Ints,
    col: Ints,
    height_m: Floats,
    rise_per_row: Floats,
    rise_per_col: Floats,
    roof_cell: Ints,
    is_corner: Bools,
    width: int,
    cols_per_row: float,
    metres_per_row: float,
    top_level: int,
    levels: Ints,
) -> None:
    """Fill in one azimuth. `metres_per_row` is negative when the cells look towards row 0."""
    rows = len(row_starts) - 1
    look = 1.0 if metres_per_row > 0 else -1.0
    per_metre = 1 / abs(metres_per_row)
    drift = int(abs(cols_per_row) * rows / 2) + 3
    capacity = min(rows + 1, MAX_HULL_POINTS)
    hull = np.empty((capacity, width + 2 * drift, 3), np.float32)  # step, height, rise per step
    top_of = np.full(width + 2 * drift, -1, np.int32)
    for step in range(rows):
        row = rows - 1 - step if look > 0 else step
        shift = (row - (rows - 1) / 2) * cols_per_row
        whole = int(np.floor(shift + 0.5))
        aside = shift - whole
        for i in range(row_starts[row], row_starts[row + 1]):
            line = col[i] - whole + drift
            # A line passes beside the cell's centre. Following the cell's slope to it keeps planes straight.
            z = height_m[i] + aside * rise_per_col[i]
            rise = look * (rise_per_row[i] + cols_per_row * rise_per_col[i])
            top = top_of[line]
            while top > 0 and _hides(hull, line, top, step, z + STRAIGHT_M):
                top -= 1
            if roof_cell[i] >= 0 and top >= 0:
                seen = top
                while seen > 0 and _hides(hull, line, seen, step, z + ROUGHNESS_M):
                    seen -= 1
                steps, above = step - hull[seen, line, 0], hull[seen, line, 1] - z
                if above > 0 and above - rise * steps > ROUGHNESS_M:
                    tangent = _tangent_to_cell(steps, above, hull[seen, line, 2]) * per_metre
                    levels[roof_cell[i]] = int(top_level * tangent / (1 + tangent) + 0.5)
            top = min(top + 1, capacity - 1)
            hull[top, line, 0], hull[top, line, 1], hull[top, line, 2] = step, z, rise
            top_of[line] = top
        # Cells blunt an obstacle's corners, and lines that sample once a row cut them again. So a blunt
        # corner also counts on the next line, if that one crosses its square.
        if abs(aside) > 0.5 - CORNER_REACH * abs(cols_per_row) / 2:
            for i in range(row_starts[row], row_starts[row + 1]):
                if is_corner[i]:
                    line = col[i] - whole + drift + (-1 if aside > 0 else 1)
                    rise = look * (rise_per_row[i] + cols_per_row * rise_per_col[i])
                    _add_corner(hull, top_of, line, step, height_m[i], rise)


@kernel
def _add_corner(hull: Floats, top_of: Ints, line: int, step: int, z: float, rise: float) -> None:
    top = top_of[line]
    if top >= 0 and hull[top, line, 0] == step:
        if hull[top, line, 1] > z - WALL_M:
            return
        top -= 1
    while top > 0 and _hides(hull, line, top, step, z):
        top -= 1
    top_of[line] = top = min(top + 1, len(hull) - 1)
    hull[top, line, 0], hull[top, line, 1], hull[top, line, 2] = step, z, rise


@kernel
def _hides(hull: Floats, line: int, point: int, step: int, z: float) -> bool:
    """Whether the hull's next farther point stands at least as high in view as this one."""
    near, far = step - hull[point, line, 0], step - hull[point - 1, line, 0]
    return bool((hull[point - 1, line, 1] - z) * near >= (hull[point, line, 1] - z) * far)


@kernel
def _tangent_to_cell(steps: float, above_m: float, rise_m: float) -> float:
    """Rise per step to the highest-looking point of a cell, which is seldom its centre.

    A wall stands, on average, half a step before the first cell on top of it, and a ridge a quarter
    of a step from the highest cell. Aiming at centres would make every shadow too short.
    """
    near_edge = (above_m - 0.5 * rise_m) / (steps - 0.5)
    ridge = (above_m + 0.25 * rise_m) / (steps + 0.25)
    return max(near_edge, ridge)
