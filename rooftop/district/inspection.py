"""What a scan would make of its inputs, without computing any light."""

from typing import Any

import numpy as np
import shapely

from rooftop.compiled import Crew, available_cores
from rooftop.district import roofscape, status
from rooftop.district.inputs import read_district
from rooftop.district.record import count_statuses, describe_inputs
from rooftop.io.crs import describe_extent
from rooftop.io.scenery import Sources
from rooftop.notices import Notices
from rooftop.options import ScanOptions


def inspect(sources: Sources, options: ScanOptions) -> dict[str, Any]:
    notices = Notices()
    district = read_district(sources, options, notices)
    footprints, surface = district.footprints, district.surface
    pieces = roofscape.model_pieces(district.outlines, surface, Crew(available_cores()))
    standing = status.standing_pieces(pieces, district, notices)
    verdicts = status.assess(district, pieces, standing)
    heights_m = [
        piece.roof.above_ground_m for piece in standing if piece.roof and np.isfinite(piece.roof.above_ground_m)
    ]
    inputs = describe_inputs(district)
    inputs["buildings"] |= {
        "rows": len(footprints.rows),
        "extent": describe_extent(shapely.total_bounds(footprints.drawn), footprints.crs),
        "typical_height_m": float(np.median(heights_m)) if heights_m else None,
    }
    inputs["dsm"] |= {
        "extent": describe_extent(surface.grid.bounds, surface.grid.crs),
        "heights_m": (float(np.nanmin(surface.height_m)), float(np.nanmax(surface.height_m))),
        "missing_share": float(np.isnan(surface.height_m).mean()),
    }
    return {
        "inputs": inputs,
        "site": str(district.place),
        "status": count_statuses(verdicts),
        "assumptions": notices.assumptions,
        "warnings": notices.warnings,
    }
