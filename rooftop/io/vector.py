"""A layer of features from a file or from memory, as it is."""

import warnings
from typing import Any

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from rooftop.errors import InputError
from rooftop.io.crs import settle_crs
from rooftop.io.paths import existing, first_line, is_path
from rooftop.notices import Notices


def read_layer(source: Any, what: str, crs: str | None, notices: Notices) -> tuple[str, gpd.GeoDataFrame]:
    """The source's name, and a copy of its features with a CRS."""
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        name, frame = f"the {what} in memory", source
    elif is_path(source):
        name = str(existing(source, what))
        frame = _read_file(name)
    else:
        raise InputError(f"the {what}", f"a {type(source).__name__} has no geometry", "Give a path or a GeoDataFrame.")
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(name, "it is a table without geometry", f"Give a layer with the {what} as polygons.")
    if frame.empty:
        raise InputError(name, "it has no features", f"Give a layer with the {what} as polygons.")
    settled = settle_crs(frame.crs, crs, name, notices)
    return name, frame.reset_index(drop=True).set_crs(settled, allow_override=True)


def _read_file(path: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about open rings, M values and the like, which are repaired
            return pyogrio.read_dataframe(path, on_invalid="fix")
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(
            path,
            f"it cannot be read as a vector layer ({first_line(error)})",
            "Give a GeoPackage, Shapefile or GeoJSON; if this is one, export it again.",
        ) from error
