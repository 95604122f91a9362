import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from environments.files import reading as files
from environments.files.layouts.orlib import write_single
from environments.instances import load
from tests import plain
from tests.examples import SMALL, TABLE, TINY, numbers, script
from workflows import reproduce
from workflows.api import load_runs
from workflows.commands.flags import experiment_parser
from workflows.planning.designs import everything
from workflows.planning.sending import send
from workflows.planning.stating import given
from workflows.running import tasks

GA = [*TINY, "--algorithms", "ga", "--reinit", "0.3"]
VARIANT = """
from workflows.toolboxes import ga
from rates import RATE
def mine():
    return ga(indpb=RATE * 1)
"""


def test_the_numbers_do_not_depend_on_workers_scoop_or_the_other_algorithms(tmp_path, dmkp):
    dmkp("dynamic", *TINY, "--out", "none")
    for name, workers in {"one": 1, "two": 2}.items():
        done = script("dynamic", *TINY, "--out", tmp_path / name, workers=workers)
        assert done.returncode == 0, done.stderr
        assert done.stdout.startswith("Mean best-error-before-change")
        assert "Runs: 24/24" in done.stderr
        pd.testing.assert_frame_equal(numbers(tmp_path / name), numbers(tmp_path / "none"))
    dmkp("dynamic", *TINY, "--algorithms", "fa2", "--reinit", 0.7, "--out", "alone")
    among = numbers(tmp_path / "two").query("algorithm == 'fa2' and reinit == 0.7")
    pd.testing.assert_frame_equal(numbers("alone"), among.reset_index(drop=True))
    assert (tmp_path / "two" / "convergence.png").stat().st_size > 10_000


def test_every_row_holds_items_that_fit_and_give_its_profit(dmkp):
    dmkp("dynamic", *TINY, "--out", "out")
    states, runs = load("builtin:3x20", environments=3), numbers("out")
    assert (
        len(runs.drop_duplicates(["algorithm", "reinit", "run", "environment"])) == len(runs) == 72
    )
    for row in runs.itertuples():
        state, items = states[row.environment - 1], [int(item) - 1 for item in row.items.split()]
        assert plain.fits(state, items)
        assert state.profits[items].sum() == pytest.approx(row.best)
        assert row.error == pytest.approx(row.optimum - row.best, abs=1e-6)
        assert row.offline_error >= row.error >= 0
    assert runs["proven"].all()
    summary = pd.read_csv("out/summary.csv").set_index(["algorithm", "reinit"])
    assert summary.loc[("de", 0.3), "error"] == pytest.approx(
        runs.query("algorithm == 'de' and reinit == 0.3")["error"].mean()
    )


def test_the_same_command_computes_only_what_is_missing_or_damaged(dmkp):
    flags = [*GA, "--runs", 5, "--out", "out"]
    dmkp("dynamic", *flags)
    before, (gone, cut, flipped, misplaced, kept) = (
        numbers("out"),
        sorted(Path("out/runs").rglob("*.npz")),
    )
    content, written = bytearray(flipped.read_bytes()), kept.stat().st_mtime_ns
    content[content.index(b"best.npy") + 60] ^= 1
    gone.unlink()
    cut.write_bytes(cut.read_bytes()[:300])
    flipped.write_bytes(content)
    shutil.copy(kept, misplaced)
    Path("out/manifest.json").write_text("{")
    status, _, err = dmkp("dynamic", *flags)
    assert status == 0
    assert "1 stored, 4 to compute" in err
    assert all(
        f"{path} is damaged" in err for path in (cut, flipped, misplaced, "out/manifest.json")
    )
    assert kept.stat().st_mtime_ns == written
    pd.testing.assert_frame_equal(numbers("out"), before)


@pytest.mark.slow
def test_edited_code_is_never_answered_with_stale_runs(tmp_path):
    def run(variant, rate):
        (tmp_path / "mine.py").write_text(variant)
        (tmp_path / "rates.py").write_text(f"RATE = {rate}")
        flags = ["--toolboxes", "mine.py", "--algorithms", "mine", "de", "--out", "out"]
        return script("dynamic", *GA, *flags, cwd=tmp_path, PYTHONDONTWRITEBYTECODE="1").stderr

    assert "0 stored" in run(VARIANT, 0.1)
    assert "4 stored" in run(VARIANT + "# a remark\ndef another():\n    return ga()\n", 0.1)
    assert "2 stored" in run(VARIANT, 0.2)
    assert "2 stored" in run(VARIANT.replace("* 1", "* 2"), 0.2)


