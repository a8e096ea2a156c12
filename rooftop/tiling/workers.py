"""Running tiles in helper processes on this machine.

Threads hand the interpreter lock to each other thousands of times a tile, which on virtual machines costs
more than a third of their time. So a long job keeps one tile in this process and sends the others out.
Unlike `multiprocessing`, this asks nothing of the caller's script, and a helper ends when its pipe closes.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

Job = Callable[[Any], Any]
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class _Helper:
    def __init__(self) -> None:
        self._job: Job | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
        )

    def run(self, job: Job, task: Any) -> Any:
        """None if anything goes wrong there."""
        if self._process.stdin is None or self._process.stdout is None:
            return None
        try:
            pickle.dump((None if job is self._job else job, task), self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            self._job = job
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError), self._process:
            pass


class Helpers:
    def __init__(self, helpers: list[_Helper]) -> None:
        self._free: queue.SimpleQueue[_Helper | None] = queue.SimpleQueue()
        for helper in (None, *helpers):  # None is this process
            self._free.put(helper)

    def run(self, job: Job, task: Any) -> Any:
        """What a helper fails to do is done here, where an error can be raised as it is."""
        helper = self._free.get()
        try:
            result = helper.run(job, task) if helper else None
            return job(task) if result is None else result
        finally:
            self._free.put(helper)


@contextmanager
def started(count: int) -> Iterator[Helpers | None]:
    # Inside another program, such as QGIS, the executable is that program.
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")  # noqa: PTH119
    with ExitStack() as stack:
        helpers = []
        with suppress(OSError):
            for _ in range(count if is_python else 0):
                helpers.append(_Helper())
                stack.callback(helpers[-1].stop)
        yield Helpers(helpers) if helpers and len(helpers) == count else None


def serve() -> None:
    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a library prints gets among them
    import rooftop.scanning.tile  # noqa: F401  (while the parent reads the surface)

    job: Any = None
    while True:
        new_job, task = pickle.load(sys.stdin.buffer)
        job = new_job or job
        pickle.dump(job(task), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
