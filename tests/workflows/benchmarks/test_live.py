import numpy as np
import pandas as pd
import pytest

from workflows.benchmarks.live import baselines, comparison, detection
from workflows.benchmarks.live.baselines import BudgetSpentError, Meter, filled, follow, repaired
from workflows.benchmarks.live.problems import REPORTED, TUNING, Stage, coverage


def test_only_sets_that_fit_count_and_only_within_the_budget():
    (stage,), rng = coverage(1, 1, resources=2), np.random.default_rng(1)
    wanted, meter = rng.random((50, 100)) < 0.5, Meter(stage, 3)
    sets = np.array([repaired(row, stage, rng) for row in wanted])
    assert (sets <= wanted).all()
    with pytest.raises(RuntimeError, match="does not fit"):
        meter(wanted)
    sets = np.array([filled(row, stage, rng) for row in sets])
    assert meter(sets)[:3].max() == meter.best < stage.value(sets).max()
    with pytest.raises(BudgetSpentError):
        meter(sets)


@pytest.mark.parametrize("name", ["greedy", "(1+1) EA", "annealing", "POMC", "single flips"])
def test_a_plain_search_solves_a_tiny_problem_and_ends(name):
    profits, is_free = np.array([3.0, -1, 4, 2, 5]), name == "single flips"
    limits = (np.zeros((0, 5)), np.zeros(0)) if is_free else (np.ones((1, 5)), np.array([2.0]))
    search = (baselines.FOR_SETS | baselines.FOR_BITS)[name]
    stages = [Stage(*limits, lambda sets: sets @ profits)] * 2
    assert follow(search, stages, budget=30, seed=1) == [14 if is_free else 9] * 2


def test_the_ratio_is_to_each_problems_best_baseline_and_never_to_our_own():
    first = pd.DataFrame({"margins": [0.9] * 2, "learner": 0.0, "greedy": 3.9, "POMC": 9.0})
    second = pd.DataFrame({"margins": [1.9] * 2, "learner": 0.0, "greedy": 9.0, "POMC": 1.9})
    assert comparison._ratio([first, second], "margins") == pytest.approx((0.5, 0))
    assert not REPORTED.keys() & TUNING.keys()


def test_the_exact_detector_raises_false_alarms_under_the_least_noise():
    rows = detection.under_noise(quick=True).data.set_index(["detector", "noise"])["false alarms"]
    assert rows["exact", "0"] == rows["beyond_noise", "1e-12"] == 0 < rows["exact", "1e-12"]


@pytest.mark.slow
def test_every_entrant_gets_an_error_on_sets_and_on_bits(dmkp):
    pytest.importorskip("ioh")
    status, _, err = dmkp("benchmark", "live", "--quick", "--out", "out")
    assert status == 0, err
    rows = pd.read_csv("out/live-entrants.csv")
    assert rows.groupby("kind")["entrant"].nunique().to_dict() == {"sets": 8, "bits": 7}
    assert rows["after a change"].between(0, 100).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", TUNING | REPORTED)
def test_every_problem_changes_and_gives_a_value_for_each_set(name):
    pytest.importorskip("ioh")
    (first, second), rng = (TUNING | REPORTED)[name](1, 2), np.random.default_rng(1)
    sets = np.array([repaired(rng.random(first.size) < 0.5, second, rng) for _ in range(50)])
    assert np.isfinite(values := second.value(sets)).sum() == 50
    if "LeadingOnes" not in name:  # where a random string is worth what its first few bits are
        assert (first.value(sets) != values).any() or (first.capacities != second.capacities).any()
