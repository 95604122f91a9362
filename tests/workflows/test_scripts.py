"""A script states its experiment. An edit there acts, and flags override it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from environments.objective import objective
from tests.examples import ROOT, numbers
from workflows import api, compare, conducting, dynamic, reproduce, static
from workflows.planning import designs
from workflows.planning.experiment import Experiment
from workflows.planning.scenarios import comparison, usual_scenarios
from workflows.reporting import paper
from workflows.toolboxes import de, fa, ga

SMALL = {"instance": "builtin:3x20", "environments": 2, "runs": 2, "population": 10}


@pytest.fixture
def planned(monkeypatch, tmp_path):
    """Give the plan, or the plans by subfolder, that `api.main` would carry out."""
    found = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(conducting, "run_experiment", lambda plan, _: found.append(plan))
    monkeypatch.setattr(conducting, "run_study", lambda _, plans, *a, **k: found.append(plans))
    return lambda kind, flags, stated: api.main(kind, flags.split(), **stated) or found.pop()


def outline(plan):
    labels = [variant.label for variant in plan.variants]
    return plan.experiment, labels, plan.reinit, plan.runs, plan.optimum_seconds


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--quick", {"quick": True}),
        ("--instance peaks", {"instance": "peaks"}),
        ("--instance xor:onemax", {"instance": "xor:onemax"}),
        ("--sequences 4 --algorithms de FA", {"sequences": 4, "algorithms": ["de", "FA"]}),
        ("--set fa.beta0=0.5", {"set": {"fa.beta0": 0.5}}),
        (
            "--instance builtin:1x9 --change capacity-normal",
            {"instance": "builtin:1x9", "change": "capacity-normal"},
        ),
    ],
)
def test_our_scripts_state_what_the_api_runs_by_default(planned, flags, keywords, caplog):
    for script, design in (dynamic, designs.dynamic), (static, designs.static):
        found = planned(design.__name__, flags, script.EXPERIMENT)
        assert outline(found) == outline(design(Experiment(**keywords)))
    assert "no effect" not in caplog.text


def test_compare_lists_the_apis_usual_scenarios(planned):
    assert compare.EXPERIMENT["scenarios"] == usual_scenarios()
    found = planned("compare", "--quick", compare.EXPERIMENT)
    expected = comparison({"quick": True}, {})
    assert [*map(outline, found.values())] == [*map(outline, expected.values())]


def test_the_tables_beside_the_experiments_are_the_papers():
    def rows(script):
        lines = re.findall(
            r"(?m)^#   \w+(?: seconds)? +([\d ]+)$", Path(script.__file__).read_text()
        )
        return [[int(word) for word in line.split()] for line in lines]

    assert rows(dynamic) == [[*map(round, row.values())] for row in paper.DYNAMIC_ERRORS.values()]
    tables = paper.STATIC_ERRORS, paper.STATIC_SECONDS
    assert rows(static) == [[*map(round, table.values())] for table in tables]


@pytest.mark.parametrize(
    ("edit", "flags", "expected"),
    [
        ({"runs": 5, "frequency": 70}, "", (5, 70, "generations", 10)),
        ({"runs": 5, "frequency": 70}, "--runs 6", (6, 70, "generations", 10)),
        ({"runs": 5, "frequency": 70}, "--quick", (8, 100, "generations", 3)),
        ({"runs": 5, "frequency": 70}, "--instance peaks", (5, 70, "generations", 10)),
        ({"environments": 4}, "--instance gmpb:F2", (30, 5000, "evaluations", 4)),
        ({"instance": "peaks"}, "", (30, 1000, "generations", 10)),
        ({"instance": "peaks"}, "--change cyclic", (30, 1000, "generations", 10)),
    ],
)
def test_an_edit_acts_unless_a_flag_overrides_it(planned, edit, flags, expected):
    plan = planned("dynamic", flags, dynamic.EXPERIMENT | edit)
    assert (
        plan.runs,
        plan.settings.frequency,
        plan.settings.clock,
        len(plan.environments),
    ) == expected


def test_a_sweep_that_is_taken_out_of_the_static_script_is_not_run(planned):
    plan = planned("static", "--algorithms fa fa2", static.EXPERIMENT | {"set": {"fa.beta0": 1}})
    assert outline(plan)[1] == ["fa[beta0=1.0]", "fa2"]


def test_an_edit_that_cannot_act_is_named(planned, caplog):
    planned("dynamic", "", dynamic.EXPERIMENT | {"cycle": 4})
    twice = [{"instance": "peaks", "sigma": sigma} for sigma in (0.1, 0.2)]
    assert len(planned("compare", "", {"algorithms": "de", "scenarios": twice})) == 1
    planned("compare", "", {"algorithms": "de", "scenarios": twice[:1], "instance": "builtin"})
    planned("static", "", static.EXPERIMENT | {"algorithms": [de, fa]})
    planned("reproduce", "", {"dynamic": {"out": "elsewhere"}})
    assert "repeats an earlier one" in caplog.text
    for idle in ("--cycle", "--sigma", "instance=", "--set fa2.beta0=1.0,0.35", "out="):
        assert f"{idle} has no effect" in caplog.text


OWN = {"algorithms": "de", "instance": "builtin:3x20", "environments": 4, "sigma": 0.3}
OWN["scenarios"] = [{"frequency": 50}, {"sigma": 0.1, "environments": 5}, {"long": True}]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", [(0.3, 50, 4), (0.1, 10_000, 5)]),
        ("--long", [(0.3, 50, 4), (0.1, 10_000, 5), (0.3, 10_000, 4)]),
        ("--quick", [(0.3, 50, 3), (0.1, 10_000, 3)]),
        ("--environments 2 --sigma 0.5", [(0.5, 50, 2), (0.5, 10_000, 2)]),
        ("--frequency 7 8", [(0.3, 7, 4), (0.3, 8, 4), (0.1, 7, 5), (0.1, 8, 5)]),
    ],
)
def test_a_scenario_comes_before_the_scripts_keywords_and_after_flags(planned, flags, expected):
    plans = planned("compare", flags, OWN).values()
    found = [(p.source.change.sigmas[0], p.settings.frequency, len(p.environments)) for p in plans]
    assert found == expected
    assert len({plan.settings.seed for plan in plans}) == len(expected)


def test_reproduce_follows_the_other_scripts(planned):
    stated = reproduce.EXPERIMENT | {"compare": OWN, "shorter": [2], "frozen": None}
    stated["dynamic"] = dynamic.EXPERIMENT | {"algorithms": [de], "frequency": 80}
    plans = planned("reproduce", "", stated)
    frequencies = {name: plan.settings.frequency for name, plan in plans.items()}
    assert list(frequencies.values()) == [80, 1000, 80, 40, 50, 10_000]
    assert outline(plans["dynamic"])[1] == ["de"]
    assert len(plans["readings"].variants) == 13


def test_the_flags_of_reproduce_reach_a_variant_that_one_script_defines(planned, capsys):
    def calm(f=0.1):
        return de(f=f)

    stated = {"dynamic": {"algorithms": [calm]}, "static": {"algorithms": [de]}, "compare": OWN}
    for flags, others in [("", "de"), ("--algorithms calm", "calm[f=0.2]")]:
        plans = planned("reproduce", f"--set calm.f=0.2 {flags}", stated)
        assert [outline(plan)[1] for plan in plans.values()] == [["calm[f=0.2]"], *[[others]] * 3]
    assert api.main("reproduce", ["--list"], **stated) == 0
    assert "calm" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("kind", "stated", "message"),
    [
        ("dinamic", {}, "Did you mean 'dynamic'"),
        ("dynamic", {"run": 3}, "Did you mean 'runs'"),
        ("dynamic", {"runs": "3"}, "runs: found '3'"),
        ("dynamic", {"workers": 2}, "python -m scoop"),
        ("static", {"reinit": 0.3}, "no change at which to restart"),
        ("compare", {"clock": "generations"}, "counts evaluations"),
        ("compare", {"scenarios": []}, "expected a list of dictionaries"),
        ("compare", {"scenarios": [{}, {"sigm": 1}]}, "scenario 2: .* Did you mean 'sigma'"),
        ("compare", {"scenarios": [{"sigma": -1}]}, "scenario 1: sigma: found -1"),
        ("reproduce", {}, "found no experiment"),
        ("reproduce", {"dynamic": [1]}, "dynamic: found .1., expected a dictionary"),
        ("reproduce", {"static": {"run": 3}}, "static: unknown keyword 'run'"),
    ],
)
def test_a_bad_statement_is_refused(planned, kind, stated, message):
    with pytest.raises(api.InputError, match=message):
        planned(kind, "", stated)


def test_help_shows_what_is_stated(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        api.main("compare", ["--help"], **OWN | {"algorithms": [de, ga], "out": "100%"})
    shown = capsys.readouterr().out
    for words in ("test_scripts.py", __doc__, "(de ga)", "sequence (4)", "(100%)", "frequency=50"):
        assert words in shown


def test_compare_gives_the_commands_numbers_as_one_result(dmkp):
    result = api.compare([de, ga], sigma=[0.05, 0.2], frequency=60, workers=1, **SMALL)
    flags = [word for name, value in SMALL.items() for word in (f"--{name}", value)]
    flags += ["--algorithms", "de", "ga", "--sigma", 0.05, 0.2, "--frequency", 60]
    assert dmkp("compare", *flags, "--out", "out")[0] == 0
    expected = api.load_runs("out").drop(columns="seconds")
    pd.testing.assert_frame_equal(result.runs.drop(columns="seconds"), expected)
    assert result.summary["sigma"].tolist() == [0.05, 0.05, 0.2, 0.2]
    assert list(result.scenarios) == list(result.curves["experiment"].unique())
    assert "Ranking: 2 scenarios" in repr(result)
    assert "Mean rank" in result._repr_html_()
    assert result.plot().axes
    assert result.report().is_file()


def test_scenarios_may_have_functions_but_not_two_of_one_name(dmkp):
    def bowl_at(height):
        @objective(size=1, low=0, high=1)
        def bowl(x, environment):
            return height

        return {"instance": bowl, "frequency": 20}

    small = SMALL | {"workers": 1}
    assert set(api.compare(de, scenarios=[bowl_at(7)], **small).runs["best"]) == {7}
    with pytest.raises(api.InputError, match="two different ones are called bowl"):
        api.compare(de, scenarios=[bowl_at(7), bowl_at(8)], **small)


VARIANT = """
def nudge(individual, by):
    return ([gene + by * (k % 3) for k, gene in enumerate(individual)],)


