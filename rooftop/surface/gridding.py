"""The top surface of scattered points, on a grid."""

from collections.abc import Callable, Iterable

import numpy as np

from rooftop.arrays import Floats
from rooftop.compiled import kernel

EDGE_CELLS = 8  # how far the steps below reach, together
# A cell this far above all but one of the 24 around it is a bird or a stray return.
SPIKE_M = 4.0


def grid_top_surface(
    chunks: Callable[[], Iterable[tuple[Floats, Floats]]], shape: tuple[int, int], cell_m: float
) -> Floats:
    """Heights at the cells' centres, from two passes over chunks of (column, row) and height.

    A cell's highest point lies anywhere in it, which on a pitched roof reads as roughness. So the points
    near the top are averaged, and their mean is moved along the local slope to the centre.
    """
    top_m = np.full(shape, -np.inf, np.float32)
    for cells, z in chunks():
        _raise_tops(top_m, cells, z)
    _drop_spikes(top_m)
    sums = np.zeros((*shape, 4), np.float32)
    for cells, z in chunks():
        _sum_near_tops(sums, top_m, cells, z, 0.3 + 1.5 * cell_m)
    with np.errstate(invalid="ignore"):
        off_col, off_row, below_m = (sums[..., k] / sums[..., 0] for k in (1, 2, 3))
    mean_m = _fill_gaps(top_m - below_m)
    height_m = mean_m
    for _ in range(2):
        height_m = _centred(mean_m, height_m, np.nan_to_num(off_col), np.nan_to_num(off_row), 2.5 * cell_m)
    return _fill_gaps(_fill_gaps(np.where(sums[..., 0] > 0, height_m, np.float32(np.nan))))


@kernel
def _raise_tops(top_m: Floats, cells: Floats, z: Floats) -> None:
    for i in range(len(z)):
        if 0 <= cells[i, 0] < top_m.shape[1] and 0 <= cells[i, 1] < top_m.shape[0]:
            row, col = int(cells[i, 1]), int(cells[i, 0])
            top_m[row, col] = max(top_m[row, col], z[i])


@kernel
def _drop_spikes(top_m: Floats) -> None:
    before = top_m.copy()
    for row in range(2, top_m.shape[0] - 2):
        for col in range(2, top_m.shape[1] - 2):
            peers = 0
            for r in range(row - 2, row + 3):
                for c in range(col - 2, col + 3):
                    peers += before[r, c] > before[row, col] - SPIKE_M
            if peers <= 2:  # the cell counts itself
                top_m[row, col] = -np.inf


@kernel
def _sum_near_tops(sums: Floats, top_m: Floats, cells: Floats, z: Floats, depth_m: float) -> None:
    for i in range(len(z)):
        if 0 <= cells[i, 0] < top_m.shape[1] and 0 <= cells[i, 1] < top_m.shape[0]:
            row, col = int(cells[i, 1]), int(cells[i, 0])
            below_m = top_m[row, col] - z[i]
            if abs(below_m) < depth_m:
                sums[row, col, 0] += 1
                sums[row, col, 1] += cells[i, 0] - col - 0.5
                sums[row, col, 2] += cells[i, 1] - row - 0.5
                sums[row, col, 3] += below_m


@kernel
def _rise(before: float, here: float, after: float, max_m: float) -> float:
    """The rise across a cell, from those of its two sides that are not walls or holes."""
    total, sides = 0.0, 0
    for step in (here - before, after - here):
        if abs(step) < max_m:
            total, sides = total + step, sides + 1
    return total / max(sides, 1)


@kernel
def _centred(mean_m: Floats, guess_m: Floats, off_col: Floats, off_row: Floats, max_m: float) -> Floats:
    height_m = mean_m.copy()
    for row in range(1, mean_m.shape[0] - 1):
        for col in range(1, mean_m.shape[1] - 1):
            per_col = _rise(guess_m[row, col - 1], guess_m[row, col], guess_m[row, col + 1], max_m)
            per_row = _rise(guess_m[row - 1, col], guess_m[row, col], guess_m[row + 1, col], max_m)
            height_m[row, col] -= off_col[row, col] * per_col + off_row[row, col] * per_row
    return height_m


@kernel
def _fill_gaps(height_m: Floats) -> Floats:
    """Fill a cell from the two opposite neighbours that agree best, which follows an edge and keeps a plane."""
    filled = height_m.copy()
    for row in range(1, height_m.shape[0] - 1):
        for col in range(1, height_m.shape[1] - 1):
            if not np.isnan(height_m[row, col]):
                continue
            least = np.inf
            for down, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
                a, b = height_m[row - down, col - along], height_m[row + down, col + along]
                if abs(a - b) < least:
                    least, filled[row, col] = abs(a - b), (a + b) / 2
    return filled
