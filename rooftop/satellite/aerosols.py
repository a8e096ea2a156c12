"""The inputs of the learned clear sky (Roy et al.): aerosols, water vapour, and an airport's view and humidity."""

import re

import pandas as pd

from rooftop.errors import InputError
from rooftop.io.tables import plain_name
from rooftop.notices import Notices
from rooftop.satellite.io.samples import Samples

ROLES = {
    "aerosols": r"(\w+_)?(aod|aot)(_?5[05]0)?",
    "water vapour": r"(\w+_)?(tcwv|tqv|pwv|precipitable_water|water_vapou?r)",
    "visibility": r"visibility(_km)?",
    "humidity": r"relative_humidity",
}
REFERENCES = ("mcclear_ghi", "ghi_clear", "clear_ghi")
CLOUD_INDEX = "cloud_index"


def with_derived(samples: Samples) -> Samples:
    """Add aod550 from CAMS's species, and cloud_index from its all-sky and clear-sky GHI, where they are lacking."""
    find, derived = samples.source.find, {}
    species = [name for name in samples.others if re.fullmatch("aod_(bc|du|ss|or|su|ni|am|so)", plain_name(name))]
    if species and not find("aod550"):
        derived["aod550"] = pd.concat(map(samples.column, species), axis=1).sum(axis=1, min_count=1)
    if find("cams_ghi") and find("mcclear_ghi") and not find(CLOUD_INDEX):
        clear = samples.column("mcclear_ghi")
        derived[CLOUD_INDEX] = 1 - samples.column("cams_ghi") / clear.where(clear > 0)
    return samples.with_columns(derived)


def column_for(samples: Samples, role: str) -> str | None:
    named = (name for name in samples.others if re.fullmatch(ROLES[role], plain_name(name)))
    return next((name for name in named if samples.column(name).notna().any()), None)


def usual_inputs(samples: Samples, notices: Notices) -> list[str]:
    found = {role: name for role in ROLES if (name := column_for(samples, role))}
    if not found:
        hint = "Name its columns with --inputs, or add them with `rooftop ghi extract --cams`."
        raise InputError(samples.name, "it has no aod550, tcwv, visibility_km or relative_humidity", hint)
    listed = ", ".join(f"{name} ({role})" for role, name in found.items())
    notices.assume(f"The inputs are {listed}; --inputs chooses others.")
    return list(found.values())


def cloud_column(samples: Samples, asked: str | None, notices: Notices) -> str | None:
    name = samples.source.need(asked) if asked else samples.source.find(CLOUD_INDEX)
    if name is None:
        notices.assume(f"{samples.name} has no cloud index, so all its rows are taken to be clear; see --cloud-index.")
    elif samples.column(name).between(-0.5, 1.5).sum() < 0.95 * samples.column(name).count():
        raise InputError(samples.name, f"{name} is not a cloud index", "Give one from 0 (clear) to 1 (thick cloud).")
    return name
