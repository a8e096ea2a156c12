import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from scenes import village, write_raster


def test_scan_writes_the_library_s_result_and_a_summary(command, files, reference):
    status, printed = command("scan", files)
    assert status == 0
    assert "5 (5 ok)" in printed
    got = pd.read_csv(files["out"] / "buildings.csv")
    np.testing.assert_array_equal(got.irradiation_kwh_m2, reference.buildings.irradiation_kwh_m2)


def test_quiet_prints_nothing(command, files):
    assert command("scan", files | {"quiet": True}) == (0, "")


def test_a_terminal_gets_a_progress_bar(command, files, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "% |" in command("scan", files)[1]


def _bad_inputs(folder):
    heights, transform, crs = village().dsm()
    (folder / "junk.bin").write_bytes(bytes(range(256)) * 9)
    (folder / "empty.tif").touch()
    (folder / "short.tif").write_bytes((folder / "dsm.tif").read_bytes()[:30_000])
    write_raster(folder / "no_crs.tif", heights, transform, None)
    write_raster(folder / "void.tif", heights * np.nan, transform, crs.to_wkt())
    footprints = village().footprints()
    footprints.set_geometry(footprints.translate(9000, 0)).to_file(folder / "far.gpkg")
    footprints.set_geometry(footprints.centroid).to_file(folder / "points.gpkg")


@pytest.mark.parametrize(
    ("flag", "file", "words"),
    [
        ("buildings", "absent.gpkg", "no such file"),
        ("buildings", "junk.bin", "cannot be read"),
        ("buildings", "points.gpkg", "no usable polygons (a Point has no area)"),
        ("buildings", "far.gpkg", "and the surface x -40 to 40"),
        ("dsm", "junk.bin", "cannot be read"),
        ("dsm", "empty.tif", "empty"),
        ("dsm", "short.tif", "damaged"),
        ("dsm", "no_crs.tif", "--crs"),
        ("dsm", "void.tif", "every cell is missing"),
        ("dem", "void.tif", "no heights"),
        ("weather", "junk.bin", "EPW"),
        ("out", "junk.bin", "need a folder"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(command, files, tmp_path, flag, file, words):
    _bad_inputs(tmp_path)
    status, printed = command("scan", files | {flag: tmp_path / file})
    assert status == 2
    assert file in printed
    assert words in printed
    assert not files["out"].exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"id-column": "nope"}, "one of its columns: name"),
        ({"albedo": 20}, "from 0 to 1"),
        ({"albedo": "nan"}, "from 0 to 1"),
        ({"transmissivity": 0.5}, "--sky solar-analyst"),
        ({"workers": 0}, "from 1 to"),
        ({"crs": "Narnia"}, "EPSG:"),
        ({"weather": "http://127.0.0.1:1/w.epw"}, "on this computer"),
    ],
)
def test_a_bad_option_is_named_with_its_mend(command, files, flags, words):
    status, printed = command("scan", files | flags)
    assert status == 2
    assert words in printed


def test_help_does_not_import_the_scientific_stack():
    code = "import sys, rooftop.cli; rooftop.cli.build_parser().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
