"""A generated year of weather, and its EPW file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from exact.blocks import GROUND_M

SUBSTEPS = 6
YEAR = 2021


def _hourly(values) -> np.ndarray:
    return np.asarray(values).reshape(8760, SUBSTEPS).mean(1)


def make_weather(lat: float, lon: float, rng: np.random.Generator):
    """A year of hourly means with drifting cloud, the sun in each sub-step of daylight, and the UTC offset."""
    offset = round(lon / 15)
    first = pd.Timestamp(YEAR, 1, 1, tz="UTC") - pd.Timedelta(hours=offset)
    minutes = (np.arange(8760 * SUBSTEPS) + 0.5) * 60 / SUBSTEPS
    times = first + pd.to_timedelta(minutes, unit="min")
    site = pvlib.location.Location(lat, lon, altitude=GROUND_M)
    sun = site.get_solarposition(times)
    clear = site.get_clearsky(times, solar_position=sun, linke_turbidity=3.2)
    drift = np.zeros(8760)
    for i, shock in enumerate(rng.normal(size=8759), 1):
        drift[i] = 0.93 * drift[i - 1] + 0.37 * shock
    afternoon = np.arange(8760) % 24 >= 12  # cloudier, so east and west differ
    sunny = np.repeat(1 / (1 + np.exp(-3 * (drift + 0.2 - 0.5 * afternoon))), SUBSTEPS)
    up = sun.apparent_elevation.to_numpy() > 0
    dni = _hourly(clear.dni * sunny * up).round()
    dhi = _hourly((clear.dhi * sunny + 0.38 * clear.ghi * (1 - sunny)) * up).round()
    weight = up / np.repeat(np.maximum(_hourly(up), 1e-9), SUBSTEPS)
    steps = sun.assign(dni=np.repeat(dni, SUBSTEPS) * weight, dhi=np.repeat(dhi, SUBSTEPS) * weight)
    ghi = _hourly(steps.dni * np.cos(np.radians(steps.apparent_zenith)) + steps.dhi).round()
    hours = pd.DataFrame({"ghi": ghi, "dni": dni, "dhi": dhi}, pd.date_range(first, periods=8760, freq="h"))
    return hours, steps.assign(hour=np.repeat(np.arange(8760), SUBSTEPS))[up], offset


def write_epw(path: Path, hours: pd.DataFrame, lat: float, lon: float, offset: int) -> None:
    lines = [
        f"LOCATION,Exact scene,-,-,synthetic,000000,{lat},{lon},{offset:.1f},{GROUND_M}",
        "DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,synthetic", "COMMENTS 2,",
        "DATA PERIODS,1,1,Data,Friday,1/1,12/31",
    ]  # fmt: skip
    for t, w in zip(hours.index + pd.Timedelta(hours=offset), hours.itertuples(), strict=True):
        lines.append(
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,15.0,8.0,63,101100,9999,9999,9999,"
            f"{w.ghi:.0f},{w.dni:.0f},{w.dhi:.0f},999999,999999,999999,9999,180,2.0,"
            "99,99,9999,99999,9,999999999,999,0.999,999,99,999,999,99"
        )
    path.write_text("\n".join(lines) + "\n")
