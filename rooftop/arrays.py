"""The kinds of array that travel between the packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]


def group_means(values: Any, weights: Any, owner: Any, count: int) -> Floats:
    """Weighted means of the values that are not NaN, for groups numbered from 0."""
    weights = np.where(np.isnan(values), 0, weights)
    total = np.bincount(owner, weights, count)
    return np.bincount(owner, np.nan_to_num(values) * weights, count) / np.where(total > 0, total, np.nan)
