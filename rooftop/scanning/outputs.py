"""A district's results, put together from its tiles."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

from rooftop.io.results import with_attributes
from rooftop.notices import Notices, counted
from rooftop.options import ScanOptions
from rooftop.scanning import status, zones
from rooftop.scanning.columns import building_table, plane_table
from rooftop.scanning.context import Site
from rooftop.scanning.inputs import District
from rooftop.scanning.record import describe_run, with_national
from rooftop.scanning.runner import Scanned
from rooftop.scanning.streams import Streams


@dataclass(frozen=True)
class Outcome:
    district: District
    table: pd.DataFrame
    buildings: gpd.GeoDataFrame  # the table with attributes and outlines
    zone_table: pd.DataFrame | None
    zones: gpd.GeoDataFrame | None
    streams: Streams | None  # of planes and cells
    record: dict[str, Any]
    hours: Callable[[], Iterator[pa.Table]] | None = None  # the rows of hourly.parquet
    write_more: Callable[[Path], None] | None = None  # further files, into the folder


def assemble(district: District, scanned: Scanned[Site], options: ScanOptions, notices: Notices) -> Outcome:
    footprints, site, planes = district.footprints, scanned.site, scanned.joined("planes")
    verdicts = status.assess(district, scanned.joined("pieces"))
    table = with_national(building_table(district, site, verdicts, scanned.joined("sums"), planes), district)
    record = describe_run("scan", district, table) | {
        "options": asdict(options),
        "config": site.config.as_dict(),
        "sky": {"model": options.sky, **site.sky_parameters},
        "best_plane": site.screen.best._asdict(),
        "tiles": len(scanned.tiles),
        "tiles_resumed": scanned.checkpoints.resumed,
    }
    streams = Streams(scanned, plane_table(planes, footprints.ids, site), footprints.ids, footprints.crs)
    outcome = outcome_of(district, table, streams, record, notices)
    return replace(outcome, hours=streams.hourly) if options.hourly else outcome


def outcome_of(
    district: District, table: pd.DataFrame, streams: Streams | None, record: dict[str, Any], notices: Notices
) -> Outcome:
    footprints, zone_table, zone_layer = district.footprints, None, None
    if blank := int(table["irradiation_kwh_m2"].isna().sum()):
        notices.warn(f"No figures for {counted(blank, 'building')} of {len(table):,}: see status and note.")
    if areas := district.zones:
        zone = zones.zone_of(footprints, areas)
        table["zone_id"] = np.array([*areas.ids, None], object)[zone]
        zone_table = with_national(zones.zone_table(table, zone, areas, notices), district)
        zone_layer = with_attributes(zone_table, areas.attributes, areas.drawn, areas.crs).to_crs(footprints.crs)
    buildings = with_attributes(table, footprints.attributes, footprints.drawn, footprints.crs)
    return Outcome(district, table, buildings, zone_table, zone_layer, streams, record | asdict(notices))
