import json

import pandas as pd
import pytest

from rooftop import InputError
from weather_files import assert_is_the_year, open_meteo_reply, pvgis_reply, read, write_epw, year

LIGHT = ("ghi", "dni", "dhi")


def as_file(tmp_path, text):
    (tmp_path / "download").write_text(text, encoding="utf-8")
    return tmp_path / "download"


def with_calendar(table, names):
    parts = [table.index.year, table.index.month, table.index.day, table.index.hour, table.index.minute]
    return pd.concat([pd.DataFrame(dict(zip(names, parts, strict=False)), table.index), table], axis=1)


def nsrdb(zone="-5"):
    table = year().shift(30, freq="min").set_axis(["GHI", "DNI", "DHI", "Temperature", "Wind Speed"], axis=1)
    header = f"Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,36.1,-79.95,{zone},273,-4\n"
    return header + with_calendar(table, ["Year", "Month", "Day", "Hour", "Minute"]).to_csv(index=False)


def power():
    table = year().set_axis([f"ALLSKY_SFC_SW_{name}" for name in ("DWN", "DNI", "DIFF")] + ["T2M", "WS10M"], axis=1)
    table.iloc[:, :3] *= 0.0036
    lines = [
        "-BEGIN HEADER-",
        "NASA/POWER Hourly Data",
        "Dates: 1990 in LST",
        "Location: Latitude  36.1   Longitude -79.95",
    ]
    lines += [f"{name}  Irradiance (MJ/hr) " for name in table.columns[:3]] + ["-END HEADER-\n"]
    return "\n".join(lines) + with_calendar(table, ["YEAR", "MO", "DY", "HR"]).to_csv(index=False)


def umep():
    ends = year().shift(freq="h").set_axis(["kdown", "kdir", "kdiff", "Tair", "U"], axis=1)
    calendar = {"iy": ends.index.year, "id": ends.index.day_of_year, "it": ends.index.hour, "imin": 0}
    return "%" + pd.concat([pd.DataFrame(calendar, ends.index), ends], axis=1).to_csv(index=False, sep=" ")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PVGIS", pvgis_reply),
        ("Open-Meteo", open_meteo_reply),
        ("NSRDB", nsrdb),
        ("NSRDB", lambda: nsrdb("-5.0")),
        ("NASA POWER", power),
        ("UMEP", umep),
    ],
)
def test_each_provider_s_clock_and_units(tmp_path, name, text):
    weather, notices = read(as_file(tmp_path, text()))
    assert (weather.format, notices.warnings) == (name, [])
    assert_is_the_year(weather)


def test_cams(tmp_path):
    utc = year().tz_convert("UTC")
    header = [
        "Latitude (positive North): 36.1",
        "Longitude (positive East): -79.95",
        "Time reference: Universal time (UT)",
    ]
    header += [
        "Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s",
        "Observation period;GHI;BNI;DHI",
    ]
    rows = [f"{t:%Y-%m-%dT%H:%M:%S}.0/-;{ghi};{dni};{dhi}" for t, ghi, dni, dhi, _, _ in utc.itertuples()]
    assert_is_the_year(read(as_file(tmp_path, "\n".join([f"# {line}" for line in header] + rows)))[0], LIGHT)


def test_pvgis_epw_has_utc_rows_under_a_local_header(tmp_path):
    path = write_epw(tmp_path / "w.epw", year().tz_convert("UTC"), comment="Irradiance Time Offset (h):-0.5")
    assert_is_the_year(read(path)[0])


@pytest.mark.parametrize("slope", [0, 30])
def test_pvgis_hourly_is_read_only_if_level(tmp_path, slope):
    middles = year().tz_convert("UTC").shift(30, freq="min")
    rows = [{"time": f"{t:%Y%m%d:%H%M}", "G(i)": ghi, "Int": 0} for t, ghi in middles.ghi.items()]
    inputs = json.loads(pvgis_reply())["inputs"] | {"mounting_system": {"fixed": {"slope": {"value": slope}}}}
    path = as_file(tmp_path, json.dumps({"inputs": inputs, "outputs": {"hourly": rows}, "meta": {"inputs": {}}}))
    if slope:
        with pytest.raises(InputError, match="tilted"):
            read(path)
    else:
        assert_is_the_year(read(path)[0], ["ghi"])


def test_timezone_corrects_a_wrong_header_but_not_a_right_one(tmp_path):
    assert_is_the_year(read(write_epw(tmp_path / "w.epw", year(), zone=0), timezone="UTC-5")[0])
    assert_is_the_year(read(as_file(tmp_path, pvgis_reply()), timezone="America/New_York")[0])


@pytest.mark.parametrize("text", [pvgis_reply, open_meteo_reply, nsrdb, power, umep])
@pytest.mark.parametrize("share", [0.0005, 0.5])
def test_a_download_that_was_cut_short_is_refused(tmp_path, text, share):
    with pytest.raises(InputError, match="download: "):
        read(as_file(tmp_path, text()[: int(len(text()) * share)]))
