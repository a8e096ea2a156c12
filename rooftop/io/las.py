"""LAS and LAZ files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from rooftop.arrays import Floats, Ints
from rooftop.errors import InputError, import_extra, missing_extra
from rooftop.io.crs import settle_crs
from rooftop.io.height_units import HeightUnits
from rooftop.io.paths import first_line
from rooftop.options import ScanOptions

POINTS_PER_CHUNK = 500_000
# GeoTIFF's key for the vertical unit, which LAS before 1.4 uses, and its values.
VERTICAL_UNIT_KEY, UNIT_CODES = 4099, {9001: "m", 9002: "ft", 9003: "us-ft"}


@dataclass(frozen=True)
class LasFile:
    path: Path
    crs: pyproj.CRS
    bounds: Floats  # as the header claims
    points: int
    metres_per_unit: float

    def chunks(self) -> Iterator[tuple[Floats, Floats, Ints]]:
        """(x, y), the height in metres and the class of the points that are not withheld."""
        with _opened(self.path) as reader:
            count = 0
            for chunk in reader.chunk_iterator(POINTS_PER_CHUNK):
                count += len(chunk)
                kept = np.asarray(chunk.withheld) == 0
                x, y, z, classes = (np.asarray(v)[kept] for v in (chunk.x, chunk.y, chunk.z, chunk.classification))
                if kept.any():
                    yield np.column_stack([x, y]), z * self.metres_per_unit, classes
            if count < self.points:
                raise EOFError(f"it ends after {count:,} of {self.points:,} points")


def open_las(path: Path, group: str, options: ScanOptions, units: HeightUnits) -> LasFile:
    with _opened(path) as reader:
        header = reader.header
        try:
            declared = header.parse_crs()
        except pyproj.exceptions.CRSError:
            declared = None
    crs = settle_crs(declared, options.crs, group if options.crs else str(path), units.notices)
    keys = [key for record in header.vlrs.get("GeoKeyDirectoryVlr") for key in record.geo_keys]
    unit = next((UNIT_CODES.get(key.value_offset) for key in keys if key.id == VERTICAL_UNIT_KEY), None)
    bounds = np.concatenate([header.mins[:2], header.maxs[:2]])
    return LasFile(path, crs, bounds, header.point_count, units.metres_per_unit(crs, group, unit))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    laspy = import_extra("laspy", path, "reading a point cloud", "lidar")
    try:
        with laspy.open(path) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise missing_extra(path, "reading LAZ", "lidar")
            yield reader
    except InputError:
        raise
    except (laspy.LaspyException, RuntimeError, ValueError, EOFError, OSError) as error:
        raise InputError(path, f"the point cloud is damaged ({first_line(error)})", "Download it again.") from error
