"""Recognising a weather file."""

from pathlib import Path

from rooftop.errors import InputError
from rooftop.io.paths import first_line
from rooftop.io.text import read_text
from rooftop.io.weather import typical
from rooftop.io.weather.series import Records

_READERS = (
    ("EPW", typical.is_epw, typical.read_epw),
    ("TMY3", typical.is_tmy3, typical.read_tmy3),
)


def read_records(path: Path) -> Records:
    if path.is_dir():
        raise InputError(path, "it is a folder", "Give one weather file.")
    text = read_text(path)
    for name, matches, read in _READERS:
        if not matches(text):
            continue
        try:
            return read(text)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
            raise InputError(
                path,
                f"it starts as a {name} file but is damaged or cut short ({first_line(error)})",
                "Download it again, and do not save it from a spreadsheet.",
            ) from error
    raise InputError(path, "it is not a weather format that Rooftop knows", "Give an EPW or TMY3 file.")
