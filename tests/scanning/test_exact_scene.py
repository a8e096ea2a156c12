"""Accuracy on a generated scene, which needs no test data."""

from dataclasses import replace

import accuracy
from exact_scene import SCENES, write_scene


def test_a_generated_valley_is_scanned_accurately(tmp_path):
    scores = accuracy.score_scene(write_scene(replace(SCENES["valley"], per_side=3), tmp_path))
    assert scores["mean"] <= 0.5
    assert scores["worst"] <= 1
    assert scores["area"] <= 0.5
    assert scores["hourly_nrmse"] <= 3
    assert scores["planes_missed"] == 0
    assert scores["ghi_baseline"] > 5  # or the scene would test nothing
