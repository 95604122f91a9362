"""An edit acts or the user is told, and no stored run answers for other code or data."""

import os
import shutil
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from deap import tools

from environments.instances import load
from tests.examples import TABLE, TINY, numbers, script, sequence
from workflows.parallel.scoop_hook import usable_cpus
from workflows.reporting.ranking import rank
from workflows.running.loop import evolve
from workflows.toolboxes import de, ga

ONE = [*TINY, "--reinit", 0.3, "--out", "out"]
MINE = ["--toolboxes", "mine.py", "--algorithms", "mine"]
HEAD = """
import importlib, os, subprocess
from pathlib import Path
from environments.objective import objective
from workflows.toolboxes import *
"""
SHIFTED = """
def shift(one): return ([gene + RATE() * (k % 3) for k, gene in enumerate(one)],)
def mine():
    toolbox = ga()
    toolbox.register("mutate", shift)
    return toolbox
"""
SOURCES = {
    "file at import": "R = float(Path('rate').read_text())\nRATE = lambda: R",
    "variable in a run": "RATE = lambda: float(os.environ['RATE'])",
    "importlib in a run": "RATE = lambda: importlib.import_module('pkg.sub').R",
    "unobserved": "from functools import cache\n"
    "RATE = cache(lambda: float(subprocess.check_output(['cat', 'rate'])))",
}


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_a_changed_number_is_never_answered_from_old_runs(tmp_path, source):
    (tmp_path / "mine.py").write_text(HEAD + SOURCES[source] + SHIFTED)
    (tmp_path / "pkg").mkdir()
    (tmp_path / "pkg/sub.py").write_text("from pkg import R")
    for rate, stored in [("0.1", 0), ("0.1", 2), ("0.7", 0)]:
        (tmp_path / "rate").write_text(rate)
        (tmp_path / "pkg/__init__.py").write_text(f"R = {rate}")
        done = script("dynamic", *ONE, *MINE, cwd=tmp_path, RATE=rate)
        assert f"{stored} stored" in done.stderr
    assert len(list(tmp_path.rglob("*.npz"))) == 4


PROBLEM_AND_VARIANTS = """
import numba
from inner import amount

@objective(size=3, low=0, high=1)
def bowl(x, environment): return -((x - 0.3) ** 2).sum()

def shift(one, by): return ([gene + by[1] for gene in one],)

@numba.njit(cache=True)
def nudge(): return amount()

def listed():
    (toolbox := ga()).register("mutate", shift, by=[0, 0.125])
    return toolbox

def cached():
    (toolbox := ga()).register("mutate", lambda one: shift(one, [0, nudge()]))
    return toolbox
"""
ADDITIONS = """
import json

@objective(size=2, low=0, high=1)
def other(x, environment): return x.sum()

@numba.njit
def unused(): return 1
"""


@pytest.mark.slow
def test_additions_keep_runs_and_a_list_or_a_cached_callee_does_not(tmp_path):
    def run(mine, amount):
        (tmp_path / "mine.py").write_text(HEAD + mine)
        inner = f"import numba\n@numba.njit(cache=True)\ndef amount(): return {amount}"
        (tmp_path / "inner.py").write_text(inner)
        flags = ["--instance", "mine.py:bowl", *MINE[:3], "listed", "cached"]
        notices = script("dynamic", *ONE, *flags, cwd=tmp_path).stderr
        return notices, numbers(tmp_path / "out").groupby("algorithm")["best"].sum()

    _, before = run(PROBLEM_AND_VARIANTS, 0.125)
    assert "4 stored" in run(PROBLEM_AND_VARIANTS + ADDITIONS, 0.125)[0]
    notices, after = run(PROBLEM_AND_VARIANTS.replace("0.125", "-0.01"), -0.01)
    assert "0 stored" in notices
    assert (before != after).all()  # so the old machine code did not run either


def test_a_noisy_objective_is_said_to_cause_false_alarms(dmkp):
    Path("f.py").write_text(
        HEAD + "import random\n@objective(size=2, low=0, high=1)\n"
        "def f(x, environment): return x.sum() + random.random()"
    )
    out = dmkp("dynamic", *ONE, "--instance", "f.py", "--algorithms", "de")[1]
    alarms = 2 * (3 * 10 - 1 - 2)  # each generation but the first, less the two real changes
    assert f"False alarms of the detector: de {alarms} in 2 runs" in out


def test_without_out_the_runs_of_a_release_can_be_kept_and_their_folder_is_left(dmkp):
    stored = Path(__file__).parents[2] / "promises/stored"
    shutil.copytree(stored / "peaks", "results/old")
    files = {path: path.read_bytes() for path in Path("results").rglob("*.*")}
    command = (stored / "commands.txt").read_text().splitlines()[1].split()[:-2]
    command.append("--keep-runs")
    assert "6 stored, 0 to compute" in dmkp(*command)[2]
    assert "0 stored" in dmkp(*command, "--seed", 77)[2]
    assert files == {path: path.read_bytes() for path in Path("results/old").rglob("*.*")}


@pytest.mark.parametrize(
    ("base", "alias", "expected"),
    [("ga", "mutation", "Did you mean 'mutate'"), ("de", "evaluate", "@objective")],
)
def test_a_registration_that_no_run_calls_is_named(dmkp, base, alias, expected):
    code = f"def mine():\n    (t := {base}()).register({alias!r}, print)\n    return t"
    Path("mine.py").write_text(HEAD + code)
    status, out, err = dmkp("dynamic", *ONE, *MINE)
    assert (status, f"mine registers {alias!r}" in out, expected in err) == (0, True, True)


