"""A folder of results whose files are replaced all together or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyogrio.errors import DataLayerError, DataSourceError
from rasterio._err import CPLE_BaseError

from rooftop.errors import InputError
from rooftop.io.paths import PathLike, first_line

RECORD = "run.json"
FORMAT_VERSION = 1


def read_record(folder: Path) -> dict[str, Any] | None:
    """The run.json of a folder that Rooftop wrote, else None."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and "rooftop_version" in record else None


def check_folder(out: PathLike, names: Iterable[str], inputs: Iterable[Path]) -> Path:
    """Make sure, before any work, that these files can be written and that nothing else is lost by it."""
    folder = Path(out).expanduser()
    earlier, sources = _earlier_files(folder), [path for path in inputs if path.exists()]
    for name in (name for name in names if (folder / name).exists()):
        if any((folder / name).samefile(source) for source in sources):
            raise InputError(folder / name, "the results would overwrite this input", "Choose another --out.")
        if name not in earlier:
            raise InputError(
                folder / name,
                "it is not from an earlier run, and would be overwritten",
                "Move it, or choose another --out.",
            )
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(nearest, "it is a file, where the results need a folder", "Choose another --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(nearest, "you are not allowed to write there", "Choose another --out.")
    return folder


def _earlier_files(folder: Path) -> set[str]:
    record = read_record(folder)
    return {RECORD, *(Path(name).name for name in record.get("files", []))} if record else set()


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. If all goes well, its files take the place of the earlier run's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        try:
            (work / "new").mkdir()
            yield work / "new"
            _swap(folder, work)
        finally:
            shutil.rmtree(work / "new", ignore_errors=True)
            if not any(work.iterdir()):  # else it holds earlier results that could not be put back
                work.rmdir()
    except (OSError, DataSourceError, DataLayerError, CPLE_BaseError) as error:
        raise InputError(
            folder,
            f"the results could not be written ({first_line(error)})",
            "Close any program that has them open, and check that the disk has room. Earlier results are unchanged.",
        ) from error


def _swap(folder: Path, work: Path) -> None:
    """The record goes out last and comes in first, so that it always names what Rooftop may replace."""
    new = sorted((path.name for path in (work / "new").iterdir()), key=lambda name: name != RECORD)
    old = sorted(_earlier_files(folder), key=lambda name: name == RECORD)
    # QGIS keeps statistics of a raster beside it, which would be wrong for the new one.
    old = [f"{name}.aux.xml" for name in old] + old
    moves = [(folder / name, work / name) for name in old if (folder / name).exists()]
    set_aside = [target for _, target in moves]
    moves += [(work / "new" / name, folder / name) for name in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
    for path in set_aside:
        path.unlink()


def write_record(record: dict[str, Any], folder: Path) -> None:
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=lambda value: value.item())
    (folder / RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
