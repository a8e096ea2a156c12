"""All the roofs of a district as flat arrays: buildings have pieces, pieces faces, and faces cells."""

from dataclasses import dataclass

import numpy as np
import shapely

from rooftop.arrays import Floats, Geometries, Ints
from rooftop.compiled import Crew, batches
from rooftop.io.outlines import POLYGON
from rooftop.io.surface import Surface
from rooftop.roofs.coverage import Patch, rasterise
from rooftop.roofs.model import Roof, Survey, model_roof


@dataclass(frozen=True)
class Piece:
    """One polygon of a building, as far as it lies on the surface."""

    building: int
    roof: Roof | None
    failure: str = ""


@dataclass(frozen=True)
class Roofscape:
    rows: Ints
    cols: Ints
    height_m: Floats
    cell_area: Floats  # in plan, in cells
    face_starts: Ints  # face i has the cells from face_starts[i] up to face_starts[i + 1]
    face_rise_m: Floats  # per column and per row
    face_building: Ints  # ascending
    piece_starts: Ints  # into the cells, likewise

    @property
    def face_area(self) -> Floats:
        return np.add.reduceat(self.cell_area, self.face_starts[:-1])

    def per_cell(self, per_face: np.ndarray) -> np.ndarray:
        return np.repeat(per_face, np.diff(self.face_starts), axis=0)

    def normals(self, ground: Floats) -> Floats:
        """Each face's unit normal (east, north, up)."""
        slope = self.face_rise_m @ np.linalg.inv(ground)
        upward = np.column_stack([-slope, np.ones(len(slope))])
        return upward / np.linalg.norm(upward, axis=1, keepdims=True)


def model_pieces(outlines: Geometries, surface: Surface, crew: Crew) -> list[Piece]:
    polygons, buildings = _polygons_on_raster(outlines, surface.grid.shape)
    patches = rasterise(polygons)
    is_built = np.zeros(surface.grid.shape, bool)
    for patch in patches:
        is_built[patch.window] |= patch.owned
    survey = Survey(surface.height_m, is_built, surface.grid.cell_m(), surface.height_step_m, not surface.is_surveyed)

    def model(batch: range) -> list[Piece]:
        return [_model_piece(int(buildings[i]), patches[i], survey) for i in batch]

    return [piece for batch in crew.map(model, batches(len(patches), 50)) for piece in batch]


def _model_piece(building: int, patch: Patch, survey: Survey) -> Piece:
    try:
        return Piece(building, model_roof(patch, survey))
    except (ArithmeticError, ValueError, IndexError, MemoryError) as error:  # one building never stops a scan
        return Piece(building, None, f"{type(error).__name__}: {error}")


def _polygons_on_raster(outlines: Geometries, shape: tuple[int, int]) -> tuple[Geometries, Ints]:
    extent = shapely.box(0, 0, *shape[::-1])
    clipped = outlines.copy()
    is_cut = ~shapely.covered_by(shapely.envelope(outlines), extent)
    clipped[is_cut] = shapely.intersection(shapely.make_valid(outlines[is_cut]), extent)
    parts, buildings = shapely.get_parts(clipped, return_index=True)
    is_area = (shapely.get_type_id(parts) == POLYGON) & (shapely.area(parts) > 1e-3)
    return parts[is_area], buildings[is_area]


def gather(roofs: list[Roof], buildings: list[int]) -> Roofscape:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(roof, field) for roof in roofs])

    return Roofscape(
        joined("rows"),
        joined("cols"),
        joined("height_m"),
        joined("area"),
        np.concatenate([[0], np.cumsum(joined("face_sizes"))]),
        joined("face_rise_m"),
        np.repeat(buildings, [len(roof.face_sizes) for roof in roofs]),
        np.cumsum([0, *(len(roof.rows) for roof in roofs)]),
    )
