from dataclasses import FrozenInstanceError, fields, replace

import numpy as np
import pytest

from environments.errors import InputError
from workflows import __version__, cli
from workflows.commands.flags import experiment_of, experiment_parser
from workflows.planning import designs, notices
from workflows.planning.experiment import Experiment
from workflows.planning.scenarios import comparison


def test_flags_and_keywords_have_the_same_names_and_build_the_same_experiment():
    words = "--algorithms fa2 --set fa2.beta0=1.0,0.35 --reinit 0.3 --runs 5 --sigma 0 --out here"
    flags = vars(experiment_parser("dynamic", "").parse_args(words.split()))
    assert flags.keys() - {"list"} == {field.name for field in fields(Experiment)}
    keywords = {"reinit": np.array([0.3]), "runs": np.int64(5), "sigma": 0, "out": "here"}
    built = Experiment(algorithms="fa2", set={"fa2.beta0": [1.0, 0.35]}, **keywords)
    assert repr(built) == repr(experiment_of(flags))
    assert built.with_defaults(sigma=0.1, cycle=2) == replace(built, cycle=2)
    with pytest.raises(FrozenInstanceError):
        built.runs = 6


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"runs": 0}, "runs: found 0, expected a whole number from 1"),
        ({"runs": 2.5}, "runs: found 2.5"),
        ({"runs": True}, "runs: found True"),
        ({"seed": "1"}, "seed: found '1'"),
        ({"sigma": [0.1, 0.2]}, "sigma: found .0.1, 0.2., expected a number"),
        ({"sigma": float("nan")}, "sigma: found nan"),
        ({"reinit": [0.3, 30]}, "reinit: found 30, expected a number from 0 to 1"),
        ({"algorithms": []}, "algorithms: found an empty list"),
        ({"clock": "seconds"}, "expected generations or evaluations"),
        ({"quick": "no"}, "expected True or False"),
        ({"instance": 4}, "instance: found 4"),
        ({"set": {"ga.indpb": print}}, "write a function"),
        ({"decimal": ";"}, "expected point or comma"),
        ({"frequncy": 5}, "Did you mean 'frequency'"),
    ],
)
def test_an_experiment_checks_itself(keywords, message):
    with pytest.raises(InputError, match=message):
        Experiment.of(keywords)


def test_a_comparison_under_a_rule_of_ones_own_leaves_out_moving_peaks(tmp_path):
    (tmp_path / "rule.py").write_text("def same(p, w, c, rng, environment): return p, w, c")
    for change, last in [(None, "peaks"), (f"{tmp_path}/rule.py:same", "builtin")]:
        plans = comparison({"algorithms": ["ga"], "quick": True, "change": change}, {})
        assert list(plans.values())[-1].slug == last


def test_an_algorithm_that_sits_out_every_scenario_is_named_with_its_settings(caplog):
    asked = {"algorithms": ["ga", "tracker"], "set": ["ga.indpb=0.2", "tracker.core=90"]}
    plans = comparison(asked, {"instance": ["peaks"], "sigma": [0.05], "frequency": [100]})
    notices.warn_of_unused_settings(Experiment(**asked), *plans.values())
    assert [line.partition(" has no effect")[0] for line in caplog.messages] == [
        "tracker is left out on peaks: it needs a knapsack whose profits it can read.",
        "--algorithms tracker",
        "--set tracker.core=90",
    ]


def test_the_command_tells_its_version(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["dmkp", "--version"])
    assert (cli.main(), capsys.readouterr().out) == (0, f"firefly-dmkp {__version__}\n")


@pytest.mark.parametrize(
    ("design", "idle"),
    [(designs.dynamic, ["mine.lost"]), (designs.static, ["mine.lost", "mine.late"])],
)
def test_a_parameter_that_reaches_no_operator_is_named(design, idle, tmp_path, caplog):
    (tmp_path / "mine.py").write_text(
        "from workflows.toolboxes import ga\n"
        "def mine(lost=0.1, same=1, closed=1, late=1):\n"
        "    toolbox = ga(indpb=lost)\n"
        "    toolbox.register('mutate', lambda one: (one * closed,))\n"
        "    toolbox.register('respond', lambda people, run, late: people, late=late)\n"
        "    return toolbox\n"
    )
    values = {"mine.lost": [0.1, 0.2], "mine.same": 1, "mine.closed": 2, "mine.late": 2}
    asked = Experiment(
        algorithms="mine", set=values, toolboxes=tmp_path / "mine.py", instance="builtin:3x20"
    )
    notices.warn_of_unused_settings(asked, design(asked))
    assert [line.split()[1] for line in caplog.messages] == idle


def test_the_usual_scenarios_are_some_of_the_long_study_and_have_our_best_algorithms():
    short, long = (comparison({"environments": 4, "long": one}, {}) for one in (False, True))
    assert all(long[name].experiment == plan.experiment for name, plan in short.items())
    assert [list(long).index(name) + 1 for name in short] == [1, 2, 3, 5, 9, 13, 15, 16]
    first, *_, peaks = ({one.name for one in plan.variants} for plan in short.values())
    assert first - peaks >= {"tracker", "learner", "fa2-plus"}
    assert peaks - first == {"fa2-swarms"}


@pytest.mark.parametrize(
    ("keywords", "is_told"),
    [
        ({"frequency": 5000}, True),
        ({"frequency": 5000, "quick": True}, True),
        ({}, False),
        ({"frequency": 5000, "clock": "generations"}, False),
        ({"frequency": 5000, "clock": "evaluations"}, False),
        ({"frequency": 5000, "instance": "builtin:3x20"}, False),
    ],
)
def test_a_frequency_that_changes_the_unit_of_peaks_gets_a_notice(keywords, is_told, caplog):
    asked = Experiment(**{"instance": "peaks", "algorithms": "de"} | keywords)
    notices.warn_of_unused_settings(asked, designs.dynamic(asked))
    assert ("--frequency counts generations" in caplog.text) == is_told


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"measure": "total_offline_error"}, "needs --change capacity-uniform or"),
        ({"measure": "best_of_generation"}, "needs bit strings under XOR, not builtin:3x20"),
        ({"measure": "recovery", "environments": 1}, "needs a change"),
        ({"measure": "offline"}, "found 'offline', expected error or gap or offline_error"),
    ],
)
def test_a_measure_that_the_runs_will_lack_is_refused_before_them(keywords, message):
    with pytest.raises(InputError, match=message):
        designs.dynamic(Experiment(instance="builtin:3x20", algorithms="de", **keywords))
