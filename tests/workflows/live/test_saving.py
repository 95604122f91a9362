"""A saved search outlives an upgrade, of ours or of Python."""

import io
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from tests.workflows.live.problems import CASES, FITTING, POINTS, SETS, distinct, measure, work
from workflows import toolboxes
from workflows.api import Optimiser


def in_mid_run(algorithm, space=POINTS):
    search = Optimiser(algorithm, **space, population=10)
    work(search, 50)
    search.changed()
    work(search, 300, shift=2)
    search.ask(3)
    return search


def assert_keeps_all(copy, search):
    assert copy.history.equals(search.history)
    assert np.array_equal(copy.pending, search.pending)
    assert np.array_equal(copy.best, search.best)
    assert (copy.best_value, copy.changes) == (search.best_value, search.changes)


def test_a_pickle_names_nothing_but_the_class():
    class Watchful(pickle.Unpickler):
        def find_class(self, module, name):
            named.append(name)
            return super().find_class(module, name)

    named, costs = [], pd.Series(SETS["weights"][0], list("abcdefghijkl"))
    for space in (POINTS, {"weights": costs, "capacities": np.float64(50), "seed": np.int64(1)}):
        Watchful(io.BytesIO(pickle.dumps(in_mid_run("de", space)))).load()
    assert named == ["Optimiser"] * 2


def test_after_a_constant_is_retuned_it_goes_on_from_its_history(caplog, monkeypatch):
    saved = pickle.dumps(search := in_mid_run("jde"))
    monkeypatch.setattr("operators.responses.count_of", lambda size, fraction: 7)
    copy = pickle.loads(saved)
    assert caplog.text.count("goes on from its history. (the same values now lead to other") == 1
    assert_keeps_all(copy, search)
    copy.tell(measure(copy.pending, 2))
    rows = np.array(work(copy, 40, shift=2))
    assert np.abs(rows - search.best).sum(axis=1).min() < 0.1  # random points would not be so near
    assert copy.changes == 1


def test_without_the_algorithms_state_ours_is_built_by_its_name(caplog):
    search = in_mid_run("de", SETS)
    copy = Optimiser.__new__(Optimiser)
    copy.__setstate__(search.__getstate__() | {"driver": b"damaged", "task": b"damaged"})
    assert "goes on from its history" in caplog.text
    assert "takes its place" not in caplog.text
    assert_keeps_all(copy, search)
    copy.tell(measure(copy.pending, 2))
    assert distinct(work(copy, 50, shift=2)) <= distinct(FITTING)


def mine():
    toolbox = toolboxes.de()
    toolbox.register("improve", lambda population, run: population)
    return toolbox


@pytest.mark.parametrize(
    ("algorithm", "notices"),
    [("de", []), (mine, ["from its history"]), (mine(), ["fa2-swarms takes", "from its history"])],
)
def test_another_python_never_runs_saved_code(algorithm, notices, caplog, monkeypatch):
    assert sys.modules[mine.__module__].mine is mine  # so it can be found by its name
    saved = pickle.dumps(search := in_mid_run(algorithm))
    caplog.clear()
    monkeypatch.setattr("workflows.live.snapshots.MAGIC_NUMBER", b"next")
    copy = pickle.loads(saved)
    assert all(part in notice for part, notice in zip(notices, caplog.messages, strict=True))
    assert_keeps_all(copy, search)
    copy.tell(measure(copy.pending, 2))
    work(copy, 50, shift=2)
    assert copy.best_value <= search.best_value


@pytest.mark.parametrize(("name", "space"), CASES)
def test_our_algorithms_hold_no_code_that_another_python_would_refuse(name, space, monkeypatch):
    monkeypatch.setattr("workflows.live.snapshots.marshal", None)
    search = Optimiser(name, **space, population=20)
    work(search, 500)
    assert search.__getstate__()["driver"]


def test_a_new_start_does_not_ask_for_the_first_candidates_again(caplog):
    toolbox, lock = toolboxes.de(), threading.Lock()  # which no pickle can hold
    toolbox.register("suggest", lambda count, run: run.draw(count if lock else 0))
    search = Optimiser(toolbox, **POINTS, population=10)
    first = search.ask(4)
    with ThreadPoolExecutor(1) as other:
        second = other.submit(search.ask, 12).result()
    assert "goes on from its history. (its operators hold what cannot be saved" in caplog.text
    assert len(distinct(second) - distinct(first)) == 12
