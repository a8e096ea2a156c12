"""Writing tables, layers, rasters and hourly series."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import rasterio
import shapely

from rooftop.arrays import Floats, Geometries, Ints
from rooftop.io.grid import Grid

BUILDINGS_PER_ROW_GROUP = 128


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {name: table[name].map(_inert, na_action="ignore") for name in table.select_dtypes(exclude="number")}
    content = table.assign(**texts).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte-order mark, which other programs can do without.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _inert(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    is_formula = text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r")
    return f"'{text}" if is_formula and not re.fullmatch(r"-\d+(\.\d+)?", text) else text


def with_attributes(table: pd.DataFrame, attributes: pd.DataFrame, shapes: Geometries, crs: object) -> gpd.GeoDataFrame:
    """Results, then the user's attributes. One whose name is taken gets the prefix `input_`."""
    taken = {name.casefold() for name in [*table.columns, "geometry", "geom", "fid"]}
    kept = {}
    for position, label in enumerate(attributes.columns):
        name, values = str(label), attributes.iloc[:, position]
        if name == "building_id" and values.tolist() == table[name].tolist():
            continue
        while name.casefold() in taken:
            name = f"input_{name}"
        taken.add(name.casefold())
        kept[name] = values
    geometry = np.where(shapely.is_empty(shapes), None, shapes)  # type: ignore[call-overload]
    return gpd.GeoDataFrame(pd.concat([table, pd.DataFrame(kept)], axis=1), geometry=geometry, crs=crs)


def write_layer(frame: gpd.GeoDataFrame, path: Path, layer: str) -> None:
    storable = frame.assign(**{name: _storable(frame[name]) for name in frame.columns if name != "geometry"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on the user's attribute values
        pyogrio.write_dataframe(
            storable, path, layer=layer, driver="GPKG", geometry_type="MultiPolygon", promote_to_multi=True,
            dataset_options={"VERSION": "1.2"},  # later versions make QGIS 3.22 warn
        )  # fmt: skip


def _storable(values: pd.Series) -> pd.Series:
    """Lists, durations and the like have no GeoPackage type, and are kept as text."""
    if values.dtype.kind in "iufbM" or pd.api.types.infer_dtype(values) in ("string", "empty"):
        return values
    return values.astype(object).map(str, na_action="ignore")


def write_cells(grid: Grid, rows: Ints, cols: Ints, values: Floats, path: Path, *, name: str, unit: str) -> None:
    """A cloud-optimised GeoTIFF on a grid, with values in some cells."""
    band = np.full(grid.shape, np.nan, np.float32)
    band[rows, cols] = values
    with rasterio.open(
        path, "w", driver="COG", height=grid.shape[0], width=grid.shape[1], count=1, dtype="float32",
        crs=grid.crs.to_2d().to_wkt(), transform=grid.transform, nodata=np.nan,
        compress="deflate", level=1, overview_resampling="nearest", bigtiff="if_safer",
    ) as raster:  # fmt: skip
        raster.write(band, 1)
        raster.set_band_description(1, name)
        raster.set_band_unit(1, unit)


@dataclass(frozen=True)
class HourlySeries:
    ids: list[str]
    times: pd.DatetimeIndex
    columns: dict[str, Floats]  # each shaped (buildings, hours)

    def _tables(self) -> Iterator[pa.Table]:
        times = self.times.as_unit("us").tz_localize(None).to_numpy()
        for start in range(0, len(self.ids), BUILDINGS_PER_ROW_GROUP):
            some = slice(start, start + BUILDINGS_PER_ROW_GROUP)
            ids = pa.array(self.ids[some], pa.string())
            yield pa.table({
                "building_id": ids.take(np.repeat(np.arange(len(ids)), len(times))),
                "time": pa.array(np.tile(times, len(ids)), pa.timestamp("us", "UTC")),
                **{name: values[some].ravel() for name, values in self.columns.items()},
            })  # fmt: skip

    def to_frame(self) -> pd.DataFrame:
        return pa.concat_tables(self._tables()).to_pandas()

    def write(self, path: Path) -> None:
        schema = next(self._tables()).schema
        with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=["building_id", "time"]) as writer:
            for table in self._tables():
                writer.write_table(table, row_group_size=len(table))
