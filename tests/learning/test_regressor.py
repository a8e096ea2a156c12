import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from rooftop.learning import selection, trees
from rooftop.learning.folds import block_folds
from rooftop.learning.regressor import Regressor

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(1500, 4)), columns=["strong", "weak", "noise", "other"], dtype=np.float32)
TARGET = (3 * TABLE.strong + TABLE.weak**2 + RNG.normal(0, 0.1, 1500)).to_numpy()


@pytest.mark.parametrize(
    ("learner", "original"),
    [
        ("forest", ensemble.RandomForestRegressor(min_samples_leaf=5, max_features=0.5, random_state=0)),
        ("boosting", ensemble.GradientBoostingRegressor(subsample=0.8, random_state=0)),
        ("adaboost", ensemble.AdaBoostRegressor(random_state=0)),
    ],
)
def test_plain_arrays_predict_what_scikit_learn_does(learner, original):
    ours = Regressor.fit(learner, TABLE[:1000], TARGET[:1000]).predict(TABLE)
    theirs = original.fit(TABLE[:1000].to_numpy(), TARGET[:1000]).predict(TABLE.to_numpy())
    np.testing.assert_allclose(ours, theirs, atol=1e-5)
    assert trees._leaves.signatures


def _library_model(learner):
    import catboost
    import lightgbm
    import xgboost

    return {
        "lightgbm": lambda: lightgbm.LGBMRegressor(random_state=0, n_jobs=1, verbose=-1),
        "xgboost": lambda: xgboost.XGBRegressor(base_score=TARGET[:1000].mean(), random_state=0, n_jobs=1),
        "catboost": lambda: catboost.CatBoostRegressor(
            iterations=50, random_seed=0, thread_count=1, verbose=False, allow_writing_files=False
        ),
        "extra-trees": lambda: ensemble.ExtraTreesRegressor(min_samples_leaf=5, max_features=0.5, random_state=0),
        "svr": lambda: make_pipeline(StandardScaler(), SVR(C=0.5, epsilon=0.08, gamma=0.5 / 4)),
        "mlp": lambda: make_pipeline(
            StandardScaler(), MLPRegressor(hidden_layer_sizes=(64, 32), alpha=0.01, max_iter=5, random_state=0)
        ),
    }[learner]()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("learner", ["lightgbm", "xgboost", "catboost", "extra-trees", "svr", "mlp"])
def test_plain_arrays_predict_what_the_other_libraries_do(learner):
    settings = {"catboost": {"iterations": 50}, "mlp": {"max_iter": 5}}.get(learner, {})
    fitted = Regressor.fit(learner, TABLE[:1000], TARGET[:1000], **settings)
    ours = Regressor.restore(learner, list(TABLE), fitted.arrays).predict(TABLE)
    theirs = _library_model(learner).fit(TABLE[:1000].to_numpy(), TARGET[:1000]).predict(TABLE.to_numpy())
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


@pytest.mark.parametrize(("name", "value"), [("steps", 10**6), ("steps", 0), ("feature", 4), ("roots", -1)])
def test_trees_that_would_lead_the_kernel_astray_are_refused(name, value):
    model = Regressor.fit("boosting", TABLE, TARGET, n_estimators=3)
    model.arrays[name][0] = value
    with pytest.raises(ValueError, match="not well formed"):
        Regressor.restore("boosting", list(TABLE), model.arrays)


def test_elimination_drops_noise_and_copies_and_keeps_what_matters():
    table = TABLE.assign(copy=TABLE.strong + TABLE.other / 20)
    steps = selection.eliminate(table, TARGET, np.arange(1500) > 1000, 0, 1)
    assert [len(step.features) for step in steps] == [5, 4, 3, 2, 1]
    assert set(selection.smallest_good_set(steps)) in ({"strong", "weak"}, {"copy", "weak"})


def test_variance_inflation_has_its_closed_form():
    pair = pd.DataFrame({"a": TABLE.strong, "b": TABLE.strong + TABLE.weak / 2, "fixed": 1.0})
    expected = 1 / (1 - pair.a.corr(pair.b) ** 2)
    assert selection.variance_inflation(pair).to_dict() == pytest.approx({"a": expected, "b": expected}, rel=1e-4)


def test_folds_are_even_and_made_of_whole_blocks():
    points = RNG.uniform(0, 1000, (3000, 2))
    fold, side_m = block_folds(points, 4, 0)
    blocks = pd.DataFrame((points - points.min(axis=0)) // side_m).assign(fold=fold).groupby([0, 1]).fold
    assert (side_m > 150, blocks.nunique().max()) == (True, 1)
    assert np.bincount(fold).min() > 600
