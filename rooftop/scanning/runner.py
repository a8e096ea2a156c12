"""Running a job on a district's roofs: the scan's, or that of the layers, the morphology or a surrogate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from rooftop.compiled import ThreadPool
from rooftop.io.folder import Folder
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.scanning import status
from rooftop.scanning.context import TileContext
from rooftop.stages import Stages
from rooftop.surface.placement import DistrictGeometry
from rooftop.tiling.plan import plan_tiles
from rooftop.tiling.run import Job, TileResults, executor
from rooftop.tiling.staging import StagedSurface

Shared = TypeVar("Shared", bound=TileContext)


@dataclass(frozen=True)
class Runner:
    """How one run does its jobs on tiles."""

    options: ScanOptions
    folder: Folder | None
    notices: Notices

    @property
    def tiles_folder(self) -> Path | None:
        return self.folder.tiles if self.folder else None

    def run(
        self,
        district: DistrictGeometry,
        job: Job[Shared],
        prepare: Callable[[StagedSurface], Shared],
        stages: Stages,
        hours: int = 0,
    ) -> TileResults[Shared]:
        """`prepare` makes what all tiles share, and `hours` are kept of each building."""
        tiling = plan_tiles(district.outlines, district.grid, hours, self.options)
        if not tiling.tiles:
            raise status.no_heights(district)
        with executor(district, tiling, self.options, self.tiles_folder, preload=job.__module__) as tiles:
            with stages.run("surface", tiles.local_workers) as pool:
                surface = tiles.stage(pool, self.notices)
                context = prepare(surface)
            with stages.run("tiles", tiling.workers) as pool:
                scanned = tiles.run(job, context, surface, pool)
                status.check_pieces(pieces := scanned.joined("pieces"), district, self.notices)
                if not pieces["stands"].any():
                    scanned = tiles.run(job, replace(context, keeps_bare_ground=True), surface, ThreadPool(pool.size))
                    if not scanned.joined("pieces")["stands"].any():
                        raise status.no_heights(district)
        return scanned
