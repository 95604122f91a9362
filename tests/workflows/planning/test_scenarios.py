"""A comparison's scenarios: how they are listed, and that each keeps its seed."""

import re
from pathlib import Path

import pandas as pd
import pytest

from environments.errors import InputError
from environments.instances import locate, specs_in
from workflows.api import load_runs
from workflows.planning.scenarios import comparison

SMALL = {"algorithms": "de", "instance": "builtin:3x20", "environments": 2, "frequency": 200}


def seeds(**keywords):
    return {name: plan.settings.seed for name, plan in comparison(SMALL | keywords, {}).items()}


@pytest.mark.parametrize(
    ("keywords", "seed"),
    [
        ({}, 249233470),
        ({"change": "cyclic", "sigma_weights": 0.1}, 163970079),
        ({"change": "drift"}, 174634028),
        ({"change": "capacity-uniform"}, 93859417),
        ({"change": "capacity-normal"}, 217830060),
        ({"instance": "peaks"}, 266570187),
        ({"instance": "gmpb:F1"}, 91200394),
        ({"instance": "xor:onemax"}, 264537249),
    ],
)
def test_a_scenarios_seed_and_folder_are_the_same_in_every_release(keywords, seed):
    ((folder, found),) = seeds(sigma=0.05, **keywords).items()
    assert (found, folder[-7:]) == (seed, f"{seed - 1000:07x}")


@pytest.mark.parametrize(
    "more",
    [
        {"sigma": [0.01, 0.15, 0.1, 0.05]},
        {"frequency": [100, 200]},
        {"change": ["drift", "walk"]},
        {"instance": ["builtin:2x9", "builtin:3x20"]},
    ],
)
def test_more_scenarios_leave_the_others_their_seeds(more):
    before, after = seeds(sigma=[0.05, 0.15]), seeds(**{"sigma": [0.05, 0.15]} | more)
    assert before.items() < after.items()
    assert len(set(after.values())) == len(after) == 4


def test_the_seed_flag_acts_and_algorithms_and_runs_do_not():
    assert seeds(algorithms="ga", runs=3, population=9, measure="error") == seeds()
    assert set(seeds(seed=2).values()).isdisjoint(seeds().values())


def test_files_of_one_name_are_different_scenarios(tmp_path):
    for folder, profit in ("a", 5), ("b", 6):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "p.csv").write_text(f"item,profit,w\nx,{profit},1\ny,2,1\ncapacity,,1")
    found = seeds(instance=[tmp_path / "a/p.csv", tmp_path / "b/p.csv"], sigma=0.05)
    assert len(set(found.values())) == 2


def test_a_folder_takes_more_scenarios_and_computes_only_those(dmkp):
    flags = ["--algorithms", "de", "--instance", "peaks", "--environments", 2, "--runs", 2]
    dmkp("compare", *flags, "--frequency", 300, "--out", "out")
    before = load_runs("out")
    _, _, notices = dmkp("compare", *flags, "--frequency", 200, 300, "--out", "out")
    assert re.findall(r"(\d+) to compute", notices) == ["2", "0"]
    after = load_runs("out").query("frequency == 300").reset_index(drop=True)
    pd.testing.assert_frame_equal(after, before)
    assert "leaves out" not in notices
    assert "leaves out 1 of" in dmkp("compare", *flags, "--frequency", 200, "--out", "out")[2]
    refused = dmkp("compare", *flags, "--frequency", 300, "--seed", 2, "--out", "out")
    assert "holds another experiment" in refused[2]


def test_ranges_of_problems_and_rules_of_change_are_crossed():
    asked = SMALL | {"instance": ["peaks:2-3", "peaks:7"], "change": ["walk", "cyclic"]}
    plans = comparison(asked | {"environments": 4}, {}).values()
    assert sorted((plan.source.instance.name, plan.source.change.rule) for plan in plans) == [
        (f"peaks:{size}", rule) for size in (2, 3, 7) for rule in ("cyclic", "walk")
    ]
    stated = comparison({"algorithms": "de", "scenarios": [{"instance": "peaks:2-3"}]}, {})
    assert [plan.slug for plan in stated.values()] == ["peaks-2", "peaks-3"]


def test_a_range_is_spelt_out_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert specs_in("mknapcb1:9-11") == ["mknapcb1:9", "mknapcb1:10", "mknapcb1:11"]
    assert specs_in("gmpb:F1-F2") == specs_in("gmpb:F1-2") == ["gmpb:F1", "gmpb:F2"]
    Path("week:1-3").touch()
    assert [specs_in(one) for one in ("week:1-3", "plan-1-3")] == [["week:1-3"], ["plan-1-3"]]
    for spec in ("mknapcb1:3-1", "mknapcb1:1-999999"):
        with pytest.raises(InputError, match="expected a rising range"):
            specs_in(spec)
    with pytest.raises(InputError, match="only compare and tune take"):
        locate("mknapcb1:1-3")


def test_a_named_algorithm_that_is_left_out_is_told_once_for_each_instance(caplog):
    asked = SMALL | {"instance": ["builtin:3x20", "peaks"], "frequency": [100, 200], "sigma": 0.1}
    comparison(asked | {"algorithms": None}, {})
    assert "left out" not in caplog.text
    comparison(asked | {"algorithms": ["de", "learner"]}, {})
    assert [line.partition(":")[0] for line in caplog.messages] == ["learner is left out on peaks"]


@pytest.mark.parametrize(("environments", "is_told"), [(3, True), (4, False)])
def test_a_cycle_that_cannot_repeat_is_told(environments, is_told, caplog):
    assert len(seeds(change=["walk", "cyclic"], sigma=0.1, environments=environments)) == 2
    assert ("give the same environments" in caplog.text) == is_told


def test_a_scenario_cannot_have_a_population_of_its_own():
    with pytest.raises(InputError, match="scenario 1: population is the same in all scenarios"):
        comparison({"scenarios": [{"population": 10}]}, {})
