"""From images to a dataset in memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rooftop.errors import InputError, import_extra
from rooftop.io.imagery.opening import choose_channels, image_paths, most_frequent_first, open_cubes
from rooftop.notices import Notices
from rooftop.satellite.io.regions import cells_within
from rooftop.satellite.series import Series, count_repairs

MAX_VALUES_IN_MEMORY = 2**30


def run_reading(images: Any, channel: Sequence[str], boundary: Any) -> tuple[Any, Notices]:
    xarray, notices = import_extra("xarray", "read_images", "a dataset", "satellite"), Notices()
    cubes, damaged = open_cubes(image_paths(images), notices)
    channels = list(most_frequent_first(choose_channels(cubes, channel)).items())
    cells = cells_within(boundary, channels[0][1][0], notices)
    series = {name or "image": Series(own, *cells.places) for name, own in channels}
    lead, (rows, cols), transform = next(iter(series.values())), cells.grid.shape, cells.grid.transform
    if len(lead.times) * len(series) * rows * cols > MAX_VALUES_IN_MEMORY:
        raise InputError(cubes[0].path, "the images would take over 4 GiB", "Give fewer, or a smaller boundary.")
    times, frames = [], []
    for time in lead.slots():
        if (first := lead.at(time)) is not None:
            found = [own.at(time) for own in series.values()]
            times.append(time.tz_localize(None))
            frames.append(cells.picture(np.array([first * np.nan if values is None else values for values in found])))
    stack = np.reshape(frames, (len(times), len(series), rows, cols))
    variables = {
        name: (("time", "y", "x"), stack[:, i], {"grid_mapping": "crs", "units": own.cubes[0].unit or "1"})
        for i, (name, own) in enumerate(series.items())
    }
    coordinates = {
        "time": times,
        "y": transform.f + transform.e * (np.arange(rows) + 0.5),
        "x": transform.c + transform.a * (np.arange(cols) + 0.5),
        "crs": ((), 0, cells.grid.crs.to_cf()),
    }
    return xarray.Dataset(variables, coordinates, count_repairs(series, damaged, notices)), notices
