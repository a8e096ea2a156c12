"""Sorting a roof's faces into planes that could carry panels, and obstacles.

A plane is a connected piece of a face, without the cells on which something stands.
"""

import numpy as np

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import kernel

NO_PLANE = -1
OUTSIDE = -2
# Planes are grown this far past the outline, and then cut by it, which gives them its straight edges.
OVERHANG_CELLS = 2
MIN_PLANE_M2, MIN_PLANE_CELLS = 4.0, 6
RAISED_M = 0.3
LARGEST_DORMER_M2, LARGEST_PLANT_ROOM_M2, LARGEST_PATCH_IN_A_CROWN_M2 = 12.0, 60.0, 15.0


@kernel
def find_segments(labels: Ints, faces: Floats, owned: Bools, is_clear: Bools, cell_m2: float) -> tuple[Ints, Ints]:
    """Each cell's plane or NO_PLANE, and each plane's face. The arrays have an empty border wider than the overhang."""
    face_of_cell = np.full(labels.shape, OUTSIDE, np.int32)
    for row in range(labels.shape[0]):
        for col in range(labels.shape[1]):
            if owned[row, col]:
                face_of_cell[row, col] = labels[row, col] if is_clear[row, col] else NO_PLANE
    for _ in range(OVERHANG_CELLS):
        _grow_outwards(face_of_cell)
    segments, face_of = _connect(face_of_cell)
    is_plane = _judge(segments, face_of, labels, faces, owned, cell_m2)
    renamed, count = np.full(len(face_of), NO_PLANE, np.int32), 0
    for segment in range(len(face_of)):
        if is_plane[segment]:
            renamed[segment], face_of[count] = count, face_of[segment]
            count += 1
    flat = segments.ravel()
    for cell in range(len(flat)):
        flat[cell] = renamed[flat[cell]] if flat[cell] >= 0 else NO_PLANE
    return segments, face_of[:count].copy()


@kernel
def _grow_outwards(face_of_cell: Ints) -> None:
    cols = face_of_cell.shape[1]
    after = face_of_cell.ravel()
    before = after.copy()
    for row in range(1, face_of_cell.shape[0] - 1):
        for cell in range(row * cols + 1, (row + 1) * cols - 1):
            if before[cell] == OUTSIDE:
                beside = max(before[cell - 1], before[cell + 1], before[cell - cols], before[cell + cols])
                across = max(
                    before[cell - cols - 1], before[cell - cols + 1], before[cell + cols - 1], before[cell + cols + 1]
                )
                after[cell] = beside if beside != OUTSIDE else across


@kernel
def _connect(face_of_cell: Ints) -> tuple[Ints, Ints]:
    cols, face = face_of_cell.shape[1], face_of_cell.ravel()
    segments = np.full(face_of_cell.shape, NO_PLANE, np.int32)
    segment, pending, face_of = segments.ravel(), np.empty(face.size, np.int64), np.empty(face.size, np.int32)
    count = 0
    for seed in range(face.size):
        if face[seed] < 0 or segment[seed] >= 0:
            continue
        segment[seed], pending[0], face_of[count], waiting = count, seed, face[seed], 1
        while waiting:
            waiting -= 1
            here = pending[waiting]
            for cell in (here - 1, here + 1, here - cols, here + cols):
                if face[cell] == face[seed] and segment[cell] < 0:
                    segment[cell], pending[waiting] = count, cell
                    waiting += 1
        count += 1
    return segments, face_of[:count].copy()


@kernel
def _judge(segments: Ints, face_of: Ints, labels: Ints, faces: Floats, owned: Bools, cell_m2: float) -> Bools:
    """Tell planes from scraps, and from dormers and plant rooms, which stand on another face."""
    count = len(face_of)
    cells, border, raised, rough = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    roof_cells = 0
    for row in range(1, segments.shape[0] - 1):
        for col in range(1, segments.shape[1] - 1):
            here = segments[row, col]
            roof_cells += owned[row, col]
            if here < 0 or not owned[row, col]:
                continue
            cells[here] += 1
            for r, c in ((row - 1, col), (row + 1, col), (row, col - 1), (row, col + 1)):
                if owned[r, c] and segments[r, c] == here:
                    continue
                border[here] += 1
                if owned[r, c] and labels[r, c] >= 0:
                    mine, other = face_of[here], labels[r, c]
                    step_m = faces[mine, 0] - faces[other, 0] + (faces[mine, 1] - faces[other, 1]) * col
                    raised[here] += step_m + (faces[mine, 2] - faces[other, 2]) * row > RAISED_M
                    rough[here] += segments[r, c] < 0
    is_plane = np.empty(count, np.bool_)
    for i in range(count):
        area_m2, is_minor = cells[i] * cell_m2, cells[i] < roof_cells / 4
        is_dormer = area_m2 < LARGEST_DORMER_M2 and raised[i] > 0.45 * border[i]
        is_plant_room = area_m2 < LARGEST_PLANT_ROOM_M2 and raised[i] > 0.6 * border[i]
        is_in_crown = area_m2 < LARGEST_PATCH_IN_A_CROWN_M2 and rough[i] > 0.5 * border[i]
        is_scrap = area_m2 < MIN_PLANE_M2 or cells[i] < MIN_PLANE_CELLS
        is_plane[i] = not (is_scrap or is_in_crown or (is_minor and (is_dormer or is_plant_room)))
    return is_plane
