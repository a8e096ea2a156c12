"""The record of a run: what went in, and how it was understood."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import pandas as pd

import rooftop
from rooftop.district.inputs import District
from rooftop.district.site import Site
from rooftop.district.status import count_statuses
from rooftop.io.crs import describe
from rooftop.io.folder import FORMAT_VERSION
from rooftop.notices import Notices
from rooftop.options import ScanOptions

TOTALS = ("roof_area_m2", "usable_area_m2", "capacity_kwp", "yield_kwh", "co2_avoided_kg", "investment")


def record_head(kind: str) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "rooftop_version": rooftop.__version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def describe_inputs(district: District) -> dict[str, Any]:
    footprints, scenery, grid, weather = district.footprints, district.scenery, district.grid, district.weather
    others = {
        "dem": scenery.dem,
        "canopy": scenery.canopy and scenery.canopy.trees,
        "planned": scenery.planned,
        "zones": district.zones,
    }
    return {
        "buildings": {"source": footprints.name, "crs": describe(footprints.crs), "count": len(footprints.ids)},
        "dsm": {
            "source": scenery.heights.name,
            "kind": scenery.kind,
            "crs": describe(grid.crs),
            "rows": grid.shape[0],
            "columns": grid.shape[1],
            "cell_m": [round(length, 4) for length in grid.cell_m()],
        },
        **{key: {"source": other.name} if other else None for key, other in others.items()},
        "weather": {
            "source": weather.name,
            "format": weather.format,
            "place": weather.place._asdict() if weather.place else None,
            "start": weather.table.index[0].isoformat(),
            "end": (weather.table.index[-1] + weather.step).isoformat(),
            "step_minutes": weather.step.total_seconds() / 60,
            "columns": weather.columns,
            "clock": weather.clock,
            "annual_ghi_kwh_m2": round(weather.annual_ghi_kwh_m2, 1),
        },
    }


def summarise(table: pd.DataFrame) -> dict[str, Any]:
    totals = {name: round(float(table[name].sum()), 2) if table[name].notna().any() else None for name in TOTALS}
    energy_kwh = float((table["roof_area_m2"] * table["irradiation_kwh_m2"]).sum())
    return {
        "buildings": len(table),
        "status": count_statuses(table),
        "buildings_with_panels": int((table["panels"] > 0).sum()),
        "irradiation_kwh_m2": round(energy_kwh / float(table["roof_area_m2"].sum()), 1),
        "panels": int(table["panels"].sum()),
        **totals,
    }


def build_record(
    district: District, site: Site, options: ScanOptions, table: pd.DataFrame, notices: Notices
) -> dict[str, Any]:
    return {
        **record_head("scan"),
        "inputs": describe_inputs(district),
        "options": asdict(options),
        "config": site.config.as_dict(),
        "site": {name: round(degrees, 5) for name, degrees in district.place._asdict().items()},
        "sky": {"model": options.sky, **site.sky_parameters},
        "best_plane": site.screen.best._asdict(),
        "summary": summarise(table),
        "assumptions": notices.assumptions,
        "warnings": notices.warnings,
    }
