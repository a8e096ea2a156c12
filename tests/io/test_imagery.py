"""The files are generated after the products' documents; test_real_satellite.py has those that are real."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import rooftop
from lands import write_grid
from rooftop.io.crs import Place
from rooftop.io.imagery.stamps import time_in_name
from rooftop.notices import Notices
from rooftop.weather.national import read_national


def stations_at(*places):
    return pd.DataFrame([(f"s{i}", *place) for i, place in enumerate(places)], columns=["site", "lat", "lon"])


@pytest.mark.parametrize(
    "name",
    [
        "vis_202306211030.tif",
        "NC_H09_20230621_1030_L2CLP010_FLDK.02401_02401.nc",
        "OR_ABI-L2-CMIPF-M6C02_G16_s20231721030207_e20231721039515_c20231721039589.nc",
        "msg 2023-06-21T10-30-00Z.tif",
        "20230621T103012.tif",
    ],
)
def test_times_are_found_in_names(name):
    assert time_in_name(name) == pd.Timestamp("2023-06-21 10:30", tz="UTC")


def test_a_tag_gives_the_time_where_the_name_has_none(land, tmp_path):
    path = shutil.copy(land.images[14], tmp_path / "latest.tif")
    with pytest.raises(rooftop.InputError, match="neither its name nor its tags"):
        rooftop.read_images(path)
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(TIFFTAG_DATETIME="2022:06:16 17:00:20")
    images = rooftop.read_images(path)
    assert list(images.time.to_index()) == [pd.Timestamp("2022-06-16 17:00")]
    np.testing.assert_allclose(images.image[0], land.country.image(land.times[14]) / 255, atol=1e-6)


def test_bad_scans_are_dropped_and_short_gaps_filled_but_not_long_ones(land, tmp_path):
    paths = land.country.write_images(land.times[8:26], tmp_path)
    with rasterio.open(paths[2], "r+") as raster:
        raster.write(np.zeros(raster.shape, np.uint8), 1)
    paths[5].write_bytes(paths[5].read_bytes()[:40])
    for path in [paths[7], *paths[10:15]]:
        path.unlink()
    with pytest.warns(rooftop.RooftopWarning) as caught:
        images = rooftop.read_images(tmp_path)
    assert images.attrs == {"scans_dropped": 2, "frames_filled": 3}
    assert (len(images.time), len(caught)) == (13, 2)
    for i in (2, 5, 7):
        np.testing.assert_allclose(images.image[i], (images.image[i - 1] + images.image[i + 1]) / 2, atol=1e-6)


def test_jaxas_flags_decide_what_is_clear_and_longitudes_run_past_180(tmp_path):
    axes = {"latitude": np.float32([-17.6, -17.65]), "longitude": np.float32([181, 181.05, 181.1])}

    def write(product, **variables):
        dataset = xr.Dataset({name: (list(axes), values) for name, values in variables.items()}, axes)
        packed = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}
        dataset.to_netcdf(
            tmp_path / f"NC_H09_20230621_0100_{product}_FLDK.02401_02401.nc", encoding={next(iter(variables)): packed}
        )

    write("L2CLP010", CLOT=[[np.nan, np.nan, 12.5]] * 2, CLTYPE=np.int16([[0, 10, 8]] * 2), CLTH=np.ones((2, 3)))
    write("L2ARP031", AOT=[[0.3, 0.4, 0.5]] * 2, QA_flag=np.int16([[0b10010, 0b110000, 0b100]] * 2))
    samples = rooftop.extract_samples(tmp_path, stations_at((-17.6, -179), (-17.6, -178.95), (-17.65, -178.9)))
    assert list(samples.site) == ["s0", "s2"]
    np.testing.assert_allclose(samples[["CLOT", "AOT"]], [[0, 0.3], [12.5, np.nan]], atol=1e-6)


def write_goes(path, name, counts, flags, attributes=(), flag_attributes=()):
    projection = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": 35786023.0,
        "semi_major_axis": 6378137.0,
        "semi_minor_axis": 6356752.31414,
        "longitude_of_projection_origin": -75.0,
        "latitude_of_projection_origin": 0.0,
        "sweep_angle_axis": "x",
    }
    packed = {"_Unsigned": "true", "scale_factor": np.float32(2e-5), "grid_mapping": "goes_imager_projection"}
    variables = {
        name: (("y", "x"), np.uint16(counts).view(np.int16), packed | dict(attributes)),
        "DQF": (("y", "x"), np.int8(flags), dict(flag_attributes)),
        "goes_imager_projection": ((), 0, projection),
        "band_id": ("band", [2]),
    }
    # NOAA's guide gives the scan angles (-0.024052, 0.095340) for 33.846162 N, 84.690932 W.
    steps = 56e-6 * np.arange(-1, 2)
    axes = {"x": ("x", -0.024052 + steps, {"units": "rad"}), "y": ("y", 0.095340 - steps, {"units": "rad"})}
    xr.Dataset(variables, axes).to_netcdf(path, encoding={name: {"_FillValue": np.int16(-1)}})


def test_goes_is_placed_by_scan_angles_unsigned_and_divided_by_the_sun(tmp_path):
    path, counts = tmp_path / "OR_ABI-L2-CMIPC-M6C02_G16_s20231721741207_e0_c0.nc", 1000 + np.arange(9).reshape(3, 3)
    counts[1, 1] = 40000
    write_goes(path, "CMI", counts, [[2, 0, 0], [0, 0, 0], [0, 0, 0]])
    samples = rooftop.extract_samples(path, stations_at((33.846162, -84.690932)))
    assert samples.time_utc[0] == pd.Timestamp("2023-06-21 17:41", tz="UTC")
    assert samples.CMI_C02[0] == pytest.approx(0.8 / np.cos(np.radians(33.846 - 23.44)), abs=1e-3)
    images = rooftop.read_images(path)
    assert np.isnan(images.CMI_C02[0]).values.tolist() == [[True, False, False], [False] * 3, [False] * 3]
    assert images.crs.sweep_angle_axis == "x"


def test_goes_cloud_depth_follows_its_bit_field(tmp_path):
    path = tmp_path / "OR_ABI-L2-CODC-M6_G16_s20231721741207_e0_c0.nc"
    meanings = {"flag_meanings": "good_qf invalid_due_to_clear_conditions_qf invalid_due_to_glint_qf"}
    meanings |= {"flag_values": np.int8([0, 2, 4]), "flag_masks": np.int8([6, 6, 6])}
    write_goes(path, "COD", np.full((3, 3), 50000), [[1, 3, 4]] * 3, flag_attributes=meanings)
    np.testing.assert_allclose(rooftop.read_images(path).COD[0, 0], [1, 0, np.nan], atol=1e-6)


def test_goes_clouds_over_snow_in_twilight_or_glint_or_without_flags_are_dropped(tmp_path):
    path = tmp_path / "OR_ABI-L2-CODC-M6_G19_s20251721741207_e0_c0.nc"
    causes = ["quality", "due_to_snow_or_sea_ice", "due_to_twilight", "due_to_nonconvergence", "due_to_glint"]
    bits = np.int8([4, 8, 16, 32, 64])
    meanings = {"flag_meanings": " ".join(f"not_degraded_{cause}_qf degraded_{cause}_qf" for cause in causes)}
    meanings |= {"flag_values": np.outer(bits, np.int8([0, 1])).ravel(), "flag_masks": bits.repeat(2), "_FillValue": -1}
    write_goes(path, "COD", np.full((3, 3), 50000), [[2, 38, 46], [54, 102, -1], [2, 2, 2]], flag_attributes=meanings)
    np.testing.assert_allclose(rooftop.read_images(path).COD[0, :2], [[1, 1, np.nan], [np.nan] * 3], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "variable", "place", "step", "minutes"),
    [
        ("SISin202306210000004231000101MA.nc", "SIS", (45, 8), "30min", 10.57),  # PVGIS's time offset there
        ("SISin202306210000004231000101MA.nc", "SIS", (0, 8), "30min", 6),
        ("H09_20230621_0000_RFL021_FLDK.nc", "SWR", (0, 110), "10min", 5),
        ("H09_20230621_0000_RFL021_FLDK.nc", "SWR", (-35, 140), "10min", 8.2),
        ("OR_ABI-L2-DSRF-M6_G16_s20231720000207.nc", "DSR", (0, -70), "10min", 5),
        ("mine.nc", "SIS", (45, 8), "30min", 0),
    ],
)
def test_a_products_ghi_is_for_the_time_of_its_lines_scan(tmp_path, name, variable, place, step, minutes):
    times = pd.date_range("2023-06-21", periods=3, freq=step, tz="UTC")
    path = write_grid(tmp_path / name, variable, np.ones((3, 1, 1)), times, [place[0]], [place[1]], units="W m-2")
    seen = read_national(path, Place(*place), Notices()).series_w_m2.index
    np.testing.assert_allclose((seen - times).total_seconds() / 60, minutes, atol=0.2)


def test_a_zip_named_nc_is_a_layer(tmp_path):
    ends = pd.date_range("2023-06-21 10:00", periods=3, freq="h")
    inner = write_grid(tmp_path / "accum.nc", "ssrd", np.full((3, 1, 1), 1.8e6), ends, [50], [8], units="J m**-2")
    with zipfile.ZipFile(tmp_path / "era5.nc", "w") as archive:
        archive.write(inner, inner.name)
    assert list(read_national(tmp_path / "era5.nc", Place(50, 8), Notices()).series_w_m2) == [500] * 3


@pytest.mark.parametrize("is_land", [False, True])
def test_era5s_joules_become_watts_in_the_middle_of_their_hour(tmp_path, is_land):
    ends = pd.date_range("2023-06-21 01:00", periods=48, freq="h")
    watts = 800 * np.maximum(np.cos((ends.hour.to_numpy() - 12.5) / 12 * np.pi), 0) + 1e-3
    joules = 3600 * (watts.reshape(2, 24).cumsum(axis=1).ravel() if is_land else watts)
    values = joules[:, None, None] * np.ones((2, 2))
    path = write_grid(
        tmp_path / "era5.nc", "ssrd", values, ends, [5.25, 5], [359.5, 359.75], "valid_time", units="J m**-2"
    )
    samples = rooftop.extract_samples(path, stations_at((5.1, -0.3)))
    assert samples.time_utc[0] == pd.Timestamp("2023-06-21 00:30", tz="UTC")
    np.testing.assert_allclose(samples.ssrd, watts, atol=0.01)


def test_era5_lands_daily_files_are_running_sums_too(tmp_path):
    ends = pd.date_range("2023-06-21", periods=48, freq="h")
    watts = pd.Series(300 * np.maximum(np.cos((ends.hour.to_numpy() - 12.5) / 12 * np.pi), 0), ends)
    joules = 3600 * watts.groupby((ends - pd.Timedelta("1h")).day).cumsum()
    for day, own in joules.groupby(ends.day):
        values = own.to_numpy()[:, None, None] * np.ones((2, 2))
        write_grid(tmp_path / f"{day}.nc", "ssrd", values, own.index, [5.25, 5], [0, 0.25], units="J m**-2")
    assert rooftop.extract_samples(tmp_path, stations_at((5.1, 0.1))).ssrd.sum() == pytest.approx(watts.sum())


def test_a_run_of_blank_scans_and_an_undeclared_fill_are_not_clear_sky(land, tmp_path):
    paths = land.country.write_images(land.times[12:20], tmp_path)
    for path in paths[2:6]:
        with rasterio.open(path, "r+") as raster:
            raster.write(np.zeros(raster.shape, np.uint8), 1)
    with rasterio.open(paths[0]) as raster:
        profile, values = raster.profile | {"dtype": "float32"}, raster.read(1) / 255
    with rasterio.open(paths[0], "w", **profile) as raster:
        raster.write(np.where(np.arange(40) == 7, -9999, values), 1)
    images = rooftop.read_images(tmp_path)
    assert (images.attrs["scans_dropped"], len(images.time), int(images.image.isnull().sum())) == (4, 4, 30)


def test_two_channels_under_one_name_are_refused_and_can_be_told_apart(land, tmp_path):
    for band, image in (("B01", land.images[14]), ("B03", land.images[20])):
        shutil.copy(image, tmp_path / f"{band}_202303101700.tif")
    with pytest.raises(rooftop.InputError, match=r"same time as .*B03"):
        rooftop.read_images(tmp_path, channel="vis")
    np.testing.assert_allclose(
        rooftop.read_images(tmp_path, channel="vis=B03").vis[0], land.country.image(land.times[20]) / 255, atol=1e-6
    )
    with pytest.raises(rooftop.InputError, match="such as sat_ghi"):
        rooftop.extract_samples(tmp_path, land.stations, channel="ghi=B03")


def test_sarah_with_rows_from_the_south_comes_out_north_up(tmp_path):
    times = pd.date_range("2023-06-21 12:00", periods=2, freq="30min")
    path = write_grid(
        tmp_path / "SISin20230621.nc", "SIS", [[[500], [600]]] * 2, times, [50, 50.05], [8.0], units="W m-2"
    )
    images = rooftop.read_images(path)
    assert images.SIS[0, :, 0].values.tolist() == [600, 500]
    assert list(images.time.to_index()) == list(times)


def test_each_image_gets_the_mean_of_the_measurements_around_it(land):
    stations, time = land.stations[:1], land.times[14]
    starts = pd.date_range(time - pd.Timedelta("45min"), periods=6, freq="15min")
    ground = pd.DataFrame(
        {"time_utc": starts, "ghi": [100, 200, 300, 400, 500, -7999], "temp_air": np.arange(6.0), "dni": 1}
    )
    samples = rooftop.extract_samples(land.images[13:16], stations, ground=ground, channel="vis", time_label="start")
    assert list(samples) == ["site", "time_utc", "ghi", "vis", "temp_air"]
    assert (samples.ghi.tolist(), samples.temp_air.tolist()) == ([150, 350, 500], [0.5, 2.5, 4.5])
    cloud = land.country.cloud_index(land.times[13:16], stations.lat[0], stations.lon[0])
    np.testing.assert_allclose(samples.vis, 0.15 + 0.7 * cloud, atol=0.003)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"not an image", "cannot be read as a GeoTIFF"), (b"\x89HDF\r\n\x1a\n" + bytes(99), "cannot be read")],
)
def test_a_file_that_is_no_image_is_named(tmp_path, content, words):
    (path := tmp_path / "vis_202306211030.tif").write_bytes(content)
    with pytest.raises(rooftop.InputError, match=f"{path.name}: it {words}"):
        rooftop.read_images(path)
