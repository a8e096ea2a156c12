import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import rooftop
from lands import layer_of
from rooftop.io.crs import Place
from rooftop.notices import Notices
from rooftop.satellite.io.cams import read_cams
from rooftop.satellite.io.metar import read_metar
from rooftop.weather.national import read_national


@pytest.fixture
def thai(data):
    return data / "satellite/thailand_cuee"


@pytest.mark.parametrize(("model", "max_mae"), [("lightgbm", 100), ("heliosat", 115)])
def test_thai_stations_held_out_a_quarter_at_a_time(thai, tmp_path, model, max_mae):
    files = thai / "pairs_54sites_30min.csv.gz", thai / "stations.csv"
    rooftop.train_ghi(*files, out=tmp_path, model=model, hold_out="none", workers=1)
    assert rooftop.evaluate_ghi(tmp_path, *files, workers=1)["scores"][model]["mae"] <= max_mae


def test_surfrad_stations_held_out_beat_the_published_product(data, tmp_path):
    folder = data / "satellite/surfrad_nsrdb"
    files = folder / "pairs_15min.parquet", folder / "stations.csv"
    record = rooftop.train_ghi(*files, out=tmp_path, inputs="sat_ghi,sat_dni", reference="sat_ghi", workers=1)
    ours, theirs = record["scores"]["lightgbm"], record["scores"]["sat_ghi"]
    assert (record["recipe"]["timing"]["label"], ours["skill"] > 0, ours["mae"] < theirs["mae"]) == ("end", True, True)
    scores = rooftop.fit_turbidity(*files).attrs["scores"]
    assert scores["fitted"]["rmse"] < scores["climatology"]["rmse"]


def test_stations_get_the_pixels_that_their_publishers_name(thai):
    stations, image = pd.read_csv(thai / "stations.csv"), sorted((thai / "images").iterdir())[0]
    samples = rooftop.extract_samples(image, stations, channel="ci_cloudmask")
    with rasterio.open(image) as raster:
        around = np.array([raster.read(1)[stations.row + r, stations.col + c] for r in (-1, 0, 1) for c in (-1, 0, 1)])
    is_same = around == (255 * samples.ci_cloudmask).round().to_numpy()
    assert is_same.any(axis=0).all()
    assert is_same.mean(axis=1).argmax() == 4


def test_a_thai_image_is_mapped_by_its_own_channels_model_only(thai, tmp_path):
    image, boundary = sorted((thai / "images").iterdir())[1], thai.parent / "boundaries/thailand_ne50m.geojson"
    for channel in ("ci", "ci_cloudmask"):
        files = thai / "pairs_4sites_2023.csv.gz", thai / "stations.csv"
        rooftop.train_ghi(*files, out=tmp_path / channel, inputs=channel, hold_out="none", workers=1)
    with pytest.raises(rooftop.InputError, match="another channel"):
        rooftop.map_ghi(tmp_path / "ci", image, boundary, out=tmp_path / "ghi.nc")
    rooftop.map_ghi(tmp_path / "ci_cloudmask", image, boundary, out=tmp_path / "ghi.nc")
    ghi, picture = layer_of(tmp_path / "ghi.nc").ghi[0], rooftop.read_images(image, boundary=boundary).image[0]
    assert ghi.count() == picture.count() > 90_000
    assert pd.Series(ghi.values.ravel()).corr(pd.Series(picture.values.ravel())) < -0.8


def test_seviris_lost_lines_are_missing_and_filled_where_other_scans_have_them(data):
    path = data / "satellite/uk_seviri/seviri_vis006.nc"
    images, stored = rooftop.read_images(path).VIS006, xr.load_dataset(path).VIS006[:, ::-1, ::-1]
    assert images.min() > 30
    np.testing.assert_array_equal(images[0].fillna(0), stored[0])
    assert ((stored[10] == 0).mean() > 0.4, images[10].isnull().mean() < 0.07) == (True, True)


def test_hainans_month_adds_up(data, tmp_path):
    path = data / "satellite/hainan_jaxa_swr/swr_202603.nc"
    month = rooftop.summarize_ghi(path, out=tmp_path, timezone="UTC")["periods"]["2026-03"]
    means = xr.load_dataset(path).SWR.mean(["latitude", "longitude"]).to_series()
    whole = means.asfreq("10min").interpolate()  # Himawari skips 02:40 every day
    assert month["ghi_kwh_m2"] == pytest.approx(whole.sum() / 6000, rel=0.005)
    assert month["coverage"] > 0.99


@pytest.mark.parametrize(
    ("name", "place", "factor"), [("sri_lanka", (6.93, 79.86), 365.25), ("benin", (9.354, 2.62), 1)]
)
def test_the_atlas_is_read_by_the_day_or_the_year(data, name, place, factor):
    path = data / f"satellite/global_solar_atlas/{name}_GHI.tif"
    with rasterio.open(path) as raster:
        stored = next(raster.sample([place[::-1]]))[0]
    assert read_national(path, Place(*place), Notices()).sums_kwh_m2 == pytest.approx([stored * factor], rel=1e-6)


def test_decoded_airport_reports_agree_with_the_archives_own_columns(data):
    path = data / "satellite/formats/iem_VOHY_2014.tsv"
    whole, raw = read_metar(path), read_metar(pd.read_csv(path, sep="\t", comment="#")[["station", "valid", "metar"]])
    assert (abs(raw.visibility_km - whole.visibility_km) < 0.02).mean() > 0.97
    assert (abs(raw.relative_humidity - whole.relative_humidity) < 1).mean() > 0.97
    assert (raw.weather_code == whole.weather_code).mean() > 0.97 > (whole.weather_code == "none").mean()
    assert read_metar(path.with_name("iem_CVG_20240301.tsv")).visibility_km.notna().mean() > 0.97


def test_cams_files_give_mcclear_and_the_aerosols_sum(data):
    folder = data / "satellite/formats"
    place, table = read_cams(folder / "cams_radiation_1min_verbose.csv")
    expected = {"mcclear_ghi": 848.5, "cams_ghi": 815.4, "tcwv": 17.8, "tco3": 341, "aod550": 0.0716}
    assert table.iloc[0].to_dict() == pytest.approx(expected, rel=1e-3)
    assert "cams_ghi" not in read_cams(folder / "cams_mcclear_1min_verbose.csv")[1]
    ground, stations = (
        pd.DataFrame({"time_utc": table.index[1:3], "ghi": 800}),
        pd.DataFrame([("a", *place)], columns=["site", "lat", "lon"]),
    )
    joined = rooftop.extract_samples(None, stations, ground=ground, cams=folder / "cams_radiation_1min_verbose.csv")
    np.testing.assert_allclose(joined.cams_ghi, table.cams_ghi[1:3])
