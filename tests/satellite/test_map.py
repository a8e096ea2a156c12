import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import rooftop
from lands import layer_of
from rooftop import InputError
from rooftop.demo.country import Country
from rooftop.satellite.mapping import Mapper


def truth(land, layer):
    lon, lat = np.meshgrid(layer.x, layer.y)
    return np.array([land.country.ghi(pd.DatetimeIndex([t], tz="UTC"), lat, lon) for t in layer.time.values])


def test_a_layer_is_cf_and_close_to_the_truth_within_the_boundary(land, tmp_path):
    record = land.map(land.images[:32], tmp_path / "ghi.nc")
    layer = layer_of(tmp_path / "ghi.nc")
    assert (layer.ghi.dims, layer.ghi.units, layer.Conventions) == (("time", "y", "x"), "W m-2", "CF-1.8")
    assert (record["frames_added"], list(layer.time.to_index().tz_localize("UTC"))) == (32, list(land.times[:32]))
    assert abs(layer.ghi - truth(land, layer)).mean() < 12
    assert (layer.ghi[0].max(), layer.ghi.min()) == (0, 0)
    distance = shapely.distance(land.country.regions().union_all(), shapely.points(*np.meshgrid(layer.x, layer.y)))
    is_empty = layer.ghi[14].isnull().values
    assert (distance[is_empty].min() > 0, distance[~is_empty].max() < 0.071) == (True, True)
    with rasterio.open(f"netcdf:{tmp_path / 'ghi.nc'}:ghi") as raster:
        assert raster.xy(3, 5) == pytest.approx((float(layer.x[5]), float(layer.y[3])))


def test_a_stations_cell_has_what_predict_gives(land, tmp_path):
    land.map(land.images[:32], tmp_path / "ghi.nc")
    stations = land.stations.drop(columns="alt")
    answers = rooftop.predict_ghi(land.model, land.samples[land.samples.time_utc <= land.times[31]], stations)
    layer = layer_of(tmp_path / "ghi.nc")
    for station in stations[stations.lat.between(35.2, 36.8)].itertuples():
        mapped = layer.ghi.sel(x=station.lon, y=station.lat, method="nearest")
        np.testing.assert_allclose(mapped, answers.ghi_w_m2[answers.site == station.site], atol=0.3)


def test_a_single_frame_is_nearly_as_good(land, tmp_path):
    land.map(land.images[15], tmp_path / "ghi.nc")
    layer = layer_of(tmp_path / "ghi.nc")
    assert abs(layer.ghi - truth(land, layer)).mean() < 0.035 * layer.ghi.mean()


def test_adding_image_by_image_gives_the_layer_of_one_run(land, tmp_path):
    images = [land.images[i] for i in land.noon if i != 17]
    land.map(images, tmp_path / "once.nc")
    for image in images:
        land.map(image, tmp_path / "each.nc")
    once, each = layer_of(tmp_path / "once.nc"), layer_of(tmp_path / "each.nc")
    xr.testing.assert_equal(once, each)
    assert each.is_filled.values.tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    before = (tmp_path / "each.nc").read_bytes()
    assert land.map(images, tmp_path / "each.nc")["images_skipped"] == 7
    assert (tmp_path / "each.nc").read_bytes() == before


def test_late_images_take_their_place_in_time(land, tmp_path):
    land.map([land.images[i] for i in (78, 79, 81, 82)], tmp_path / "ghi.nc")
    record = land.map([land.images[i] for i in (14, 46, 80)], tmp_path / "ghi.nc")
    layer = layer_of(tmp_path / "ghi.nc")
    assert list(layer.time.to_index().tz_localize("UTC")) == list(land.times[[14, 46, 78, 79, 80, 81, 82]])
    assert (record["frames_added"], int(layer.is_filled.sum())) == (3, 0)
    assert abs(layer.ghi - truth(land, layer)).mean(["x", "y"]).max() < 25


def test_a_failed_run_leaves_the_layer_as_it_was(land, tmp_path, monkeypatch):
    land.map(land.images[12], path := tmp_path / "ghi.nc")
    before, frame = path.read_bytes(), Mapper.frame

    def interrupted(self, time, threads):
        if time == land.times[15]:
            raise KeyboardInterrupt
        return frame(self, time, threads)

    monkeypatch.setattr(Mapper, "frame", interrupted)
    with pytest.raises(KeyboardInterrupt):
        land.map(land.images[13:17], path)
    with pytest.raises(InputError, match="another boundary or grid"):
        rooftop.map_ghi(land.model, land.images[13], land.country.regions()[:1], out=path, channel="vis")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
    xr.Dataset({"own": 1}).to_netcdf(path)
    with pytest.raises(InputError, match="would be overwritten"):
        land.map(land.images[13], path)


