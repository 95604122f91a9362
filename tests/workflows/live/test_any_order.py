"""Measurements belong to candidates: `ask(n)`, `tell(values, candidates)` and `history`."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operators import decoders
from tests.workflows.live.problems import (
    ALL_SETS,
    CASES,
    FITTING,
    POINTS,
    SETS,
    C,
    W,
    distinct,
    measure,
    work,
)
from workflows import toolboxes
from workflows.api import InputError, Optimiser


def spied(build, seen):
    """The toolbox, which also notes the population with which each generation begins."""
    toolbox, step = build(), build().step

    def noting(population, run):
        seen.append((np.array(population.genes), population.fitness.copy()))
        return step(population, run)

    toolbox.register("step", noting)
    return toolbox


@pytest.mark.parametrize(("name", "space"), CASES)
def test_every_algorithm_serves_workers_that_finish_in_any_order(name, space):
    search, rng = Optimiser(name, **space, population=20), np.random.default_rng(1)
    out, told = list(search.ask(8)), []
    for number in range(200):
        if number == 150:
            copy, later = pickle.loads(pickle.dumps(search)), len(told)
        told.append(out.pop(rng.integers(8)))
        search.tell(measure(told[-1][None]), candidates=[told[-1]])
        out += list(search.ask(1))
    assert np.array_equal(search.pending, out)
    assert np.array_equal(search.history[search.names], told)
    assert search.best_value == pytest.approx(
        (max if space is SETS else min)(measure(np.array(told)))
    )
    assert search.changes == 0
    for row in told[later:]:
        copy.tell(measure(row[None]), candidates=[row])
        copy.ask(1)
    assert np.array_equal(copy.pending, out)


def test_ask_gives_the_algorithms_rows_and_then_unmeasured_neighbours_of_the_best():
    whole, parts = (Optimiser("de", bits=True, size=40, population=10) for _ in range(2))
    generation = whole.ask()
    assert np.array_equal(np.vstack([parts.ask(4), parts.ask(6)]), generation)
    parts.tell([1, 9, 2], generation[:3])
    more = parts.ask(30)
    assert len(distinct(more) - distinct(generation)) == 30
    assert (more != generation[1]).sum(axis=1).max() <= 3
    assert parts.ask(0).shape == (0, 40)


def test_rows_repeat_only_once_the_space_is_exhausted():
    weights = W[0, :7]
    fitting = distinct(ALL_SETS[:128, :7][ALL_SETS[:128, :7] @ weights <= 30])
    search = Optimiser("de", weights=weights, capacities=30, population=5)
    assert distinct(search.ask(len(fitting))) == fitting
    assert len(more := search.ask(9)) == 9
    assert distinct(more) <= fitting


@pytest.mark.parametrize("space", [SETS, POINTS])
def test_a_told_candidate_replaces_the_worst_individual_if_it_is_better(space):
    seen = []
    search = Optimiser(spied(toolboxes.de, seen), **space, population=10, detect=False)
    if space is SETS:
        best, worst = FITTING[[measure(FITTING).argmax(), measure(FITTING).argmin()]]
    else:
        best, worst = np.array([[1.0, 1.0], [5.0, 9.0]])
    search.tell(measure(np.array([worst, best])), [worst, best])
    search.tell(values := measure(search.ask()))
    search.ask()
    (genes, fitness), sign = seen[0], 1 if space is SETS else -1
    assert sorted(fitness) == pytest.approx(
        sorted([*sign * values, *sign * measure(best[None])])[1:]
    )
    assert genes[fitness.argmax()] * (1 if space is SETS else [5, 9]) == pytest.approx(best * 1.0)


@pytest.mark.parametrize("name", ["fa2-swarms", "mqso", "jde", "fa2"])
def test_a_starting_point_leads_to_a_peak_that_would_not_be_found(name):
    def height(points):
        return np.maximum(points[:, 0], 10 - 200 * np.abs(points - 0.2).sum(axis=1))

    search = Optimiser(name, low=0, high=1, size=4, population=20)
    search.tell(height(start := np.full((1, 4), 0.205)), start)
    work_done = 0
    while work_done < 3000 and search.best_value < 7:
        search.tell(height(asked := search.ask(10)), asked)
        work_done += 10
    assert search.best_value >= 7


def test_a_plan_that_is_told_just_after_a_change_outlives_the_response():
    seen = []
    search = Optimiser(spied(toolboxes.de, seen), **POINTS, population=10, reinit=1, detect=False)
    work(search, 100)
    search.changed()
    search.tell([2.0], [[3, 3]])
    work(search, 20, shift=2)
    assert seen[-1][1].max() == -2.0


def test_what_the_algorithm_cannot_take_is_named(caplog):
    search = Optimiser("de", **SETS)
    search.tell([99.0, 1.0], [[True] * 12, [False] * 12])
    assert (search.best_value, search.history["value"].tolist()) == (1, [99, 1])
    assert "do not keep to the capacities" in caplog.text

    toolbox = toolboxes.de()
    toolbox.register("decode", decoders.priorities)  # which gives only full sets
    search = Optimiser(toolbox, **SETS, population=10)
    search.tell([99.0], [[False] * 12])
    work(search, 20)
    assert "no plain genes" in caplog.text
    assert search.best_value == 99


def test_after_a_change_late_values_reach_the_history_alone():
    search = Optimiser("de", **SETS, population=30)
    old = search.ask(8)
    search.changed(capacities=C / 2)
    new = search.ask(40)
    assert (np.vstack([new, search.pending]) @ W.T <= C / 2).all()
    search.tell([100.0] * 8, old)
    assert search.best is None
    search.tell(measure(new), new)
    assert search.best_value == measure(new).max()
    assert search.history["changes"].tolist() == [0] * 8 + [1] * 40


@pytest.mark.parametrize("told", ["all", "pending"])
def test_after_a_change_tell_takes_the_original_count_or_that_of_pending(told):
    search = Optimiser("de", **SETS, population=30)
    asked = search.ask()
    search.changed(capacities=0.7 * C)
    fitting = asked[(asked @ W.T <= 0.7 * C).all(axis=1)]
    assert 0 < len(fitting) < len(asked)
    assert np.array_equal(search.pending, fitting)
    with pytest.raises(InputError, match="called twice"):
        search.ask()
    search.tell(measure(rows := asked if told == "all" else fitting))
    assert np.array_equal(search.history[search.names], rows)
    assert (len(search.pending), search.best) == (0, None)


def test_values_without_candidates_must_be_for_all_that_is_out():
    search = Optimiser("de", **POINTS)
    rows = np.vstack([search.ask(3), search.ask(3)])
    with pytest.raises(InputError, match=r"found 3 values, expected 6.*give `candidates`"):
        search.tell(measure(rows[3:]))
    search.tell(measure(rows[4:5]), rows[4])
    search.tell(measure(search.pending))
    history = search.history
    assert history["value"].tolist() == measure(history[search.names].to_numpy()).tolist()


def test_a_lost_candidate_does_not_stop_the_algorithm_for_good(caplog):
    seen = []
    search = Optimiser(spied(toolboxes.de, seen), **POINTS, population=8, detect=False)
    search.ask(1)
    for _ in range(40):
        search.tell(measure(asked := search.ask(8)), asked)
    assert caplog.text.count("has long been waiting for 1 of the candidates") == 1
    assert len(seen) > 5


def test_a_set_that_was_lost_before_a_change_can_be_asked_for_again(caplog):
    search = Optimiser("de", bits=True, size=1, population=4, detect=False)
    search.ask(2)
    search.changed()
    for _ in range(4):
        search.tell((asked := search.ask(2))[:, 0], asked)
    assert search.best_value == 1
    assert "both before and after a change" in caplog.text


def test_the_history_is_bounded_and_the_best_outlives_it():
    search = Optimiser("de", **POINTS, history=5)
    assert list(search.history) == [0, 1, "value", "changes"]
    search.tell([0.0], [[1, 1]])
    rows = work(search, 1)
    assert search.history[[0, 1]].to_numpy().tolist() == rows[-5:]
    assert (search.best.tolist(), search.best_value) == ([1, 1], 0)


def test_an_algorithm_may_observe_and_suggest():
    observed, toolbox = [], toolboxes.de()
    toolbox.register("observe", lambda others, run: observed.extend(others.fitness))
    toolbox.register("suggest", lambda count, run: np.eye(12)[: count - 1])
    search = Optimiser(toolbox, bits=True, size=12, population=4)
    rows = search.ask(7)
    assert np.array_equal(rows[4:6], np.eye(12)[:2])
    search.tell([1, 2, np.nan, 4], rows[3:])
    search.ask(1)
    assert observed == [2, 4]


STEPS = st.tuples(st.sampled_from(["ask", "tell", "other", "change", "save"]), st.integers(1, 9))


@settings(max_examples=30)
@given(st.sampled_from([None, "de", "fa2"]), st.lists(STEPS, max_size=25), st.randoms())
def test_any_course_of_events_agrees_with_a_plain_ledger(algorithm, steps, random):
    search = Optimiser(algorithm, **SETS, population=6, detect=False)
    out, told, changes, capacities = [], [], 0, C
    for step, size in steps:
        if step == "ask":
            rows = search.ask(size)
            assert len(distinct(rows)) == size
            assert (rows @ W.T <= capacities).all()
            out += [(row, changes) for row in rows.tolist()]
        elif step == "change":
            search.changed(capacities=(capacities := C * (0.5 + size / 18)))
            changes += 1
        elif step == "save":
            search = pickle.loads(pickle.dumps(search))
        else:
            held = [row for row, _ in out] if step == "tell" else FITTING[::50].tolist()
            for row in random.sample(held, min(size, len(held))):
                ticket = next((one for one in out if one[0] == row), (row, changes))
                out = [one for one in out if one is not ticket]
                told.append((*ticket, float(measure(np.array([row]))[0])))
                search.tell([told[-1][-1]], [row])
        counting = [v for row, when, v in told if when == changes and all(W @ row <= capacities)]
        assert search.best_value == max(counting, default=None)
        assert search.pending.tolist() == [row for row, _ in out if all(W @ row <= capacities)]
    assert search.history.to_numpy().tolist() == [[*row, v, when] for row, when, v in told]


def test_candidates_that_never_come_back_do_not_pile_up(monkeypatch):
    monkeypatch.setattr("workflows.live.requests.MOST_OUT", 20)
    search = Optimiser("de", **POINTS)
    rows = np.vstack([search.ask(8) for _ in range(9)])
    assert np.array_equal(search.pending, rows[-28:])


def test_a_change_is_detected_although_a_tenth_of_the_candidates_never_come_back():
    search, rng = Optimiser(bits=True, size=40), np.random.default_rng(1)
    for level in (0, -100):
        for _ in range(50):
            back = search.ask(8)[rng.random(8) > 0.1]
            search.tell(back.sum(axis=1) + level, back)
    assert search.changes == 1


def test_many_slow_workers_are_not_taken_for_lost(caplog):
    search, rng = Optimiser("de", **POINTS, population=8), np.random.default_rng(1)
    out = list(search.ask(100))
    for _ in range(600):
        row = out.pop(rng.integers(40))  # one of the oldest
        search.tell(measure(row[None]), [row])
        out += list(search.ask(1))
    assert "has long been waiting" not in caplog.text
