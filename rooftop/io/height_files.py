"""From what the user names (files, folders, patterns, archives, objects) to a source of heights."""

import glob
from pathlib import Path
from typing import Any

import rasterio

from rooftop.errors import InputError
from rooftop.io import archive
from rooftop.io.paths import existing, head, is_path, listed

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".jp2", ".hgt", ".bil", ".flt", ".sdat", ".xyz")
POINT_SUFFIXES = (".las", ".laz")


def name_of(source: Any, what: str) -> str:
    names = [str(one) if is_path(one) else getattr(one, "name", f"the {what} in memory") for one in listed(source)]
    if not names:
        raise InputError(f"the {what}", "the list is empty", "Give at least one file.")
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def expand(source: Any, what: str) -> list[Any]:
    """Every file or object that a source stands for."""
    found: list[Any] = []
    for one in listed(source):
        if not is_path(one):
            found.append(one)
            continue
        # Windows shells leave *.tif to the program.
        matches = [] if Path(one).exists() else sorted(glob.glob(str(Path(one).expanduser())))  # noqa: PTH207
        for path in (existing(match, what) for match in matches or [one]):
            found += _in_folder(path, what) if path.is_dir() else [path]
    return found


def _in_folder(folder: Path, what: str) -> list[Path]:
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith(".")]
    # A scan's results may have been written among its inputs.
    files = [path for path in files if path.name != "irradiation.tif"]
    for suffixes in (RASTER_SUFFIXES, POINT_SUFFIXES, (".vrt",), (".zip",)):
        if found := [path for path in files if path.suffix.lower() in suffixes]:
            return [existing(path, what) for path in found]
    raise InputError(folder, "the folder holds no rasters or point clouds", f"Give the folder of the {what}'s tiles.")


def is_point_cloud(source: Any) -> bool:
    return isinstance(source, Path) and head(source, 4) == b"LASF"


def rasters_in(source: Any, what: str) -> list[tuple[str, Any]]:
    if is_point_cloud(source):
        raise InputError(source, f"the {what} needs rasters here, and this is a point cloud", "Give one kind only.")
    if isinstance(source, Path) and archive.is_zip(source):
        names = [name for name in archive.members(source) if name.lower().endswith(RASTER_SUFFIXES)]
        if not names:
            raise InputError(source, "the archive holds no rasters", "If it holds point clouds, unpack it first.")
        return [(f"{source}/{name}", archive.gdal_path(source, name)) for name in names]
    is_array = isinstance(source, tuple) and len(source) == 3 and isinstance(source[1], rasterio.Affine)
    if is_array or isinstance(source, Path | rasterio.io.DatasetReaderBase):
        return [(name_of(source, what), source)]
    raise InputError(
        f"the {what}",
        f"this {type(source).__name__} cannot be read as a raster",
        "Give a path, an open rasterio dataset, or a tuple (heights, affine transform, CRS).",
    )
