import numpy as np
import pandas as pd
import pytest

import accuracy
from rooftop import InputError
from rooftop.io.crs import Place
from scenes import WEATHER, by_id, village
from weather_files import assert_is_the_year, read, year

YEAR_KWH_M2 = 1566.2


def in_year(number, factor=1.0):
    table = year()
    table[["ghi", "dni", "dhi"]] *= factor
    return table.set_axis(table.index.map(lambda time: time.replace(year=number)))


def closure(weather):
    return weather.table.dhi + weather.table.dni * weather.path.beam_projection - weather.table.ghi


def test_several_years_give_their_mean_year(reference):
    result = village().scan(weather=pd.concat([in_year(2021), in_year(2022, 0.8)]), sky="isotropic", hourly=True)
    expected = 0.9 * village().table(sky="isotropic").irradiation_kwh_m2
    np.testing.assert_allclose(by_id(result).irradiation_kwh_m2, expected, rtol=1e-3)
    assert len(result.hourly) == 2 * len(reference.hourly)


def test_a_year_and_a_summer_do_not_lean_towards_summer():
    weather, _ = read(pd.concat([in_year(2021), in_year(2022)["2022-05-01":"2022-08-31"]]))
    assert weather.annual_ghi_kwh_m2 == pytest.approx(YEAR_KWH_M2, rel=1e-4)


def test_a_leap_day_counts_if_it_is_there_and_is_not_made_up():
    without = in_year(2020)
    leap_day = without.loc["2020-02-28"].shift(freq="D")
    assert len(read(without)[0].table) == 8760
    assert read(without)[0].annual_ghi_kwh_m2 == pytest.approx(YEAR_KWH_M2, rel=1e-4)
    whole = read(pd.concat([without, leap_day]))[0]
    assert whole.annual_ghi_kwh_m2 == pytest.approx(YEAR_KWH_M2 + leap_day.ghi.sum() / 1000, rel=1e-4)


@pytest.mark.parametrize("minutes", [5, 10, 30])
def test_short_steps_are_weighted_by_duration(minutes, reference):
    fine = year().shift(30, freq="min").resample(f"{minutes}min").interpolate().shift(-minutes * 30, freq="s")
    result = village().scan(weather=fine.shift(minutes * 30, freq="s"), hourly=True)
    np.testing.assert_allclose(result.buildings.irradiation_kwh_m2, reference.buildings.irradiation_kwh_m2, rtol=0.01)
    assert len(result.hourly) == len(reference.hourly)
    assert (result.hourly.time.dt.minute == 0).all()


def test_a_logger_that_sleeps_at_night_has_a_whole_year():
    assert read(year().query("ghi > 0"))[0].annual_ghi_kwh_m2 == pytest.approx(YEAR_KWH_M2, rel=1e-3)


def test_a_missing_month_is_refused():
    with pytest.raises(InputError, match="100% of December"):
        read(year()[:"1990-11-30"])


def test_ghi_alone_is_split_with_closure():
    (split, notices), (measured, _) = read(year()[["ghi"]]), read(WEATHER)
    assert abs(closure(split)).max() < 1e-6
    assert any("DIRINT" in text for text in notices.assumptions)
    ours, theirs = (
        accuracy.open_planes_wh_m2(w.table, w.step, w.path, accuracy.GREENSBORO, [30, 45], [180, 90]).sum(axis=1)
        for w in (split, measured)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.015)


def test_faulty_readings_are_bounded_and_counted():
    faulty = year()
    faulty.loc["1990-01-10 01:00":"1990-01-10 03:00", "ghi"] = -3
    faulty.loc["1990-06-10 12:00", "dhi"] = 1400
    faulty.loc["1990-01-10 07:00", "dni"] = 1900
    weather, notices = read(faulty)
    assert weather.table.ghi.min() == 0
    assert (weather.table.dhi <= weather.table.ghi + 5).all()
    assert weather.table.dni["1990-01-10 12:00+00:00"] < 500
    assert abs(closure(weather)[["1990-06-10 17:00+00:00", "1990-01-10 12:00+00:00"]]).max() < 1e-6
    told = " ".join(notices.assumptions)
    assert "3 irradiance values were negative" in told
    assert "add up to GHI in 2 rows" in told


def test_weather_from_far_away_warns_and_keeps_noon_at_noon():
    weather, notices = read(WEATHER, Place(36.1, -120))
    assert "3,58" in notices.warnings[0]
    assert np.median(abs(closure(weather))[weather.table.ghi > 100]) < 5


def test_clear_sky_is_a_labelled_upper_bound(reference):
    result = village().scan(weather="clear-sky")
    assert (result.buildings.irradiation_kwh_m2 > 1.2 * reference.buildings.irradiation_kwh_m2).all()
    assert "upper bound" in result.warnings[0]
    assert (result.buildings.note == "clear-sky upper bound").all()


def test_pvlib_s_data_and_metadata_are_taken_as_they_are():
    weather, _ = read((year(), {"latitude": 36.1, "longitude": -79.95}))
    assert_is_the_year(weather)
    assert weather.place == accuracy.GREENSBORO
