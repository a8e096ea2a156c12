"""A result that is one file, written whole or not at all."""

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyogrio
from pyogrio.errors import DataSourceError

from rooftop.errors import InputError
from rooftop.io.folder import WRITE_ERRORS
from rooftop.io.paths import PathLike, first_line


def check_target(out: PathLike, suffixes: Collection[str], inputs: list[Path], layers: Collection[str] = ()) -> Path:
    """Make sure, before any work, that the file can be of the wanted kind, and that no input or other layer is lost."""
    path = Path(out).expanduser()
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(path, "the results cannot be written as this", f"End --out with {' or '.join(suffixes)}.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(path, "the results would overwrite this input", "Choose another --out.")
    if path.exists() and path.suffix.lower() == ".gpkg":
        with suppress(DataSourceError):
            if (names := set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}) != set(layers):
                cause = f"it holds other data ({', '.join(sorted(names))}), which would be lost"
                raise InputError(path, cause, "Choose another --out.")
    return path


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".rooftop-", dir=path.parent))
        try:
            yield folder / path.name
            (folder / path.name).replace(path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except WRITE_ERRORS as error:
        hint = "Close any program that has it open, or make room on the disk. An earlier file is unchanged."
        raise InputError(path, f"it could not be written ({first_line(error)})", hint) from error
