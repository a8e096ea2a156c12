import sys

import laspy
import numpy as np
import pyproj
import pytest

from rooftop import InputError
from scenes import assert_same_light, by_id, local_crs, village


def write_cloud(folder, crs="EPSG:32617", declares_crs=True):
    """Two tiles of 12 points a m², with flagged noise, birds and a hole on a roof."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-40, 40, (2, 77_000))
    x, y = (axis[np.hypot(x + 18, y + 14) > 0.9] for axis in (x, y))
    z, classes = village().heights(x, y), np.ones(len(x), np.uint8)
    z[:400], classes[:400] = z[:400] + 2, 7
    z[400:420] += 60
    east, north = pyproj.Transformer.from_crs(local_crs(), crs, always_xy=True).transform(x, y)
    for name, part in (("west.laz", x < 3), ("east.las", x >= 3)):
        header = laspy.LasHeader(point_format=6, version="1.4")
        header.scales, header.offsets = [0.001] * 3, [east[0], north[0], 0]
        if declares_crs:
            header.add_crs(pyproj.CRS(crs))
        cloud = laspy.LasData(header)
        cloud.x, cloud.y, cloud.classification = east[part], north[part], classes[part]
        cloud.z = z[part] / pyproj.CRS(crs).axis_info[0].unit_conversion_factor
        cloud.write(folder / name)
    return folder


@pytest.mark.parametrize("crs", ["EPSG:32617", "EPSG:2264"])
def test_a_point_cloud_gives_the_raster_s_result(tmp_path, reference, crs):
    table = village().table(dsm=write_cloud(tmp_path, crs))
    assert (table.status == "ok").all()
    assert_same_light(table, by_id(reference), rtol=0.012)
    np.testing.assert_allclose(table.tilt_deg, by_id(reference).tilt_deg, atol=0.6)


def test_a_point_cloud_without_a_crs_asks_for_one(tmp_path):
    write_cloud(tmp_path, declares_crs=False)
    with pytest.raises(InputError, match=r"east\.las: .*--crs"):
        village().scan(dsm=tmp_path)
    assert village().scan(dsm=tmp_path, crs=32617, cell_size=1).run["inputs"]["dsm"]["cell_m"][0] == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize("name", ["west.laz", "east.las"])
def test_a_tile_that_was_cut_short_is_named(tmp_path, name):
    path = write_cloud(tmp_path) / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=f"{name}: the point cloud is damaged"):
        village().scan(dsm=tmp_path)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    write_cloud(tmp_path)
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(InputError, match=r"pip install .*\[lidar\]"):
        village().scan(dsm=tmp_path)
