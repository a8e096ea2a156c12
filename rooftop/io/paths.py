"""Checking the paths that users give."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from rooftop.errors import InputError

PathLike = str | os.PathLike[str]


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def listed(source: Any) -> list[Any]:
    """No source, one or several, as a list. A tuple of an array, its transform and its CRS is one."""
    is_array = isinstance(source, tuple) and len(source) == 3 and np.ndim(source[0]) == 2
    return [] if source is None else list(source) if isinstance(source, list | tuple) and not is_array else [source]


def paths_among(*sources: Any) -> list[Path]:
    named = (one for source in sources for one in listed(source))
    return [Path(one).expanduser() for one in named if is_path(one) and "://" not in str(one)]


def existing(source: PathLike, what: str) -> Path:
    """A local file or folder that can be read. Addresses are refused, so that no reader goes online."""
    if "://" in str(source) or str(source).startswith("/vsi"):
        raise InputError(source, f"the {what} must be on this computer", "Download it and give its path.")
    path = Path(source).expanduser()
    if not str(source) or not path.exists():
        raise InputError(source or '""', f"there is no such file for the {what}", "Check the path and its spelling.")
    if not os.access(path, os.R_OK):
        raise InputError(path, "you are not allowed to read it", "Change its permissions, or use a copy.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(path, "the file is empty", "Export or download it again.")
    return path


def first_line(error: BaseException) -> str:
    """A library's complaint, short enough to quote."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0].split("; It might help")[0][:200]


def head(path: Path, size: int = 4096) -> bytes:
    """A file's first bytes; none for a folder."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)
