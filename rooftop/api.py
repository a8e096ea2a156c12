"""The public functions."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from rooftop.district.pipeline import run_scan
from rooftop.district.request import parse_request
from rooftop.district.result import ScanResult
from rooftop.errors import RooftopWarning
from rooftop.io.paths import PathLike
from rooftop.options import DEFAULT_ALBEDO, DEFAULT_FLOOR_HEIGHT_M


def scan(
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    dem: Any = None,
    canopy: Any = None,
    id_column: str | None = None,
    crs: Any = None,
    layer: str | None = None,
    encoding: str | None = None,
    height_column: str | None = None,
    floors_column: str | None = None,
    floor_height: float = DEFAULT_FLOOR_HEIGHT_M,
    z_unit: str | None = None,
    dsm_heights: str | None = None,
    canopy_heights: str | None = None,
    cell_size: float | None = None,
    timezone: str | None = None,
    time_label: str | None = None,
    weather_columns: Mapping[str, str] | str | None = None,
    weather_unit: str | None = None,
    weather_year: int | None = None,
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
        Footprints, as a path or a GeoDataFrame; or the path of a CityJSON model, which needs no `dsm`.
    dsm
        The surface model, with buildings and trees: the path of a raster, point cloud or folder, an open
        rasterio dataset, a tuple (heights, affine transform, CRS), or a list of these. Without it, flat
        blocks are raised by `height_column` or `floors_column`.
    weather
        A file's path; "pvgis" or "open-meteo" to download a year; "clear-sky" for an upper bound; or a
        DataFrame with times and ghi, and perhaps dni, dhi, temp_air and wind_speed.
    out
        A folder for the result files. Without it nothing is written.
    dem, canopy
        Rasters of the terrain, for the shade of hills beyond the surface, and of trees that it lacks.
    id_column
        The column that names the buildings. Rows that share a value are parts of one building.
        Without it, each row is a building, numbered from 1.
    crs
        The CRS of inputs that have none.
    layer, encoding
        The footprints' layer in a file with several, and the code page of their text.
    height_column, floors_column, floor_height
        Without `dsm`: columns of heights above the ground and of floors, and a floor's height. [m]
    z_unit
        "m", "ft" or "us-ft": the unit of heights, where it is not the declared or the horizontal one.
    dsm_heights, canopy_heights
        "absolute" or "above-ground"; detected by default.
    cell_size
        Of a surface made from points, a city model or blocks. [m]
    timezone
        Of weather times that have none, such as "Europe/Berlin" or "UTC+1".
    time_label
        "start", "middle" or "end": what a stamp marks of its interval. By default the format or the sun says.
    weather_columns, weather_unit
        A weather table's headings, such as {"time": "Zeit", "ghi": "Global"}, and its unit of irradiance.
    weather_year
        The year to download from Open-Meteo.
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
    result = run_scan(*parse_request(locals()), out, progress)
    for text in result.warnings:
        warnings.warn(text, RooftopWarning, stacklevel=2)
    return result
