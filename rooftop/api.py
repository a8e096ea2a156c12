"""The public functions."""

import warnings
from collections.abc import Callable
from typing import Any

from rooftop.district.inputs import Sources
from rooftop.district.pipeline import run_scan
from rooftop.district.result import ScanResult
from rooftop.errors import RooftopWarning
from rooftop.io.crs import parse_crs
from rooftop.io.paths import PathLike
from rooftop.options import DEFAULT_ALBEDO, ScanOptions


def scan(
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    dem: Any = None,
    id_column: str | None = None,
    crs: Any = None,
    sky: str = "perez",
    albedo: float = DEFAULT_ALBEDO,
    transmissivity: float | None = None,
    diffuse_proportion: float | None = None,
    hourly: bool = False,
    workers: int | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> ScanResult:
    """Compute the sunlight on every roof of a district.

    Each roof cell's horizon is traced over the surface model, and a year of weather is summed over the
    sky that the cell sees. Objects passed in are not changed.

    Parameters
    ----------
    buildings
        Footprints: a path, or a GeoDataFrame.
    dsm
        The surface model, with buildings and trees: a path, an open rasterio dataset, or a tuple
        (heights, affine transform, CRS).
    weather
        The path of an EPW or TMY3 file.
    out
        A folder for the result files. Without it nothing is written.
    dem
        A terrain model, in the same forms as `dsm`, for the shade of hills beyond the surface.
    id_column
        The column that names the buildings. Rows that share a value are parts of one building.
        Without it, each row is a building, numbered from 1.
    crs
        The CRS of inputs that have none.
    sky
        "perez", "isotropic" or "solar-analyst".
    albedo
        The share of light that the ground reflects.
    transmissivity, diffuse_proportion
        Parameters of the "solar-analyst" sky. One that is not given is fitted to the weather.
    hourly
        Also compute each building's irradiance in every hour.
    workers
        The number of cores to use; all by default.
    progress
        Called now and then with the stage's name and the share of the scan that is done.

    Raises
    ------
    InputError
        For input that must be mended. Earlier results in `out` stay whole.

    Warns
    -----
    RooftopWarning
        For what may make the results wrong. `ScanResult.warnings` has the same texts."""
    options = ScanOptions(
        id_column=id_column,
        crs=None if crs is None else parse_crs(crs).to_string(),
        sky=sky,
        albedo=albedo,
        transmissivity=transmissivity,
        diffuse_proportion=diffuse_proportion,
        hourly=bool(hourly),
        workers=workers,
    )
    result = run_scan(Sources(buildings=buildings, dsm=dsm, weather=weather, dem=dem), options, out, progress)
    for text in result.warnings:
        warnings.warn(text, RooftopWarning, stacklevel=2)
    return result
