"""The public functions for the national layer. Tables are paths of CSV or Parquet files, or DataFrames."""

import datetime
from typing import Any

import pandas as pd

from rooftop.io.paths import PathLike
from rooftop.notices import issue_warnings
from rooftop.options import Names, cores_for, split_names
from rooftop.satellite.runs import maps, models, reading, summary, tables
from rooftop.satellite.training import GhiOptions
from rooftop.stages import Progress


def read_images(images: Any, *, channel: Names = None, boundary: Any = None) -> Any:
    """Read GeoTIFF or NetCDF files into an `xarray.Dataset` with a variable (time, y, x) for each channel.

    Bad scans are dropped and short gaps filled; `attrs` counts both. Times are UTC, and rows run from north to south.

    Parameters
    ----------
    images
        A file, folder or pattern, or a list of them.
    channel
        Each NAME, or NAME=WHICH with a variable, a band's number or a part of the files' names.
    boundary
        Polygons to crop to, as a path or a GeoDataFrame.
    """
    dataset, notices = reading.run_reading(images, split_names(channel), boundary)
    issue_warnings(notices.warnings)
    return dataset


def extract_samples(
    images: Any,
    stations: Any,
    *,
    ground: Any = None,
    out: PathLike | None = None,
    channel: Names = None,
    cams: Any = None,
    metar: Any = None,
    time_label: str | None = None,
    interval: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Make a sample table from the stations' pixels, their `ground` measurements, and CAMS and METAR files.

    Without images, the rows are the ground's. The table's stamps mark the middle of each mean.
    """
    options = GhiOptions(time_label=time_label, interval=interval)
    extras = {"cams": cams, "metar": metar}
    table = tables.run_extraction(images, stations, ground, extras, split_names(channel), options, out, progress)
    issue_warnings(table.attrs["warnings"])
    return table


def fit_turbidity(
    samples: Any,
    stations: Any,
    *,
    out: PathLike | None = None,
    time_label: str | None = None,
    interval: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Fit each station's monthly Linke turbidity to its clear periods. `attrs["scores"]` is for held-out weeks."""
    table = tables.run_turbidity(samples, stations, GhiOptions(time_label=time_label, interval=interval), out, progress)
    issue_warnings(table.attrs["warnings"])
    return table


def train_ghi(
    samples: Any,
    stations: Any,
    *,
    out: PathLike,
    model: str = "lightgbm",
    inputs: Names = None,
    turbidity: Any = None,
    without: Names = None,
    channel: Names = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Train a model of GHI, store it in the folder `out`, and return its record with the held-out `scores`.

    Parameters
    ----------
    samples, stations
        Tables of site, time_utc, ghi and inputs; and of site, lat, lon and alt.
    model
        "heliosat", a learner such as "lightgbm", or a network such as "dgtft".
    inputs
        The columns to learn from. By default all numbers but the ground's irradiance, which is never allowed.
    turbidity
        A table from `fit_turbidity`, in place of pvlib's climatology.
    without
        Parts to switch off: "dgrn", "dgmca" or "activation" of dgtft, or "sun" of meresa.

    Other Parameters
    ----------------
    images, channel
        For meresa, as for `read_images`.
    steps : int
        Of a network's training; by default from the number of rows.
    lags : int
        How many earlier steps of the inputs the model sees.
    time_label : str
        "start", "middle" or "end": what a stamp marks of its interval. By default the sun says.
    interval : float
        What a measurement is the mean of; by default the table's step. [min]
    hold_out : str
        "stations", "later" or "none". One part in `folds` is held out for the scores, and then learnt too.
    folds, seed : int
        4 and 0 by default.
    reference : str
        The column that skill is measured against.
    """
    options |= {"without": split_names(without), "channel": split_names(channel)}
    settings = GhiOptions(model=model, inputs=split_names(inputs), is_clear_sky=False, cloud_index=None, **options)
    record = models.run_training(samples, stations, turbidity, settings, out, cores_for(workers), progress)
    issue_warnings(record["warnings"])
    return record


def train_clear_sky(
    samples: Any,
    stations: Any,
    *,
    out: PathLike,
    model: str = "lightgbm",
    inputs: Names = None,
    cloud_index: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Learn the clear sky from aerosols, water vapour and airport reports (Roy et al.), and score it against McClear.

    `cloud_index` names a column from 0 to 1, with which cloudy rows train it too. The rest is as for `train_ghi`.
    """
    settings = GhiOptions(
        model=model, inputs=split_names(inputs), is_clear_sky=True, cloud_index=cloud_index, **options
    )
    record = models.run_training(samples, stations, None, settings, out, cores_for(workers), progress)
    issue_warnings(record["warnings"])
    return record


def predict_ghi(
    model: PathLike,
    samples: Any,
    stations: Any,
    *,
    out: PathLike | None = None,
    time_label: str | None = None,
    interval: float | None = None,
    images: Any = None,
    channel: Names = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Estimate GHI for every row of a table, in its order. Stamps are read as in training, unless told otherwise."""
    options = GhiOptions(time_label=time_label, interval=interval, images=images, channel=split_names(channel))
    table = tables.run_prediction(model, samples, stations, options, out, cores_for(workers), progress)
    issue_warnings(table.attrs["warnings"])
    return table


def evaluate_ghi(
    model: PathLike,
    samples: Any,
    stations: Any,
    *,
    out: PathLike | None = None,
    hold_out: str | None = None,
    folds: int = 4,
    reference: str | None = None,
    seed: int = 0,
    time_label: str | None = None,
    interval: float | None = None,
    images: Any = None,
    channel: Names = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Score a model on the rows that it has not learnt from, and return a record with the `scores`.

    With `hold_out`, or if it has learnt from them all, it is trained again for each fold of the stations, or
    without the later days. The stored model does not change.
    """
    hold_out = None if hold_out == "none" else hold_out
    options = GhiOptions(
        hold_out=hold_out,
        folds=folds,
        reference=reference,
        seed=seed,
        time_label=time_label,
        interval=interval,
        images=images,
        channel=split_names(channel),
    )
    record = models.run_evaluation(model, samples, stations, options, out, cores_for(workers), progress)
    issue_warnings(record["warnings"])
    return record


def map_ghi(
    model: PathLike,
    images: Any,
    boundary: Any,
    *,
    out: PathLike,
    channel: Names = None,
    weather: Any = None,
    stations: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Add the GHI of some images to the NetCDF layer `out`, and return counts of what was added, dropped and filled.

    `weather` is a table of site, time_utc and the model's other inputs, which are kriged between the `stations`.
    The rest is as for `read_images`.
    """
    record = maps.run_map(
        model, images, boundary, split_names(channel), (weather, stations), out, cores_for(workers), progress
    )
    issue_warnings(record["warnings"])
    return record


def summarize_ghi(
    layer: Any,
    *,
    out: PathLike,
    regions: Any = None,
    region_column: str | None = None,
    plants: Any = None,
    meters: Any = None,
    config: Any = None,
    timezone: str | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    min_coverage: float = 0.5,
    low_ratio: float = 0.8,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a layer's hourly, monthly, seasonal and annual GeoTIFFs and an HTML map, and return the run's record.

    Parameters
    ----------
    layer
        The file or files of `map_ghi`, or gridded GHI such as SARAH's, ERA5's or JAXA's.
    regions, region_column
        Polygons to give totals for, and the column that names them.
    plants, meters, config
        Tables of PV plants and of their readings, and assumptions about losses as for `scan`.
    timezone
        Of hours, days and months; by default the whole hours of the layer's longitude.
    start, end
        The first and last day to use.
    min_coverage
        The share of a month's daylight that a cell needs for a total.
    low_ratio
        The ratio of metered to expected energy below which a week is warned of.
    """
    given = {name: value for name, value in locals().items() if name not in ("out", "progress")}
    record = summary.run_summary(summary.Request(**given), out, progress)
    issue_warnings(record["warnings"])
    return record
