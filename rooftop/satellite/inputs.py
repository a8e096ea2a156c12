"""Choosing a model's inputs from a table's columns, and knowing them again later."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rooftop.arrays import Floats
from rooftop.errors import InputError
from rooftop.io.tables import plain_name
from rooftop.notices import Notices
from rooftop.satellite.io.samples import Samples

COMPONENTS = {"ghi", "dni", "bni", "dhi", "bhi", "gti", "poa"}
# Beside a component's name, these words do not make it another source's.
_QUALIFIER = re.compile(
    r"\d*|w|wh|wm|m|kw|kwh|ground|measured|meas|observed|obs|station|sensor|true|actual|raw|qc|mean|avg|min|max|std"
    r"|lag|prev|previous|last|t|h|index|k|kc|kt|norm|smooth|rolling|daily|hourly"
    r"|corrected|corr|filled|clean|cleaned|calibrated|pyranometer|pyrheliometer|site|backup|b|new|old|orig|original"
)
LABELS = {"lat", "lon", "latitude", "longitude", "alt", "altitude", "elevation", "row", "col", "index", "id", "year"}
QUANTILES = (0.001, 0.01, 0.5, 0.99, 0.999)
MAX_STRANGE_SHARE = 0.2
_SOURCE = re.compile(r"sat|clear|cs|cams|era|merra|nsrdb|sarah|sis|swr|dsr|model|reanalysis|nwp|forecast")


def is_ground_irradiance(name: str) -> bool:
    words = set(re.findall(r"[a-z]+|\d+", plain_name(name)))
    return bool(words & COMPONENTS) and all(_QUALIFIER.fullmatch(word) for word in words - COMPONENTS)


def choose_inputs(samples: Samples, asked: Sequence[str] | None, ghi: Floats, notices: Notices) -> list[str]:
    """By default, every column of numbers that is neither measured irradiance nor a label."""
    hint = "Leave it out of --inputs. Name a satellite's estimate for its source, as in sat_ghi."
    if asked:
        names = list(dict.fromkeys(samples.source.need(name) for name in asked))
    else:
        names = [n for n in samples.others if samples.source.is_numeric(n) and plain_name(n) not in LABELS]
    chosen = []
    for name in names:
        if is_ground_irradiance(name) or _copies(samples.column(name).to_numpy(), ghi):
            if asked:
                raise InputError(samples.name, f"{name} is the ground's own irradiance, which a map cannot have", hint)
            notices.assume(f"{samples.name}: {name} is measured on the ground, and so is no input.")
        elif not asked and _is_too_good(name, samples.column(name), ghi):
            notices.warn(
                f"{samples.name}: {name} follows ghi as only a second sensor can, and is left out; see --inputs."
            )
        elif samples.column(name)[np.isfinite(ghi)].notna().any():
            chosen.append(name)
        elif asked:
            raise InputError(samples.name, f"{name} is empty wherever there is ghi", "Leave it out of --inputs.")
    if not chosen:
        raise InputError(samples.name, "it has no column of inputs", "Add one, as `rooftop ghi extract` does.")
    if not asked:
        notices.assume(f"The inputs are {', '.join(chosen)}; --inputs chooses others.")
    return chosen


def _is_too_good(name: str, values: pd.Series, ghi: Floats) -> bool:
    """No satellite's estimate correlates so well, so only a name that gives its source lets it in unasked."""
    return not _SOURCE.search(plain_name(name)) and values.std() > 0 and values.corr(pd.Series(ghi)) > 0.995


def _copies(values: Floats, ghi: Floats) -> bool:
    is_known = np.isfinite(values + ghi) & (ghi > 50) & (values != 0)
    ratio = ghi[is_known] / values[is_known]
    return len(ratio) > 20 and np.ptp(ghi[is_known]) > 100 and (abs(ratio / np.median(ratio) - 1) < 0.002).mean() > 0.95


def is_irradiance(values: pd.Series, clear_w_m2: Floats) -> bool:
    """Whether it rises and falls with the sun, at the sun's size."""
    clear = pd.Series(clear_w_m2, values.index).where(values.notna() & (clear_w_m2 > 0))
    values = values.where(clear.notna())
    if not (values.std() > 0 and clear.std() > 0):
        return False
    return bool(0.5 < values.quantile(0.99) / clear.quantile(0.99) < 2 and values.corr(clear) > 0.3)


def describe_values(values: Floats) -> list[float]:
    return np.nanquantile(values, QUANTILES).round(6).tolist()


def strangeness(values: Floats, trained: Any) -> float:
    """The share of some values that lie clearly beyond what a model was trained on."""
    _, low, _, high, _ = trained
    slack, values = 0.03 * (high - low), values[np.isfinite(values)]
    return float(((values < low - slack) | (values > high + slack)).mean()) if len(values) else 0.0


def warn_if_strange(values: Floats, trained: Any, column: str, source: str, notices: Notices) -> None:
    if (share := strangeness(values, trained)) > MAX_STRANGE_SHARE:
        notices.warn(f"{source}: {share:.0%} of {column} is beyond what the model knows. Check its unit.")