def test_a_number_that_a_toolbox_reads_from_a_file_counts_as_a_parameter(dmkp):
    Path("mine.py").write_text(
        "from pathlib import Path\nfrom workflows.toolboxes import ga\n"
        "def mine(): return ga(indpb=float(Path('rate').read_text()))"
    )
    for rate, stored in [("0.1", 0), ("0.2", 0), ("0.1", 2)]:
        Path("rate").write_text(rate)
        assert (
            f"{stored} stored"
            in dmkp("dynamic", *GA, "--toolboxes", "mine.py", "--algorithms", "mine")[2]
        )


def test_reproduce_sends_a_setting_where_it_applies_and_stops_at_a_failed_step(dmkp):
    options = experiment_parser("reproduce", "").parse_args(
        ["--quick", *TINY, "--set", "jde.tau_f=0.2"]
    )
    plans = everything(send(reproduce.EXPERIMENT)[0], given(vars(options) | {"list": None}))
    labels = {name: [v.label for v in plan.variants] for name, plan in plans.items()}
    assert labels["dynamic"] == ["ga", "de", "fa", "fa2"]
    first_scenario = next(own for name, own in labels.items() if name.startswith("scenarios/"))
    assert "jde[tau_f=0.2]" in first_scenario
    assert "fa-yang" not in first_scenario
    Path("mine.py").write_text(
        "from workflows.toolboxes import ga\n"
        "def mine():\n    (t := ga()).register('mutate', lambda one: 1 / 0)\n    return t"
    )
    assert (
        dmkp("reproduce", *TINY, "--toolboxes", "mine.py", "--algorithms", "mine", "--out", "out")[
            0
        ]
        == 1
    )
    assert not Path("out/static").exists()


def test_parameters_are_swept_and_labelled(dmkp):
    dmkp("dynamic", *GA, "--out", "out")
    usual = numbers("out")
    assert (
        "2 stored, 2 to compute"
        in dmkp("dynamic", *GA, "--set", "ga.indpb=0.09,0.5", "--out", "out")[2]
    )
    bests = numbers("out").groupby("algorithm")["best"].agg(list)
    assert bests["ga[indpb=0.09]"] == usual["best"].tolist() != bests["ga[indpb=0.5]"]


