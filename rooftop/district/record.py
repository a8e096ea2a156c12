"""The record of a run: what went in, and how it was understood."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import pandas as pd

import rooftop
from rooftop.district.inputs import District
from rooftop.district.status import STATUSES
from rooftop.io.crs import describe
from rooftop.io.folder import FORMAT_VERSION
from rooftop.notices import Notices
from rooftop.options import ScanOptions


def describe_inputs(district: District) -> dict[str, Any]:
    footprints, surface, weather = district.footprints, district.surface, district.weather
    return {
        "buildings": {
            "source": footprints.name,
            "crs": describe(footprints.crs),
            "count": len(footprints.ids),
        },
        "dsm": {
            "source": surface.name,
            "kind": district.scenery.kind,
            "crs": describe(surface.grid.crs),
            "rows": surface.grid.shape[0],
            "columns": surface.grid.shape[1],
            "cell_m": [round(length, 4) for length in surface.grid.cell_m()],
        },
        "dem": {"source": district.terrain.name} if district.terrain else None,
        "canopy": {"source": district.scenery.canopy.trees.name} if district.scenery.canopy else None,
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


def count_statuses(table: pd.DataFrame) -> dict[str, int]:
    return {status: int((table["status"] == status).sum()) for status in STATUSES}


def build_record(
    district: District,
    options: ScanOptions,
    sky_parameters: dict[str, float],
    table: pd.DataFrame,
    notices: Notices,
) -> dict[str, Any]:
    roof_m2 = float(table["roof_area_m2"].sum())
    energy_kwh = float((table["roof_area_m2"] * table["irradiation_kwh_m2"]).sum())
    return {
        "format_version": FORMAT_VERSION,
        "rooftop_version": rooftop.__version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs": describe_inputs(district),
        "options": asdict(options),
        "site": {name: round(degrees, 5) for name, degrees in district.place._asdict().items()},
        "sky": {"model": options.sky, **sky_parameters},
        "summary": {
            "buildings": len(table),
            "status": count_statuses(table),
            "roof_area_m2": round(roof_m2, 1),
            "irradiation_kwh_m2": round(energy_kwh / roof_m2, 1),
        },
        "assumptions": notices.assumptions,
        "warnings": notices.warnings,
        "tiles": 1,
    }
