"""The scan, from its sources to its folder."""

import time
from dataclasses import fields
from pathlib import Path

import numpy as np

from rooftop.compiled import available_cores
from rooftop.district import lighting, roofscape, status
from rooftop.district.inputs import read_district
from rooftop.district.record import build_record
from rooftop.district.result import ScanResult
from rooftop.district.stages import Progress, Stages
from rooftop.district.table import building_table
from rooftop.io import results
from rooftop.io.folder import RECORD, check_folder, replacing, write_record
from rooftop.io.heights.finding import listed
from rooftop.io.paths import PathLike, is_path
from rooftop.io.scenery import Sources
from rooftop.notices import Notices, counted
from rooftop.options import ScanOptions


def run_scan(sources: Sources, options: ScanOptions, out: PathLike | None, progress: Progress | None) -> ScanResult:
    started, notices = time.perf_counter(), Notices()
    stages = Stages(options.workers or available_cores(), progress)
    files = [
        "buildings.csv",
        "buildings.gpkg",
        "irradiation.tif",
        *(["hourly.parquet"] if options.hourly else []),
    ]
    folder = None if out is None else check_folder(out, [*files, RECORD], _paths(sources))

    with stages.run("read"):
        district = read_district(sources, options, notices)
        footprints, grid = district.footprints, district.surface.grid
    with stages.run("roofs") as crew:
        pieces = roofscape.model_pieces(district.outlines, district.surface, crew)
        standing = status.standing_pieces(pieces, district, notices)
        verdicts = status.assess(district, pieces, standing)
        roofs = roofscape.gather([p.roof for p in standing if p.roof], [p.building for p in standing])
        del pieces, standing
    with stages.run("horizons") as crew:
        levels = lighting.find_horizons(roofs, district.surface, district.terrain, crew)
    with stages.run("light") as crew:
        chosen = lighting.choose_sky(district.weather, district.place, float(roofs.height_m.mean()), options, notices)
        normals = roofs.normals(grid.ground(grid.centre))
        light, series = lighting.light_roofs(roofs, normals, levels, chosen.sky, options.hourly, crew)
        table = building_table(district, verdicts, roofs, normals, light.totals)

    if blank := int(table["irradiation_kwh_m2"].isna().sum()):
        notices.warn(f"No figures for {counted(blank, 'building')} of {len(table):,}: see status and note.")
    buildings = results.with_attributes(table, footprints.attributes, footprints.drawn, footprints.crs)
    hourly = None
    if series is not None:
        ids = [footprints.ids[i] for i in np.unique(roofs.face_building)]
        hourly = results.HourlySeries(ids, chosen.sky.hours, {"irradiance_w_m2": series})
    record = build_record(district, options, chosen.parameters, table, notices)
    record |= {"files": files if folder else [], "timings": {}}

    def note_timings() -> None:
        seconds = stages.seconds | {"total": round(time.perf_counter() - started, 3)}
        record["timings"] = {f"{stage}_s": value for stage, value in seconds.items()}

    if folder is None:
        with stages.run("write"):
            note_timings()
        return ScanResult(buildings, record, None, hourly)
    with replacing(folder) as draft:
        with stages.run("write"):
            results.write_csv(table, draft / "buildings.csv")
            results.write_layer(buildings, draft / "buildings.gpkg", "buildings")
            kwh_m2 = (light.cell_wh_m2 / 1000).round(1)
            results.write_cells(
                grid,
                roofs.rows,
                roofs.cols,
                kwh_m2,
                draft / "irradiation.tif",
                name="irradiation",
                unit="kWh/m2",
            )
            if hourly:
                hourly.write(draft / "hourly.parquet")
        note_timings()
        write_record(record, draft)
    return ScanResult(buildings, record, folder, hourly)


def _paths(sources: Sources) -> list[Path]:
    given = [one for field in fields(sources) for one in listed(getattr(sources, field.name))]
    return [Path(source).expanduser() for source in given if is_path(source)]
