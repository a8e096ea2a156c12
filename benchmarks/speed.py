"""CPU time per cell of the whole command beside SAGA's, and start-up times, all in one run.

    ROOFTOP_TEST_DATA=... python benchmarks/speed.py

Needs `saga_cmd` (Debian: saga) and a Unix system.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

ROOFTOP = [sys.executable, "-m", "rooftop"]
CROP_CELLS = 700
# Thirteen clear days in hourly steps, on one core, with SAGA's quicker kind of shadow.
SAGA = (
    "saga_cmd -f=q -c=1 ta_lighting 2 -GRD_DEM crop.tif -GRD_DIRECT direct.sgrd -GRD_DIFFUS diffuse.sgrd "
    "-GRD_TOTAL total.sgrd -LATITUDE 52.1 -PERIOD 2 -DAY=2025-01-01T00:00:00 -DAY_STOP=2025-12-31T00:00:00 "
    "-HOUR_STEP 1 -DAYS_STEP 30 -SHADOW 0"
)


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gib: float


def measure(command: list, folder: Path) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20)


def write_like(source, heights: np.ndarray, path: Path) -> None:
    layout = {"height": len(heights), "width": heights.shape[1], "tiled": True, "blockxsize": 256, "blockysize": 256}
    with rasterio.open(path, "w", **source.profile | layout) as raster:
        raster.write(heights, 1)


def write_mosaic(scene: Path, copies: int, folder: Path) -> int:
    """Lay `copies` × `copies` of a scene side by side, and return the number of cells."""
    buildings = gpd.read_file(scene / "buildings.gpkg")
    with rasterio.open(scene / "dsm.tif") as dsm:
        heights = np.tile(dsm.read(1), (copies, copies))
        write_like(dsm, heights, folder / "dsm.tif")
        width, depth = dsm.bounds.right - dsm.bounds.left, dsm.bounds.top - dsm.bounds.bottom
    shifted = [
        buildings.assign(
            building_id=buildings["building_id"] + f"-{i}-{j}", geometry=buildings.translate(i * width, -j * depth)
        )
        for i in range(copies)
        for j in range(copies)
    ]
    pd.concat(shifted).to_file(folder / "buildings.gpkg")
    return heights.size


def write_crop(scene: Path, folder: Path) -> None:
    with rasterio.open(scene / "dsm.tif") as dsm:
        row, col = ((size - CROP_CELLS) // 2 for size in dsm.shape)
        write_like(dsm, dsm.read(1)[row : row + CROP_CELLS, col : col + CROP_CELLS], folder / "crop.tif")


def main() -> None:
    if "ROOFTOP_TEST_DATA" not in os.environ or not shutil.which("saga_cmd"):
        sys.exit(__doc__)
    scene = Path(os.environ["ROOFTOP_TEST_DATA"]).resolve() / "exact" / "denhaag"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        demo = [*ROOFTOP, "demo", "--quiet"]
        measure(demo, folder)  # compiles the kernels if need be
        print(f"rooftop demo, second run: {measure(demo, folder).wall_s:.2f} s")
        print(f"rooftop --help: {measure([*ROOFTOP, '--help'], folder).wall_s:.2f} s")
        cells = write_mosaic(scene, 3, folder)
        inputs = ["--buildings", "buildings.gpkg", "--dsm", "dsm.tif", "--weather", scene / "weather.epw"]
        ours = measure([*ROOFTOP, "scan", *inputs, "--id-column", "building_id", "--out", "scan", "--quiet"], folder)
        write_crop(scene, folder)
        saga = measure(SAGA.split(), folder)
    ours_us, saga_us = 1e6 * ours.cpu_s / cells, 1e6 * saga.cpu_s / CROP_CELLS**2
    print(f"Rooftop, {cells:,} cells: {ours_us:.2f} µs of CPU a cell, {ours.wall_s:.1f} s, {ours.peak_gib:.2f} GiB")
    print(f"SAGA, {CROP_CELLS**2:,} cells: {saga_us:.1f} µs of CPU a cell")
    print(f"Rooftop costs 1/{saga_us / ours_us:.1f} of SAGA")


if __name__ == "__main__":
    main()
