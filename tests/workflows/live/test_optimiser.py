import gc
import pickle
import random
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms, tools
from greenlet import greenlet

from operators.detection import fixed_points
from tests.workflows.live.problems import (
    CASES,
    FITTING,
    GAINS,
    POINTS,
    SETS,
    C,
    W,
    able,
    distinct,
    measure,
    work,
)
from workflows import toolboxes
from workflows.api import InputError, Optimiser


@pytest.mark.parametrize(("name", "space"), CASES)
def test_every_algorithm_follows_changes_and_goes_on_from_a_pickle(name, space):
    search = Optimiser(name, **space, population=20)
    values = measure(np.array(work(search, 500)))
    assert search.best_value == pytest.approx(max(values) if space is SETS else min(values))
    assert search.changes == 0
    work(search, 700, shift=2)
    assert search.changes == 1
    assert search.best_value == pytest.approx(measure(search.best[None], 2)[0])

    asked = search.ask()
    values = np.where(np.arange(len(asked)) % 3, measure(asked, 2), np.nan)
    copy = pickle.loads(pickle.dumps(search))
    for one in search, copy:
        one.tell(values)
        one.changed(**{"capacities": C / 2} if space is SETS else {})
    copy = pickle.loads(pickle.dumps(copy))
    rows = np.array(work(search, 600, 1))
    assert rows.tolist() == work(copy, 600, 1)
    assert (copy.best_value, copy.changes) == (search.best_value, 2)
    if space is SETS:
        assert (np.vstack([rows, search.best]) @ W.T <= C / 2).all()
    else:
        assert ((rows >= 0) & (rows <= [5, 9])).all()


@pytest.mark.parametrize("name", ["learner", "fa2-plus", "de", "ga"])
def test_the_best_set_is_found_although_it_is_not_full(name):
    search = Optimiser(name, **SETS, population=30)
    optimum = pytest.approx((FITTING @ (GAINS - 0.5)).max())
    for _ in range(500):
        if search.best_value != optimum:
            search.tell(search.ask() @ (GAINS - 0.5))
    assert search.best_value == optimum
    assert (W @ search.best + W.min(axis=1) < C).all()


def with_deap():
    def tagged(individual):
        individual.strategy = [random.random() + np.random.random()] * len(individual)

    toolbox = toolboxes.ga()
    toolbox.register("attributes", tagged)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mutate", tools.mutESLogNormal, c=1.0, indpb=0.5)
    return toolbox


def test_the_callers_generators_and_the_algorithms_leave_each_other_alone():
    courses = []
    for seed in (1, 2):
        random.seed(seed)
        np.random.seed(seed)
        search = Optimiser(with_deap, **POINTS, population=20)
        rows = work(search, 500)
        courses.append(rows + work(pickle.loads(pickle.dumps(search)) if seed == 2 else search, 99))
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()
    assert courses[0] == courses[1]


