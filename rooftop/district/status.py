"""Each building's status, coverage and note."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from rooftop.district.inputs import District
from rooftop.district.roofscape import Piece
from rooftop.errors import InputError
from rooftop.notices import Notices, counted
from rooftop.roofs.model import Roof

STATUSES = ("ok", "partial", "outside", "no_data", "invalid")
FULL_COVERAGE = 0.98
MOST_AT_GROUND = 0.15  # outlines often take in a porch or a terrace
MOST_FILLED_SHARE = 0.25
SHED_M2 = 30.0
LOWEST_TYPICAL_M = 2.9
SLENDEREST_TYPICAL = 1.9  # height over width
BARE_NOTE = "no building stands here in the surface model"


class _Verdict(NamedTuple):
    status: str
    coverage: float
    notes: list[str]


def standing_pieces(pieces: list[Piece], district: District, notices: Notices) -> list[Piece]:
    """The pieces to compute: those with a roof that stands above the ground."""
    modelled = [(piece, piece.roof) for piece in pieces if piece.roof and len(piece.roof.rows)]
    if not modelled:
        raise InputError(
            district.surface.name,
            f"it has no heights under any building of {district.footprints.name}, or its cells are too large",
            "Check its nodata value and cell size, and that both files are of the same place.",
        )
    _check_heights([roof for _, roof in modelled], district, notices)
    lacks_height = district.scenery.lacks_height
    standing = [piece for piece, roof in modelled if not roof.is_bare and not lacks_height[piece.building]]
    if not standing:
        notices.warn(
            f"No footprint stands above its surroundings in {district.surface.name}, so the figures are for the "
            "ground. If it is a terrain model, give a surface model, which includes buildings, as --dsm."
        )
        return [piece for piece, _ in modelled]
    if len(standing) < len(modelled) / 2 and not lacks_height.any():
        notices.warn(
            f"Most footprints are level with the ground in {district.surface.name}. It may be a terrain model, "
            "or older than the buildings, or the footprints may be shifted."
        )
    return standing


def _check_heights(roofs: list[Roof], district: District, notices: Notices) -> None:
    """Heights read in the wrong unit make every building a third as tall, or three times."""
    cell_m2 = np.prod(district.surface.grid.cell_m())
    sizes = np.array([(roof.above_ground_m, roof.area.sum() * cell_m2) for roof in roofs])
    height_m, area_m2 = sizes[np.isfinite(sizes[:, 0]) & (sizes[:, 1] > SHED_M2)].T
    if not len(height_m):
        return
    typical_m = np.median(height_m)
    is_low = 0.5 < typical_m < LOWEST_TYPICAL_M
    is_tall = len(height_m) >= 10 and np.median(height_m / np.sqrt(area_m2)) > SLENDEREST_TYPICAL
    if is_low or is_tall:
        notices.warn(
            f"The typical building in {district.surface.name} comes out {typical_m:.1f} m tall, which is "
            f"implausibly {'low' if is_low else 'high'}. Its heights may be in another unit than was assumed: "
            f"if they are in {'metres, give --z-unit m' if is_low else 'feet, give --z-unit ft'}."
        )


def assess(district: District, pieces: list[Piece], standing: list[Piece]) -> pd.DataFrame:
    """Columns status, note and coverage."""
    outlines, grid = district.outlines, district.surface.grid
    found: list[list[Piece]] = [[] for _ in outlines]
    used: list[list[Roof]] = [[] for _ in outlines]
    for piece in pieces:
        found[piece.building].append(piece)
    for piece in standing:
        used[piece.building] += [piece.roof] if piece.roof else []
    area = shapely.area(outlines)
    is_cut = ~shapely.covered_by(shapely.envelope(outlines), shapely.box(0, 0, *grid.shape[::-1]))
    is_invalid = shapely.is_empty(district.footprints.owned)
    rows = []
    for i, reader_notes in enumerate(district.footprints.notes):
        if is_invalid[i]:
            verdict = _Verdict("invalid", np.nan, [])
        elif district.scenery.lacks_height[i]:
            verdict = _Verdict("no_data", 0, ["no usable height or floors, so it casts no shade either"])
        elif used[i]:
            verdict = _measured(used[i], found[i], area[i], bool(is_cut[i]))
        else:
            verdict = _unmeasured(found[i], area[i], bool(is_cut[i]))
        rows.append((verdict.status, "; ".join(reader_notes + verdict.notes), verdict.coverage))
    return pd.DataFrame(rows, columns=["status", "note", "coverage"])


def _unmeasured(pieces: list[Piece], area: float, is_cut: bool) -> _Verdict:
    if is_cut and not pieces:
        return _Verdict("outside", 0, ["outside the surface model"])
    if failures := [piece.failure for piece in pieces if piece.failure]:
        return _Verdict("invalid", np.nan, [f"its roof could not be modelled ({failures[0]})"])
    if any(piece.roof and piece.roof.is_bare for piece in pieces):
        return _Verdict("no_data", 0, [f"{BARE_NOTE}: built after the survey, or pulled down before it"])
    if area < 6:
        return _Verdict("no_data", 0, ["too small for the surface model's cells"])
    if is_cut:
        return _Verdict("no_data", 0, ["on the edge of the surface model, with too few heights"])
    return _Verdict("no_data", 0, ["the surface model has too few heights here"])


def _measured(roofs: list[Roof], pieces: list[Piece], area: float, is_cut: bool) -> _Verdict:
    covered = sum(float(roof.area.sum()) for roof in roofs)
    coverage, filled = min(covered / area, 1.0), sum(roof.filled_cells for roof in roofs)
    notes = [f"{BARE_NOTE}, so the figures are for the ground"] if roofs[0].is_bare else []
    at_ground = sum(_area_at_ground(piece.roof) for piece in pieces if piece.roof) / area
    is_surveyed = coverage + at_ground >= FULL_COVERAGE
    if coverage < FULL_COVERAGE:
        why = "part of it is at ground level" if is_surveyed else "some heights are missing"
        why = "cut by the edge of the surface model" if is_cut else why
        notes.append(f"{why}: the figures are for {coverage:.0%} of the footprint")
    if filled:
        notes.append(f"{counted(filled, 'cell')} without a height filled in")
    if sum(roof.planeless_area for roof in roofs) > covered / 2:
        notes.append("most of the roof is uneven (trees over it, or coarse cells), so its slope is uncertain")
    is_whole = is_surveyed and 1 - coverage <= MOST_AT_GROUND and filled <= MOST_FILLED_SHARE * covered
    return _Verdict("ok" if is_whole else "partial", coverage, notes)


def _area_at_ground(roof: Roof) -> float:
    return float(roof.area.sum()) if roof.is_bare else roof.ground_area
