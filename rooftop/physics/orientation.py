"""Between unit normals (east, north, up) and tilt and azimuth."""

import numpy as np
from numpy.typing import ArrayLike

from rooftop.arrays import Floats

LEVEL_DEG = 2.0  # a face below this faces nowhere


def normals_of(tilt_deg: ArrayLike, azimuth_deg: ArrayLike) -> Floats:
    tilt, azimuth = (angle.ravel() for angle in np.broadcast_arrays(np.radians(tilt_deg), np.radians(azimuth_deg)))
    return np.column_stack([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])


def normals_from_rises(rise_m: Floats, pixel_to_metres: Floats) -> Floats:
    """From rises per column and per row, and the matrix from such steps to east and north."""
    upward = np.column_stack([-rise_m @ np.linalg.inv(pixel_to_metres), np.ones(len(rise_m))])
    return upward / np.linalg.norm(upward, axis=1, keepdims=True)


def orientation_deg(normals: Floats, level_deg: float = LEVEL_DEG) -> tuple[Floats, Floats]:
    """Tilt, and azimuth clockwise from true north, which is NaN for a level face."""
    east, north, up = normals.T
    tilt = np.degrees(np.arctan2(np.hypot(east, north), up))
    return tilt, np.where(tilt < level_deg, np.nan, np.degrees(np.arctan2(east, north)) % 360)
