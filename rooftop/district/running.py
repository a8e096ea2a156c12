"""Running all the tiles of a district, and reading their tables back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from rooftop.compiled import Crew
from rooftop.district.checkpoints import Checkpoints, fingerprint
from rooftop.district.cluster import Cluster
from rooftop.district.inputs import District
from rooftop.district.site import Site
from rooftop.district.staging import StagedSurface
from rooftop.district.tile import Tables, Task, scan_tile
from rooftop.district.tiling import Tile, Tiling

# Farther footprints have no bearing on where the ground is.
NEIGHBOURLY_M = 25.0


@dataclass(frozen=True)
class Scanned:
    """The tiles' results."""

    site: Site
    tiles: list[Tile]
    checkpoints: Checkpoints

    def each(self, *names: str) -> Iterator[tuple[Tile, list[pa.Table]]]:
        """Some tables of each tile that has them, in a fixed order."""
        for i, tile in enumerate(self.tiles):
            tables = [self.checkpoints.table(i, name) for name in names]
            if tables[0] is not None:
                yield tile, tables

    def joined(self, name: str) -> pd.DataFrame:
        return pa.concat_tables([tables[0] for _, tables in self.each(name)]).to_pandas()


@dataclass(frozen=True)
class TaskMaker:
    district: District
    tiling: Tiling

    @cached_property
    def _boxes(self) -> np.ndarray:
        return shapely.bounds(self.tiling.polygons)

    @cached_property
    def m2_per_cell(self) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = self.district.footprint_m2 / shapely.area(self.district.outlines)
        return np.where(self.district.scenery.lacks_height, np.nan, scale)

    def neighbours(self, tile: Tile) -> np.ndarray:
        boxes, reach = self._boxes, NEIGHBOURLY_M / min(self.district.grid.cell_m())
        low, high = boxes[tile.own, :2].min(axis=0) - reach, boxes[tile.own, 2:].max(axis=0) + reach
        is_near = (boxes[:, 2] > low[0]) & (boxes[:, 3] > low[1]) & (boxes[:, 0] < high[0]) & (boxes[:, 1] < high[1])
        is_near[tile.own] = False
        return self.tiling.polygons[is_near]

    def task(self, tile: Tile, surface: StagedSurface) -> Task:
        building, polygons = self.tiling.building[tile.own], self.tiling.polygons[tile.own]
        window = surface.with_halo(tile.window)
        views = surface.layers(window), surface.surroundings(window)
        return Task(tile.window, window, *views, polygons, building, self.m2_per_cell[building], self.neighbours(tile))


def scan_tiles(
    maker: TaskMaker, surface: StagedSurface, site: Site, checkpoints: Checkpoints, cluster: Cluster | None, crew: Crew
) -> Scanned:
    tiles, site_key = maker.tiling.tiles, fingerprint(site)
    scan: Callable[[Task], Tables] = partial(scan_tile, site, threads=max(crew.size // max(len(tiles), 1), 1))
    if cluster:
        crew = replace(crew, size=min(crew.size, cluster.threads + 2))
        scan = cluster.scanner(site, crew.is_stopping)

    def run(i: int) -> None:
        task = maker.task(tiles[i], surface)
        key = fingerprint(site_key, task)
        if not checkpoints.find(i, key):
            checkpoints.keep(i, key, scan(task))

    # The largest first, so that no worker is left with a long one at the end.
    roof_cells = [shapely.area(maker.tiling.polygons[tile.own]).sum() for tile in tiles]
    crew.map(run, np.argsort(roof_cells, kind="stable")[::-1].tolist())
    return Scanned(site, tiles, checkpoints)
