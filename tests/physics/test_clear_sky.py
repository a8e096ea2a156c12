import numpy as np
import pandas as pd
import pvlib
import pytest

from rooftop.physics import clear_sky
from rooftop.physics.sun import sun_at
from rooftop.satellite import climatology

TIMES = pd.date_range("2024-01-01 00:07", "2024-12-31", freq="131min", tz="UTC")
PLACES = [(13.7, 100.5), (-33.9, 18.4), (69.6, 18.9), (36.6, -116.0), (-17.7, 179.9)]


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_the_sun_and_the_clear_sky_are_pvlibs(lat, lon):
    sun, site = sun_at(TIMES, np.array(lat), np.array(lon)), pvlib.location.Location(lat, lon, altitude=0)
    position = site.get_solarposition(TIMES)
    is_up = position["apparent_zenith"].between(5, 89).to_numpy()
    np.testing.assert_allclose(
        np.degrees(np.arccos(sun.cos_zenith))[is_up], position["apparent_zenith"][is_up], atol=0.01
    )
    assert abs((sun.azimuth_deg - position["azimuth"] + 180) % 360 - 180)[is_up].max() < 0.05
    site.altitude = 900
    expected = site.get_clearsky(TIMES, solar_position=position, linke_turbidity=3.4)["ghi"]
    np.testing.assert_allclose(clear_sky.ineichen_ghi(sun, np.array(900.0), 3.4), expected, atol=0.7)


def test_the_world_maps_are_pvlibs_in_the_middle_of_its_cells():
    lat, lon = (np.floor(np.array(PLACES).T * 12) + 0.5) / 12
    middles = pd.date_range("2023-01-15", periods=12, freq=pd.DateOffset(months=1), tz="UTC")
    turbidity = [
        pvlib.clearsky.lookup_linke_turbidity(middles, *p, interp_turbidity=False) for p in zip(lat, lon, strict=True)
    ]
    np.testing.assert_allclose(climatology.monthly_turbidity(lat, lon), turbidity, atol=1e-4)
    altitudes = [pvlib.location.lookup_altitude(*place) for place in zip(lat, lon, strict=True)]
    np.testing.assert_allclose(climatology.altitude_m(lat, lon), altitudes, atol=0.01)


def test_heliosats_curve_has_its_published_values_and_no_steps():
    index = clear_sky.clear_sky_index(np.array([-1, -0.2, 0.3, 0.8, 0.9, 1.0, 1.1, 3]))
    np.testing.assert_allclose(index, [1.2, 1.2, 0.7, 0.2, 0.1167, 0.0667, 0.05, 0.05], atol=1e-4)
    assert abs(np.diff(clear_sky.clear_sky_index(np.linspace(-1, 2, 3001)))).max() < 0.00101
