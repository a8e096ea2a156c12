"""Writing a cloud-optimised GeoTIFF from pieces, within bounded memory."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from rooftop.arrays import Floats, Ints
from rooftop.io.grid import Grid

CACHE_BYTES = 96 * 2**20


def write_cells(
    grid: Grid, pieces: Iterable[tuple[Window, Ints, Floats]], path: Path, *, name: str, unit: str, threads: int
) -> None:
    """Each piece is a window, some places in it counted row by row, and their values. Windows may overlap."""
    draft = path.with_suffix(".draft.tif")
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
        with rasterio.open(
            draft, "w+", driver="GTiff", height=grid.shape[0], width=grid.shape[1], count=1, dtype="float32",
            crs=grid.crs.to_2d().to_wkt(), transform=grid.transform, nodata=np.nan,
            tiled=True, blockxsize=512, blockysize=512, sparse_ok=True, bigtiff="if_safer",
        ) as raster:  # fmt: skip
            raster.set_band_description(1, name)
            raster.set_band_unit(1, unit)
            for window, places, values in pieces:
                band = raster.read(1, window=window)
                band.ravel()[places] = values
                raster.write(band, 1, window=window)
        options = {"compress": "deflate", "level": 1, "overview_resampling": "nearest", "bigtiff": "if_safer"}
        rasterio.shutil.copy(draft, path, driver="COG", num_threads=threads, **options)
    draft.unlink()
