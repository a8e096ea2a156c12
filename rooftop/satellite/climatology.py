"""pvlib's world maps of Linke turbidity and altitude, for many places at once and without steps between cells."""

from importlib import resources

import h5py
import numpy as np
from scipy.ndimage import map_coordinates

from rooftop.arrays import Floats

CELLS_PER_DEGREE = 12
NO_ALTITUDE = 255


def monthly_turbidity(lat: Floats, lon: Floats) -> Floats:
    """Shaped (places, 12)."""
    cells, at = _around("LinkeTurbidities.h5", "LinkeTurbidity", lat, lon)
    return np.column_stack([_bilinear(cells[..., month] / np.float32(20), at) for month in range(12)])


def altitude_m(lat: Floats, lon: Floats) -> Floats:
    cells, at = _around("Altitude.h5", "Altitude", lat, lon)
    return _bilinear(np.where(cells == NO_ALTITUDE, 0, cells * np.float32(28) - 450), at)


def _around(file: str, name: str, lat: Floats, lon: Floats) -> tuple[np.ndarray, Floats]:
    """The cells around some places, and the places' rows and columns among them."""
    at = np.array([90 - np.asarray(lat), (np.asarray(lon) + 180) % 360]) * CELLS_PER_DEGREE - 0.5
    first, last = np.maximum(at.min(axis=1), 0).astype(int), at.max(axis=1).astype(int) + 2
    with resources.as_file(resources.files("pvlib") / "data" / file) as path, h5py.File(path) as maps:
        return maps[name][first[0] : last[0], first[1] : last[1]], at - first[:, None]


def _bilinear(cells: Floats, at: Floats) -> Floats:
    return map_coordinates(cells, at, order=1, mode="nearest").astype(float)
