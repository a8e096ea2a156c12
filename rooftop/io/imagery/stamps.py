"""The time of an image, from its name or its tags. It is taken to be UTC."""

import re
from collections.abc import Mapping

import pandas as pd

_ORDINAL = re.compile(r"_s((?:19|20)\d{9})\d\d")  # GOES: year, day of the year, hour and minute
_CALENDAR = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.:]?([01]\d)[-_.:]?([0-3]\d)"
    r"[-_.T ]{0,2}([0-2]\d)[-_.:h]?([0-5]\d)(?:[-_.:]?[0-5]\d)?(?!\d)"
)
# TIFFTAG_DATETIME comes last, because many programs write the time of saving there.
TAGS = ("time_coverage_start", "start_time", "time_utc", "time", "acquisition_time", "datetime", "tifftag_datetime")


def time_in_name(name: str) -> pd.Timestamp:
    """Or NaT."""
    if found := _ORDINAL.search(name):
        return pd.to_datetime(found[1], format="%Y%j%H%M", utc=True, errors="coerce")
    found = _CALENDAR.search(name)
    return pd.to_datetime(found and "".join(found.groups()), format="%Y%m%d%H%M", utc=True, errors="coerce") or pd.NaT


def time_in_tags(tags: Mapping[str, object]) -> pd.Timestamp:
    """To the minute, or NaT."""
    texts = {str(key).casefold(): str(value) for key, value in tags.items()}
    for text in (texts[tag] for tag in TAGS if tag in texts):
        time = pd.to_datetime(re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", text), format="ISO8601", utc=True, errors="coerce")
        if time is not pd.NaT:
            return time.floor("min")
    return pd.NaT


def first_known(*times: pd.Timestamp) -> pd.DatetimeIndex:
    return pd.DatetimeIndex([next((time for time in times if time is not pd.NaT), pd.NaT)], tz="UTC").as_unit("us")