@pytest.mark.slow
def test_a_pickle_goes_on_in_another_process(tmp_path):
    def cauchy():
        toolbox = toolboxes.fa2()
        toolbox.register("noise", lambda rng, progress: 0.01 * rng.standard_cauchy())
        return toolbox

    searches = [Optimiser(one, **SETS, population=20) for one in (cauchy, with_deap, *able(SETS))]
    for search in searches:
        work(search, 900)
    (tmp_path / "saved").write_bytes(pickle.dumps(searches))
    code = f"""import pickle
from tests.workflows.live.problems import work
print([work(one, 600, 1) for one in pickle.load(open({str(tmp_path / "saved")!r}, "rb"))])"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == str([work(one, 600, 1) for one in searches])


def test_misuse_is_refused_and_loses_nothing():
    search, undisturbed = (Optimiser("de", **POINTS) for _ in range(2))
    with pytest.raises(InputError, match="call ask"):
        search.tell([1.0])
    asked = search.ask()
    for call, message in [
        (search.ask, "called twice"),
        (lambda: search.tell([1.0]), "found 1 values, expected 100"),
        (lambda: search.tell(np.ones((50, 2))), "shape"),
        (lambda: search.tell(["high"] * 100), "expected 100 numbers"),
        (lambda: search.tell([-np.inf] * 100), "nothing could beat, since this search minimises"),
        (lambda: search.ask(-1), "n is -1"),
        (lambda: search.ask(2.5), "whole number"),
        (lambda: search.tell([1.0, 2.0], asked[:1]), "found 2 values, expected 1"),
        (lambda: search.tell([1.0], [[1, 2, 3]]), "expected rows of 2"),
        (lambda: search.tell([1.0, 2.0], [asked[0], [1, np.nan]]), "holds nan"),
        (lambda: search.tell([1.0], [["a", "b"]]), "expected rows of finite numbers"),
        (lambda: search.changed(capacities=[1]), "no weights or capacities"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert np.array_equal(search.pending, asked)
    search.tell(measure(asked))
    assert asked.tolist() + work(search, 200) == work(undisturbed, 300)


@pytest.mark.parametrize(
    ("algorithm", "arguments", "message"),
    [
        ("lerner", SETS, "Did you mean 'learner'"),
        ("tracker", SETS, "tracker needs a knapsack whose profits"),
        ("learner", POINTS, "sets of items"),
        ("de", {}, "expected low and high"),
        ("de", {"low": 0, "high": 1}, "size is None"),
        ("de", {"weights": W.T, "capacities": C}, "a row for each capacity"),
        ("de", SETS | {"population": 3}, "too small"),
        ("de", SETS | {"reinit": 30}, "reinit is 30"),
        ("de", SETS | {"history": 0}, "history is 0"),
        (lambda: None, SETS, "expected the name of an algorithm"),
    ],
)
def test_bad_arguments_are_refused(algorithm, arguments, message):
    with pytest.raises(InputError, match=message):
        Optimiser(algorithm, **arguments)


def test_failures_are_never_the_best_and_raise_no_alarm():
    search, rng = Optimiser("de", **POINTS, population=20), np.random.default_rng(1)
    for _ in range(3):
        search.tell(np.full(len(search.ask()), np.nan))
    assert search.best is search.best_value is None
    for _ in range(150):
        asked = search.ask()
        failed = (rng.random(len(asked)) < 0.2) | (asked[:, 0] < 2)
        search.tell(np.where(failed, np.nan, measure(asked) + 50))
    assert search.best == pytest.approx([2, 1], abs=0.01)
    assert search.changes == 0


def test_a_generation_comes_in_one_ask_and_memory_stays_level():
    search, sizes = Optimiser("random", **POINTS, history=500), []
    for _ in range(100):
        asked = search.ask()
        assert 100 <= len(asked) <= 103
        search.tell(measure(asked))
        sizes.append(len(pickle.dumps(search)))
    assert max(sizes[50:]) < 1.05 * max(sizes[:20])


def test_it_outlives_an_interrupt_and_a_change_of_thread():
    interrupts = [KeyboardInterrupt]

    def interrupted(population, run):
        if run.generation == 9 and sys.interrupts:
            raise sys.interrupts.pop()
        return population

    toolbox = toolboxes.de()
    toolbox.register("improve", interrupted)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "interrupts", interrupts, raising=False)
        search, rows = Optimiser(toolbox, **POINTS), []
        for _ in range(11):
            rows += work(search, 1)
        with pytest.raises(KeyboardInterrupt):
            search.ask()
        with ThreadPoolExecutor(1) as other:
            rows += other.submit(work, search, 500).result()
        rows += work(search, 500)
    assert rows == work(Optimiser("de", **POINTS), len(rows))


def test_one_that_is_dropped_leaves_nothing_behind():
    threads, search = threading.active_count(), Optimiser("fa2", **POINTS)
    work(search, 150)
    loop = weakref.ref(search._search.driver.loop)
    del search
    gc.collect()
    assert (loop(), threading.active_count()) == (None, threads)


def test_a_users_registrations_act_or_get_a_notice(caplog):
    toolbox = toolboxes.de()
    toolbox.register("detect", fixed_points, points=7)
    toolbox.register("mutation", tools.mutGaussian)
    search = Optimiser(toolbox, low=0, high=5, size=12)
    assert caplog.messages == ["'mutation' is registered, but this algorithm never calls it."]
    assert [len(work(search, 1)) for _ in range(4)] == [100, 7, 100, 7]


def test_an_algorithm_with_its_own_loop_runs_and_is_saved_as_its_history(caplog):
    toolbox = toolboxes.ga()
    toolbox.register("optimise", algorithms.eaSimple, cxpb=0.5, mutpb=0.5)
    search = Optimiser(toolbox, **POINTS, population=20)
    work(search, 300)
    assert search.best_value < 0.5
    search.tell([0.0], [[1, 1]])
    copy = pickle.loads(pickle.dumps(search))
    assert "goes on from its history. (its algorithm has a loop of its own" in caplog.text
    assert copy.history.equals(search.history)
    assert (1, 1) not in distinct(work(search, 100) + work(copy, 100))
    assert copy.best.tolist() == search.best.tolist() == [1, 1]


def test_fireflies_keep_moving_on_a_plateau():
    search = Optimiser("fa2-plus", bits=True, size=40)
    for _ in range(4):
        asked = search.ask()
        search.tell(np.zeros(len(asked)))
        assert len(asked) >= 100


def test_a_pickle_from_a_later_release_is_refused(monkeypatch):
    saved = pickle.dumps(Optimiser("de", low=0, high=1, size=2))
    monkeypatch.setattr("workflows.live.saving.FORMAT", 0)
    with pytest.raises(InputError, match="later release"):
        pickle.loads(saved)


def test_a_thread_for_each_round_leaves_no_coroutine_behind():
    def coroutines():
        gc.collect()
        return sum(isinstance(one, greenlet) and bool(one.parent) for one in gc.get_objects())

    search, rows, before = Optimiser("de", **POINTS, population=20), [], coroutines()
    for _ in range(30):
        thread = threading.Thread(target=lambda: rows.extend(work(search, 1)))
        thread.start()
        thread.join()
    assert coroutines() <= before + 1
    assert rows == work(Optimiser("de", **POINTS, population=20), len(rows))


def test_threads_may_ask_and_tell_at_once():
    search = Optimiser("de", **POINTS, population=20)

    def job(_):
        search.tell(measure(asked := search.ask(2)), asked)

    with ThreadPoolExecutor(4) as workers:
        list(workers.map(job, range(400)))
    assert (len(search.history), len(search.pending)) == (800, 0)
    assert search.best_value == search.history["value"].min() < 0.01


@pytest.mark.parametrize("penalty", [sys.float_info.max, 1e200, np.inf])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_bad_value_is_a_failure(penalty, sign):
    searches = [Optimiser("de", **POINTS | {"minimise": sign > 0}, population=20) for _ in "ab"]
    for search, failure in zip(searches, [penalty, np.nan], strict=True):
        for _ in range(20):
            asked = search.ask()
            search.tell(sign * np.where(asked[:, 0] > 2, failure, measure(asked)))
    assert np.array_equal(searches[0].ask(), searches[1].ask())
    assert (searches[0].best_value, searches[0].changes) == (searches[1].best_value, 0)
    assert sign * penalty in searches[0].history["value"].tolist()


@pytest.mark.parametrize("unfinished", [1, 3, 10])
def test_a_change_is_seen_by_those_who_never_finish_a_batch(unfinished):
    search = Optimiser("de", **POINTS, population=20)
    for shift in (0, 2):
        for _ in range(15):
            values = measure(search.ask(), shift)
            values[-unfinished:] = np.nan
            search.tell(values)
    assert search.changes == 1
    assert search.best_value == measure(search.best[None], 2)[0]


@pytest.mark.parametrize("source", ["ask", "pending", "saved"])
def test_candidates_that_were_edited_in_place_are_refused(source):
    search = Optimiser("de", **POINTS, population=20)
    rows = search.ask()
    asked, rows = rows.copy(), search.pending if source == "pending" else rows
    np.round(rows, out=rows)
    search = pickle.loads(pickle.dumps(search)) if source == "saved" else search
    with pytest.raises(InputError, match="changed in place"):
        search.tell(measure(rows))
    assert np.array_equal(search.pending, asked)
    search.tell(measure(rows), candidates=rows)
    search.tell([np.nan] * 20, candidates=search.pending)
    assert search.best_value == measure(search.best[None])[0]
    assert len(work(search, 1)) >= 20


def test_an_ask_holds_a_set_once_unless_there_is_noise():
    search, repeats = Optimiser("learner", **SETS, detect=False), []
    for _ in range(10):
        search.tell(measure(asked := search.ask()))
        repeats.append(len(asked) - len(distinct(asked)))
    search.tell([search.best_value + 1], [search.best])
    asked = search.ask()
    assert (repeats, len(asked)) == ([0] * 10, 100)
    assert len(distinct(asked)) < 100


@pytest.mark.parametrize("place", ["requests.Request.of", "search.Search._neighbours"])
def test_an_interrupt_after_the_algorithms_step_changes_nothing(place, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    search, undisturbed = (Optimiser("de", **POINTS, population=20) for _ in range(2))
    for _ in range(25):  # past a snapshot
        with monkeypatch.context() as patched:
            patched.setattr(f"workflows.live.{place}", interrupt)
            with pytest.raises(KeyboardInterrupt):
                search.ask(30)
        asked = search.ask(30)
        assert np.array_equal(asked, undisturbed.ask(30))
        for one in search, undisturbed:
            one.tell(measure(asked))


def test_operators_run_in_the_one_thread_that_uses_the_search():
    def noting(population, run):
        threading.current_thread().has_improved = True
        return population

    def job():
        (toolbox := toolboxes.de()).register("improve", noting)
        work(Optimiser(toolbox, **POINTS, population=20), 100)
        return threading.current_thread().has_improved

    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(job).result()


def test_writing_into_candidates_that_were_told_is_no_edit():
    search = Optimiser("de", **POINTS)
    first, second = search.ask(2), search.ask(2)
    search.tell(measure(first), first)
    first[:] = 0
    search.tell(measure(second))
    assert len(search.history) == 4


@pytest.mark.parametrize(
    ("name", "space"),
    [("margins", SETS), ("margins", {"bits": True, "size": 12}), ("fa2-swarms", POINTS)],
)
def test_without_an_algorithm_it_takes_the_recommended_one(name, space):
    assert work(Optimiser(**space), 150) == work(Optimiser(name, **space), 150)


def test_a_fraction_that_margins_has_no_use_for_gets_a_notice(caplog):
    Optimiser(**SETS, reinit=0.5)
    assert caplog.messages == [
        "reinit does not act, since margins re-initialises nothing at a change."
    ]
