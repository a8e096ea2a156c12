"""The one interface of all models: from cases to a share of the clear sky."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Protocol

from rooftop.arrays import Floats
from rooftop.learning.fitting import Arrays
from rooftop.options import GHI_LEARNERS
from rooftop.satellite.cases import Cases
from rooftop.satellite.recipe import Recipe

# Each module has the functions `fit` and `restore` of `Family`, and is imported when it is wanted.
FAMILIES = {"heliosat": "heliosat"} | dict.fromkeys(GHI_LEARNERS, "tabular")


class Job(NamedTuple):
    seed: int = 0
    threads: int = 1
    report: Callable[[float], None] = lambda share: None
    checkpoints: Path | None = None  # a folder for a long training to resume from


class Estimator(Protocol):
    @property
    def arrays(self) -> Arrays: ...

    def predict(self, cases: Cases, threads: int) -> Floats:
        """Shaped (case, 1), or (case, 3) with the 10% and 90% quantiles after the estimate."""


class Family(Protocol):
    def fit(self, recipe: Recipe, cases: Cases, index: Floats, job: Job) -> Estimator: ...

    def restore(self, recipe: Recipe, arrays: Arrays) -> Estimator: ...


def family_of(model: str) -> Family:
    return import_module(f"rooftop.satellite.{FAMILIES[model]}")


def weights_of(cases: Cases) -> Floats:
    """They make a squared error in the index one in W/m²."""
    return cases.scale_w_m2**2 / (cases.scale_w_m2**2).mean()
