"""`best` and `best_value` under noise."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Matern

from tests.workflows.live.problems import FITTING, POINTS, SETS, measure
from workflows.api import Optimiser
from workflows.live import estimates


def test_kriging_agrees_with_the_textbooks_formula_on_every_measurement(monkeypatch):
    rng = np.random.default_rng(1)
    points, owner = rng.random((6, 2)), np.array([0, 0, 0, 1, 2, 2, 3, 4, 5])
    values, counts = rng.normal(size=9), np.bincount(owner)
    means, distances = np.bincount(owner, values) / counts, cdist(points, points)
    monkeypatch.setattr(estimates, "SIGNALS", np.array([3.0]))
    squares = ((values - means[owner]) ** 2).sum()
    found, errors = estimates.krige(distances, means, counts, squares, np.inf)

    length = np.sqrt(3) * estimates.REACH * np.median(distances[distances > 0])
    prior = 3 * Matern(length, nu=1.5)(points)
    inverse, centred = np.linalg.inv(prior[np.ix_(owner, owner)] + np.eye(9)), values - means.mean()
    assert found == pytest.approx(means.mean() + prior[:, owner] @ inverse @ centred)
    variances = np.diag(prior - prior[:, owner] @ inverse @ prior[owner])
    assert errors**2 == pytest.approx(variances * (centred @ inverse @ centred) / 9)


@pytest.mark.parametrize("algorithm", [None, "learner"])
def test_best_value_is_no_lucky_one(algorithm):
    errors, lucks = [], []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        reach = rng.random((40, 200)) < 0.05
        search = Optimiser(algorithm, weights=rng.integers(1, 9, 40), capacities=40, seed=seed)
        for _ in range(80):
            asked = search.ask(8)
            search.tell((asked @ reach).sum(axis=1) * rng.normal(1, 0.05, 8), asked)
        true = (search.best @ reach).sum()
        errors.append(abs(search.best_value / true - 1))
        lucks.append(search.history["value"].max() / true - 1)
    assert np.mean(errors) < 0.03 < 0.06 < np.mean(lucks)


@pytest.mark.parametrize("sign", [1, -1])
def test_many_good_measurements_beat_one_lucky_one(sign):
    search = Optimiser(**SETS, minimise=sign < 0)
    search.tell(sign * np.array([11.0, 5, 6, 4]), FITTING[[1, 2, 3, 5]])
    assert search.best_value == sign * 11
    search.tell(sign * np.tile([8.0, 12.0], 10), [FITTING[-1]] * 20)
    assert np.array_equal(search.best, FITTING[-1])
    assert search.best_value == pytest.approx(sign * 10, abs=0.3)


def test_slight_noise_does_not_flatten_a_rugged_landscape_and_penalties_do_no_harm():
    rng, search = np.random.default_rng(1), Optimiser(**SETS)
    values = np.where(rng.random(250) < 0.1, -1e9, rng.normal(size=250))
    search.tell(values, FITTING[:250])
    search.tell([values.max() + 0.01], [FITTING[values.argmax()]])
    assert np.array_equal(search.best, FITTING[values.argmax()])
    assert search.best_value == pytest.approx(values.max() + 0.005, abs=0.01)


def test_a_change_that_has_yet_to_be_detected_is_not_taken_for_noise():
    search, told = Optimiser("de", **POINTS, population=20), []
    for shift in [0] * 5 + [2] * 5:
        told += measure(search.ask(), shift).tolist()
        search.tell(told[-len(search.pending) :])
        assert search.best_value in told
    assert search.changes == 1


def test_noise_is_remembered_over_a_change():
    search, rng = Optimiser(**SETS), np.random.default_rng(1)
    search.tell([9.0, 11.0], [FITTING[0]] * 2)
    search.changed()
    search.tell(values := rng.normal(10, 1, 100), FITTING[:100])
    assert search.best_value < 11 < values.max()
