"""Generate a district whose roofs' irradiation is known from its vector geometry.

    python benchmarks/exact_scene.py OUT --kind towers
    python benchmarks/exact_scene.py OUT --kind suburb --lat -33.9 --lon 18.4 --crs EPSG:32734 --seed 7
    python benchmarks/accuracy.py OUT

The answers never touch a raster: each roof point's horizon is cut from the roofs' edges, in 720 azimuths, and
the sun moves in 10-minute steps. The DSM is what a survey of the same district would give, so the difference
between a scan and the answers is the scan's whole error, rasterisation included. Reflection is left out, so
scan with `--albedo 0`.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely

from exact.answers import solve, write_answers
from exact.blocks import GROUND_M, Block, lay_out, mountain
from exact.weather import make_weather, write_epw


@dataclass(frozen=True)
class Scene:
    """Everything that decides a scene's files."""

    kind: str
    lat: float
    lon: float
    crs: str
    pixel_m: float
    seed: int
    noise_m: float = 0.03
    per_side: int = 8  # buildings


SCENES = {
    "suburb": Scene("suburb", 52.0, 4.4, "EPSG:28992", pixel_m=0.5, seed=1),
    "towers": Scene("towers", 22.3, 114.17, "EPSG:2326", pixel_m=1.0, seed=2),
    "valley": Scene("valley", 60.4, 5.3, "EPSG:25833", pixel_m=0.5, seed=3),
}


def write_inputs(scene: Scene, out: Path) -> tuple[list[Block], pd.DataFrame, pd.DataFrame]:
    """Write dsm.tif, buildings.gpkg, weather.epw and a valley's dem.tif, without solving for the answers.

    Returns what the answers are solved from: the blocks, the weather's hours, and its sub-steps of daylight.
    """
    out.mkdir(parents=True, exist_ok=True)
    # One generator serves all, so the order of these steps is part of what a seed means.
    rng, crs = np.random.default_rng(scene.seed), pyproj.CRS(scene.crs)
    local = pyproj.CRS(f"+proj=aeqd +lat_0={scene.lat} +lon_0={scene.lon} +datum=WGS84")
    blocks = lay_out(scene.kind, scene.per_side, rng)
    write_raster(out / "dsm.tif", blocks, local, crs, max(b.x for b in blocks) + 30, scene.pixel_m, scene.noise_m, rng)
    outlines = [b for b in blocks if b.is_footprint]
    shapes = [shapely.Polygon([b.to_world(*c) for c in b.corners()]) for b in outlines]
    columns = {"building_id": [b.owner for b in outlines], "height": [b.eave for b in outlines]}
    gpd.GeoDataFrame(columns, geometry=shapes, crs=local).to_crs(crs).to_file(out / "buildings.gpkg")
    terrain = [mountain(scene.lat)] if scene.kind == "valley" else []
    if terrain:
        write_raster(out / "dem.tif", terrain, local, crs, 6000, 30, 0, rng)
    hours, steps, offset = make_weather(scene.lat, scene.lon, rng)
    write_epw(out / "weather.epw", hours, scene.lat, scene.lon, offset)
    return blocks + terrain, hours, steps


def write_scene(scene: Scene, out: Path) -> Path:
    """Write the inputs, exact_buildings.csv, exact_faces.csv and exact_hourly.parquet, and return the folder."""
    blocks, hours, steps = write_inputs(scene, out)
    hourly = write_answers(out, *solve(blocks, steps))
    hourly.set_axis(hours.index).astype("float32").to_parquet(out / "exact_hourly.parquet")
    return out


def write_raster(path, blocks, local, crs, half_m, pixel_m, noise_m, rng) -> None:
    """Sample the blocks at the cells' centres, out to `half_m` from the origin of the CRS `local`."""
    there = pyproj.Transformer.from_crs(local, crs, always_xy=True)
    x0, y0, x1, y1 = there.transform_bounds(-half_m, -half_m, half_m, half_m)
    origin = np.array(there.transform(0, 0))
    dx, dy = (np.hypot(*(there.transform(*step) - origin)) for step in [(pixel_m, 0), (0, pixel_m)])
    if not crs.is_geographic:
        dx = dy = float(f"{dx:.3g}")
    gx, gy = np.meshgrid(np.arange(x0, x1, dx) + dx / 2, np.arange(y1, y0, -dy) - dy / 2)
    x, y = there.transform(gx, gy, direction="INVERSE")
    z = np.full(x.shape, GROUND_M)
    for block in blocks:
        near = np.hypot(x - block.x, y - block.y) < block.length + block.width
        z[near] = np.maximum(z[near], block.surface(x[near], y[near])[0])
    z += rng.normal(0, noise_m, z.shape)
    if not crs.is_geographic:
        z /= crs.axis_info[-1].unit_conversion_factor  # a survey in feet gives heights in feet
    transform = rasterio.Affine(dx, 0, x0, 0, -dy, y1)
    profile = {"driver": "GTiff", "dtype": "float32", "count": 1, "nodata": -9999, "compress": "deflate"}
    with rasterio.open(
        path, "w", width=z.shape[1], height=z.shape[0], crs=crs.to_wkt(), transform=transform, **profile
    ) as f:
        f.write(z.astype("float32"), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="a new or empty folder")
    parser.add_argument("--kind", choices=SCENES, default="suburb", help="which also sets the other flags' defaults")
    for name, usual in vars(SCENES["suburb"]).items():
        if name != "kind":
            parser.add_argument(f"--{name.replace('_', '-')}", type=type(usual))
    parser.add_argument("--inputs-only", action="store_true", help="leave out the answers, which take most of the time")
    given = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    out, write = given.pop("out"), write_inputs if given.pop("inputs_only") else write_scene
    if out.is_dir() and any(out.iterdir()):  # another scene's terrain or answers would pass for this one's
        parser.error(f"{out} is not empty")
    write(replace(SCENES[given["kind"]], **given), out)


if __name__ == "__main__":
    main()
