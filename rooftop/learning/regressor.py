"""A table of learners, and the fitted regressor that any of them gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rooftop.arrays import Floats
from rooftop.learning import trees

Arrays = dict[str, np.ndarray]


class Fitting(NamedTuple):
    inputs: Floats
    target: Floats
    seed: int
    threads: int
    settings: Mapping[str, Any]  # in the library's own names


def _bagged(name: str) -> Callable[[Fitting], Arrays]:
    def fit(job: Fitting) -> Arrays:
        from sklearn import ensemble

        settings = {"n_estimators": 100, "min_samples_leaf": 5, "max_features": 0.5, **job.settings}
        model = getattr(ensemble, name)(**settings, random_state=job.seed, n_jobs=job.threads)
        model.fit(job.inputs, job.target)
        arrays = trees.pack(map(trees.from_sklearn, model.estimators_), 1 / len(model.estimators_))
        return arrays | {"importances": model.feature_importances_}

    return fit


def _boosting(job: Fitting) -> Arrays:
    from sklearn.ensemble import GradientBoostingRegressor

    settings = {"n_estimators": 100, "learning_rate": 0.1, "max_depth": 3, "subsample": 0.8, **job.settings}
    model = GradientBoostingRegressor(**settings, random_state=job.seed).fit(job.inputs, job.target)
    return trees.pack(
        map(trees.from_sklearn, model.estimators_[:, 0]), model.learning_rate, model.init_.constant_.item()
    )


def _adaboost(job: Fitting) -> Arrays:
    from sklearn.ensemble import AdaBoostRegressor

    model = AdaBoostRegressor(**{"n_estimators": 50, "loss": "linear", **job.settings}, random_state=job.seed)
    model.fit(job.inputs, job.target)
    weights = model.estimator_weights_[: len(model.estimators_)]
    return trees.pack(map(trees.from_sklearn, model.estimators_), weights, is_median=True)


class Learner(NamedTuple):
    fit: Callable[[Fitting], Arrays]
    predict: Callable[[Mapping[str, np.ndarray], Floats, int], Floats] = trees.predict
    check: Callable[[Mapping[str, np.ndarray], int], None] = trees.check


LEARNERS = {
    "forest": Learner(_bagged("RandomForestRegressor")),
    "boosting": Learner(_boosting),
    "adaboost": Learner(_adaboost),
}


@dataclass(frozen=True)
class Regressor:
    learner: str
    features: tuple[str, ...]
    arrays: Arrays  # with "usual", the training medians that stand in for missing inputs

    @classmethod
    def fit(
        cls, learner: str, table: pd.DataFrame, target: Any, *, seed: int = 0, threads: int = 1, **settings: Any
    ) -> "Regressor":
        usual = table.median().fillna(0).to_numpy(np.float32)
        job = Fitting(_filled(table, usual), np.asarray(target, float), seed, threads, settings)
        return cls(learner, tuple(table.columns), LEARNERS[learner].fit(job) | {"usual": usual})

    @classmethod
    def restore(cls, learner: str, features: list[str], arrays: Arrays) -> "Regressor":
        LEARNERS[learner].check(arrays, len(features))
        if arrays["usual"].shape != (len(features),):
            raise ValueError("its inputs do not match its weights")
        return cls(learner, tuple(features), arrays)

    def predict(self, table: pd.DataFrame, threads: int = 1) -> Floats:
        inputs = _filled(table[list(self.features)], self.arrays["usual"])
        return LEARNERS[self.learner].predict(self.arrays, inputs, threads)


def _filled(table: pd.DataFrame, usual: Floats) -> Floats:
    values = table.to_numpy(np.float32, na_value=np.nan)
    return np.where(np.isfinite(values), values, usual)
