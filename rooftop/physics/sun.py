"""Where the sun is during a series of intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from rooftop.arrays import Bools, Floats
from rooftop.physics.orientation import normals_of

LONGEST_STEP = pd.Timedelta(minutes=20)


@dataclass(frozen=True)
class SunPath:
    """The sun at even steps within each interval. Arrays are shaped (intervals, steps)."""

    zenith_deg: Floats  # with refraction
    azimuth_deg: Floats
    extraterrestrial_w_m2: Floats  # shaped (intervals, 1)

    @property
    def is_up(self) -> Bools:
        return self.zenith_deg < 90

    @property
    def cos_zenith(self) -> Floats:
        """0 while the sun is down."""
        return np.maximum(np.cos(np.radians(self.zenith_deg)), 0)

    @property
    def daylight_weight(self) -> Floats:
        """Factors that move an interval's mean into its steps with the sun up; 0 in a dark interval."""
        share_up = self.is_up.mean(axis=1, keepdims=True)
        return self.is_up / np.where(share_up > 0, share_up, 1)

    @property
    def beam_projection(self) -> Floats:
        """Each interval's horizontal beam per unit of its mean DNI."""
        return (self.cos_zenith * self.daylight_weight).mean(axis=1)

    def vectors(self) -> Floats:
        """Unit vectors (east, north, up) along a last axis."""
        zenith, azimuth = np.radians(self.zenith_deg), np.radians(self.azimuth_deg)
        return np.stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)], -1)


def sun_path(starts: pd.DatetimeIndex, length: pd.Timedelta, latitude: float, longitude: float) -> SunPath:
    """Follow the sun through intervals of one length, by pvlib's implementation of NREL's SPA."""
    steps = int(np.ceil(length / LONGEST_STEP))
    offsets = (np.arange(steps) + 0.5) / steps * length.total_seconds()
    times = starts.repeat(steps) + pd.to_timedelta(np.tile(offsets, len(starts)), unit="s")
    position = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    return SunPath(
        position["apparent_zenith"].to_numpy().reshape(-1, steps),
        position["azimuth"].to_numpy().reshape(-1, steps),
        pvlib.irradiance.get_extra_radiation(starts).to_numpy()[:, None],
    )


def sun_vectors(times: pd.DatetimeIndex, latitude: float, longitude: float) -> Floats:
    """Unit vectors (east, north, up) at some instants."""
    position = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    return normals_of(position["apparent_zenith"], position["azimuth"])


def rough_hour_angle_rad(times: pd.DatetimeIndex, longitude: float) -> Floats:
    """From solar noon, within about a minute. The times are UTC."""
    minutes = np.asarray((times - times.normalize()).total_seconds()) / 60
    correction = pvlib.solarposition.equation_of_time_spencer71(np.asarray(times.day_of_year))
    return np.radians((minutes + correction) / 4 + longitude - 180)


def rough_cos_zenith(times: pd.DatetimeIndex, latitude: float, longitude: float) -> Floats:
    """Quick, and good enough to tell day from night."""
    declination = pvlib.solarposition.declination_spencer71(np.asarray(times.day_of_year))
    hour_angle = rough_hour_angle_rad(times, longitude)
    return np.cos(pvlib.solarposition.solar_zenith_analytical(np.radians(latitude), hour_angle, declination))
