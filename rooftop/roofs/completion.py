"""Giving every cell of a roof a face, also those that fit none."""

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel

# Roof lights, ridge tiles and stray returns: too low for a cell to say what shade they cast.
BUMP_M = 0.3


@kernel
def complete(
    height_m: Floats, labels: Ints, planes: Floats, owned: Bools, holes: Bools, at_ground: Bools, rim: int
) -> tuple[Floats, Bools]:
    """Put the faces' cells on their planes, and spread the faces over the cells that have none.

    Holes, and low cells beside a face or on the rim, take the plane's height. Chimneys, trees and the
    like keep their own height, and borrow the slope. What no face reaches is level.
    Returns the planes with that level one added, and which cells lie on their plane.
    """
    rows, cols = labels.shape
    is_clear = np.zeros((rows, cols), np.bool_)
    extended = np.zeros((len(planes) + 1, 3))
    for face in range(len(planes)):
        for k in range(3):
            extended[face, k] = planes[face, k]
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] >= 0:
                height_m[row, col], is_clear[row, col] = _on_plane(planes, labels[row, col], row, col), True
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
                    height_m[row, col], is_clear[row, col] = expected, True
                labels[row, col], is_spreading = face, True
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] < 0 and not (np.isnan(height_m[row, col]) or at_ground[row, col]):
                labels[row, col] = len(planes)
    return extended, is_clear


@kernel
def small_holes(owned: Bools, is_missing: Bools, max_cells: float) -> Bools:
    """Own cells without a height, in connected groups of at most so many. The arrays have an empty border."""
    holes, cols = np.zeros(owned.shape, np.bool_), owned.shape[1]
    is_own, lacks, is_hole, is_seen = owned.ravel(), is_missing.ravel(), holes.ravel(), np.zeros(owned.size, np.bool_)
    members = np.empty(owned.size, np.int64)
    for seed in range(owned.size):
        if is_seen[seed] or not (lacks[seed] and is_own[seed]):
            continue
        is_seen[seed], members[0], visited, n = True, seed, 0, 1
        while visited < n:
            here, visited = members[visited], visited + 1
            for cell in (here - 1, here + 1, here - cols, here + cols):
                if is_own[cell] and lacks[cell] and not is_seen[cell]:
                    is_seen[cell], members[n], n = True, cell, n + 1
        for cell in members[:n]:
            is_hole[cell] = n <= max_cells
    return holes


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
