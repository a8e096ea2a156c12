import pytest

import accuracy


@pytest.mark.parametrize("sky", ["perez", "isotropic"])
@pytest.mark.parametrize("scene", ["suburb", "towers", "valley"])
def test_exact_scenes(data, scene, sky):
    scores = accuracy.score_scene(data / "exact" / scene, sky)
    assert scores["mean"] <= 0.5
    assert scores["worst"] <= 2
    assert scores["area"] <= 1.5
    if sky == "perez":
        assert scores["hourly_nrmse"] <= 3


def test_real_roof_shapes(data):
    scores = accuracy.score_scene(data / "exact" / "denhaag")
    assert scores["mean"] <= 1
    assert scores["p95"] <= 3


def test_amsterdam_s_roof_areas_agree_with_3dbag(data):
    scores = accuracy.score_amsterdam(data)
    assert scores["rows"] == 554
    assert scores["ok"] >= 430
    assert scores["median_area_error"] <= 5


def test_the_month_measured_in_graz(data):
    assert abs(accuracy.score_graz(data)["bias"]) <= 3
