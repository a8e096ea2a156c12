"""Surfaces made from city models and from extruded footprints."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import rooftop
from rooftop.demo.solids import Solid
from scenes import WEATHER, Scene, assert_same_light, by_id, centres, local_crs, north_up

BLOCKS = Scene(
    {"low": Solid(0, 14, 16, 12, 6, turn_deg=10), "tall": Solid(2, -8, 20, 14, 24, turn_deg=10)}, cell_m=0.25
)


def city_model():
    """A gabled house with a lower part, and a tower to its south, in UTM 17N."""
    vertices, objects = [], {}

    def solid(*faces):
        rings = [[list(range(len(vertices), len(vertices) + len(face))), vertices.extend(face)][:1] for face in faces]
        return [{"type": "Solid", "lod": "2.2", "boundaries": [rings]}]

    def level(x0, y0, x1, y1, z, z1=None):
        return [[x0, y0, z], [x1, y0, z], [x1, y1, z1 or z], [x0, y1, z1 or z]]

    wall = [[0, 0, 0], [12, 0, 0], [12, 0, 5], [0, 0, 5]]
    objects["house"] = {"type": "Building", "children": ["main", "annex"], "attributes": {"use": "home"}}
    main = solid(level(0, 0, 12, 8, 0), wall, level(0, 0, 12, 4, 5, 9), level(0, 4, 12, 8, 9, 5))
    objects["main"] = {"type": "BuildingPart", "parents": ["house"], "geometry": main}
    objects["annex"] = {"type": "BuildingPart", "parents": ["house"], "geometry": solid(level(12, 0, 16, 8, 3))}
    objects["tower"] = {"type": "Building", "geometry": solid(level(0, -25, 15, -15, 0), level(0, -25, 15, -15, 30))}
    return {
        "type": "CityJSON",
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/32617"},
        "transform": {"scale": [0.5] * 3, "translate": [595_000, 3_995_000, 100]},
        "CityObjects": objects,
        "vertices": (np.array(vertices) * 2).tolist(),
    }


@pytest.mark.parametrize("form", ["plain", "zip", "sequence"])
def test_a_city_model_is_both_buildings_and_surface(tmp_path, form):
    model, path = city_model(), tmp_path / "model"
    if form == "sequence":
        feature = {"type": "CityJSONFeature", **{key: model[key] for key in ("CityObjects", "vertices")}}
        path.write_text(json.dumps(model | {"CityObjects": {}, "vertices": []}) + "\n" + json.dumps(feature))
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as zipped:
            zipped.writestr("tile.city.json", json.dumps(model))
    else:
        path.write_text(json.dumps(model))
    table = by_id(rooftop.scan(path, weather=WEATHER))
    np.testing.assert_allclose(table.roof_area_m2[["house", "tower"]], [96 * np.sqrt(2) + 32, 150], rtol=2e-3)
    assert table.shading_loss["house"] > 0.15
    assert table.shading_loss["tower"] == 0
    assert table.use["house"] == "home"


def test_a_damaged_city_model(tmp_path):
    model, path = city_model(), tmp_path / "model.json"
    model["CityObjects"]["tower"]["geometry"][0]["boundaries"][0][0][0][0] = 9999
    path.write_text(json.dumps(model))
    assert rooftop.scan(path, weather=WEATHER).buildings.status.tolist() == ["ok", "invalid"]
    path.write_text(json.dumps(model)[:700])
    with pytest.raises(rooftop.InputError, match=r"model\.json: it is not valid CityJSON"):
        rooftop.scan(path, weather=WEATHER)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"h": [6, 24]}, {"height_column": "h"}),
        ({"h": ["6 m", "24,0"]}, {"height_column": "H"}),
        ({"h": [19.685, 78.74]}, {"height_column": "h", "z_unit": "ft"}),
        ({"h": [None, 24], "n": [2, 1]}, {"height_column": "h", "floors_column": "n"}),
        ({"n": [1.5, 6]}, {"floors_column": "n", "floor_height": 4}),
        ({"building:levels": [2, 8]}, {"height_column": "building:levels"}),
    ],
)
def test_extruded_footprints_match_a_survey_of_the_same_blocks(columns, options):
    result = BLOCKS.scan(buildings=BLOCKS.footprints().assign(**columns).to_crs(4326), dsm=None, **options)
    assert_same_light(by_id(result), BLOCKS.table(), rtol=0.015)
    assert (result.buildings.note == "roof assumed flat").all()
    assert "assumed flat" in result.warnings[0]


def test_blocks_stand_on_the_terrain():
    transform, shape = north_up(200, 5)
    north = centres(transform, shape)[1]
    footprints = BLOCKS.footprints().assign(h=[6, 24])
    table = BLOCKS.table(
        buildings=footprints, dsm=None, height_column="h", dem=(50.0 + 20 * (north > 3), transform, local_crs())
    )
    assert table.shading_loss["low"] == 0
    assert table.shading_loss["tall"] > 0


def test_a_block_without_a_height_or_far_astray_gets_no_figures():
    stray = (
        BLOCKS.footprints()[:1].assign(name="stray").set_geometry([shapely.box(9e5, 0, 9e5 + 9, 9)], crs=local_crs())
    )
    footprints = pd.concat([BLOCKS.footprints(), stray]).assign(h=[6, None, 9])
    table = BLOCKS.table(buildings=footprints, dsm=None, height_column="h")
    assert table.status.tolist() == ["ok", "no_data", "outside"]


def test_no_surface_and_no_heights_suggests_a_column():
    with pytest.raises(rooftop.InputError, match=r"--dsm: .*--floors-column Floors"):
        BLOCKS.scan(buildings=BLOCKS.footprints().assign(Floors=2), dsm=None)


@pytest.mark.parametrize(
    "option", [{"height_column": "name"}, {"cell_size": 1}, {"weather_year": 2020}, {"canopy_heights": "absolute"}]
)
def test_an_option_without_effect_is_not_silent(option):
    with pytest.warns(rooftop.RooftopWarning, match=f"Not used: --{next(iter(option)).replace('_', '-')}"):
        BLOCKS.scan(**option)