@pytest.mark.parametrize(
    "flag", ["--seed=2", "--sigma=0", "--frequency=11", "--population=9", "--clock=evaluations"]
)
def test_another_experiments_folder_is_refused_untouched(dmkp, flag):
    dmkp("dynamic", *GA, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*") if path.is_file()}
    status, _, err = dmkp("dynamic", *GA, flag, "--out", "out")
    assert (status, "holds another experiment" in err) == (2, True)
    assert before == {
        path: path.read_bytes() for path in Path("out").rglob("*.*") if path.is_file()
    }


def test_a_folder_of_other_files_is_refused(dmkp):
    Path("mine/runs").mkdir(parents=True)
    Path("mine/summary.csv").write_text("mine")
    assert dmkp("dynamic", *GA, "--out", "mine")[0] == 2
    assert Path("mine/summary.csv").read_text() == "mine"


def test_without_out_each_plan_has_its_own_folder_and_borrows_what_is_the_same(dmkp):
    dmkp("dynamic", *GA)
    assert "2 stored, 2 to compute" in dmkp("dynamic", *GA, "--algorithms", "ga", "de")[2]
    assert sorted(len(numbers(folder)) for folder in Path("results").iterdir()) == [6, 12]


def test_without_the_papers_file_the_first_line_says_how_to_get_it(dmkp):
    _, out, err = dmkp("dynamic", *GA[2:])
    assert "builtin" in out.splitlines()[0]
    assert "dmkp fetch mknapcb4" in err.splitlines()[0]


def test_a_stated_optimum_is_used_until_a_run_beats_it(dmkp):
    for stated in (99999, 100):
        Path(f"{stated}.dat").write_text(write_single(SMALL).replace("20 3 0", f"20 3 {stated}"))
        _, out, _ = dmkp(
            "dynamic", *GA, "--instance", f"{stated}.dat", "--environments", 1, "--out", stated
        )
        runs = numbers(str(stated))
        assert ("beat the stated optimum" in out) == (stated == 100) != runs["proven"].any()
        assert runs["optimum"][0] == max(stated, runs["best"].max())


def test_an_unproven_optimum_is_marked_with_its_bound_and_raised(dmkp, own_cache):
    _, out, _ = dmkp("dynamic", *GA, "--optimum-seconds", 0, "--out", "out")
    runs = numbers("out")
    assert out.count("not proven") == out.count("environment 1 (bound") == 1
    assert not runs["proven"].any()
    assert not pd.read_csv("out/summary.csv")["proven"].any()
    assert runs.groupby("environment")["error"].min().tolist() == [0, 0, 0]
    assert (runs["bound"] > runs["optimum"]).all()


@pytest.mark.slow
def test_a_failing_operator_shows_the_users_line_and_the_other_runs_are_kept(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from workflows.toolboxes import ga\ndef bad(one):\n    return 1 / 0\n"
        "def mine():\n    toolbox = ga()\n    toolbox.register('mutate', bad)\n    return toolbox\n"
    )
    flags = ["--toolboxes", "mine.py", "--algorithms", "mine", "de", "--runs", 6, "--out", "out"]
    done = script("dynamic", *GA, *flags, workers=2, cwd=tmp_path)
    assert done.returncode == 1
    assert "6 runs of mine failed" in done.stderr
    assert done.stderr.count("File ") == done.stderr.count('mine.py", line 3, in bad') == 1
    assert numbers(tmp_path / "out")["algorithm"].tolist() == ["de"] * 18


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--algorithms fa22", "Did you mean 'fa2'"),
        ("--set fa2.beta=1", "Did you mean 'beta0'"),
        ("--set fa2.beta0=much", "expected a number"),
        ("--set fa2.rank=first", "expected one of attractor, mover"),
        ("--set de.cr=2", "from 0 to 1"),
        ("--set jde.tau_f=0.2", "not among"),
        ("--set beta0", "NAME.PARAMETER=VALUE"),
        ("--reinit 1.5", "found 1.5, expected a number from 0 to 1"),
        ("--sigma nan", "found nan"),
        ("--runs 0", "found 0"),
        ("--population 3", "de: a population of 3 is too small, expected at least 4"),
        ("--population 19 --algorithms multipop --set multipop.groups=5", "at least 20"),
        ("--population 1000000000", "limit of 100,000"),
        ("--frequency 1000000000000", "limit of 10,000,000,000"),
        ("--frequency 1e10", "evaluations in a run, over the limit"),
        ("--instance builtin:1x100000 --population 1000", "genes in a population"),
        ("--instance builtin:100x2500 --environments 10000", "over the limit"),
        ("--instance two.dat:3", "no problem 3, expected 1 to 2"),
        ("--instance two.dat:0", "no problem 0"),
        ("--instance cut.dat", "cut short"),
        ("--instance nothing.dat", "no such file"),
        ("--instance mknapcb4:1", "dmkp fetch mknapcb4"),
        ("--instance peaks --algorithms tracker", "needs a knapsack"),
        ("--toolboxes broken.py", "line 1"),
        ("--out two.dat/x", "expected a folder"),
        ("--popul 5", "unrecognized"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(dmkp, flags, message):
    Path("two.dat").write_text("2\n" + 2 * write_single(SMALL))
    Path("cut.dat").write_text(write_single(SMALL)[:99])
    Path("broken.py").write_text("def (")
    status, out, err = dmkp("dynamic", *TINY, *flags.split())
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert message in err
    assert "Traceback" not in err
    assert not Path("results").exists()


def test_under_scoop_bad_input_exits_2_and_help_is_only_help():
    bad, helped = (
        script("dynamic", *flags, workers=2) for flags in (["--reinit", "1.5"], ["--help"])
    )
    assert (bad.returncode, bad.stdout, len(bad.stderr.splitlines())) == (2, "", 1)
    assert (helped.returncode, helped.stderr, helped.stdout) == (
        0,
        "",
        script("dynamic", "--help").stdout,
    )


def test_list_shows_parameters_and_no_helpers(dmkp):
    Path("mine.py").write_text(
        "from workflows.toolboxes import ga\ndef helper(): pass\ndef my_ga(k=3): return ga()"
    )
    out = dmkp("dynamic", "--list", "--toolboxes", "mine.py")[1]
    assert all(text in out for text in ("fa2-ls", "beta0=0.35", "my-ga", "k=3"))
    assert "helper" not in out


def test_an_exported_sequence_is_the_same_experiment(dmkp):
    change = ["--change", "drift", "--sigma-weights", 0.2]
    dmkp("dynamic", *GA, *change, "--out", "made")
    assert dmkp("export", *TINY[:4], *change, "--out", "states")[0] == 0
    dmkp("dynamic", *GA, "--instance", "states", "--out", "read")
    pd.testing.assert_frame_equal(
        *(numbers(name).drop(columns=["instance", "bound"]) for name in ("made", "read"))
    )
    assert dmkp("export", *TINY[:4], "--out", "states")[0] == 2


def test_an_export_that_was_cut_short_is_no_shorter_sequence(dmkp, monkeypatch):
    write = files.write_atomically

    def write_three(path, content):
        if path.name == "State003.dat":
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(files, "write_atomically", write_three)
    export = ["export", "--instance", "builtin:3x20", "--out", "states", "--environments"]
    assert dmkp(*export, 5)[0] == 130
    status, _, notices = dmkp("dynamic", *GA, "--instance", "states")
    assert status == 2
    assert "cut short" in notices
    assert dmkp(*export, 2)[0] == 0
    assert sorted(path.name for path in Path("states").iterdir()) == [
        "State000.dat",
        "State001.dat",
    ]


def test_a_table_is_an_instance(dmkp):
    Path("plan.csv").write_text(TABLE)
    dmkp("dynamic", *GA, "--instance", "plan.csv", "--out", "out")
    assert numbers("out").loc[0, ["optimum", "items"]].tolist() == [150, "1 3"]


def test_static_runs_each_environment_from_scratch_with_both_beta0(dmkp):
    out = dmkp("static", *TINY, "--sigma", 0, "--out", "out")[1]
    runs = numbers("out")
    fireflies = runs[runs["algorithm"].str.startswith("fa")]
    assert "CPU seconds for each environment" in out
    assert set(fireflies["algorithm"]) == {
        f"{a}[beta0={b}]" for a in ("fa", "fa2") for b in (1.0, 0.35)
    }
    assert (fireflies["evaluations"] == 24 + fireflies["moves"]).all()
    assert set(runs.drop(fireflies.index)["evaluations"]) == {24 * 11}
    assert runs.query("algorithm == 'de'")["offline_error"].is_unique


def test_a_worker_gets_small_environments_and_refuses_large_ones_that_have_changed(
    dmkp, monkeypatch
):
    handed = []
    monkeypatch.setattr(
        "workflows.running.execution.complete", lambda t, *_, **__: handed.extend(t) or {}
    )
    Path("plan.csv").write_text(TABLE)
    dmkp("dynamic", *GA, "--instance", "plan.csv")
    Path("plan.csv").write_text(TABLE.replace("120", "121"))
    assert pickle.loads(pickle.dumps(handed[-1])).compute().best[0] == 150
    monkeypatch.setattr(tasks.Sequence, "_is_sent", property(lambda _: False))
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(pickle.dumps(handed[-1])).compute()


def test_a_folder_of_format_1_opens_whole_and_a_newer_one_is_refused(dmkp):
    shutil.copytree(Path(__file__).parents[2] / "promises/stored/format1", "old")
    stored, loaded = pd.read_csv("old/runs.csv"), load_runs("old")
    pd.testing.assert_frame_equal(loaded[stored.columns], stored)
    assert len(stored) == 8
    assert dmkp("report", "old")[0] == 0
    manifest = Path("old/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    for status, _, err in (dmkp("report", "old"), dmkp("dynamic", *GA, "--out", "old")):
        assert (status, "format version 99" in err) == (2, True)


@pytest.mark.parametrize(
    ("name", "mean", "spread"),
    [("ga", 2617, 70), ("de", 89, 25), ("fa", 697, 140), ("fa2", 328, 65)],
)
@pytest.mark.slow
def test_errors_agree_with_an_independent_prototype(data, dmkp, name, mean, spread):
    """The prototype's mean of 10 runs, and the standard deviation between them."""
    dmkp(
        "dynamic",
        "--instance",
        data / "sequence",
        "--algorithms",
        name,
        "--reinit",
        0.3,
        "--runs",
        4,
        "--out",
        "out",
    )
    assert numbers("out")["error"].mean() == pytest.approx(
        mean, abs=3.5 * spread * np.sqrt(1 / 4 + 1 / 10)
    )
