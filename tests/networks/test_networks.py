"""Tiny networks on made-up sequences, whose target is the first input plus a static one, and noise."""

import numpy as np
import pytest
import torch

from rooftop.learning import bands
from rooftop.learning.design import Design, Job, Schedule
from rooftop.networks import trained
from rooftop.networks.attention import DualAttention, MultiHeadAttention
from rooftop.networks.gates import DualGatedResidual

NAMES = {"static": ["level", "static noise"], "known": ["signal", "noise", "weak"], "past": ["target"]}
GATES = [(), ("dgrn",), ("dgmca",), ("dgrn", "dgmca"), ("activation",)]


def design(without=(), kind="dgtft", outputs=3):
    return Design(
        kind=kind, static=2, known=3, past=1, outputs=outputs, queries=1, hidden=8, dropout=0.1, without=without
    )


def draw(random, count=64, outputs=3):
    static, known = random.normal(size=(count, 2)), random.normal(size=(count, 7, 3))
    series = 0.5 * known[..., 0] + 0.2 * known[..., 2] + 0.3 * static[:, :1] + random.normal(0, 0.1, (count, 7))
    return {
        "static": static,
        "known": known,
        "past": series[:, :-outputs, None],
        "present": np.ones((count, 7), bool),
        "target": series[:, -outputs:],
        "weight": np.ones((count, outputs)),
    }


CHECK, FRESH = draw(np.random.default_rng(1), 1000), draw(np.random.default_rng(2), 2000)


def fit(shape, steps=6, job=None, **schedule):
    check = draw(np.random.default_rng(1), 200, shape.outputs)
    return trained.fit(
        shape, lambda r: draw(r, 64, shape.outputs), [check], Schedule(steps, 0.02, **schedule), job or Job()
    )


@pytest.fixture(scope="module")
def model():
    return fit(design(), 250, rounds=5)


def test_the_band_holds_four_fifths_of_fresh_targets(model):
    factors = bands.calibrate(model.predict(CHECK).reshape(-1, 3) + 10, CHECK["target"].ravel() + 10)
    estimate, low, high = np.moveaxis(bands.calibrated(model.predict(FRESH) + 10, factors) - 10, -1, 0)
    assert 0.75 < ((low < FRESH["target"]) & (FRESH["target"] < high)).mean() < 0.85
    assert abs(estimate - FRESH["target"]).mean() < 0.11
    np.testing.assert_allclose(factors, 1, atol=0.25)


def test_noise_ranks_low(model):
    found = model.explain(CHECK, NAMES)
    inputs = found["importances"]
    assert set(list(inputs)[:3]) == {"signal", "level", "weak"}
    assert max(inputs[name]["importance"] for name in ("noise", "static noise")) < 0.02
    assert inputs["noise"]["future_weight"] < inputs["signal"]["future_weight"]
    assert (len(found["attention"]), sum(found["attention"])) == (7, pytest.approx(1, abs=1e-3))


@pytest.mark.parametrize("without", GATES)
def test_no_target_or_later_step_reaches_an_estimate(without):
    network = fit(design(without))
    later = FRESH | {"target": FRESH["target"] + 9, "known": FRESH["known"] + 5 * (np.arange(7) == 6)[:, None]}
    before, after = network.predict(FRESH), network.predict(later)
    np.testing.assert_array_equal(before[:, :2], after[:, :2])
    assert abs(before - after)[:, 2].mean() > 1e-3
    assert abs(before - network.predict(FRESH | {"past": -FRESH["past"]})).mean() > 1e-5


def test_each_gate_is_switched_off_alone_and_tft_has_neither():
    def parts(shape):
        kinds = {type(module) for module in fit(shape, 1).network.modules()}
        return DualGatedResidual in kinds, DualAttention in kinds

    assert [parts(design(without)) for without in GATES[:4]] == [
        (True, True),
        (False, True),
        (True, False),
        (False, False),
    ]
    np.testing.assert_array_equal(*(fit(shape).predict(CHECK) for shape in (design(GATES[3]), design(kind="tft"))))
    assert not np.allclose(*(fit(design(without)).predict(CHECK) for without in (GATES[0], GATES[4])))


@pytest.mark.parametrize("kind", ["transformer", "informer"])
def test_attention_ignores_absent_steps(kind):
    network, batch = fit(design(kind=kind, outputs=1)), draw(np.random.default_rng(3), outputs=1)
    batch["present"][:, :4] = False
    other = batch | {"known": batch["known"] + 7 * ~batch["present"][..., None]}
    np.testing.assert_allclose(network.predict(batch), network.predict(other), atol=1e-6)


def test_the_informers_idle_queries_share_one_answer():
    steps = torch.randn(1, 20, 4, generator=torch.Generator().manual_seed(0))
    answers = MultiHeadAttention(4, 1, is_sparse=True)(steps, steps, torch.ones(1, 1, 20, dtype=bool))[0].detach()
    assert len(np.unique(answers.numpy().round(5), axis=0)) == 6 + 1


def test_a_seed_repeats_and_torchs_own_state_is_left_alone():
    state, threads = torch.get_rng_state(), torch.get_num_threads()
    first, again, other = (fit(design(), job=Job(seed)).predict(CHECK) for seed in (5, 5, 6))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert (torch.equal(state, torch.get_rng_state()), torch.get_num_threads()) == (True, threads)


def test_an_interrupted_training_resumes_to_the_same_weights(tmp_path):
    def stop_halfway(done):
        if done > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(design(), 20, Job(report=stop_halfway, checkpoints=tmp_path), rounds=4)
    progress = []
    resumed = fit(design(), 20, Job(report=progress.append, checkpoints=tmp_path), rounds=4)
    assert progress == pytest.approx(np.arange(11, 21) / 20)
    np.testing.assert_array_equal(resumed.predict(CHECK), fit(design(), 20, rounds=4).predict(CHECK))
    fit(design(), 20, Job(seed=1, report=progress.append, checkpoints=tmp_path), rounds=4)
    assert len(progress) == 30


def test_training_stops_early_and_keeps_its_best_weights():
    contrary = CHECK | {"target": -CHECK["target"]}
    network = trained.fit(design(), draw, [contrary], Schedule(200, 0.02, rounds=20, patience=3), Job())
    assert len(network.losses) == np.argmin(network.losses) + 4 < 20
    miss = contrary["target"][..., None] - network.predict(contrary)
    assert (miss * (np.array([0.5, 0.1, 0.9]) - (miss < 0))).mean() == pytest.approx(min(network.losses), rel=1e-4)


def test_stored_weights_predict_the_same_and_others_are_refused(model):
    np.testing.assert_array_equal(trained.restore(design(), model.arrays).predict(CHECK), model.predict(CHECK))
    with pytest.raises(ValueError, match="do not fit"):
        trained.restore(design(("dgrn",)), model.arrays)
