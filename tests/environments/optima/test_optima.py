import json

import numpy as np
import pytest
from hypothesis import given, settings

from environments.errors import InputError
from environments.files import read_problems
from environments.instances import Source, locate
from environments.knapsack import Knapsack, chu_beasley
from environments.optima import cached_optimum, solve_and_store
from environments.optima.exact import solve_exactly
from environments.optima.relaxation import relax
from environments.storage import write_checked
from tests import plain
from tests.examples import SMALL, knapsacks


@settings(max_examples=30)
@given(knapsacks(8))
def test_scip_agrees_with_brute_force_and_no_bound_is_below_it(knapsack):
    items, bound, proven = solve_exactly(knapsack, 20)
    best = plain.optimum(knapsack)
    assert proven
    assert plain.fits(knapsack, items)
    assert knapsack.profit(items) == bound == pytest.approx(best)
    assert min(relax(knapsack).bound, relax(knapsack, seconds=0).bound) >= best - 1e-9


def test_scips_tolerance_lets_nothing_too_heavy_through():
    knapsack = Knapsack([5, 5, 1], [[5e8, 5e8 + 1, 1]], [1e9])
    assert solve_exactly(knapsack, 20)[1:] == (6, True)


def test_scip_gives_the_stated_optima(data):
    for name in ("mknap1.txt", "mknap2.txt"):
        for knapsack in read_problems(data / "orlib" / name):
            assert solve_exactly(knapsack, 60)[1:] == (pytest.approx(knapsack.optimum), True)


def test_the_relaxation_gives_the_published_bound(data):
    knapsack = read_problems(data / "orlib" / "mknapcb1.txt")[0]
    assert relax(knapsack).bound == pytest.approx(24585.903, abs=1e-3)


def test_builtins_optima_are_shipped(tmp_path):
    states = Source(locate("builtin")).environments()
    assert [cached_optimum(state, np.inf, tmp_path).source for state in states] == ["proven"] * 10


def test_the_papers_optima_are_shipped(data, tmp_path):
    states = Source(locate(f"{data}/orlib/mknapcb4.txt:1")).environments()
    optima = [cached_optimum(state, np.inf, tmp_path) for state in states]
    assert [optimum.source for optimum in optima] == ["proven"] * 10
    assert optima[0].value == 23064


def test_an_unproven_entry_serves_only_a_limit_as_short(tmp_path):
    knapsack = chu_beasley(30, 250)
    solve_and_store(knapsack, 0.2, tmp_path)
    value, bound, source = cached_optimum(knapsack, 0.2, tmp_path)
    assert source == "unproven"
    assert value < bound
    assert cached_optimum(knapsack, 1, tmp_path) is None


@pytest.mark.parametrize("damage", ["cut", "edited", "wrong items", "wrong value"])
def test_a_damaged_entry_is_named_and_dropped(tmp_path, caplog, damage):
    solve_and_store(SMALL, 20, tmp_path)
    (path,) = tmp_path.iterdir()
    entry = json.loads(path.read_text())
    if damage == "cut":
        path.write_text(path.read_text()[:50])
    elif damage == "edited":
        path.write_text(json.dumps(entry | {"bound": 1}))
    else:
        del entry["checksum"]
        everything = {"items": list(range(1, 21)), "value": SMALL.profits.sum()}
        write_checked(path, entry | (everything if damage == "wrong items" else {"value": 1}))
    assert cached_optimum(SMALL, 1, tmp_path) is None
    assert f"{path} is damaged" in caplog.text


def test_an_entry_from_a_later_release_is_refused_and_kept(tmp_path):
    path = tmp_path / f"{SMALL.fingerprint}.json"
    write_checked(path, {"format": 2})
    with pytest.raises(InputError, match="format version 2"):
        cached_optimum(SMALL, 1, tmp_path)
    assert path.exists()
