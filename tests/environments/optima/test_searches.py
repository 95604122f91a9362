"""The tabu search and the branch and bound behind reference optima."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from environments.files import read_problems
from environments.knapsack import Knapsack, chu_beasley
from environments.optima import branching, cached_optimum, solve_and_store
from environments.optima.cores import CoreSearch
from environments.optima.relaxation import fill, relax
from environments.optima.swaps import make_walk, swap
from environments.storage import write_checked
from tests import plain
from tests.examples import knapsacks

NOTHING = np.zeros(0, np.int64)


def searched(knapsack, rounds, *arguments):
    relaxation = relax(knapsack)
    search = CoreSearch(knapsack, relaxation, 1, fill(knapsack, relaxation.order()))
    for _ in range(rounds):
        search.advance(*arguments)
    return search


@pytest.mark.parametrize(("items", "rows", "count"), [(9, 3, 4), (70, 31, 30)])
def test_each_swap_leaves_the_least_excess_among_unvisited_sets(items, rows, count):
    rng = np.random.default_rng(items)
    columns = rng.integers(0, 1000, (items, rows)).astype(float)
    limits = np.full(rows, 200.0 * count)
    walk, visited = make_walk(columns, limits, count, rng), []

    def excess(taken):
        return np.maximum(columns[list(taken)].sum(axis=0) - limits, 0).sum()

    for _ in range(12):
        visited.append(now := set(walk.inside.tolist()))
        others = [now ^ {a, b} for a in now for b in set(range(items)) - now]
        swap(walk, 1)
        assert set(walk.inside.tolist()) not in visited
        assert excess(walk.inside) == min(excess(s) for s in others if s not in visited)


@settings(max_examples=40)
@given(knapsacks())
def test_the_search_gives_items_that_fit_on_odd_problems(knapsack):
    search = searched(knapsack, 3, 200)
    assert plain.fits(knapsack, search.items)
    assert search.profit == knapsack.profit(search.items)


def test_the_search_finds_a_published_optimum(data):
    assert searched(read_problems(data / "orlib" / "mknapcb4.txt")[0], 150).profit == 23064


def test_threads_change_no_result():
    knapsack = chu_beasley(30, 250)
    with ThreadPoolExecutor(3) as pool:
        both = [searched(knapsack, 3, 3000, 3, each).items for each in (map, pool.map)]
    assert both[0].tolist() == both[1].tolist()


def test_an_unproven_entry_from_scip_alone_is_improved(tmp_path):
    knapsack = chu_beasley(30, 350)
    relaxation = relax(knapsack)
    items = fill(knapsack, relaxation.order())
    value, bound = knapsack.profit(items), relaxation.bound - 1
    entry = {"format": 1, "fingerprint": knapsack.fingerprint, "value": value, "bound": bound}
    entry |= {"proven": False, "seconds": 600, "items": (items + 1).tolist()}
    write_checked(tmp_path / f"{knapsack.fingerprint}.json", entry)
    assert cached_optimum(knapsack, 1, tmp_path) is None
    solve_and_store(knapsack, 1, tmp_path)
    better = cached_optimum(knapsack, 1, tmp_path)
    assert value < better.value < better.bound <= bound


@pytest.mark.slow
@settings(max_examples=400)
@given(st.integers(0, 10**6), st.sampled_from([1, 100, 7]), st.booleans())
def test_the_trees_agree_with_brute_force(seed, divisor, from_nothing):
    """With ties, near ties, exact fits, near misses, and typed as well as computed profits."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 14), rng.integers(2, 6)
    profits = rng.choice([0, 10**4, 10**8]) + rng.integers(0, rng.choice([2, 30, 1000]), n)
    weights = rng.choice([0, 10**6, 10**13]) + rng.integers(0, rng.choice([3, 1000]), (m, n))
    capacities = np.maximum(weights @ (rng.random(n) < 0.5) + rng.integers(-1, 2, m), 0)
    knapsack = Knapsack(profits / divisor, weights, capacities)
    relaxation = relax(knapsack)
    start = NOTHING if from_nothing else fill(knapsack, relaxation.order())
    if (weights[:, start].sum(axis=1) > capacities).any():
        start = NOTHING
    if branching.suits(knapsack, relaxation, start):
        items, proven = branching.branch(knapsack, relaxation, start, lambda: False)
        plans = np.arange(2**n)[:, None] >> np.arange(n) & 1
        assert proven
        assert (weights[:, items].sum(axis=1) <= capacities).all()
        assert (
            profits[items].sum()
            == (plans @ profits)[(plans @ weights.T <= capacities).all(1)].max()
        )


@pytest.mark.slow
def test_the_trees_prove_what_scip_proved(data, tmp_path):
    for number in (3, 6):
        (knapsack,) = read_problems(data / "sequence" / f"State{number:03}.dat")
        solve_and_store(knapsack, 600, tmp_path)
        optimum = cached_optimum(knapsack, np.inf, tmp_path)
        assert optimum.value == pytest.approx(knapsack.optimum, abs=1e-6)


def test_cents_among_large_profits_are_left_to_scip():
    small = chu_beasley(3, 20)
    large = Knapsack(small.profits / 100 + 1e8, small.weights, small.capacities)
    assert [branching.suits(k, relax(k), NOTHING) for k in (small, large)] == [True, False]
