import numpy as np
import pytest
import shapely

from rooftop.demo.solids import Solid
from rooftop.roofs.coverage import rasterise
from rooftop.roofs.model import Dsm, model_roof
from rooftop.roofs.quality import Quality

COL, ROW = np.meshgrid(np.arange(60) * 0.5 + 0.25, np.arange(60) * 0.5 + 0.25)


def survey_of(*solids, noise_m=0.03):
    exact = np.maximum.reduce([0 * COL, *(solid.height_m(COL, ROW) for solid in solids)])
    return exact + np.random.default_rng(1).normal(0, noise_m, COL.shape)


def roof_of(outline, heights, step_m=0.0):
    (patch,) = rasterise(np.array([shapely.transform(outline, lambda xy: xy / 0.5)]))
    is_built = np.zeros(heights.shape, bool)
    is_built[patch.window] = patch.owned
    return model_roof(patch, Dsm(heights.astype(np.float32), is_built, (0.5, 0.5), step_m), Quality())


def tilts_deg(roof):
    return np.degrees(np.arctan(np.hypot(*roof.face_rise_m.T) / 0.5))


def face_areas_m2(roof):
    return np.add.reduceat(roof.area, np.cumsum(roof.face_sizes) - roof.face_sizes) / 4


@pytest.mark.parametrize(("kind", "faces"), [("shed", 1), ("gable", 2), ("hip", 4)])
@pytest.mark.parametrize("turn_deg", [0, 23, 45])
def test_faces_have_their_pitch_right_up_to_the_eaves(kind, faces, turn_deg):
    house = Solid(15.1, 14.8, 14, 9, 4, kind, 35, turn_deg)
    roof = roof_of(house.outline(), survey_of(house))
    np.testing.assert_allclose(tilts_deg(roof), [35] * faces, atol=0.6)
    assert roof.area.sum() / 4 == pytest.approx(14 * 9, rel=1e-4)


@pytest.mark.parametrize("shift_m", [0, 0.1, 0.2, 0.3, 0.4])
def test_a_ridge_between_cells_still_halves_the_roof(shift_m):
    house = Solid(15, 15 + shift_m, 12, 7.3, 4, "gable", 40)
    np.testing.assert_allclose(face_areas_m2(roof_of(house.outline(), survey_of(house))), 12 * 7.3 / 2, rtol=0.01)


def test_a_step_is_two_level_faces_and_no_cliff():
    low = Solid(15, 15, 16, 10, 4, turn_deg=20)
    roof = roof_of(low.outline(), survey_of(low, low.beside(4, 0, length=8, eave_m=9)))
    np.testing.assert_allclose(tilts_deg(roof), [0, 0], atol=0.3)


def test_an_outline_that_is_off_by_a_cell_gets_no_cells_on_the_ground():
    house = Solid(15, 15, 12, 9, 6, "gable", 30, 15)
    roof = roof_of(house.beside(0.6, 0.5).outline(), survey_of(house))
    assert roof.height_m.min() > 5.4
    np.testing.assert_allclose(tilts_deg(roof), [30, 30], atol=0.6)


def test_a_chimney_keeps_its_height_and_a_stray_pit_does_not():
    house = Solid(15, 15, 12, 10, 6)
    heights = survey_of(house)
    heights[30, 30], heights[25, 34] = 8, 3
    roof = roof_of(house.outline(), heights)
    assert roof.height_m.max() == 8
    assert roof.height_m.min() > 5.9


def test_heights_in_whole_metres_are_a_slope_and_not_stairs():
    house = Solid(15, 15, 20, 16, 4, "shed", 25, 10)
    roof = roof_of(house.outline(), survey_of(house).round(), step_m=1.0)
    assert np.average(tilts_deg(roof), weights=roof.face_sizes) == pytest.approx(25, abs=2)
