"""Linke turbidity between stations: pvlib's climatology, bent towards what was fitted at them."""

from typing import Any

import numpy as np
import pandas as pd

from rooftop.arrays import Floats
from rooftop.io.tables import read_table
from rooftop.satellite.climatology import monthly_turbidity
from rooftop.satellite.interpolation import squared_distances_km2
from rooftop.satellite.io.samples import SITE_HEADINGS

MINIMUM, MAXIMUM = 1.0, 10.0
REACH_KM, CORE_KM = 300.0, 5.0


def read_turbidity(source: Any) -> list[dict[str, Any]]:
    table = read_table(source, "turbidity")
    limits = {"lat": (-90, 90), "lon": (-180, 360), "month": (1, 12), "linke_turbidity": (MINIMUM / 2, 2 * MAXIMUM)}
    rows = pd.DataFrame({name: table.within(table.need(name), *span) for name, span in limits.items()})
    stations = []
    for site, own in rows.groupby(table.texts(table.need(*SITE_HEADINGS))):
        lat, lon = own["lat"].to_numpy()[:1], own["lon"].to_numpy()[:1]
        months = monthly_turbidity(lat, lon)[0]
        months[own["month"].astype(int) - 1] = own["linke_turbidity"]
        stations.append({"site": site, "lat": lat.item(), "lon": lon.item(), "months": months.round(3).tolist()})
    return stations


def turbidity_at(stations: list[dict[str, Any]], lat: Floats, lon: Floats) -> Floats:
    """Shaped (places, 12). The stations' departures are weighted by inverse squared distance, and fade far away."""
    departures, weights = np.zeros((len(lat), 12), np.float32), np.full(len(lat), 1 / REACH_KM**2)
    for station in stations:
        there = np.array([station["lat"]]), np.array([station["lon"]])
        weight = 1 / (squared_distances_km2(lat, lon, *there)[:, 0] + CORE_KM**2)
        departures += weight[:, None] * (station["months"] - monthly_turbidity(*there))
        weights += weight
    return np.clip(monthly_turbidity(lat, lon) + departures / weights[:, None], MINIMUM / 2, None)
