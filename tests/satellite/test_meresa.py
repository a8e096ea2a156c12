"""There are no real patches with ground data, so the sky is simulated: its shadows lie beside their clouds."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rooftop
from lands import daylight, layer_of
from rooftop.demo.country import Country
from rooftop.io.imagery.opening import choose_channels, open_cubes
from rooftop.notices import Notices
from rooftop.satellite import meresa
from rooftop.satellite.io.samples import read_samples, read_stations
from rooftop.satellite.patches import cut_patches

COUNTRY, TIMES = Country(0.025, cloud_size=0.1, cloud_height_km=8), daylight("2023-05-01 06:00", 5)
STATIONS = COUNTRY.stations(40)
GROUND = COUNTRY.ground(TIMES, STATIONS)


@pytest.fixture(scope="module")
def sky(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sky")
    images, learnt = COUNTRY.write_images(TIMES, folder / "images"), GROUND[GROUND.site.isin(STATIONS.site[10:])]
    for name, without in (("sun", None), ("sunless", "sun")):
        options = {"model": "meresa", "images": images, "channel": "vis", "lags": 1, "steps": 200, "hold_out": "none"}
        rooftop.train_ghi(learnt, STATIONS, out=folder / name, without=without, workers=1, **options)
    return SimpleNamespace(folder=folder, images=images, model=folder / "sun")


def test_it_beats_its_sunless_self_at_unseen_sites(sky):
    sun, sunless = (
        rooftop.evaluate_ghi(sky.folder / name, GROUND, STATIONS, images=sky.images, workers=1)
        for name in ("sun", "sunless")
    )
    assert len(sun["scores_by"]["site"]) == 10
    assert sun["scores"]["meresa"]["rmse"] < 0.85 * sunless["scores"]["meresa"]["rmse"]


def test_its_map_has_what_predict_gives_and_can_be_added_to(sky, tmp_path):
    station = STATIONS[:1].drop(columns="alt")
    near = gpd.GeoSeries([shapely.Point(station.lon[0], station.lat[0]).buffer(0.1)], crs=4326)
    for image in sky.images[14:16]:
        rooftop.map_ghi(sky.model, image, near, out=tmp_path / "ghi.nc", channel="vis", workers=1)
    answer = rooftop.predict_ghi(sky.model, pd.DataFrame({"time_utc": TIMES[15:16]}), station, images=sky.images)
    mapped = layer_of(tmp_path / "ghi.nc").ghi.sel(x=station.lon[0], y=station.lat[0], method="nearest")
    assert mapped[1] == pytest.approx(answer.ghi_w_m2[0], abs=1)
    with pytest.raises(rooftop.InputError, match="--images"):
        rooftop.predict_ghi(sky.model, GROUND, STATIONS)


def test_it_runs_on_real_seviri_frames(sky, data, tmp_path):
    frames = xr.load_dataset(data / "satellite/uk_seviri/seviri_vis006.nc").isel(time=slice(2))
    frames.assign(VIS006=(frames.VIS006 / 1023).assign_attrs(grid_mapping="geos")).to_netcdf(
        path := tmp_path / "real.nc"
    )
    channel = gpd.GeoSeries([shapely.box(-4, 48.3, -2, 51.3)], crs=4326)
    with pytest.warns(rooftop.RooftopWarning, match=r"in pixels of 2\.5 km"):
        rooftop.map_ghi(sky.model, path, channel, out=tmp_path / "ghi.nc", channel="vis=VIS006", workers=1)
    ghi, picture = layer_of(tmp_path / "ghi.nc").ghi[1], rooftop.read_images(path, boundary=channel).VIS006[1]
    assert ghi.count() == picture.count() > 1000
    assert pd.Series(ghi.values.ravel()).corr(pd.Series(picture.values.ravel())) < -0.5


def test_patches_are_the_pixels_around_a_station_now_and_before(sky):
    stations = pd.DataFrame({"site": ["middle", "edge"], "lat": COUNTRY.axes[0][[50, 2]], "lon": COUNTRY.axes[1][70]})
    rows = pd.DataFrame({"site": ["edge", "middle"], "time_utc": TIMES[[14, 20]]})
    samples = read_samples(rows, read_stations(stations), Notices(), needs_ghi=False)
    cut = cut_patches(samples, choose_channels(open_cubes(sky.images, Notices())[0], ["vis"]), 2, None, Notices())
    np.testing.assert_allclose(cut.patches[cut.rows[1, 2], 0], COUNTRY.image(TIMES[18])[38:63, 58:83] / 255, atol=1e-3)
    edge = cut.patches[cut.rows[0, 0], 0]
    assert (np.isnan(edge[:10]).all(), np.isnan(edge[10:]).any()) == (True, False)


def test_the_cloudless_patch_is_the_darkest_of_its_site_and_hour_within_ten_days():
    day, hour, site = np.array([[0, 5, 10, 16, 5, 5], [9, 9, 9, 9, 10, 9], [0, 0, 0, 0, 0, 1]])
    cases = SimpleNamespace(seconds=(day * 24 + hour) * 3600, site=site)
    assert meresa.cloudless_cases(cases, np.array([0.5, 0.9, 0.4, 0.2, 0, 0])).tolist() == [2, 2, 3, 3, 4, 5]


def test_a_flip_keeps_the_sun_over_the_same_cloud():
    patches = np.zeros((40, 1, 1, 25, 25))
    patches[..., 12 - 4, 12 + 3] = 1  # four pixels north and three east
    sun = np.broadcast_to([np.degrees(np.arctan2(3, 4)), 30], (40, 1, 2))
    batch = meresa.flipped({"patches": patches, "cloudless": patches[:, 0], "sun": sun}, np.random.default_rng(0))
    _, rows, cols = np.nonzero(batch["patches"][:, 0, 0])
    np.testing.assert_allclose(batch["sun"][:, 0, 0], np.degrees(np.arctan2(cols - 12, 12 - rows)) % 360)
    assert (len(set(zip(rows, cols, strict=True))), np.array_equal(batch["cloudless"], batch["patches"][:, 0])) == (
        4,
        True,
    )
