"""The dynamic programme that gives the items of a knapsack with one resource."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from environments.knapsack import Knapsack
from environments.optima import schedule
from environments.optima.capacities import dynamic_plan
from environments.optima.programme import plain_programme
from tests import plain
from workflows.api import solve


def planned(knapsack, seconds=1, stop=lambda: False):
    programme = plain_programme(knapsack)
    return dynamic_plan(programme, programme.settle(), seconds, stop)


@given(st.integers(0, 10**6), st.sampled_from([1, 7, 0.01]), st.sampled_from([1, 0.01, 1 / 3]))
def test_its_items_are_those_of_brute_force(seed, weight_unit, profit_unit):
    rng = np.random.default_rng(seed)
    weights = np.append(rng.integers(0, 30, 7), [30, 31])
    capacity = rng.integers(31, 60) + rng.choice([0, 0.5])
    profits = np.append(rng.integers(0, 40, 7), [5, 6]) * profit_unit
    amounts = np.round([*weights, capacity] * np.array(weight_unit), 3)
    knapsack = Knapsack(profits, amounts[:-1], amounts[-1:])
    items = np.flatnonzero(planned(knapsack))
    assert weights[items].sum() <= capacity
    assert knapsack.profit(items) == pytest.approx(plain.optimum(knapsack), rel=1e-12)


@pytest.mark.parametrize(
    "knapsack",
    [
        Knapsack([3, 4, 5], [[2, 3, 4], [4, 3, 2]], [5, 5]),
        Knapsack([3, 4, 5], [2 / 3, 1, 4 / 3], [5 / 3]),
        Knapsack([3, 4, 5], [2e9 + 1, 3e9, 4e9], [5e9]),
        Knapsack([2**52 + 1, 2**52, 2**52], [2, 3, 4], [5]),
    ],
)
def test_it_declines_what_it_cannot_solve_exactly_and_soon(knapsack):
    assert planned(knapsack) is None


def test_it_gives_nothing_without_the_time_or_once_it_is_stopped():
    knapsack, calls = Knapsack([3, 4, 5], [2, 3, 4], [5]), itertools.count()
    assert planned(knapsack).tolist() == [True, True, False]
    assert planned(knapsack, seconds=1e-9) is None
    assert planned(knapsack, stop=lambda: next(calls) > 1) is None


@pytest.mark.parametrize("rules", [{}, {"fixed": {"1": "in"}}, {"limits": ["count[item=2] <= 0"]}])
def test_solve_proves_a_subset_sum_that_no_bound_settles(monkeypatch, rules):
    monkeypatch.setattr(schedule._Search, "scip", lambda *_: None)
    weights = 6 * np.random.default_rng(1).integers(1, 500, 300)
    weights[-1] = 1
    answer = solve(weights, [weights], [60_005], evaluations=1, **rules)
    assert (answer.profit, answer.proven) == (60_001, True)