def test_built_in_and_inherited_registrations_and_called_helpers_get_no_notice(dmkp):
    Path("mine.py").write_text(
        HEAD + "def mine():\n    t = ga()\n    t.register('helper', resample)\n"
        "    t.register('step', lambda people, run: t.helper(people, run))\n    return t"
    )
    status, out, _ = dmkp("static", *TINY, *MINE, "ga", "sade", "multipop")
    assert (status, "registers" in out) == (0, False)


@pytest.mark.parametrize(
    ("code", "is_named"),
    [("", False), ("def de(**more): pass", True), ("de = partial(de, f=0.1)", True)],
)
def test_a_namesake_that_replaces_no_algorithm_is_named(dmkp, code, is_named):
    Path("mine.py").write_text(
        f"{HEAD}from functools import partial\n{code}\ndef mine(): return ga()"
    )
    assert ("does not replace the built-in" in dmkp("dynamic", *ONE, *MINE, "de")[2]) == is_named


def test_a_list_is_not_cut_into_a_sweep(dmkp):
    Path("mine.py").write_text(HEAD + "def mine(bounds=None): return ga()")
    status, _, err = dmkp("dynamic", *ONE, *MINE, "--set", "mine.bounds=(0,1)")
    assert (status, "a comma makes a sweep" in err) == (2, True)


def test_flags_that_cannot_act_are_named(dmkp):
    err = dmkp("dynamic", *ONE, "--algorithms", "de", "--shift", 2, "--cycle", 2, "--sigma", 0.05)[
        2
    ]
    assert [line.split()[0] for line in err.splitlines() if "no effect" in line] == [
        "--cycle",
        "--shift",
    ]


@pytest.mark.draws
def test_a_minimised_objective_with_bounds_for_each_gene(dmkp):
    Path("f.py").write_text(
        HEAD + "@objective(size=2, low=[0, 100], high=[1, 300], optimum=105, minimise=True)\n"
        "def f(x, environment): return (x.sum() + 5,)"
    )
    out = dmkp("dynamic", *ONE, "--instance", "f.py", "--algorithms", "de")[1]
    runs = numbers("out")
    points = np.array([row.split() for row in runs["items"]], float)
    assert ((points >= [0, 100]) & (points <= [1, 300])).all()
    assert runs["best"].tolist() == pytest.approx(points.sum(axis=1) + 5)
    assert runs["error"].tolist() == pytest.approx(runs["best"] - 105, abs=1e-6)
    assert runs["error"].max() < 2
    assert "Changes that the detector missed: de 4 of 4" in out


def test_a_released_folder_refuses_another_objective(dmkp):
    shutil.copytree(Path(__file__).parents[2] / "promises/stored", ".", dirs_exist_ok=True)
    Path("bowl.py").write_text(Path("bowl.py").read_text().replace("0.5", "0.6"))
    commands = [line for line in Path("commands.txt").read_text().splitlines() if "bowl" in line]
    for command in commands:
        status, _, err = dmkp(*command.split(), "--keep-runs")
        assert (status, "another experiment" in err) == (2, True)
    assert len(commands) == 3


def test_compiled_operators_repeat_and_schedules_restart_at_a_change():
    draw, toolbox, seen = numba.njit(lambda: np.random.random()), de(), []
    toolbox.register(
        "improve", lambda people, run: seen.append((draw(), run.generation, run.progress)) or people
    )
    for _ in range(2):
        evolve(toolbox, sequence(2), frequency=2, population=4)
    assert seen[:4] == seen[4:]
    assert [row[1:] for row in seen[:4]] == [(0, 0), (1, 0.5)] * 2


def test_statistics_are_sampled():
    toolbox, statistics = ga(), tools.Statistics(len)
    statistics.register("genes", max)
    toolbox.register("statistics", statistics)
    assert evolve(toolbox, sequence(2), frequency=2)["statistics:genes"].tolist() == [[20] * 2] * 2


def test_holms_floor_is_stated_with_the_runs_that_it_would_take():
    remark = rank(pd.DataFrame({k: np.arange(1.0, 9) * k for k in range(5)})).on_pairs
    assert "below 0.078" in remark
    assert "takes 9 runs" in remark


def test_a_users_rule_of_change(dmkp):
    Path("rule.py").write_text(
        "def up(p, w, c, rng, e): return p + e, w, c\ndef bad(p, w, c, rng, e): return -p, w, c"
    )
    assert dmkp("export", *TINY[:4], "--change", "rule.py:up", "--out", "states")[0] == 0
    first, _, third = load("states")
    assert set(third.profits - first.profits) == {2 + 3}
    assert "line 2" in dmkp("export", *TINY[:4], "--change", "rule.py:bad", "--out", "no")[2]


def test_items_arrive_and_leave_by_name(tmp_path):
    (tmp_path / "1.csv").write_text(TABLE)
    (tmp_path / "2.csv").write_text("item,profit,staff,budget\nPool,7,1,2\npark,9,3,4\nlimit,,8,99")
    first, second = load(str(tmp_path))
    assert first.possible.tolist() == [True, True, True, False]
    assert second.possible.tolist() == [False, False, True, True]
    assert second.weights[:, 2:].tolist() == [[4, 2], [3, 1]]


@pytest.mark.parametrize(("quota", "slurm", "cpus"), [("max", "", 8), (250, "", 3), (900, "2", 2)])
def test_workers_follow_affinity_quota_and_slurm(tmp_path, monkeypatch, quota, slurm, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.delenv("SLURM_NTASKS", raising=False)
    (tmp_path / "cpu.max").write_text(f"{quota} 100")
    assert usable_cpus(str(tmp_path)) == cpus


@pytest.mark.skipif(bool(shutil.which("scontrol")), reason="SLURM is installed")
def test_a_slurm_job_needs_no_scontrol():
    done = script("dynamic", "--runs", 0, workers=1, SLURM_NODELIST="node[1-2]")
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
