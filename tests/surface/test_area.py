import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

import rooftop
from rooftop import InputError
from rooftop.demo.solids import Solid
from rooftop.io.sources import Sources
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.surface.placement import read_geometry
from scenes import GROUND_M, WEATHER, Scene, by_id, local_crs, village, write_raster

# The box cuts three houses, and leaves out the tower that shades them.
BOX, INSIDE = (-24, 15, 26, 40), ["gable", "hip", "shed"]
FAR = {"far": Solid(-1200, 0, 12, 10, 6)}
FIGURES = ["roof_area_m2", "irradiation_kwh_m2", "yield_kwh"]
CRS = local_crs()


def footprints():
    scene = Scene(FAR | village().buildings)
    return scene.footprints().assign(height=[6, 4, 5, 3, 6, 30])


def strip(ridge_m=0):
    """The village at the east end of 1.6 km, perhaps with a ridge at the west end."""
    x, y = np.meshgrid(np.arange(-1500, 100) + 0.5, np.arange(60, -60, -1) - 0.5)
    heights = Scene(FAR | village().buildings, noise_m=0.02).heights(x, y) + ridge_m * (x < -1250)
    return heights.astype(np.float32), rasterio.Affine(1, 0, -1500, 0, -1, 60), CRS


def geometry(area, buildings=None, notices=None, **options):
    sources = Sources(buildings=footprints() if buildings is None else buildings, area=area)
    return read_geometry(
        sources, ScanOptions(id_column="name", height_column="height", **options), notices or Notices()
    )


@pytest.mark.parametrize("kind", ["raster", "blocks"])
def test_buildings_in_an_area_get_the_whole_scan_s_figures(tmp_path, kind):
    keywords = {"buildings": footprints(), "weather": WEATHER, "id_column": "name", "workers": 1}
    if kind == "raster":
        trees = np.zeros((20, 20), np.float32) + 15, rasterio.Affine(0.5, 0, -25, 0, -0.5, 8), CRS
        planned = gpd.GeoDataFrame({"height": [20, 20]}, geometry=shapely.box([20, -900], 0, [30, -890], 8), crs=CRS)
        keywords |= {"dsm": strip(), "canopy": trees, "planned": planned}
    else:
        keywords |= {"height_column": "height"}
    part = by_id(rooftop.scan(**keywords, area=BOX, out=tmp_path))
    assert part.index.tolist() == INSIDE
    np.testing.assert_allclose(part[FIGURES], by_id(rooftop.scan(**keywords)).loc[INSIDE, FIGURES], rtol=0.002)
    with rasterio.open(tmp_path / "irradiation.tif") as raster:
        assert raster.bounds.left > -600


def test_the_surface_far_from_the_area_is_read_only_where_it_casts_shade():
    def terrain(ridge_m):
        sources = Sources(buildings=footprints(), dsm=strip(ridge_m), area=BOX)
        return read_geometry(sources, ScanOptions(), Notices()).terrain

    assert terrain(30) is None
    assert terrain(300).rings[0].summit_m == pytest.approx(GROUND_M + 300, abs=1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson", "parquet"])
def test_only_footprints_near_the_area_are_read(tmp_path, monkeypatch, suffix):
    frame, path, counts = footprints().to_crs(4326), tmp_path / f"country.{suffix}", []
    frame.to_parquet(path, write_covering_bbox=True) if suffix == "parquet" else frame.to_file(path)
    for module, name in ((pyogrio, "read_dataframe"), (gpd, "read_parquet")):

        def counting(*given, read=getattr(module, name), **keywords):  # noqa: B008
            counts.append(len(found := read(*given, **keywords)))
            return found

        monkeypatch.setattr(module, name, counting)
    district = geometry(gpd.GeoDataFrame(geometry=[shapely.box(*BOX)], crs=CRS), path)
    assert sorted(district.footprints.ids) == INSIDE
    assert counts == [6 if suffix == "geojson" else 5]
    with pytest.raises(InputError, match=r"no building of .*country.* lies in it"):
        geometry("10,50,11,51", path)
    with pytest.raises(InputError, match="numbers in the buildings' CRS"):
        geometry("500000,4000000,501000,4001000", path)


def test_areas_side_by_side_share_out_whole_buildings():
    frame = footprints()
    frame.loc[frame.name == "shed", "name"] = "hip"
    west, east = (geometry(box, frame).footprints for box in ((-99, -99, -19, 99), (-19, -99, 99, 99)))
    assert (west.ids, east.ids) == (["gable"], ["hip", "flat", "tower"])
    assert east.attributes.height.tolist() == [5, 6, 30]
    assert shapely.get_num_geometries(east.drawn[0]) == 2


def test_a_box_may_start_with_a_minus_and_its_crs_is_told(tmp_path, command):
    footprints().to_file(tmp_path / "b.gpkg")
    flags = {"buildings": tmp_path / "b.gpkg", "dsm": write_raster(tmp_path / "dsm.tif", *strip()[:2], CRS.to_wkt())}
    status, said = command("check", flags | {"weather": WEATHER, "area": "-24,15,26,40"})
    assert status == 0
    assert "3 buildings from 3 rows" in said
    assert "in the buildings' CRS" in said


@pytest.mark.parametrize("area", ["-24, 15, 26, 40", "[-24;15;26;4e1]", "−24 15 26 40", np.array(BOX)])
def test_a_box_has_several_spellings(area):
    assert geometry(area).footprints.ids == INSIDE


@pytest.mark.parametrize(
    ("area", "cause"),
    [
        ("1,2,3", "not four numbers"),
        ("1,5;2,5;3,5;4,5", "points for decimals"),
        ("26,15,-24,40", "minimum must be below"),
        ((0, 0, np.nan, 1), "is no box"),
        ("town.gpkg", "no such file for the area"),
        ((60, 60, 70, 70), "no building of"),
        (gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=CRS), "holds no polygons"),
    ],
)
def test_a_bad_area_is_refused_with_its_cause(area, cause):
    with pytest.raises(InputError, match=cause):
        geometry(area)
