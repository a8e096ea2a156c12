"""CityJSON models, as footprints and as planar faces."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from rooftop.arrays import Floats, Geometries, Ints
from rooftop.errors import InputError
from rooftop.io import archive
from rooftop.io.crs import settle_crs
from rooftop.io.paths import first_line, head
from rooftop.io.text import decode
from rooftop.notices import Notices, counted
from rooftop.roofs.outlines import polygons_of

ID_COLUMN = "city_object_id"
_TYPE = re.compile(r'"type"\s*:\s*"CityJSON"|"CityObjects"\s*:')
# How many lists lie around a surface in each type of geometry.
_DEPTHS = {"MultiSurface": 1, "CompositeSurface": 1, "Solid": 2, "MultiSolid": 3, "CompositeSolid": 3}


@dataclass(frozen=True)
class CityModel:
    name: str
    crs: pyproj.CRS
    faces: Geometries  # 3D polygons that are not walls, of buildings and of everything else
    face_building: Ints  # row in `attributes`, or -1
    attributes: pd.DataFrame
    is_flat: bool  # no building has a level of detail with roof shapes

    def footprints(self) -> gpd.GeoDataFrame:
        """Each building as seen from above."""
        plans = shapely.make_valid(shapely.force_2d(self.faces))
        groups = pd.Series(self.face_building).groupby(self.face_building).indices
        outlines = [_outline(plans[groups[i]]) if i in groups else None for i in range(len(self.attributes))]
        return gpd.GeoDataFrame(self.attributes, geometry=outlines, crs=self.crs.to_2d())


def _outline(plans: Geometries) -> shapely.Geometry:
    """The union of faces, without the hairline cracks that rounded vertices leave between them."""
    joined = polygons_of(shapely.union_all(plans))
    crack = 1e-3 * np.sqrt(joined.area)
    return joined.buffer(crack, join_style="mitre").buffer(-crack, join_style="mitre")


def is_cityjson(source: Any) -> bool:
    return isinstance(source, Path) and bool(_documents(source))


def _documents(path: Path) -> list[str]:
    """Names of the CityJSON files in an archive, or one empty name for a plain one."""
    if not archive.is_zip(path):
        return [""] if _looks_like(head(path, 2**16), path.name) else []
    names = [name for name in archive.members(path) if name.lower().endswith((".json", ".jsonl", ".cityjson"))]
    return [name for name in names if _looks_like(archive.read_member(path, name, 2**16), name)]


def _looks_like(start: bytes, name: str) -> bool:
    text = decode(start)
    return text.lstrip().startswith("{") and (bool(_TYPE.search(text)) or name.lower().endswith(".city.json"))


def read_city_model(paths: list[Path], name: str, fallback_crs: str | None, notices: Notices) -> CityModel:
    reader = _Reader()
    for path in paths:
        for member in _documents(path):
            text = decode(archive.read_member(path, member) if member else path.read_bytes())
            try:
                reader.add(text)
            except (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError) as error:
                cause = f"it is not valid CityJSON ({type(error).__name__}: {first_line(error)})"
                raise InputError(path, cause, "Check it with cjval, or export it again.") from error
    if not any(building >= 0 for building in reader.face_building):
        raise InputError(name, "the city model has no buildings with surfaces", "Give one with LoD1 or LoD2 buildings.")
    if len(reader.systems) > 1:
        raise InputError(name, "its files are in different coordinate systems", "Give files that share one.")
    if reader.broken:
        notices.warn(f"{name}: the geometry of {counted(reader.broken, 'object')} is damaged and was left out.")
    crs = settle_crs(_parse_system(reader.systems.pop()), fallback_crs, name, notices)
    attributes = pd.DataFrame([{**values, ID_COLUMN: key} for key, values in reader.buildings.items()])
    return CityModel(name, crs, np.array(reader.faces), np.array(reader.face_building), attributes, reader.best_lod < 2)


def _parse_system(text: str | None) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_epsg(re.split(r"[/:]", text)[-1]) if text else None
    except pyproj.exceptions.CRSError:
        return None


class _Reader:
    """Collects faces from CityJSON documents, and from sequences with one feature to a line."""

    def __init__(self) -> None:
        self.systems: set[str | None] = set()
        self.buildings: dict[str, dict[str, Any]] = {}
        self.faces: list[shapely.Polygon] = []
        self.face_building: list[int] = []
        self.best_lod, self.broken = 0.0, 0
        self._rows: dict[str, int] = {}

    def add(self, text: str) -> None:
        first, end = json.JSONDecoder().raw_decode(text := text.strip())
        self.systems.add(first.get("metadata", {}).get("referenceSystem"))
        transform = first.get("transform", {"scale": 1, "translate": 0})
        for document in (first, *map(json.loads, filter(str.strip, text[end:].split("\n")))):
            vertices = (
                np.array(document["vertices"], float).reshape(-1, 3) * transform["scale"] + transform["translate"]
            )
            for key in document["CityObjects"]:
                self._add_object(key, document["CityObjects"], vertices)

    def _add_object(self, key: str, objects: dict[str, Any], vertices: Floats) -> None:
        item, root = objects[key], _root(key, objects)
        building = -1
        if objects[root]["type"] in ("Building", "BuildingPart"):
            self.buildings.setdefault(root, objects[root].get("attributes") or {})
            building = self._rows.setdefault(root, len(self._rows))
        shapes = [shape for shape in item.get("geometry") or [] if shape["type"] in _DEPTHS]
        # A building's own outline or block gives way to its parts' more detailed shapes.
        detail = max((_lod(shape) for shape in shapes), default=-1)
        children = (objects.get(child, {}) for child in item.get("children", []))
        parts = [child for child in children if child.get("type") == "BuildingPart"]
        if not shapes or any(_lod(shape) > detail for part in parts for shape in part.get("geometry") or []):
            return
        try:
            faces = [face for shape in shapes if _lod(shape) == detail for face in _upward_faces(shape, vertices)]
        except (ValueError, IndexError, TypeError, KeyError):
            self.broken += 1
            return
        self.faces += faces
        self.face_building += [building] * len(faces)
        self.best_lod = max(self.best_lod, detail if building >= 0 else 0)


def _lod(shape: dict[str, Any]) -> float:
    return float(shape.get("lod", 0))


def _root(key: str, objects: dict[str, Any]) -> str:
    for _ in range(8):  # bounded, in case parents form a circle
        parents = [
            p for p in objects[key].get("parents", []) if objects.get(p, {}).get("type", "").startswith("Building")
        ]
        if not parents:
            break
        key = parents[0]
    return key


def _upward_faces(shape: dict[str, Any], vertices: Floats) -> Iterator[shapely.Polygon]:
    surfaces = shape["boundaries"]
    for _ in range(_DEPTHS[shape["type"]] - 1):
        surfaces = [inner for outer in surfaces for inner in outer]
    for rings in (rings for rings in surfaces if len(rings[0]) >= 3):
        x, y, z = (vertices[rings[0] + rings[0][:1]] - vertices[rings[0][0]]).T
        normal = [a[:-1] @ b[1:] - a[1:] @ b[:-1] for a, b in ((y, z), (z, x), (x, y))]
        if abs(normal[2]) > 1e-9 * np.hypot(normal[0], normal[1]):
            yield shapely.Polygon(vertices[rings[0]], [vertices[ring] for ring in rings[1:] if len(ring) >= 3])
