"""A scan, from its sources to its folder."""

from contextlib import closing
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyogrio

from rooftop.compiled import Crew, available_cores
from rooftop.district import status
from rooftop.district.blocks import BlockStore
from rooftop.district.checkpoints import Checkpoints
from rooftop.district.cluster import connected
from rooftop.district.inputs import District, read_district
from rooftop.district.outcome import Outcome, assemble
from rooftop.district.running import Scanned, TaskMaker, scan_tiles
from rooftop.district.site import build_site
from rooftop.district.staging import StagedSurface
from rooftop.district.tiling import plan_tiles
from rooftop.io import cog, results, styles
from rooftop.io.folder import Folder, claimed, write_record
from rooftop.io.heights.finding import listed
from rooftop.io.paths import PathLike, is_path
from rooftop.io.scenery import Sources
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.report import write_report
from rooftop.result import ScanResult
from rooftop.stages import Progress, Stages

PANEL_COLOUR = (16, 80, 122)


def run_scan(sources: Sources, options: ScanOptions, out: PathLike | None, progress: Progress | None) -> ScanResult:
    notices, stages = Notices(), Stages(progress)
    files = ["buildings.csv", "buildings.gpkg", "irradiation.tif", "report.html"]
    files += ["zones.csv"] * (sources.zones is not None) + ["hourly.parquet"] * options.hourly
    with claimed(out) as folder:
        if folder:
            folder.check("scan", files, _paths(sources))
        with stages.run("read"):
            district = read_district(sources, options, notices)
        scanned, workers = _scan(district, options, folder, stages, notices)
        with stages.run("tables"):
            outcome = assemble(district, scanned, options, notices)
        record = outcome.record | {"files": files if folder else []}
        if folder is None:
            with stages.run("write"):
                return _result(outcome, record | {"timings": stages.timings()}, None, options)
        with folder.replacing() as draft:
            with stages.run("write", min(workers, options.workers or available_cores())) as crew:
                _write(outcome, options, draft, crew)
            record["timings"] = stages.timings()
            write_record(record, draft)
        return _result(outcome, record, folder.path, options)


def _paths(sources: Sources) -> list[Path]:
    given = [one for field in fields(sources) for one in listed(getattr(sources, field.name))]
    return [Path(source).expanduser() for source in given if is_path(source)]


def _scan(
    district: District, options: ScanOptions, folder: Folder | None, stages: Stages, notices: Notices
) -> tuple[Scanned, int]:
    """The tiles' results, and how many workers the memory allows."""
    tiling = plan_tiles(district.outlines, district.grid, len(district.weather.table), options)
    if not tiling.tiles:
        raise status.no_heights(district)
    work, maker = folder.tiles if folder else None, TaskMaker(district, tiling)
    with connected(options.scheduler) as cluster, closing(BlockStore(work)) as store:
        with stages.run("surface", min(tiling.workers, options.workers or available_cores())) as crew:
            surface = StagedSurface(district.scenery, [tile.window for tile in tiling.tiles], store, crew, notices)
            site = build_site(district, surface.sixteenths_m, surface.height_step_m, options, notices)
        with stages.run("tiles", tiling.workers) as crew:
            scanned = scan_tiles(maker, surface, site, Checkpoints(work), cluster, crew)
            pieces = scanned.joined("pieces")
            status.check_pieces(pieces, district, notices)
            if not pieces["stands"].any():
                bare = replace(site, keeps_bare_ground=True)
                scanned = scan_tiles(maker, surface, bare, Checkpoints(work), cluster, Crew(crew.size))
                if not scanned.joined("pieces")["stands"].any():
                    raise status.no_heights(district)
    return scanned, tiling.workers


def _write(outcome: Outcome, options: ScanOptions, draft: Path, crew: Crew) -> None:
    streams, grid = outcome.streams, outcome.district.grid
    jobs = [
        partial(
            cog.write_cells,
            grid,
            streams.cells(),
            draft / "irradiation.tif",
            name="irradiation",
            unit="kWh/m2",
            threads=crew.size,
        ),
        partial(_write_layers, outcome, options, draft / "buildings.gpkg"),
        partial(write_report, outcome, draft / "report.html"),
        partial(results.write_csv, outcome.table, draft / "buildings.csv"),
    ]
    if options.hourly:
        jobs.insert(0, partial(results.write_parquet, streams.hourly(), draft / "hourly.parquet"))
    if outcome.zone_table is not None:
        jobs.append(partial(results.write_csv, outcome.zone_table, draft / "zones.csv"))
    crew.map(lambda job: job(), jobs)


def _write_layers(outcome: Outcome, options: ScanOptions, path: Path) -> None:
    streams, breaks = outcome.streams, styles.round_breaks(outcome.table["irradiation_kwh_m2"], len(styles.SUN))
    plane_breaks = styles.round_breaks(streams.planes["irradiation_kwh_m2"], len(styles.SUN))
    results.write_layer(outcome.buildings, path, "buildings")
    results.write_features(streams.plane_features(), streams.crs, path, "roof_planes")
    looks = {
        "buildings": styles.classed_style("irradiation_kwh_m2", breaks, "kWh/m²"),
        "roof_planes": styles.classed_style("irradiation_kwh_m2", plane_breaks, "kWh/m²"),
    }
    if options.panel_layer:
        results.write_features(streams.panel_features(), streams.crs, path, "panels")
        looks["panels"] = styles.plain_style(PANEL_COLOUR)
    if outcome.zones is not None:
        results.write_layer(outcome.zones, path, "zones")
        zone_breaks = styles.round_breaks(outcome.zones["yield_kwh"] / 1000, len(styles.SUN))
        looks["zones"] = styles.classed_style("yield_kwh / 1000", zone_breaks, "MWh")
    styles.store_styles(path, looks)


def _result(outcome: Outcome, record: dict, folder: Path | None, options: ScanOptions) -> ScanResult:
    """Large tables are made when they are asked for: from memory if they fitted there, else from the files."""
    streams = outcome.streams

    def layer(name: str) -> pd.DataFrame:
        if folder and not streams.scanned.checkpoints.is_all_in_memory:
            return pyogrio.read_dataframe(folder / "buildings.gpkg", layer=name)
        return results.as_frame(streams.panel_features() if name == "panels" else streams.plane_features(), streams.crs)

    def hours() -> pd.DataFrame:
        if folder and not streams.scanned.checkpoints.is_all_in_memory:
            return pd.read_parquet(folder / "hourly.parquet")
        return pa.concat_tables(streams.hourly()).to_pandas()

    makers = {"roof_planes": partial(layer, "roof_planes")}
    makers |= {"panels": partial(layer, "panels")} if options.panel_layer else {}
    return ScanResult(
        outcome.buildings, outcome.zones, record, folder, makers | ({"hourly": hours} if options.hourly else {})
    )
