"""How much sun every roof in a district gets.

The names in ``__all__`` are the whole public API. Subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rooftop.errors import InputError, RooftopError, RooftopWarning

if TYPE_CHECKING:
    from rooftop.api import compare, scan
    from rooftop.result import ScanResult

__version__ = "0.1.0"
__all__ = ["InputError", "RooftopError", "RooftopWarning", "ScanResult", "__version__", "compare", "scan"]

# The scientific stack takes over a second to import, and `rooftop --help` should not wait for it.
_DEFERRED = {"scan": "rooftop.api", "compare": "rooftop.api", "ScanResult": "rooftop.result"}


def __getattr__(name: str) -> Any:
    if name in _DEFERRED:
        return getattr(import_module(_DEFERRED[name]), name)
    raise AttributeError(f"module 'rooftop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
