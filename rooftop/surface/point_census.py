"""What a LAS file really holds: where its points are, how dense they are on roofs, and which are noise."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio import Affine
from scipy.spatial import KDTree

from rooftop.arrays import Bools, Floats, Ints
from rooftop.io.grid import Grid
from rooftop.io.las import LasFile
from rooftop.io.raster import check_lies_on_earth
from rooftop.surface import point_noise

PATCH_M = 32.0
MIN_PATCH_POINTS = 50  # fewer are strays, unless they lie beside the survey
SAMPLE_POINTS, PROBES = 400_000, 4_000
MAX_COPC_POINTS = 5_000_000  # of a file on this computer that is measured in full
MIN_ROOF_HEIGHT_M, MIN_ROOF_PROBES = 2.0, 30


@dataclass(frozen=True)
class Census:
    bounds: Floats  # without strays
    strays: int
    points_per_m2: float  # over the patches that have any
    roof_densities: Floats  # points a m² around probes on roofs
    all_densities: Floats  # the same around probes anywhere
    dropped: Counter[int]  # points of each class
    kept: Counter[int]
    is_sample: bool = False


def take_census(tile: LasFile) -> Census | None:
    """From one pass over the file, or a sample of large or remote COPC; None if all points are withheld or noise."""
    if not tile.is_copc or (isinstance(tile.path, Path) and tile.points <= MAX_COPC_POINTS):
        return _count(tile, tile.chunks(), tile.points)
    xy = tile.glimpse()
    is_believable = holds(tile.bounds, xy) and (tile.bounds[2:] > tile.bounds[:2]).all()
    tile = replace(tile, bounds=tile.bounds if is_believable else tile.octree_bounds())
    if not len(xy):
        return _count(tile, tile.chunks(), tile.points)
    spots, reach = xy[np.argsort(xy.sum(axis=1))[[len(xy) // 3, 2 * len(xy) // 3]]], PATCH_M / metres_per_unit(tile, xy)
    chunks = [chunk for spot in spots for chunk in tile.chunks(np.concatenate([spot - reach, spot + reach]))]
    census = _count(tile, chunks, sum(len(z_m) for _, z_m, _ in chunks))
    return census and replace(census, bounds=tile.bounds, strays=0, is_sample=True)


def holds(bounds: Floats, xy: Floats) -> bool:
    """Whether a box holds the points, but for rounding and a few strays."""
    slack = 1e-3 * (bounds[2:] - bounds[:2])
    return not len(xy) or bool(((xy >= bounds[:2] - slack) & (xy <= bounds[2:] + slack)).all(axis=1).mean() > 0.99)


def _count(tile: LasFile, chunks: Iterable[tuple[Floats, Floats, Ints]], total: int) -> Census | None:
    samples: list[Floats] = []
    patches, scale_m = [], None
    dropped, kept = Counter[int](), Counter[int]()
    for xy, z_m, classes in chunks:
        scale_m = metres_per_unit(tile, xy) if scale_m is None else scale_m
        points_m = np.column_stack([xy * scale_m, z_m])
        is_noise = point_noise.is_noise(points_m, classes)
        for counter, chosen in ((dropped, is_noise), (kept, ~is_noise)):
            counter += Counter(dict(enumerate(np.bincount(classes[chosen]).tolist())))
        points_m, xy = points_m[~is_noise], xy[~is_noise]
        col, row = np.floor(points_m[:, :2] / PATCH_M).astype(np.int64).T
        table = pd.DataFrame({"left": xy[:, 0], "bottom": xy[:, 1], "right": xy[:, 0], "top": xy[:, 1], "points": 1})
        patches.append(_summed(table.set_index((col << 32) + row)))
        # Whole patches, evenly spread by the R2 sequence, since overlapping strips come in different chunks.
        is_sampled = (col * 0.7548776662 + row * 0.5698402910) % 1 < SAMPLE_POINTS / total
        samples.append(points_m[is_sampled] if samples or is_sampled.any() else points_m)  # never an empty sample
    if scale_m is None or not kept:
        return None
    table = _summed(pd.concat(patches))
    boxes, points = table.to_numpy()[:, :4], table["points"].to_numpy()
    is_survey = _is_survey(boxes * np.tile(scale_m, 2), points)
    bounds = np.concatenate([boxes[is_survey, :2].min(axis=0), boxes[is_survey, 2:].max(axis=0)])
    densities = _densities(np.concatenate(samples))
    mean = points[is_survey].sum() / (is_survey.sum() * PATCH_M**2)
    return Census(bounds, int(points[~is_survey].sum()), float(mean), *densities, dropped, kept)


def roof_density(censuses: list[Census]) -> float:
    """Points a m² on a typical roof, or wherever the points are if no roof is seen."""
    on_roofs = np.concatenate([census.roof_densities for census in censuses])
    anywhere = np.concatenate([census.all_densities for census in censuses])
    densities = on_roofs if len(on_roofs) >= MIN_ROOF_PROBES else anywhere
    return float(np.median(densities)) if len(densities) else censuses[0].points_per_m2


def metres_per_unit(tile: LasFile, xy: Floats) -> Floats:
    """Along x and y, where most of these points are."""
    x, y = np.median(xy[:: len(xy) // 1000 + 1], axis=0)
    step = 1e-4
    grid = Grid(tile.crs, Affine(step, 0, x, 0, -step, y), (1, 1))
    check_lies_on_earth(grid, str(tile.path))
    return np.array([float(f"{length_m / step:.3g}") for length_m in grid.cell_m()])


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(level=0).agg({"left": "min", "bottom": "min", "right": "max", "top": "max", "points": "sum"})


def _is_survey(boxes_m: Floats, points: Ints) -> Bools:
    """Patches in or beside the extent of those that are well filled. Points heaped on one spot fill none."""
    is_filled = (points >= MIN_PATCH_POINTS) & (boxes_m[:, 2:] - boxes_m[:, :2] > 1).all(axis=1)
    if not is_filled.any():
        return np.ones(len(points), bool)
    low_m, high_m = boxes_m[is_filled, :2].min(axis=0) - PATCH_M, boxes_m[is_filled, 2:].max(axis=0) + PATCH_M
    return ((boxes_m[:, 2:] >= low_m) & (boxes_m[:, :2] <= high_m)).all(axis=1)


def _densities(points_m: Floats) -> tuple[Floats, Floats]:
    """Points a m² of the map around probes: those on raised planes that are not walls, and all."""
    points_m = np.unique(points_m, axis=0)  # a point stored twice tells no more
    if len(points_m) <= point_noise.NEIGHBOURS:
        return np.empty(0), np.empty(0)
    patch = np.floor(points_m[:, :2] / PATCH_M).T
    ground_m = pd.Series(points_m[:, 2]).groupby(list(patch)).transform("min").to_numpy()
    raised_m = points_m[points_m[:, 2] > ground_m + MIN_ROOF_HEIGHT_M]
    is_plane, reach_m, upward = point_noise.local_planes(KDTree(points_m), raised_m[:: len(raised_m) // PROBES + 1])
    is_roof = is_plane & (upward > 0.4)
    probes_m = points_m[:: len(points_m) // PROBES + 1, :2]
    plan_reach_m = KDTree(points_m[:, :2]).query(probes_m, [point_noise.NEIGHBOURS])[0][:, 0]
    return (
        point_noise.NEIGHBOURS / (np.pi * reach_m[is_roof] ** 2 * upward[is_roof]),
        (point_noise.NEIGHBOURS - 1) / (np.pi * plan_reach_m[plan_reach_m > 0] ** 2),
    )
