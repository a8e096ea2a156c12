"""Timing the stages of a run, and reporting how far it is."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rooftop.compiled import Crew

Progress = Callable[[str, float], None]

# Each stage's label, and its usual share of a run.
STAGES = {
    "read": ("Reading the inputs", 0.10),
    "roofs": ("Finding roof faces", 0.25),
    "horizons": ("Tracing horizons", 0.30),
    "light": ("Adding up the light", 0.20),
    "write": ("Writing the results", 0.15),
}


@dataclass
class Stages:
    workers: int
    progress: Progress | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def run(self, name: str) -> Iterator[Crew]:
        label, share = STAGES[name]
        before = sum(STAGES[earlier][1] for earlier in list(STAGES)[: list(STAGES).index(name)])

        def report(done: float) -> None:
            if self.progress:
                self.progress(label, min(round(before + share * done, 6), 1.0))

        started = time.perf_counter()
        report(0)
        yield Crew(self.workers, report)
        report(1)
        self.seconds[name] = round(time.perf_counter() - started, 3)
