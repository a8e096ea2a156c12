"""GeoTIFFs, and the other rasters that GDAL reads: one time in each file."""

import warnings
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.grid import Grid
from rooftop.io.imagery import products, scans, stamps
from rooftop.io.imagery.cube import Cube

_COLOURS = {ColorInterp.red: "red", ColorInterp.green: "green", ColorInterp.blue: "blue"}


def open_geotiff(path: Path) -> list[Cube]:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning), rasterio.open(path) as raster:
        if raster.crs is None or raster.transform.is_identity:
            raise InputError(path, "it does not say where on the Earth it lies", "Export it with its CRS.")
        grid, cubes = Grid(_crs(raster.crs.to_wkt()), raster.transform, raster.shape), []
        for band, colour in enumerate(raster.colorinterp, 1):
            tags = raster.tags() | raster.tags(band)
            name = raster.descriptions[band - 1] or tags.get("channel") or tags.get("long_name") or _COLOURS.get(colour)
            unit = raster.units[band - 1] or tags.get("units", "")
            cube = Cube(
                path=path,
                name=name,
                band=band,
                grid=grid,
                times=stamps.first_known(stamps.time_in_name(path.name), stamps.time_in_tags(tags)),
                read=partial(_read, path, band),
                unit=unit,
                is_ghi=products.is_flux(unit) and not products.is_other_radiation(name),
                is_retrieval=bool(unit.strip("1%")),
                scan=scans.scan_of(path.name, name, tags),
            )
            cubes += [cube] * (colour != ColorInterp.alpha)
        return cubes


@lru_cache(maxsize=8)
def _crs(wkt: str) -> pyproj.CRS:
    return pyproj.CRS.from_wkt(wkt)


def _read(path: Path, band: int, _: slice, window: Window) -> Floats:
    """Bytes without a scale of their own are brightness, from 0 to 1."""
    with rasterio.open(path) as raster:
        stored, scale, offset = raster.read(band, window=window), raster.scales[band - 1], raster.offsets[band - 1]
        is_missing = stored == raster.nodatavals[band - 1]
        if ColorInterp.alpha in raster.colorinterp:
            alpha = raster.read(raster.colorinterp.index(ColorInterp.alpha) + 1, window=window)
            # An alpha band in shades is the clouds' opacity, and there 0 is a clear sky.
            is_mask = alpha.any() and ((alpha == 0) | (alpha == alpha.max())).all()
            is_missing |= (alpha == 0) & is_mask
        is_brightness = stored.dtype == np.uint8 and (scale, offset) == (1, 0) and not raster.units[band - 1]
    values = (stored * (1 / 255 if is_brightness else scale) + offset).astype(np.float32)
    return np.where(is_missing, np.nan, products.without_fills(values))[None]
