"""The cells of a surface that may shade a roof, packed for sweeping along rows and along columns."""

from typing import NamedTuple

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel

# A cell is on a blunt corner if four or five of its neighbours lie this much below its plane.
WALL_M = 1.0


class Obstacles(NamedTuple):
    """Cells row by row, and within a row by column."""

    row_starts: Ints
    col: Ints
    height_m: Floats
    rise_per_row: Floats
    rise_per_col: Floats
    roof_cell: Ints  # position among the roof cells, or -1
    corner_starts: Ints
    corners: Ints  # positions in the arrays above


def find_obstacles(
    height_m: Floats, rows: Ints, cols: Ints, rise_m: Floats, least_rise_m: float
) -> tuple[Obstacles, Obstacles]:
    """As they lie, and with rows and columns swapped. What rises less than `least_rise_m` a cell is left out."""
    roof_cell = np.full(height_m.shape, -1, np.int32)
    roof_cell[rows, cols] = np.arange(len(rows))
    row, col = (axis.astype(np.int32) for axis in _may_shade(height_m, roof_cell, least_rise_m).nonzero())
    z, per_row, per_col, cell, is_corner = _describe(height_m, roof_cell, rise_m, row, col)
    order = _column_order(col, height_m.shape[1])
    return (
        _packed(row, height_m.shape[0], col, z, per_row, per_col, cell, is_corner),
        _packed(col[order], height_m.shape[1], *(a[order] for a in (row, z, per_col, per_row, cell, is_corner))),
    )


def _packed(row: Ints, rows: int, *arrays: np.ndarray) -> Obstacles:
    col, z, per_row, per_col, cell, is_corner = arrays
    starts, corners = np.searchsorted(row, np.arange(rows + 1, dtype=np.int32)), np.flatnonzero(is_corner)
    return Obstacles(starts, col, z, per_row, per_col, cell, np.searchsorted(corners, starts), corners)


@kernel
def _may_shade(height_m: Floats, roof_cell: Ints, least_rise_m: float) -> Bools:
    """Roof cells, and cells that stand above the lowest of the cones that rise gently from them."""
    rows, cols = height_m.shape
    floor = np.full((rows + 2, cols + 2), np.inf, np.float32)
    rise = np.float32(least_rise_m)
    for row in range(rows):
        for col in range(cols):
            if roof_cell[row, col] >= 0:
                floor[row + 1, col + 1] = height_m[row, col]
    for row in range(1, rows + 1):
        _lower_row(floor[row], floor[row - 1], rise)
    matters = np.empty((rows, cols), np.bool_)
    for row in range(rows, 0, -1):
        _lower_row(floor[row], floor[row + 1], rise)
        for col in range(cols):
            matters[row - 1, col] = height_m[row - 1, col] >= floor[row, col + 1]
    return matters


@kernel
def _lower_row(here: Floats, behind: Floats, rise: np.float32) -> None:
    inner = len(here) - 2
    for col in range(inner):
        here[col + 1] = min(here[col + 1], min(behind[col], behind[col + 1], behind[col + 2]) + rise)
    from_left = from_right = np.float32(np.inf)
    for i in range(inner):  # both ways at once, since each waits on its own last result
        here[i + 1] = from_left = min(here[i + 1], from_left + rise)
        here[inner - i] = from_right = min(here[inner - i], from_right + rise)


@kernel
def _gentler(first: float, second: float, third: float) -> float:
    """The gentler of the two rises between three heights; 0 on a crest, in a dip or beside a hole."""
    before, after = second - first, third - second
    if not before * after > 0:
        return 0.0
    return before if abs(before) < abs(after) else after


@kernel
def _describe(
    height_m: Floats, roof_cell: Ints, rise_m: Floats, rows: Ints, cols: Ints
) -> tuple[Floats, Floats, Floats, Ints, Bools]:
    count, last_row, last_col = len(rows), height_m.shape[0] - 1, height_m.shape[1] - 1
    z, per_row, per_col = np.empty(count, np.float32), np.zeros(count, np.float32), np.zeros(count, np.float32)
    cell, is_corner = np.empty(count, np.int32), np.zeros(count, np.bool_)
    for i in range(count):
        row, col = rows[i], cols[i]
        z[i], cell[i] = height_m[row, col], roof_cell[row, col]
        if cell[i] >= 0:
            per_col[i], per_row[i] = rise_m[cell[i], 0], rise_m[cell[i], 1]
        elif last_row > 1 and last_col > 1:
            r, c = min(max(row, 1), last_row - 1), min(max(col, 1), last_col - 1)  # the border has one side only
            per_col[i] = _gentler(height_m[row, c - 1], height_m[row, c], height_m[row, c + 1])
            per_row[i] = _gentler(height_m[r - 1, col], height_m[r, col], height_m[r + 1, col])
        if 0 < row < last_row and 0 < col < last_col:
            below = 0
            for down in range(-1, 2):
                for along in range(-1, 2):
                    foot_m = z[i] - WALL_M + per_row[i] * down + per_col[i] * along
                    below += height_m[np.uint32(row + down), np.uint32(col + along)] < foot_m
            is_corner[i] = 4 <= below <= 5
    return z, per_row, per_col, cell, is_corner


@kernel
def _column_order(col: Ints, width: int) -> Ints:
    free = np.zeros(width + 1, np.int64)
    for c in col:
        free[c + 1] += 1
    for i in range(width):
        free[i + 1] += free[i]
    order = np.empty(len(col), np.int64)
    for i in range(len(col)):
        order[free[col[i]]] = i
        free[col[i]] += 1
    return order
