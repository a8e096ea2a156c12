"""How much sun every roof in a district gets.

The names in ``__all__`` are the whole public API. Subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rooftop.errors import InputError, RooftopError, RooftopWarning

if TYPE_CHECKING:
    from rooftop.api import (
        compare,
        evaluate_surrogate,
        make_layers,
        measure_morphology,
        predict_surrogate,
        scan,
        train_surrogate,
    )
    from rooftop.result import ScanResult

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "RooftopError",
    "RooftopWarning",
    "ScanResult",
    "__version__",
    "compare",
    "evaluate_surrogate",
    "make_layers",
    "measure_morphology",
    "predict_surrogate",
    "scan",
    "train_surrogate",
]


def __getattr__(name: str) -> Any:
    # The scientific stack takes over a second to import, and `rooftop --help` should not wait for it.
    if name in __all__:
        return getattr(import_module("rooftop.api"), name)
    raise AttributeError(f"module 'rooftop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
