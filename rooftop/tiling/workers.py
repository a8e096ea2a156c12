"""Running tiles in worker processes on this machine.

Threads hand the interpreter lock to each other thousands of times a tile, which on virtual machines costs
more than a third of their time. So a long job keeps one tile in this process and sends the others out.
Unlike `multiprocessing`, loky does not run the caller's script again.
"""

import gc
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_TaskFunction = Callable[[Any], Any]
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_held: dict[str, _TaskFunction] = {}  # in a worker: the job, which is large and sent only once


class _Worker:
    """An executor of one process, so that its death costs no other worker's tile."""

    def __init__(self, preload: str) -> None:
        from loky import ProcessPoolExecutor

        self._job: _TaskFunction | None = None
        self._executor = ProcessPoolExecutor(1, initializer=_set_up, initargs=(os.getpid(),), env=_ONE_THREAD)
        self.pid = self._executor.submit(_preload, preload)

    def run(self, job: _TaskFunction, task: Any) -> Any:
        """None if anything goes wrong there."""
        try:
            result = self._executor.submit(_serve, None if job is self._job else job, task).result()
        except Exception:
            return None
        self._job = job
        return result

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)


class WorkerProcesses:
    def __init__(self, workers: list[_Worker]) -> None:
        self._free: queue.SimpleQueue[_Worker | None] = queue.SimpleQueue()
        for worker in (None, *workers):  # None is this process
            self._free.put(worker)

    def run(self, job: _TaskFunction, task: Any) -> Any:
        """What a worker fails to do is done here, where an error can be raised as it is."""
        worker = self._free.get()
        try:
            result = worker.run(job, task) if worker else None
            return job(task) if result is None else result
        finally:
            self._free.put(worker)


@contextmanager
def started(count: int, preload: str) -> Iterator[WorkerProcesses | None]:
    # Inside another program, such as QGIS, the executable is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    with ExitStack() as stack:
        workers = []
        with suppress(OSError, NotImplementedError):  # a system without semaphores
            for _ in range(count if is_python else 0):
                workers.append(_Worker(preload))
                stack.callback(workers[-1].stop)
        yield WorkerProcesses(workers) if workers and len(workers) == count else None


def _set_up(parent: int) -> None:
    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """loky leaves its workers waiting for ever when their parent is killed."""
    import psutil

    while psutil.pid_exists(parent):
        time.sleep(1)
    os._exit(1)


def _preload(module: str) -> int:
    import_module(module)
    return os.getpid()


def _serve(job: _TaskFunction | None, task: Any) -> Any:
    _held["job"] = job or _held["job"]
    return _held["job"](task)
