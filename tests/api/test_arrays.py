"""The array functions, against closed forms."""

import numpy as np
import pytest
import rasterio

import rooftop
from scenes import village

CELL_M, SIDE_M = 0.5, 20.5


def street(length=1600):
    """It runs north, is as wide as it is tall, and has its middle in column 40."""
    dsm = np.full((length, 81), 100 + SIDE_M)
    dsm[:, 20:61] = 100
    return dsm


@pytest.mark.parametrize("turns", [0, 1])
def test_the_middle_of_a_street_sees_one_over_root_five(turns):
    views = np.rot90(rooftop.sky_view_factor(np.rot90(street(), turns), cell_size_m=CELL_M), -turns)
    assert views[800, 40] == pytest.approx(1 / np.sqrt(5), rel=0.01)
    assert views[800, 5] == pytest.approx(1)


def test_a_street_s_horizon():
    azimuths = np.arange(0, 360, 15)
    angles = rooftop.horizon_angles(street(), cell_size_m=CELL_M, azimuths_deg=azimuths)
    exact = np.degrees(np.arctan(2 * abs(np.sin(np.radians(azimuths)))))
    assert angles.shape == (24, 1600, 81)
    np.testing.assert_allclose(angles[:, 800, 40], exact, atol=1)
    np.testing.assert_allclose(angles[::6, 800, 40], exact[::6], atol=0.01)


@pytest.mark.parametrize(("azimuth", "elevation"), [(90, 60), (270, 50), (120, 55), (200, 30)])
def test_a_street_s_shadow(azimuth, elevation):
    sun = {"sun_azimuth_deg": azimuth, "sun_elevation_deg": elevation}
    shaded = rooftop.shadow_mask(street(400), cell_size_m=CELL_M, **sun)[150:250]
    width_m = SIDE_M * abs(np.sin(np.radians(azimuth))) / np.tan(np.radians(elevation))
    assert shaded.sum(axis=1).mean() * CELL_M == pytest.approx(width_m, abs=CELL_M / 2)
    assert shaded[:, 60 if azimuth < 180 else 20].all()


def test_a_slope_is_its_own_horizon_and_shade():
    dsm = np.tan(np.radians(30)) * np.arange(40.0)[::-1, None] * np.ones(40)  # it rises to the north
    angles = rooftop.horizon_angles(dsm, cell_size_m=1, azimuths_deg=[0, 90, 180])
    np.testing.assert_allclose(angles[:, 20, 20], [30, 0, 0], atol=0.01)
    assert rooftop.sky_view_factor(dsm, cell_size_m=1)[20, 20] == pytest.approx((1 + np.sqrt(3) / 2) / 2, abs=0.002)
    assert rooftop.shadow_mask(dsm, cell_size_m=1, sun_azimuth_deg=0, sun_elevation_deg=25).all()
    assert not rooftop.shadow_mask(dsm, cell_size_m=1, sun_azimuth_deg=0, sun_elevation_deg=35).any()


def test_the_sky_view_is_that_of_the_layer(tmp_path):
    rooftop.make_layers(village().dsm(), out=tmp_path)
    with rasterio.open(tmp_path / "sky_view_factor.tif") as layer:
        ours = rooftop.sky_view_factor(village().dsm()[0], cell_size_m=0.5)
        assert np.quantile(abs(ours - layer.read(1)), 0.999) < 0.001


@pytest.mark.parametrize("missing", [np.s_[3, 4], np.s_[:]])
def test_missing_cells_stay_missing_and_the_input_is_unchanged(missing):
    dsm = np.ma.zeros((8, 9), int)
    dsm[missing] = np.ma.masked
    assert (np.isnan(rooftop.sky_view_factor(dsm, cell_size_m=1)) == dsm.mask).all()
    assert (np.isnan(rooftop.horizon_angles(dsm, cell_size_m=1, azimuths_deg=45)[0]) == dsm.mask).all()
    assert (rooftop.shadow_mask(dsm, cell_size_m=1, sun_azimuth_deg=0, sun_elevation_deg=-5) == ~dsm.mask).all()
    assert not dsm.data.any()


@pytest.mark.parametrize(
    ("dsm", "cell_size_m", "words"),
    [
        (np.zeros((1, 5, 5)), 1, "dsm: it is shaped"),
        ("dsm.tif", 1, "not an array"),
        (np.zeros((5, 5)), 0, "cell_size_m"),
    ],
)
def test_bad_input_is_named(dsm, cell_size_m, words):
    with pytest.raises(rooftop.InputError, match=words):
        rooftop.sky_view_factor(dsm, cell_size_m=cell_size_m)


@pytest.mark.parametrize("fill", [-9999, np.finfo(np.float32).min, 65535])
def test_a_fill_value_counts_as_missing_and_is_warned_of(fill):
    dsm = np.zeros((20, 20))
    dsm[:, 10:], dsm[0, 0] = 8, np.nan
    with pytest.warns(rooftop.RooftopWarning, match="make them NaN"):
        found = rooftop.sky_view_factor(np.nan_to_num(dsm, nan=fill), cell_size_m=1)
    np.testing.assert_array_equal(found, rooftop.sky_view_factor(dsm, cell_size_m=1))


def test_a_pair_of_cell_sizes_is_refused():
    with pytest.raises(rooftop.InputError, match="tuple is not a single number"):
        rooftop.sky_view_factor(np.zeros((3, 3)), cell_size_m=(1, 1))
