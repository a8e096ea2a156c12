"""A lock on a folder, which the system lets go when its process dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rooftop.errors import InputError


@contextmanager
def locked(path: Path) -> Iterator[None]:
    with path.open("ab") as file:
        # A holder removes the file as it ends, so the open file is the lock only if it is still the one at the path.
        if not (_take(file) and path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
            raise InputError(path.parent, "another run is writing to it", "Wait for that one, or choose another --out.")
        try:
            yield
        finally:
            if sys.platform == "win32":  # which cannot remove an open file
                file.close()
            with suppress(OSError):
                path.unlink()


def _take(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some network drives have no locks at all
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP)
    return True


@contextmanager
def file_claimed(path: Path) -> Iterator[None]:
    """For a result that is one file, which a run reads and then replaces."""
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path.with_name(f".{path.name}.lock")))
        except OSError as error:
            raise InputError(path, f"it cannot be written ({error.strerror})", "Choose another --out.") from error
        yield
