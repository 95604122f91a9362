import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.examples import numbers, script
from workflows.api import load_runs
from workflows.planning.catalogue import Catalogue
from workflows.tuning import search
from workflows.tuning.space import Interval, read_space

PEAKS = ["--instance", "peaks", "--environments", 2, "--frequency", 20, "--population", 12]
SMALL = [*PEAKS, "--sequences", 2, "--test-sequences", 3]
DE = ["de", "--range", "f=0.1:1:log", "--range", "cr=0:1", *SMALL]
# Every individual stands at one place, so the best value of each parameter is known.
FIXED = """
import numpy as np
from operators.population import Population
from environments.objective import objective
from workflows.toolboxes import random_

@objective(size=2, low=0, high=1)
def hill(x, environment):
    return -abs(x[0] - 0.3)

def fixed(place=0.9, idle=2, fails_below=0.0):
    def step(population, run):
        if place < fails_below:
            raise ValueError("too low")
        population.genes[:] = place, idle / 10
        population.fitness[:] = run.problem.evaluate_all(population.genes)
        return population

    toolbox = random_()
    toolbox.register("step", step)
    toolbox.register("population", lambda run: step(Population(np.eye(2), np.zeros(2)), run))
    toolbox.register("detect", lambda population, run: False)
    return toolbox
"""
OWN = ["fixed", "--toolboxes", "own.py", "--instance", "own.py", "--range", "place=0:1"]
OWN += ["--frequency", 2, "--environments", 1, "--runs", 1, "--population", 2]


@pytest.fixture
def own(dmkp):
    Path("own.py").write_text(FIXED)


@pytest.mark.slow
def test_a_users_toolbox_is_tuned_to_its_known_best_and_the_idle_parameter_is_told_apart(
    dmkp, own, monkeypatch
):
    from workflows.tuning import outcome

    seen, draw = [], outcome.parameters_picture
    monkeypatch.setattr(outcome, "parameters_picture", lambda *a: seen.append(a[0]) or draw(*a))
    flags = ["--range", "idle=1:9", "--trials", 20, "--test-sequences", 6]
    status, out, err = dmkp("tune", *OWN, *flags)
    assert status == 0, err
    assert "has only one sequence" in err
    assert "in 6 of 6 test runs" in out
    assert "the winner is better" in out
    assert float(seen[0].winner.values["place"]) == pytest.approx(0.3, abs=0.05)
    assert seen[0].winner.values["idle"].isdecimal()
    assert outcome.importances(seen[0])["place"] > 0.8


def test_the_printed_flags_repeat_the_training_score_and_the_test_is_on_other_sequences(dmkp):
    _, out, _ = dmkp("tune", *DE, "--trials", 6, "--out", "out")
    flags = [*shlex.split(out.splitlines()[-1]), "--algorithms", "de", "--reinit", 0.7, *PEAKS]
    assert flags[0] == "--set"
    dmkp("dynamic", *flags, "--sequences", 2, "--runs", 2, "--out", "again")
    again = load_runs("again")
    score = (again["optimum"] - again["offline_error"]).mean()
    assert pd.read_csv("out/trials.csv")["score"].max() == pytest.approx(score)
    trained, tested = (
        set(json.loads(Path(folder, "manifest.json").read_text())["fingerprints"])
        for folder in ("again", "out/test-3")
    )
    assert (len(trained), len(tested), trained & tested) == (4, 6, set())
    assert set(load_runs("out")["algorithm"]) == {"de", again["algorithm"][0]}


