"""Time and peak memory of a scan of a generated city of Hong Kong's size.

    python benchmarks/city.py [SCAN'S FLAGS]

It has 320,000 buildings with 50 km² of roofs on hilly ground, in cells of 1 m, and needs 4 GB of disk.
"""

import json
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.windows import Window

from speed import in_own_process, measure, scan_command

PLOTS_ACROSS, PLOT_M, CRS = 566, 25, "EPSG:2326"
SIDE_M, WEST_M, SOUTH_M = PLOTS_ACROSS * PLOT_M, 828_000, 812_000
STRIP_ROWS = 1024


def ground_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 80 + 55 * np.sin(x / 900) * np.cos(y / 1300) + 20 * np.sin((x + y) / 400)


def generate_buildings(rng: np.random.Generator) -> gpd.GeoDataFrame:
    """One on each plot: a tenth are towers, and a third of the others have gable roofs."""
    middles, count = (np.arange(PLOTS_ACROSS) + 0.5) * PLOT_M, PLOTS_ACROSS**2
    x, y = (axis.ravel() + rng.uniform(-1, 1, count) for axis in np.meshgrid(WEST_M + middles, SOUTH_M + middles))
    length, width, turn = rng.uniform(10, 18, count), rng.uniform(8.5, 13.9, count), rng.uniform(0, np.pi, count)
    is_tower = rng.random(count) < 0.1
    eave_m = ground_m(x, y) + np.where(is_tower, rng.uniform(50, 180, count), rng.uniform(6, 25, count))
    pitch = np.where(~is_tower & (rng.random(count) < 1 / 3), rng.uniform(0.3, 0.9, count), 0)
    corners = (np.outer(length, [-1, 1, 1, -1]) + 1j * np.outer(width, [-1, -1, 1, 1])) / 2
    corners = corners * np.exp(1j * turn)[:, None] + (x + 1j * y)[:, None]
    columns = {"x": x, "y": y, "width": width, "turn": turn, "eave_m": eave_m, "pitch": pitch}
    outlines = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    return gpd.GeoDataFrame({"building_id": np.arange(count), **columns}, geometry=outlines, crs=CRS)


def write_city(folder: Path) -> None:
    rng = np.random.default_rng(0)
    buildings = generate_buildings(rng)
    buildings[["building_id", "geometry"]].to_file(folder / "buildings.gpkg")
    with rasterio.open(
        folder / "dsm.tif", "w", driver="GTiff", height=SIDE_M, width=SIDE_M, count=1, dtype="float32", crs=CRS,
        transform=rasterio.Affine(1, 0, WEST_M, 0, -1, SOUTH_M + SIDE_M), tiled=True, compress="deflate", zlevel=1,
    ) as raster:  # fmt: skip
        for first in range(0, SIDE_M, STRIP_ROWS):
            window = Window(0, first, SIDE_M, min(STRIP_ROWS, SIDE_M - first))
            x, y = WEST_M + np.arange(SIDE_M) + 0.5, SOUTH_M + SIDE_M - first - np.arange(window.height) - 0.5
            near = buildings[buildings["y"].between(y[-1] - PLOT_M, y[0] + PLOT_M)]
            shapes, shape = zip(near.geometry, near.index, strict=True), (window.height, SIDE_M)
            owner = rasterize(shapes, shape, -1, transform=raster.window_transform(window), dtype="int32")
            (row, col), roofs = np.nonzero(owner >= 0), buildings.drop(columns="geometry").iloc[owner[owner >= 0]]
            across = np.cos(roofs["turn"]) * (y[row] - roofs["y"]) - np.sin(roofs["turn"]) * (x[col] - roofs["x"])
            heights = ground_m(x, y[:, None])
            heights[row, col] = roofs["eave_m"] + roofs["pitch"] * (roofs["width"] / 2 - abs(across))
            raster.write((heights + rng.normal(0, 0.03, shape)).round(2).astype(np.float32), 1, window=window)


def main(flags: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        in_own_process(write_city, Path(name))
        cost = measure([*scan_command("clear-sky"), *flags], Path(name))
        record = json.loads((Path(name) / "scan" / "run.json").read_text(encoding="utf-8"))
    print(json.dumps({key: record[key] for key in ("summary", "tiles", "timings")}, indent=2))
    print(f"{SIDE_M**2:,} cells: {cost.wall_s:.0f} s, {cost.cpu_s:.0f} s of CPU, {cost.peak_gib:.2f} GiB at the peak")


if __name__ == "__main__":
    main(sys.argv[1:])
