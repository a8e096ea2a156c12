"""Twelve monthly totals."""

import numpy as np
import pytest

from accuracy import GREENSBORO
from rooftop import InputError
from rooftop.api.request import parse_request
from rooftop.io.crs import Place
from rooftop.notices import Notices
from rooftop.weather.layered import monthly_kwh_m2
from rooftop.weather.monthly import weather_with_totals
from rooftop.weather.national import DAYS
from scenes import WEATHER, village

PLACE = Place(*GREENSBORO)
TOTALS = np.array([80, 90, 135, 160, 190, 180, 195, 170, 140, 110, 80, 65.5])


def rescaled(totals, source=WEATHER):
    notices = Notices()
    return weather_with_totals(source, PLACE, parse_request({"monthly_ghi": totals})[1], notices), notices


@pytest.mark.parametrize(
    "text", [",".join(map(str, TOTALS)), ", ".join(map(str, TOTALS)), "; ".join(map(str, TOTALS)).replace(".", ",")]
)
def test_spellings_of_the_list(text):
    assert parse_request({"monthly_ghi": text})[1].monthly_ghi == tuple(TOTALS)


def test_daily_means_set_each_month():
    weather, notices = rescaled(TOTALS / DAYS)
    np.testing.assert_allclose(monthly_kwh_m2(weather, weather.table.ghi, PLACE), TOTALS, rtol=1e-4)
    assert notices.warnings == []


def test_a_clear_sky_gets_a_real_years_diffuse_fraction():
    real = rescaled(TOTALS)[0].table
    weather, notices = rescaled(TOTALS, "clear-sky")
    assert weather.table.dhi.sum() / weather.table.ghi.sum() == pytest.approx(real.dhi.sum() / real.ghi.sum(), abs=0.06)
    assert (weather.is_clear_sky, len(notices.warnings)) == (False, 1)


@pytest.mark.parametrize(
    ("totals", "cause"),
    [
        (TOTALS[:11], "not twelve"),
        ("a,b", "not twelve"),
        (TOTALS * 3.6, "MJ"),
        (np.roll(TOTALS, 6), "January to December"),
    ],
)
def test_wrong_totals_are_refused(totals, cause):
    with pytest.raises(InputError, match=cause):
        rescaled(totals)


def test_a_mistyped_month_is_warned_of_under_a_clear_sky():
    *_, notices = rescaled([75, 88, 130, 160, 180, 19, 190, 170, 135, 115, 80, 68], "clear-sky")
    assert any("in Jun: check" in text for text in notices.warnings)


def test_a_scan_takes_them():
    assert village().scan(monthly_ghi=TOTALS).run["inputs"]["weather"]["annual_ghi_kwh_m2"] == TOTALS.sum()