@pytest.mark.slow
def test_a_search_resumes_where_it_stopped_and_ends_as_an_unbroken_one(dmkp):
    flags = [*DE, "--sequences", 1, "--test-sequences", 1]
    dmkp("tune", *flags, "--trials", 14, "--out", "whole")
    dmkp("tune", *flags, "--trials", 10, "--out", "broken")
    lost, *kept = Path("broken/training").rglob("*.npz")
    lost.write_text("damaged")
    stamps = [path.stat().st_mtime_ns for path in kept]
    dmkp("tune", *flags, "--trials", 14, "--out", "broken")
    assert Path("broken/trials.csv").read_text() == Path("whole/trials.csv").read_text()
    assert [path.stat().st_mtime_ns for path in kept] == stamps
    assert "another experiment" in dmkp("tune", *flags, "--seed", 2, "--out", "whole")[2]


@pytest.mark.slow
def test_workers_change_nothing_and_the_figure_is_drawn(dmkp):
    flags = [*DE, "--trials", 14, "--batch", 3]
    dmkp("tune", *flags, "--out", "one")
    done = script("tune", *flags, "--out", "two", workers=2)
    assert done.returncode == 0, done.stderr
    assert Path("two/trials.csv").read_text() == Path("one/trials.csv").read_text()
    pd.testing.assert_frame_equal(numbers("two/test-3"), numbers("one/test-3"))
    assert Path("two/parameters.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_trial_is_told_and_a_failed_default_ends_the_search(dmkp, own):
    flags = [*OWN, "--trials", 10, "--test-sequences", 1]
    status, out, err = dmkp("tune", *flags, "--set", "fixed.fails_below=0.5", "--out", "out")
    trials = pd.read_csv("out/trials.csv")
    assert (status, err.count("ValueError: too low"), "trials failed" in out) == (0, 1, True)
    assert trials["score"].isna().equals(trials["fixed.place"] < 0.5)
    assert out.splitlines()[-1].startswith("--set fixed.fails_below=0.5 --set fixed.place=")
    status, _, err = dmkp("tune", *flags, "--set", "fixed.fails_below=1")
    assert (status, "fixed failed by default" in err) == (1, True)


def test_a_parameter_that_changes_nothing_leaves_the_default_as_winner(dmkp, own):
    flags = [word if word != "place=0:1" else "idle=1,3" for word in OWN]
    _, out, err = dmkp("tune", *flags, "--trials", 3, "--test-sequences", 1)
    assert "Every trial scored as the default did" in err
    assert "No trial beat the default" in out
    assert "--set" not in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("fa2 --range alpha=1:0.1", "--range alpha=1:0.1: the range is reversed"),
        ("fa2 --range alpha=1:1", "one value"),
        ("fa2 --range alpah=0:1", "Did you mean 'alpha'?"),
        ("fa2 --range alpha=0:1:log", "must start above 0"),
        ("fa2 --range alpha=0:inf", "finite"),
        ("fa2 --range alpha=0:1:lin", "expected PARAMETER=LOW:HIGH"),
        ("fa2 --range alpha", "expected PARAMETER=LOW:HIGH"),
        ("fa2 --range alpha=0.5", "expected PARAMETER=LOW:HIGH"),
        ("fa2 --range wander=0:1", "expected a list"),
        ("fa2 --range wander=all,some", "expected one of"),
        ("fa2 --range de.f=0:1", "fa2 is being tuned"),
        ("fa2 --range alpha=0:1 --set fa2.alpha=1", "already"),
        ("fa2 --range alpha=0:1 --set fa2.beta0=1,2", "one value here"),
        ("de --range cr=0:2", "expected a number from 0 to 1"),
        ("sade --range learning_period=1.5:9", "expected a whole number"),
        ("mqso --range swarms=1:500", "too small"),
        ("fa3 --range alpha=0:1", "unknown algorithm"),
        ("fa2", "at least one --range"),
        ("fa2 --range alpha=0:1 --runs 1", "too few"),
    ],
)
def test_a_bad_range_is_refused_before_any_work(dmkp, flags, message):
    status, _, err = dmkp("tune", *flags.split(), *SMALL)
    assert (status, message in err, list(Path().iterdir())) == (2, True, []), err