def test_another_channel_is_refused_by_its_flag_its_name_or_its_values(land, tmp_path):
    out, path = tmp_path / "ghi.nc", shutil.copy(land.images[14], tmp_path)
    with pytest.warns(rooftop.RooftopWarning, match="taken to be vis"):
        land.map(path, tmp_path / "unnamed.nc", channel=None)
    with pytest.raises(InputError, match="trained on vis, and the images hold infrared"):
        land.map(path, out, channel="infrared")
    with rasterio.open(path, "r+") as raster:
        raster.write(raster.read() - 38)
    with pytest.raises(InputError, match="seems to hold another channel"):
        land.map(path, out, channel=None)
    with rasterio.open(path, "r+") as raster:
        raster.descriptions = ("infrared",)
    with pytest.raises(InputError, match="holds infrared, not vis"):
        land.map(path, out)
    assert not out.exists()


def test_an_even_sky_gives_a_map_without_edges(land, tmp_path):
    """Trees that split on the sun's height or hour would draw lines across it."""
    fine = Country(0.02)
    (path,) = fine.write_images(land.times[9:10], tmp_path)
    with rasterio.open(path, "r+") as raster:
        raster.write(np.full(raster.shape, 110, np.uint8), 1)
    with pytest.warns(rooftop.RooftopWarning, match="Of one colour"):
        land.map(path, tmp_path / "ghi.nc")
    land.train(tmp_path / "smooth", model="heliosat", hold_out="none")
    land.map(path, tmp_path / "smooth.nc", tmp_path / "smooth")
    share = layer_of(tmp_path / "ghi.nc").ghi[0] / layer_of(tmp_path / "smooth.nc").ghi[0]
    assert max(abs(share.diff(axis)).max() for axis in "xy") < 0.002


def test_station_weather_is_kriged_where_the_model_needs_it(land, tmp_path):
    def humidity(lon, times):
        return 50 + 8 * (lon + 80) + 20 * np.sin(times.as_unit("s").asi8 / 20000)

    rows = land.samples.merge(land.stations)
    rows["humidity"] = humidity(rows.lon, pd.DatetimeIndex(rows.time_utc))
    land.train(tmp_path / "model", rows.assign(ghi=rows.ghi * (1.2 - rows.humidity / 200)), lags=1, hold_out="none")
    arguments = land.images[14], tmp_path / "ghi.nc", tmp_path / "model"
    with pytest.raises(InputError, match="no image is known to hold humidity"):
        land.map(*arguments)
    land.map(*arguments, weather=rows[["site", "time_utc", "humidity"]][1::2], stations=land.stations)
    layer = layer_of(tmp_path / "ghi.nc")
    dry = truth(land, layer)
    humid = dry * (1.2 - humidity(layer.x.values, land.times[14:15]) / 200)
    assert abs(layer.ghi - humid).mean() < min(0.035 * humid.mean(), 0.5 * abs(layer.ghi - dry).mean())


def test_the_commands_lead_from_files_to_a_summary(land, tmp_path, command):
    paths = {
        name: tmp_path / name for name in ("st.csv", "ground.csv", "s.parquet", "m", "p.csv", "b.gpkg", "l.nc", "sum")
    }
    land.stations.to_csv(paths["st.csv"], index=False)
    land.samples.drop(columns="vis").to_csv(paths["ground.csv"], index=False)
    land.country.regions().to_file(paths["b.gpkg"])
    stations, images = {"stations": paths["st.csv"]}, land.folder / "images"
    for words, flags, said in (
        (
            ["extract", images],
            stations | {"ground": paths["ground.csv"], "channel": "vis", "out": paths["s.parquet"]},
            "0 dropped",
        ),
        (["train", paths["s.parquet"]], stations | {"model": "heliosat", "out": paths["m"]}, "no satellite"),
        (["predict", paths["m"], paths["s.parquet"]], stations | {"out": paths["p.csv"]}, "3,584 rows"),
        (["evaluate", paths["m"], paths["s.parquet"]], stations | {"hold-out": "later"}, "days later"),
        (["map", paths["m"], *land.images[:32]], {"boundary": paths["b.gpkg"], "out": paths["l.nc"]}, "32 added"),
        (["summarize", paths["l.nc"]], {"out": paths["sum"]}, "No totals for 2023-03"),
    ):
        status, printed = command(["ghi", *words], flags)
        assert (status, said in printed) == (0, True), printed
    assert list(pd.read_csv(paths["p.csv"]))[:3] == ["site", "time_utc", "ghi_w_m2"]