def nudged():
    (toolbox := ga()).register("mutate", nudge, by=0.25)
    return toolbox


EXPERIMENT = dict("""
EDITS = {
    "\nEXPERIMENT = dict(": VARIANT,
    "[ga, de, fa, fa2]": "[de, nudged]",
    "[0, 0.3, 0.7]": "[0.3]",
    "runs=30": "runs=3",
    "instance=None": "instance='builtin:3x20'",
    "environments=10": "environments=2",
    "frequency=1000": "frequency=4",
}


def edit(path, edits):
    text = path.read_text("utf-8")
    for old, new in edits.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    path.write_text(text, "utf-8")


def start(*words, cwd, packages=ROOT):
    variables = os.environ | {"PYTHONPATH": str(packages), "DMKP_WORKERS": "2"}
    return subprocess.run(
        [sys.executable, *words],
        cwd=cwd,
        env=variables,
        capture_output=True,
        text=True,
        timeout=200,
    )


@pytest.mark.slow
def test_a_copy_outside_the_clone_is_a_study_with_flags_resuming_and_scoop(tmp_path):
    def study(*flags):
        return start("-m", "scoop", "-n", "2", "study.py", *flags, cwd=tmp_path)

    edit(Path(shutil.copy(dynamic.__file__, tmp_path / "study.py")), EDITS)
    done = study("--out", "out")
    assert (done.returncode, "0 stored, 6 to compute" in done.stderr) == (0, True), done.stderr
    assert not re.search("INFO|leaves tasks|no effect", done.stderr)
    first = numbers(tmp_path / "out")

    edit(tmp_path / "study.py", {"by=0.25": "by=0.5"})
    assert "3 stored, 5 to compute" in study("--out", "out", "--runs", "4").stderr
    edit(tmp_path / "study.py", {"by=0.5": "by=0.25"})
    assert start("study.py", "--out", "alone", cwd=tmp_path).returncode == 0
    assert numbers(tmp_path / "alone").equals(first)

    assert "to run (de nudged)" in " ".join(study("--help").stdout.split())
    bad = study("--runs", "0")
    assert (bad.returncode, "Traceback" in bad.stdout + bad.stderr) == (2, False)


@pytest.mark.slow
def test_an_edit_in_the_clone_acts_through_dmkp_and_leaves_the_api_and_other_runs(copied):
    def python(code, *words):
        return start("-c", code, *words, cwd=copied, packages=copied)

    call = (
        "from workflows import api; small = dict(environments=2, frequency=4, reinit=0.3)\n"
        "api.run('de', instance='builtin:3x20', workers=1, **small)"
    )
    assert "0 stored, 30 to compute" in python(call).stderr
    edit(copied / "workflows" / "dynamic.py", EDITS)
    dmkp = "from workflows.cli import main; main()"
    done = python(dmkp, "dynamic")
    assert (done.returncode, "3 stored, 3 to compute" in done.stderr) == (0, True), done.stderr
    assert "30 stored, 0 to compute" in python(call).stderr

    edit(copied / "workflows" / "toolboxes.py", {"def ga(": "def ga(("})
    for words in (["-c", dmkp, "dynamic"], ["-m", "scoop", "-n", "2", "workflows/dynamic.py"]):
        done = start(*words, cwd=copied, packages=copied)
        assert (done.returncode, done.stderr.count("SyntaxError")) == (2, 1)
        assert "Traceback" not in done.stdout + done.stderr