@pytest.mark.parametrize("library", ["optuna", "sklearn"])
def test_without_the_extra_the_error_says_what_to_install(dmkp, monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    for name in ("search", "job") if library == "optuna" else ():
        monkeypatch.delitem(sys.modules, f"workflows.tuning.{name}", raising=False)
    status, _, err = dmkp("tune", *DE)
    assert (status, "pip install" in err) == (2, True)


@pytest.mark.parametrize(
    ("low", "high", "value", "text"),
    [
        (0.0, 1.0, 0.123456, "0.123"),
        (0.999, 0.9999, 0.99951234, "0.999512"),
        (0.0, 0.9996, 0.9996, "0.9996"),
    ],
)
def test_a_value_is_rounded_within_its_range(low, high, value, text):
    assert Interval(low, high, False).spell(value) == text


@pytest.mark.slow
def test_the_benchmark_ranks_by_default_and_as_tuned(dmkp, monkeypatch):
    from workflows.benchmarks import tuning

    for name, ranges in tuning.RANGES.items():
        assert tuning.read_space(tuning.Catalogue(), name, [], ranges.split(), 100).ranges
    monkeypatch.delitem(tuning.PROBLEMS, "knapsack")
    assert dmkp("benchmark", "tuning", "--quick", "--out", "out")[0] == 0
    default, tuned = (
        pd.read_csv(f"out/tuning-peaks-ranks-{state}.csv", index_col="algorithm")["offline error"]
        for state in ("default", "tuned")
    )
    assert tuned["random"] == default["random"]
    assert tuned["fa2"] < default["fa2"]


@pytest.mark.parametrize(
    ("ranges", "told"),
    [
        (["f=0.1:1:log", "cr=0.2,0.50"], {"f": 0.8, "cr": "0.50"}),
        (["population=5:50"], {"population": 12}),
        (["f=0.1:0.5", "cr=0:1"], None),
    ],
)
def test_the_sampler_is_told_the_defaults_score_if_the_ranges_hold_it(ranges, told, caplog):
    space = read_space(Catalogue(), "de", [], ranges, 12)
    trials = search._study_after(search.Trial({}, 41.5), space, 1).trials
    assert [(one.params, one.value) for one in trials] == ([(told, 41.5)] if told else [])
    assert ("default of f lies outside" in caplog.text) == (told is None)


def test_several_instances_count_alike_and_the_population_is_tuned(dmkp):
    flags = ["--environments", 2, "--frequency", 300, "--clock", "evaluations", "--sequences", 1]
    ranges = ["--range", "population=5:20", "--trials", 2, "--test-sequences", 2]
    status, out, err = dmkp("tune", "--instance", "peaks:2-3", "de", *flags, *ranges, "--out", "o")
    assert status == 0, err
    assert re.search(r"in \d of 2 test instances.*too few instances", out, re.DOTALL)
    assert set(load_runs("o")["instance"]) == {"peaks:2", "peaks:3"}

    winner, gains = shlex.split(out.splitlines()[-1]), []
    for instance in ("peaks:2", "peaks:3"):
        again = ["--instance", instance, "--algorithms", "de", "--runs", 1, "--reinit", 0.7, *flags]
        dmkp("dynamic", *again, "--set", f"{winner[1]},100", "--out", instance[-1])
        runs = load_runs(instance[-1]).eval("score = optimum - offline_error")
        tuned, default = runs.groupby("population")["score"].mean()
        gains.append(100 * (tuned - default) / max(abs(tuned), abs(default)))
    assert pd.read_csv("o/trials.csv")["score"].max() == pytest.approx(sum(gains) / 2)
    assert "expected one kind" in dmkp("tune", "de", "--instance", "peaks", "builtin", *ranges)[2]


def test_an_instance_whose_values_are_near_0_does_not_outweigh_the_others():
    assert search._trial({}, np.array([0.6, 25, 25]), np.array([0.1, 50, 50])).fitness < 0
