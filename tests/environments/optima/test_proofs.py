import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from environments.knapsack import Knapsack, chu_beasley
from environments.optima import cached_optimum, solve_and_store
from environments.optima.exact import solve_exactly
from environments.storage import write_checked
from tests.examples import sequence
from workflows.api import solve

NEAR_TIE = Knapsack([100000000.01, 100000000.09, 100000000.05], [[2, 3, 2]], [3])


@st.composite
def whole_problems(draw):
    """Small, long, nearly equal, nearly multiples, or of mixed magnitudes."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))

    def numbers(*shape):
        large, small = 10 ** draw(st.integers(3, 14)), rng.integers(0, 30, shape)
        leading = draw(st.sampled_from([(0, 1), (1, 2), (1, 4), (0, 2), None]))
        return small + (large * rng.integers(*leading, shape) if leading else rng.integers(large))

    n, m = draw(st.integers(2, 11)), draw(st.integers(1, 3))
    profits, weights = numbers(n), numbers(m, n)
    return profits, weights, np.maximum(weights @ (rng.random(n) < 0.5) + rng.integers(-1, 2, m), 0)


@settings(max_examples=100)
@given(whole_problems(), st.sampled_from([1, 100]))
def test_proofs_agree_with_brute_force_in_whole_numbers(problem, cents):
    profits, weights, capacities = problem
    plans = np.arange(2 ** len(profits))[:, None] >> np.arange(len(profits)) & 1
    best = (plans @ profits)[(plans @ weights.T <= capacities).all(axis=1)].max()
    answer = solve(profits / cents, weights, capacities, evaluations=1000)
    outcome = solve_exactly(Knapsack(profits / cents, weights, capacities), 20)
    assert answer.proven
    assert outcome.proven
    for items in (answer.taken, outcome.items):
        assert profits[items].sum() == best
        assert (weights[:, items].sum(axis=1) <= capacities).all()


def test_near_ties_among_many_items_agree_with_dynamic_programming():
    rng = np.random.default_rng(1)
    profits, weights = 10**13 + rng.integers(0, 50, 30), rng.integers(10, 60, 30)
    best = np.zeros(501, np.int64)
    for profit, weight in zip(profits, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    assert solve_exactly(Knapsack(profits, [weights], [500]), 60)[1:] == (best[-1], True)


def test_cents_decide_among_large_profits():
    answer = solve(NEAR_TIE.profits, NEAR_TIE.weights, NEAR_TIE.capacities)
    assert (answer.items, answer.proven) == ([2], True)


def test_large_round_profits_are_proven():
    answer = solve([120e9, 95e9, 30e9], [[70, 40, 20], [3, 5, 1]], [100, 8], evaluations=1)
    assert (answer.profit, answer.bound, answer.proven) == (150e9, 150e9, True)


def released_entry(folder, knapsack, items):
    value = knapsack.profit(np.array(items) - 1)
    entry = {"format": 1, "fingerprint": knapsack.fingerprint, "value": value, "bound": value}
    path = folder / f"{knapsack.fingerprint}.json"
    write_checked(path, entry | {"proven": True, "seconds": 600, "items": items})
    return path


@pytest.mark.parametrize("noise", [0, 1 / 300])
def test_a_released_entry_with_near_ties_is_solved_again(tmp_path, caplog, noise):
    knapsack = Knapsack(NEAR_TIE.profits + noise, NEAR_TIE.weights, NEAR_TIE.capacities)
    path = released_entry(tmp_path, knapsack, [3])
    assert cached_optimum(knapsack, 1, tmp_path) is None
    solve_and_store(knapsack, 20, tmp_path)
    assert "Checking the cached optimum" in caplog.text
    assert cached_optimum(knapsack, 1, tmp_path).value == knapsack.profits[1]
    assert json.loads(path.read_text())["items"] == [2]


def test_released_entries_that_rounding_could_not_touch_are_trusted(tmp_path):
    for knapsack in sequence(3, chu_beasley(3, 20)):
        released_entry(tmp_path, knapsack, [1])
        assert cached_optimum(knapsack, 1, tmp_path).source == "proven"
