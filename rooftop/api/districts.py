"""The public functions for districts. Those with heavy libraries of their own import them when called."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd

from rooftop.api.request import parse_inputs, parse_request
from rooftop.io.paths import PathLike
from rooftop.notices import issue_warnings
from rooftop.options import DEFAULT_ALBEDO, DEFAULT_FLOOR_HEIGHT_M, Names, split_names
from rooftop.scanning.comparison import run_comparison
from rooftop.scanning.result import ScanResult
from rooftop.scanning.scan import run_scan
from rooftop.stages import Progress


def scan(
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    ghi_layer: Any = None,
    dem: Any = None,
    canopy: Any = None,
    planned: Any = None,
    zones: Any = None,
    config: Any = None,
    id_column: str | None = None,
    crs: Any = None,
    layer: str | None = None,
    encoding: str | None = None,
    height_column: str | None = None,
    floors_column: str | None = None,
    floor_height: float = DEFAULT_FLOOR_HEIGHT_M,
    planned_height_column: str | None = None,
    zone_column: str | None = None,
    zone_layer: str | None = None,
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
    panel_layer: bool = False,
    workers: int | None = None,
    memory_gib: float | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> ScanResult:
    """Compute the sunlight, the panels that fit and their yield, for every roof of a district.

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
    ghi_layer
        The path, or paths, of a national layer. A year of frames serves as the weather, to which `weather` may
        add temperature and wind. Long-term sums for the year or its months rescale `weather`.
    dem, canopy
        Rasters of the terrain, for the shade of hills beyond the surface, and of trees that it lacks.
    planned, planned_height_column
        Footprints of planned buildings, which are added to the surface as shade, and their column of heights.
    zones, zone_column, zone_layer
        Polygons to give totals for, the column that names them, and their layer in a file with several.
    config
        Assumptions about panels and costs: a TOML file's path, or a dict of the same shape.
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
        Also compute each building's irradiance and power in every hour.
    panel_layer
        Also give every panel's outline.
    workers
        The number of cores to use; all by default.
    memory_gib
        The memory to stay within, for a scan with `out`; half of the machine's by default.
    tile_size
        The side of a tile in cells.
    scheduler
        The address of a Dask distributed cluster to run the tiles on.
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
    issue_warnings(result.warnings)
    return result


def compare(
    before: PathLike | ScanResult, after: PathLike | ScanResult, *, out: PathLike | None = None
) -> gpd.GeoDataFrame:
    """Compute what each roof gains or loses between two scans, given as folders or results.

    Returns one row for each building of either scan, matched by id, with the greatest loss first.
    With `out`, it is also written there.
    """
    table, record = run_comparison(before, after, out)
    issue_warnings(record["warnings"])
    return table


def measure_morphology(
    buildings: Any, dsm: Any = None, *, out: PathLike | None = None, progress: Progress | None = None, **inputs: Any
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Compute the 41 metrics of urban form, and return the buildings with them and the tessellation's cells.

    Heights come from `height_column` or `floors_column`, or else from `dsm`. `out` is a .csv or .gpkg file.
    Other keywords are as for `scan`.
    """
    from rooftop.morphology.run import run_morphology

    request = parse_inputs("measure_morphology", {"buildings": buildings, "dsm": dsm}, inputs)
    table, cells, notices = run_morphology(*request, out, progress)
    issue_warnings(notices.warnings)
    return table, cells


def make_layers(
    dsm: Any = None,
    *,
    out: PathLike,
    date: str | datetime.date | None = None,
    terrain_engine: str = "builtin",
    progress: Progress | None = None,
    **inputs: Any,
) -> dict[str, Any]:
    """Write GeoTIFFs of slope, aspect, sky view and one day's hourly shadows, and return the run's record.

    With `buildings` and `weather`, also that day's irradiance on the roofs. `terrain_engine` is "builtin",
    "whitebox" or "richdem". Other keywords are as for `scan`.
    """
    from rooftop.layers.run import run_layers

    record = run_layers(*parse_inputs("make_layers", {"dsm": dsm}, inputs), out, date, terrain_engine, progress)
    issue_warnings(record["warnings"])
    return record


def train_surrogate(
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike,
    model: str = "forest",
    inputs: str = "published",
    seed: int = 0,
    mode: str | None = None,
    steps: int | None = None,
    without: Names = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> dict[str, Any]:
    """Train a model on a district's physical scan, store it in the folder `out`, and return its record.

    Parameters
    ----------
    model
        "forest", "boosting" or "adaboost" for the year; "dgtft" or "tft" for its hours.
    inputs
        For a model of roof cells: the "published" seven, "all" 46, or those "selected" by recursive elimination.
        For a model of buildings that needs no surface: "footprints".
    mode
        Of an hourly model: "unscanned", or "published", which sees a roof's past hours and no irradiance.
    steps, without
        The length of a network's training, and parts of dgtft to switch off: "dgrn", "dgmca" or "activation".
    **keywords
        As for `scan`.
    """
    from rooftop.surrogate.run import run_training
    from rooftop.surrogate.training import Recipe

    request = parse_inputs("train_surrogate", {"buildings": buildings, "dsm": dsm, "weather": weather}, keywords)
    recipe = Recipe(model, inputs, seed, request[1].cores, mode, steps, tuple(split_names(without)))
    record = run_training(*request, out, recipe, progress)
    issue_warnings(record["warnings"])
    return record


def predict_surrogate(
    model: PathLike,
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    hourly: bool = False,
    date: str | datetime.date | None = None,
    progress: Progress | None = None,
    **inputs: Any,
) -> ScanResult:
    """Estimate a district with a stored model. The result is a scan's, with the columns that the model can fill.

    An hourly model also gives every building's hours with `hourly`, and maps one day's hours in `out` with `date`.
    """
    from rooftop.surrogate.run import run_prediction

    named = {"buildings": buildings, "dsm": dsm, "weather": weather, "hourly": hourly}
    result = run_prediction(model, *parse_inputs("predict_surrogate", named, inputs), out, date, progress)
    issue_warnings(result.warnings)
    return result


def evaluate_surrogate(
    model: PathLike,
    buildings: Any,
    dsm: Any = None,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **inputs: Any,
) -> dict[str, Any]:
    """Score a stored model against a district's physical scan, and return a record with the `scores`."""
    from rooftop.surrogate.run import run_evaluation

    request = parse_inputs("evaluate_surrogate", {"buildings": buildings, "dsm": dsm, "weather": weather}, inputs)
    record = run_evaluation(model, *request, out, progress)
    issue_warnings(record["warnings"])
    return record
