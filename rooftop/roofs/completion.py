"""Giving every cell of a roof a face, also those that fit none."""

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel, package_kernel
from rooftop.roofs.fitting import on_plane


@package_kernel
def spread_faces(
    height_m: Floats, labels: Ints, planes: Floats, holes: Bools, at_ground: Bools, rim: int
) -> tuple[Floats, Ints]:
    """Spread the faces over the cells that have none. What no face reaches is level.

    Returns the planes with that level one added, and how many cells each cell lies from the face that it was given.
    """
    rows, cols = labels.shape
    extended, reaches = np.zeros((len(planes) + 1, 3)), np.zeros((rows, cols), np.int32)
    for i in range(planes.size):
        extended[i // 3, i % 3] = planes[i // 3, i % 3]
    reach, is_spreading = 0, True
    while is_spreading:
        reach, is_spreading, before = reach + 1, False, labels.copy()
        for row in range(1, rows - 1):
            for col in range(1, cols - 1):
                z = height_m[row, col]
                if before[row, col] >= 0 or (np.isnan(z) and not holes[row, col]):
                    continue
                face = _nearest_face(before, planes, row, col, z)
                if face >= 0 and not (at_ground[row, col] and reach > rim):
                    labels[row, col], reaches[row, col], is_spreading = face, reach, True
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] < 0 and not (np.isnan(height_m[row, col]) or at_ground[row, col]):
                labels[row, col], reaches[row, col] = len(planes), -1
    return extended, reaches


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


@package_kernel
def _nearest_face(labels: Ints, planes: Floats, row: int, col: int, z: float) -> int:
    """The neighbouring face whose plane passes closest; in a hole, the lowest, which makes a ridge."""
    best, least = -1, np.inf
    for r in range(row - 1, row + 2):
        for c in range(col - 1, col + 2):
            if labels[r, c] >= 0:
                expected = on_plane(planes, labels[r, c], row, col)
                cost = expected if np.isnan(z) else abs(z - expected)
                if cost < least:
                    best, least = labels[r, c], cost
    return best
