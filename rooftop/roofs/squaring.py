"""Turning faces square to their footprint, where the survey cannot tell them from that.

Most roofs slope straight towards a wall. A plane that is fitted two degrees off would skew its ridge and its rows of
panels, and lose some of them.
"""

import numpy as np

from rooftop.arrays import Floats, Ints
from rooftop.compiled import kernel, package_kernel
from rooftop.roofs.fitting import SUMS, add_cell, spread_of
from rooftop.roofs.quality import Quality

WIDEST_TURN = np.tan(np.radians(8))
# How far a turn may move a face's cells sideways: on any survey, and for each metre of scatter and of blur.
MIN_MOVE_M, MOVE_IN_POSITION, MOVE_IN_BLUR = 0.02, 1.5, 0.2


@package_kernel
def square_to_outline(
    labels: Ints, reaches: Ints, planes: Floats, ring: Floats, cell_m: tuple[float, float], quality: Quality
) -> None:
    """Turn each plane about its middle."""
    move_m = np.hypot(
        MOVE_IN_POSITION * quality.position_m, max(MOVE_IN_BLUR * quality.blur_cells * min(cell_m), MIN_MOVE_M)
    )
    sums = np.zeros((len(planes), SUMS))
    for row in range(labels.shape[0]):
        for col in range(labels.shape[1]):
            if labels[row, col] >= 0 and reaches[row, col] == 0:
                add_cell(sums, labels[row, col], col * cell_m[0], row * cell_m[1], 0.0, 1.0)
    for face in range(len(planes)):
        rise_x, rise_y = planes[face, 1] / cell_m[0], planes[face, 2] / cell_m[1]
        x, y = _longest_edge_near(ring, cell_m, rise_x, rise_y)
        mean_x, mean_y, xx, xy, yy = spread_of(sums[face])
        # By least squares, of all the planes that rise along (x, y).
        rise = (rise_x * (x * xx + y * xy) + rise_y * (x * xy + y * yy)) / (x * x * xx + 2 * x * y * xy + y * y * yy)
        dx, dy = rise * x - rise_x, rise * y - rise_y
        if dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy < sums[face, 0] * (move_m * rise) ** 2:
            planes[face, 0] -= dx * mean_x + dy * mean_y
            planes[face, 1], planes[face, 2] = rise * x * cell_m[0], rise * y * cell_m[1]


@kernel
def _longest_edge_near(ring: Floats, cell_m: tuple[float, float], x: float, y: float) -> tuple[float, float]:
    """A unit vector along or across the longest edge that runs nearly along or across (x, y); NaN without one."""
    best, longest_m = (np.nan, np.nan), 0.0
    for i in range(len(ring) - 1):
        dx, dy = (ring[i + 1, 0] - ring[i, 0]) * cell_m[0], (ring[i + 1, 1] - ring[i, 1]) * cell_m[1]
        length_m = np.hypot(dx, dy)
        for u, v in ((dx, dy), (-dy, dx)):
            if length_m > longest_m and abs(u * y - v * x) < WIDEST_TURN * abs(u * x + v * y):
                best, longest_m = (u / length_m, v / length_m), length_m
    return best
