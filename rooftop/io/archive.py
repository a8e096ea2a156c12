"""Zip archives, which are measured before anything is unpacked, and gzip files, which are measured as they are."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from rooftop.errors import InputError
from rooftop.io.paths import first_line, head

MAX_BYTES = 4 * 2**30
MAX_MEMBERS = 20_000
# Real data packs to no less than about a hundredth. Small archives cannot do harm however they pack.
MAX_RATIO, HARMLESS_BYTES = 500, 50 * 2**20


def is_zip(path: Path) -> bool:
    return head(path, 4) == b"PK\x03\x04"


def members(path: Path) -> list[str]:
    """The files in an archive that is within the limits, without what macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, OSError, NotImplementedError) as error:
        raise _damaged(path, error) from error
    size, hint = sum(entry.file_size for entry in entries), "If you trust it, unpack it and give the files."
    if size > MAX_BYTES:
        raise InputError(path, f"it unpacks to {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES >> 30} GiB", hint)
    if size > max(HARMLESS_BYTES, MAX_RATIO * path.stat().st_size):
        raise InputError(path, f"it unpacks to {size >> 20:,} MiB, over the limit of {MAX_RATIO} times its size", hint)
    if len(entries) > MAX_MEMBERS:
        raise InputError(path, f"it holds {len(entries):,} files, over the limit of {MAX_MEMBERS:,}", hint)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(path, "it is locked with a password", "Unpack it and give the files.")
    names = (entry.filename for entry in entries if not entry.is_dir())
    return sorted(name for name in names if not PurePosixPath(name).name.startswith(".") and "__MACOSX" not in name)


def read_member(path: Path, name: str, size: int = -1) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(name) as member:
            return member.read(size)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, NotImplementedError) as error:
        raise _damaged(path, error) from error


def is_gzip(path: Path) -> bool:
    return head(path, 3) == b"\x1f\x8b\x08"


@contextmanager
def opened(path: Path, member: str | None = None) -> Iterator[Any]:
    """A plain file, a gzipped one or a zip's member, as a stream of bytes."""
    try:
        if member:
            with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
                yield stream
        elif is_gzip(path):
            with path.open("rb") as packed, gunzipped(packed, str(path)) as stream:
                yield stream
        else:
            with path.open("rb") as stream:
                yield stream
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, NotImplementedError) as error:
        raise _damaged(path, error) from error


def gunzipped(packed: IO[bytes], name: str) -> IO[bytes]:
    return io.BufferedReader(_LimitedGzip(name, "rb", fileobj=packed))


class _LimitedGzip(gzip.GzipFile):
    """Judged by what has been read of the file so far, so that it is refused before the memory fills."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(2**20), b""))
        data, packed_bytes = super().read(size), cast(IO[bytes], self.fileobj).tell()
        if self.tell() > min(MAX_BYTES, max(HARMLESS_BYTES, MAX_RATIO * packed_bytes)):
            cause = f"it unpacks to over the limit of {MAX_BYTES >> 30} GiB or {MAX_RATIO} times its size"
            raise InputError(self.name, cause, "If you trust it, unpack it and give the file.")
        return data


def chunks(path: Path, member: str | None = None, size: int = 2**20) -> Iterator[bytes]:
    with opened(path, member) as stream:
        while chunk := stream.read(size):
            yield chunk


def unpacked_head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file that may be gzipped."""
    return next(chunks(path, size=size), b"") if is_gzip(path) else head(path, size)


def gdal_path(path: Path, name: str) -> str:
    return f"/vsizip/{path.absolute().as_posix()}/{name}"


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(path, f"the archive cannot be read ({first_line(error)})", "Download it again, or unpack it.")
