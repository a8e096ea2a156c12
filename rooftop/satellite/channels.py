"""Making sure that images hold the channel that a model was trained on."""

from collections.abc import Sequence

import numpy as np

from rooftop.errors import InputError
from rooftop.io.imagery.cube import Cube
from rooftop.io.imagery.opening import Channels, choose_channels, most_frequent_first
from rooftop.io.imagery.products import BRIGHT_COS_ZENITH
from rooftop.io.tables import plain_name
from rooftop.notices import Notices
from rooftop.physics.sun import towards_sun, verticals
from rooftop.satellite.cells import MapCells
from rooftop.satellite.inputs import strangeness
from rooftop.satellite.model import GhiModel
from rooftop.satellite.series import Series

MAX_STRANGE_SHARE, JUDGED_FRAMES = 0.08, 8


def match_channels(model: GhiModel, cubes: list[Cube], asked: Sequence[str], supplied: set[str]) -> Channels:
    """The images for each of the model's inputs that the stations' weather does not supply, the most frequent first."""
    spelling = {plain_name(name): name for name in model.recipe.columns}
    for name in (text.partition("=")[0] for text in asked):
        if plain_name(name) not in spelling:
            cause = f"it was trained on {', '.join(model.recipe.columns)}, and the images hold {name}"
            raise InputError(model.name, cause, f"Give images of its channel, or train a model with --inputs {name}.")
    named = {plain_name(cube.name) for cube in cubes if cube.name}
    needed = [name for name in model.recipe.columns if name not in supplied or plain_name(name) in named]
    wanted = list(asked) or (needed if len(needed) == 1 else [name for name in needed if plain_name(name) in named])
    channels = (
        {spelling[plain_name(name)]: own for name, own in choose_channels(cubes, wanted).items()} if wanted else {}
    )
    if (lacking := [name for name in needed if name not in channels]) or not channels:
        cause = (
            f"it takes {', '.join(model.recipe.columns)}, and no image is known to hold {', '.join(lacking) or 'any'}"
        )
        hint = "Name the images with --channel, give the rest as --weather, or train with fewer --inputs."
        raise InputError(model.name, cause, hint)
    return most_frequent_first(channels)


def check_values(model: GhiModel, name: str, series: Series, cells: MapCells, is_named: bool, notices: Notices) -> None:
    """Images that nobody has named are known only by their values."""
    times = series.cubes[0].times.append([cube.times for cube in series.cubes[1:]])
    times = times[towards_sun(times) @ verticals(*cells.places).mean(axis=0) > BRIGHT_COS_ZENITH]
    scans = [series.scan_at(time) for time in times[:: len(times) // JUDGED_FRAMES + 1]]
    values = np.concatenate([[], *(scan for scan in scans if scan is not None)])
    trained, path = model.record["samples"]["quantiles"][name], series.cubes[0].path
    if (share := strangeness(values, trained)) > MAX_STRANGE_SHARE:
        cause = (
            f"{share:.0%} of its values lie outside those of {name} in training ({trained[1]:.3g} to {trained[3]:.3g})"
        )
        if not is_named:
            hint = f"Give images of {name}, or train on this channel. If they are {name}, say --channel {name}."
            raise InputError(path, f"{cause}, so it seems to hold another channel", hint)
        notices.warn(f"{path}: {cause}. Check that the channel and its scale are the same.")
    elif not is_named:
        notices.warn(f"The images do not name their channel, and are taken to be {name}. --channel {name} confirms it.")
