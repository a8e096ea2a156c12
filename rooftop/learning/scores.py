"""How good some estimates are."""

from typing import Any

import numpy as np


def score(estimate: Any, truth: Any) -> dict[str, float | None]:
    """Over the pairs that have both. The relative error leaves out truths of 0."""
    estimate, truth = np.asarray(estimate, float), np.asarray(truth, float)
    is_known = np.isfinite(estimate + truth)
    error, truth = (estimate - truth)[is_known], truth[is_known]
    if not len(error):
        return {"count": 0, **dict.fromkeys(("mae", "rmse", "mbe", "r2", "relative_error"))}
    figures = {
        "mae": abs(error).mean(),
        "rmse": np.sqrt((error**2).mean()),
        "mbe": error.mean(),
        "r2": 1 - (error**2).mean() / truth.var() if truth.var() > 0 else None,
        "relative_error": abs(error[truth > 0] / truth[truth > 0]).mean() if (truth > 0).any() else None,
    }
    return {"count": len(error)} | {name: None if x is None else round(float(x), 4) for name, x in figures.items()}
