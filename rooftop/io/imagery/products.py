"""What the satellite and reanalysis products mean by their variables, flags and units."""

import re
from typing import Any

import numpy as np

from rooftop.arrays import Bools, Floats

GHI_NAMES = {"sis", "ssrd", "swr", "dsr", "ghi", "sat_ghi", "swgdn", "rsds", "dssf_tot"}
GHI_STANDARD_NAME = "surface_downwelling_shortwave_flux_in_air"
RETRIEVALS = {"CLOT", "AOT", "COD", "AOD"}
MAIN_NAMES = {*RETRIEVALS, "CMI"}
FLAGS = {"QA", "QA_flag", "DQF", "Hour"}
# GOES marks nearly every cloud as degraded and not converged. Only these causes bias its optical depth.
DOUBTFUL_CLOUD = "snow|twilight|glint"
SUN_SCALED = "toa_lambertian_equivalent_albedo_multiplied_by_cosine_solar_zenith_angle"
LAST_VISIBLE_ABI_BAND = 6
BRIGHT_COS_ZENITH, DIM_COS_ZENITH = 0.2, 0.05


def _plain(unit: str) -> str:
    return re.sub(r"[\s*^/.-]", "", unit.casefold().replace("²", "2"))


def is_flux(unit: str) -> bool:
    return bool(re.fullmatch(r"w(atts?)?(per)?(m2|sqm|squaremet(er|re))", _plain(unit)))


def is_other_radiation(name: str | None) -> bool:
    """Irradiance that is in W/m² too, but is not global and horizontal."""
    return bool(
        re.search(r"(?i)(?<![a-z])(sid|dni|bni|bhi|dhi|gti|fdir|direct|beam|dif\w*|strd|par|uv.?)(?![a-z])", name or "")
    )


def is_joules(unit: str) -> bool:
    return _plain(unit) == "jm2"


def is_ghi(name: str, attributes: dict[str, Any]) -> bool:
    return name.casefold() in GHI_NAMES or attributes.get("standard_name") == GHI_STANDARD_NAME


def without_fills(values: Floats) -> Floats:
    """Files often leave their code for missing undeclared."""
    return np.where((values > -999) & (values != 65535) & (values < 1e19), values, np.nan)


def screened(name: str, frames: Any) -> Floats:
    """A variable of a dataset, with NaN for what the flags beside it reject, and no cloud where they say clear."""
    values = without_fills(frames[name].to_numpy().astype(np.float32))

    def flags(variable: str) -> np.ndarray:
        return frames[variable].fillna(255).to_numpy().astype(np.int64)

    if name == "CLOT":  # JAXA leaves it missing both under a clear sky and where the retrieval failed
        is_clear = flags("CLTYPE") == 0 if "CLTYPE" in frames else flags("QA") & 7 == 2 if "QA" in frames else False
        return np.where(is_clear, 0, values)
    if name == "AOT" and "QA_flag" in frames:  # no data, cloud, failure; or no confidence
        return np.where((flags("QA_flag") & 0b1101 != 0) | (flags("QA_flag") >> 4 & 3 == 3), np.nan, values)
    if name == "COD" and "DQF" in frames:
        quality = flags("DQF"), frames["DQF"].attrs
        is_doubtful = _means(DOUBTFUL_CLOUD, *quality) & (values != 0)  # a clear sky stands
        values = np.where(is_doubtful | _means("invalid|bad", *quality), np.nan, values)
        return np.where(frames["DQF"].isnull(), np.nan, np.where(_means("clear", *quality), 0, values))
    if (own := name.replace("CMI", "DQF") if name.startswith("CMI_") else "DQF") in frames:
        return np.where(flags(own) > (1 if name in ("AOD", "DSR") else 0), np.nan, values)
    return values


def _means(words: str, flags: np.ndarray, attributes: dict[str, Any]) -> Bools:
    """Where a CF bit field has a flag with one of some words in its meaning."""
    meanings, values = str(attributes.get("flag_meanings", "")).split(), attributes.get("flag_values", [])
    found = np.zeros(flags.shape, bool)
    masks = attributes.get("flag_masks", [0xFFFF] * len(meanings))
    for meaning, value, mask in zip(meanings, np.atleast_1d(values), np.atleast_1d(masks), strict=False):
        if re.search(words, meaning) and not meaning.startswith(("not_", "no_")):
            found |= flags & int(mask) == int(value)
    return found


def is_lost_ghi(w_m2: Floats, cos_zenith: Floats) -> Bools:
    return (w_m2 < -10) | (w_m2 > 2000) | ((w_m2 <= 0) & (cos_zenith > BRIGHT_COS_ZENITH))
