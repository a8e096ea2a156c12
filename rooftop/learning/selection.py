"""Which inputs matter, and which repeat each other."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rooftop.arrays import Bools, Floats
from rooftop.learning.regressor import Regressor
from rooftop.learning.scores import score

MAX_ROWS, TRIAL_TREES = 15_000, 30
ALIKE = 0.95
TOLERATED_R2 = 0.002


class Step(NamedTuple):
    features: list[str]
    r2: float


def correlations(table: pd.DataFrame) -> pd.DataFrame:
    """Pearson's, among the inputs that vary."""
    table = table.astype(float)
    return table.fillna(table.median()).loc[:, table.std() > 1e-9].corr()


def variance_inflation(table: pd.DataFrame) -> pd.Series:
    matrix = correlations(table)
    return pd.Series(np.diag(np.linalg.inv(matrix + 1e-6 * np.eye(len(matrix)))), matrix.index)


def permutation_importances(
    model: Regressor, table: pd.DataFrame, target: Floats, seed: int, threads: int
) -> pd.Series:
    """How much R² falls on held-out rows when one input is shuffled."""
    rng = np.random.default_rng(seed)
    some = rng.permutation(len(table))[:MAX_ROWS]
    table, target = table.iloc[some], target[some]

    def r2(rows: pd.DataFrame) -> float:
        return score(model.predict(rows, threads), target)["r2"] or 0.0

    whole = r2(table)
    falls = {name: whole - r2(table.assign(**{name: rng.permutation(table[name])})) for name in model.features}
    return pd.Series(falls).sort_values(ascending=False)


def eliminate(table: pd.DataFrame, target: Floats, is_held_out: Bools, seed: int, threads: int) -> list[Step]:
    """Drop inputs in order of a small forest's importance: first the lesser of alike pairs, then a fifth at a time."""
    rng = np.random.default_rng(seed)
    train, test = (rng.permutation(np.flatnonzero(rows))[:MAX_ROWS] for rows in (~is_held_out, is_held_out))
    alike, features, steps = correlations(table.iloc[train]).abs() > ALIKE, list(table.columns), []
    while features:
        settings: dict[str, Any] = {"seed": seed, "threads": threads, "n_estimators": TRIAL_TREES}
        model = Regressor.fit("forest", table.iloc[train][features], target[train], **settings)
        steps.append(Step(features, score(model.predict(table.iloc[test], threads), target[test])["r2"] or 0.0))
        ranked = [features[i] for i in np.argsort(-model.arrays["importances"], kind="stable")]
        distinct = [
            a
            for i, a in enumerate(ranked)
            if a in alike and not alike.loc[a].reindex(ranked[:i], fill_value=False).any()
        ]
        features = distinct if len(distinct) < len(ranked) else ranked[: len(ranked) - max(len(ranked) // 5, 1)]
    return steps


def smallest_good_set(steps: list[Step]) -> list[str]:
    best = max(step.r2 for step in steps)
    return [step for step in steps if step.r2 >= best - TOLERATED_R2][-1].features
