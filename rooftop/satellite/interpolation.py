"""From values at stations to values at a map's cells."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from rooftop.arrays import Floats
from rooftop.errors import import_extra
from rooftop.physics.sun import verticals

EARTH_RADIUS_KM = 6371.0
LATTICE_NODES, FEWEST_FOR_A_VARIOGRAM = 60, 8


def squared_distances_km2(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """Along the chord, shaped (places, other places)."""
    return 2 * EARTH_RADIUS_KM**2 * np.maximum(1 - verticals(lat, lon) @ verticals(other_lat, other_lon).T, 0)


def krige(station_lat: Floats, station_lon: Floats, values: Floats, lat: Floats, lon: Floats) -> Floats:
    """Ordinary kriging by PyKrige, on a coarse lattice. The stations must be at distinct places."""
    if np.ptp(values) == 0:
        return np.full(len(lat), values[0])
    kriging = import_extra("pykrige.ok", "--weather", "kriging", "satellite")
    station_lon, lon = ((degrees - lon[0] + 180) % 360 - 180 for degrees in (station_lon, lon))
    # Too few stations show no variogram. With a straight one through zero, its slope does not matter.
    is_fitted = len(values) >= FEWEST_FOR_A_VARIOGRAM
    variogram = ("exponential", None) if is_fitted else ("linear", {"slope": 1.0, "nugget": 0.0})
    model = kriging.OrdinaryKriging(
        station_lon, station_lat, values, *variogram, coordinates_type="geographic", exact_values=False, pseudo_inv=True
    )
    north, east = (np.linspace(axis.min() - 1e-3, axis.max() + 1e-3, LATTICE_NODES) for axis in (lat, lon))
    return RegularGridInterpolator((north, east), np.asarray(model.execute("grid", east, north)[0]))((lat, lon))
