"""Writing a district's results, and handing them back."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyogrio

from rooftop.compiled import Crew
from rooftop.io import cog, results, styles
from rooftop.io.folder import Folder, write_record
from rooftop.io.sources import Sources
from rooftop.options import ScanOptions
from rooftop.scanning.outputs import Outcome
from rooftop.scanning.report import write_report
from rooftop.scanning.result import ScanResult
from rooftop.stages import Stages

PANEL_COLOUR = (16, 80, 122)
LIGHT = "irradiation_kwh_m2"


def result_files(sources: Sources, options: ScanOptions, has_cells: bool = True) -> list[str]:
    files = ["buildings.csv", "buildings.gpkg", *["irradiation.tif"] * has_cells, "report.html"]
    return files + ["zones.csv"] * (sources.zones is not None) + ["hourly.parquet"] * options.hourly


def deliver(
    outcome: Outcome, files: list[str], options: ScanOptions, folder: Folder | None, stages: Stages, workers: int
) -> ScanResult:
    record = outcome.record | {"files": files if folder else []}
    if folder is None:
        with stages.run("write"):
            return _result(outcome, record | {"timings": stages.timings()}, None, options)
    with folder.replacing() as draft:
        with stages.run("write", workers) as crew:
            _write(outcome, options, draft, crew)
        record["timings"] = stages.timings()
        write_record(record, draft)
    return _result(outcome, record, folder.path, options)


def _write(outcome: Outcome, options: ScanOptions, draft: Path, crew: Crew) -> None:
    jobs = []
    if outcome.write_more:
        outcome.write_more(draft)
    if outcome.hours:
        jobs.append(partial(results.write_parquet, outcome.hours(), draft / "hourly.parquet"))
    if streams := outcome.streams:
        raster = outcome.district.grid, streams.cells(), draft / "irradiation.tif"
        jobs.append(partial(cog.write_cells, *raster, bands=["irradiation"], unit="kWh/m2", threads=crew.size))
    jobs += [
        partial(_write_layers, outcome, options, draft / "buildings.gpkg"),
        partial(write_report, outcome, draft / "report.html"),
        partial(results.write_csv, outcome.table, draft / "buildings.csv"),
    ]
    if outcome.zone_table is not None:
        jobs.append(partial(results.write_csv, outcome.zone_table, draft / "zones.csv"))
    crew.map(lambda job: job(), jobs)


def _write_layers(outcome: Outcome, options: ScanOptions, path: Path) -> None:
    results.write_layer(outcome.buildings, path, "buildings")
    looks = {"buildings": _style(LIGHT, outcome.table[LIGHT], "kWh/m²")}
    if streams := outcome.streams:
        results.write_features(streams.plane_features(), streams.crs, path, "roof_planes")
        looks["roof_planes"] = _style(LIGHT, streams.planes[LIGHT], "kWh/m²")
        if options.panel_layer:
            results.write_features(streams.panel_features(), streams.crs, path, "panels")
            looks["panels"] = styles.plain_style(PANEL_COLOUR)
    if (zones := outcome.zones) is not None:
        results.write_layer(zones, path, "zones")
        by_yield = "yield_kwh" in outcome.table
        looks["zones"] = (
            _style("yield_kwh / 1000", zones["yield_kwh"] / 1000, "MWh")
            if by_yield
            else _style(LIGHT, zones[LIGHT], "kWh/m²")
        )
    styles.store_styles(path, looks)


def _style(expression: str, values: pd.Series, unit: str) -> str:
    return styles.classed_style(expression, styles.round_breaks(values, len(styles.SUN)), unit)


def _result(outcome: Outcome, record: dict, folder: Path | None, options: ScanOptions) -> ScanResult:
    """Large tables are made when they are asked for: from memory if they fitted there, else from the files."""
    if (streams := outcome.streams) is None:
        return ScanResult(outcome.buildings, outcome.zones, record, folder, _estimated_hours(outcome, folder))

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


def _estimated_hours(outcome: Outcome, folder: Path | None) -> dict[str, Callable[[], pd.DataFrame]]:
    if (hours := outcome.hours) is None:
        return {}
    return {
        "hourly": lambda: (
            pd.read_parquet(folder / "hourly.parquet") if folder else pa.concat_tables(hours()).to_pandas()
        )
    }
