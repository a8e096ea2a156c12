"""Running all the tiles of a district, and reading their tables back."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from rooftop.compiled import Crew
from rooftop.io.folder import Folder
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.scanning import status
from rooftop.scanning.context import Setting
from rooftop.scanning.geometry import Tables, Task
from rooftop.stages import Stages
from rooftop.surface.placement import Townscape
from rooftop.tiling.blocks import BlockStore
from rooftop.tiling.checkpoints import Checkpoints, fingerprint
from rooftop.tiling.cluster import Cluster, connected
from rooftop.tiling.plan import Tile, Tiling, plan_tiles
from rooftop.tiling.staging import StagedSurface
from rooftop.tiling.workers import Helpers, started

# Farther footprints have no bearing on where the ground is.
NEIGHBOURLY_M = 25.0
Shared = TypeVar("Shared", bound=Setting)


@dataclass(frozen=True)
class Scanned(Generic[Shared]):
    """The tiles' results."""

    site: Shared
    tiles: list[Tile]
    checkpoints: Checkpoints
    workers: int  # that the memory allows on this machine

    def each(self, *names: str) -> Iterator[tuple[Tile, list[pa.Table]]]:
        """Some tables of each tile that has them, in a fixed order."""
        for i, tile in enumerate(self.tiles):
            tables = [self.checkpoints.table(i, name) for name in names]
            if all(table is not None for table in tables):
                yield tile, tables

    def joined(self, name: str) -> pd.DataFrame:
        return pa.concat_tables([tables[0] for _, tables in self.each(name)]).to_pandas()


@dataclass(frozen=True)
class TaskMaker:
    town: Townscape
    tiling: Tiling

    @cached_property
    def _boxes(self) -> np.ndarray:
        return shapely.bounds(self.tiling.polygons)

    @cached_property
    def m2_per_cell(self) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = self.town.footprint_m2 / shapely.area(self.town.outlines)
        return np.where(self.town.scenery.lacks_height, np.nan, scale)

    def neighbours(self, tile: Tile) -> np.ndarray:
        boxes, reach = self._boxes, NEIGHBOURLY_M / min(self.town.grid.cell_m())
        low, high = boxes[tile.own, :2].min(axis=0) - reach, boxes[tile.own, 2:].max(axis=0) + reach
        is_near = (boxes[:, 2] > low[0]) & (boxes[:, 3] > low[1]) & (boxes[:, 0] < high[0]) & (boxes[:, 1] < high[1])
        is_near[tile.own] = False
        return self.tiling.polygons[is_near]

    def task(self, tile: Tile, surface: StagedSurface) -> Task:
        building, polygons = self.tiling.building[tile.own], self.tiling.polygons[tile.own]
        window = surface.with_halo(tile.window)
        views = surface.layers(window), surface.surroundings(window)
        return Task(tile.window, window, *views, polygons, building, self.m2_per_cell[building], self.neighbours(tile))


@dataclass(frozen=True)
class Runner:
    """How one run does its jobs on tiles."""

    options: ScanOptions
    folder: Folder | None
    notices: Notices

    def run(
        self,
        town: Townscape,
        job: Callable[[Shared, Task, int], Tables],
        prepare: Callable[[StagedSurface], Shared],
        stages: Stages,
        hours: int = 0,
    ) -> Scanned[Shared]:
        """`prepare` makes what all tiles share, and `hours` are kept of each building."""
        tiling = plan_tiles(town.outlines, town.grid, hours, self.options)
        if not tiling.tiles:
            raise status.no_heights(town)
        work, maker = self.folder.tiles if self.folder else None, TaskMaker(town, tiling)
        local = min(tiling.workers, self.options.cores)
        with (
            connected(self.options.scheduler) as cluster,
            started(0 if cluster else tiling.helpers) as helpers,
            closing(BlockStore(work)) as store,
        ):
            with stages.run("surface", local) as crew:
                surface = StagedSurface(town.scenery, [tile.window for tile in tiling.tiles], store, crew, self.notices)
                site = prepare(surface)
            with stages.run("tiles", tiling.workers) as crew:
                run_all = partial(_run_tiles, job, maker, surface, cluster or helpers)
                scanned = Scanned(site, tiling.tiles, run_all(site, Checkpoints(work), crew), local)
                status.check_pieces(pieces := scanned.joined("pieces"), town, self.notices)
                if not pieces["stands"].any():
                    site = replace(site, keeps_bare_ground=True)
                    scanned = Scanned(site, tiling.tiles, run_all(site, Checkpoints(work), Crew(crew.size)), local)
                    if not scanned.joined("pieces")["stands"].any():
                        raise status.no_heights(town)
        return scanned


def _run_tiles(
    job: Callable[..., Tables],
    maker: TaskMaker,
    surface: StagedSurface,
    others: Cluster | Helpers | None,
    site: Setting,
    checkpoints: Checkpoints,
    crew: Crew,
) -> Checkpoints:
    tiles, site_key = maker.tiling.tiles, fingerprint(site)
    scan: Callable[[Task], Tables] = partial(job, site, threads=max(crew.size // len(tiles), 1))
    if isinstance(others, Cluster):
        crew = replace(crew, size=min(crew.size, others.threads + 2))
        scan = others.scanner(job, site, crew.is_stopping)
    elif others:
        scan = partial(others.run, scan)

    def run(i: int) -> None:
        task = maker.task(tiles[i], surface)
        key = fingerprint(site_key, task)
        if not checkpoints.find(i, key):
            checkpoints.keep(i, key, scan(task))

    # The largest first, so that no worker is left with a long one at the end.
    roof_cells = [shapely.area(maker.tiling.polygons[tile.own]).sum() for tile in tiles]
    crew.map(run, np.argsort(roof_cells, kind="stable")[::-1].tolist())
    return checkpoints
