"""Compiling kernels, and running them on several cores.

Kernels release the interpreter lock, so plain threads run them in parallel. Unlike numba's own
thread pool, these are safe beside forks and other threads, and can report progress and be interrupted.

numba's cache notices edits to a kernel's own file only. So a kernel uses kernels and constants
of its own module alone, and takes everything else as arguments.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk. NaN keeps its meaning."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batches(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


@dataclass(frozen=True)
class Crew:
    """Threads for one stage of work, and whom to tell the share that is done."""

    size: int = 1
    report: Callable[[float], None] = lambda share: None

    def map(self, job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        return list(self._results(job, items))

    def _results(self, job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        pool = ThreadPoolExecutor(self.size)
        try:
            for done, result in enumerate(pool.map(job, items), 1):
                self.report(done / len(items))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)

    def part(self, start: float, end: float) -> "Crew":
        """The same threads, for work that is only a part of this stage."""
        return Crew(self.size, lambda share: self.report(start + share * (end - start)))
