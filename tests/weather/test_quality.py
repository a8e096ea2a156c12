"""Weather that lies is repaired, warned of or refused, and good weather is left alone."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from accuracy import GREENSBORO
from rooftop import InputError
from rooftop.io.crs import Place
from rooftop.io.weather.records import HOUR, IRRADIANCE
from rooftop.notices import Notices
from rooftop.physics.sun import sun_at
from rooftop.report.weather import year_lines, year_section
from rooftop.weather import columns, gaps, readings, sensors
from rooftop.weather.picture import year_picture
from rooftop.weather.repairs import RepairLog
from weather_files import read, year

PLACE = Place(*GREENSBORO)
GOOD = year()[IRRADIANCE]
COS_ZENITH = readings.mean_cos_zenith(GOOD.index, HOUR, PLACE)
BEAM = GOOD.dni * COS_ZENITH
IS_LATE = GOOD.index >= "1990-07-18"


def on_plane(tilt_deg):
    sun = sun_at(GOOD.index + HOUR / 2, *GREENSBORO)
    angles = (tilt_deg, 180, np.degrees(np.arccos(sun.cos_zenith)), sun.azimuth_deg)
    return pvlib.irradiance.get_total_irradiance(*angles, GOOD.dni, GOOD.ghi, GOOD.dhi)["poa_global"]


@pytest.fixture(scope="module")
def repaired():
    faulty = year()
    faulty.loc[faulty.ghi.between(1, 7) & (COS_ZENITH < 0.02), "ghi"] = 90
    faulty.loc["1990-06-03":"1990-06-12", IRRADIANCE] = 0
    faulty.loc["1990-09-05":"1990-09-11", "ghi"] = 667
    faulty.loc["1990-03-01":"1990-03-31", "dni"] = 0
    faulty.loc["1990-11-20"] = np.nan
    return read(faulty)


def test_false_readings_become_gaps_and_are_warned_of_with_dates_and_size(repaired):
    weather, notices = repaired
    assert weather.annual_ghi_kwh_m2 == pytest.approx(GOOD.ghi.sum() / 1000, rel=0.005)
    outage, stuck, spikes = notices.warnings[:3]
    assert "outage (1990-06-03 to 1990-06-12)" in outage
    assert "+4.0%" in outage
    assert "stuck at one value in 168 rows (1990-09-05 to 1990-09-11)" in stuck
    assert "twilight" in spikes
    assert any("(1990-11-20)" in text for text in notices.assumptions)


def test_the_picture_marks_each_repair_where_it_is(repaired):
    picture = year_picture(repaired[0], PLACE)
    assert list(np.flatnonzero(picture.marks["outage"][12])) == list(range(153, 163))
    assert picture.ghi_w_m2.sum() / 1000 == pytest.approx(repaired[0].annual_ghi_kwh_m2)
    _, months, *rows, strip, legend = year_lines(picture)
    assert rows[6][months.index("Jun") + 1] == "O"
    assert rows[0][months.index("Sep") + 1] == "S"
    assert strip[months.index("Mar") + 2] == "D"
    assert all(words in legend and words in year_section(picture) for words in ("outage", "stuck", "spike", "gap"))


@pytest.mark.parametrize(("value", "cause"), [(0, "as in an outage"), (1400, "stuck at one value")])
def test_a_fault_too_long_to_fill_is_refused_by_its_name(value, cause):
    faulty = GOOD[["ghi"]].copy()
    faulty.loc["1990-06-01":"1990-06-30"] = value
    with pytest.raises(InputError, match=rf"{cause}.*1990-06-01 to 1990-06-30.*too much to fill"):
        read(faulty)


def test_one_value_all_year_is_refused():
    with pytest.raises(InputError, match=r"implausible|stuck"):
        read(GOOD[["ghi"]].assign(ghi=200.0))


def test_a_part_year_is_not_blamed_on_its_outage():
    faulty = GOOD[:"1990-08-31"].copy()
    faulty.loc["1990-06-01":"1990-06-05"] = 0
    with pytest.raises(InputError, match="only part of a year"):
        read(faulty)


@pytest.mark.parametrize(("days", "is_kept"), [(3, True), (10, False)])
def test_only_short_outages_of_pvgis_stay_as_published(days, is_kept):
    faulty, log = GOOD.copy(), RepairLog("w", PLACE)
    faulty.iloc[24 * 135 : 24 * (135 + days)] = 0
    assert gaps.without_false_readings(faulty, HOUR, "PVGIS", log).equals(faulty) == is_kept
    assert [repair.kind for repair in log.repairs] == ["outage"]


@pytest.mark.parametrize("place", [Place(78.2, 15.6), Place(66, 15), Place(52, 15), Place(-1, 15), Place(-77.8, 15)])
@pytest.mark.parametrize("resolution_w_m2", [1, 1e5 / 3600])
def test_polar_night_fog_and_coarse_units_are_no_fault(place, resolution_w_m2):
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz="UTC")
    is_foggy = (times.day <= 7) & times.month.isin([2, 7, 12])
    ghi = pd.Series(1361 * readings.mean_cos_zenith(times, HOUR, place) * np.where(is_foggy, 0.05, 0.6), times)
    found = readings.false_readings((ghi / resolution_w_m2).round() * resolution_w_m2, HOUR, place)
    assert not any(map(len, found.values()))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dni": GOOD.dhi, "dhi": GOOD.dni}, "DNI column holds DHI"),
        ({"dni": GOOD.dni.mask(IS_LATE, GOOD.dhi), "dhi": GOOD.dhi.mask(IS_LATE, GOOD.dni)}, "1990-07-18 to"),
        ({"ghi": GOOD.dni, "dni": GOOD.ghi}, "GHI column holds DNI"),
        ({"ghi": GOOD.dni, "dni": GOOD.ghi, "dhi": np.nan}, "GHI column holds DNI"),
        ({"ghi": GOOD.dhi, "dhi": GOOD.ghi, "dni": np.nan}, "GHI column holds DHI"),
        ({"dni": GOOD.dhi, "dhi": np.nan}, "DNI column holds DHI"),
        ({"dni": BEAM}, "beam on the horizontal"),
        ({"dni": BEAM, "dhi": np.nan}, "beam on the horizontal"),
        ({"dni": GOOD.dhi, "dhi": BEAM}, "DHI column holds the beam"),
        ({"dni": 0.0}, "DNI is 0"),
        ({"dni": np.arange(8760) % 5.0, "dhi": 0.0}, "DNI is 0"),
        ({"dhi": GOOD.dhi.mask(IS_LATE, 0)}, "DHI is 0 by day (1990-07-18 to 1990-12-31)"),
        ({"dni": GOOD.dni.mask(IS_LATE, 0), "dhi": GOOD.dhi.mask(IS_LATE, GOOD.ghi)}, "DHI equals GHI"),
        ({"dni": GOOD.ghi}, "copy of GHI"),
        ({}, ""),
        ({"dni": np.nan}, ""),
        ({"dhi": np.nan}, ""),
    ],
)
def test_no_false_column_is_left(changes, words):
    log, notices = RepairLog("w", PLACE), Notices()
    table = columns.without_dead(columns.untangled(GOOD.assign(**changes), HOUR, log), HOUR, log)
    error = (table - GOOD).assign(dni=lambda off: off.dni * COS_ZENITH).abs().sum()
    assert error.max() < 0.002 * GOOD.ghi.sum()
    log.tell(notices)
    assert words in " ".join(notices.warnings)
    assert bool(words) == bool(notices.warnings)


def test_a_dead_column_gives_the_year_without_it():
    (dead, _), (absent, _) = read(GOOD.assign(dni=0, dhi=0)), read(GOOD[["ghi"]])
    pd.testing.assert_frame_equal(dead.table, absent.table)


def test_a_tilted_sensor_is_warned_of():
    assert abs(sensors.apparent_tilt_deg(GOOD.ghi, HOUR, PLACE)) < 6
    _, notices = read(on_plane(25).to_frame("ghi"))
    assert "tilted about 30° to the south" in notices.warnings[0]


def test_a_steep_sensor_is_not_taken_for_another_unit():
    with pytest.raises(InputError, match="tilted"):
        read(1.15 * on_plane(50).to_frame("ghi"))


def test_wind_in_km_h_is_warned_of():
    _, notices = read(year().assign(wind_speed=lambda table: table.wind_speed * 3.6))
    (warning,) = notices.warnings
    assert "km/h (3.1 m/s)" in warning


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_thermometer_is_warned_of(value):
    faulty = year()
    faulty.loc["1990-04-01":"1990-09-30", "temp_air"] = value
    assert any("temperature is missing or stuck (1990-04-01 to 1990-09-30)" in w for w in read(faulty)[1].warnings)
