import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.examples import TINY, numbers
from workflows.api import load_runs

BASE = [*TINY, "--reinit", 0.3, "--algorithms", "ga", "de"]
PEAKS = [*BASE, "--instance", "peaks"]


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def test_a_run_is_the_one_that_its_sequences_seed_gives_alone(dmkp):
    assert dmkp("dynamic", *BASE, "--runs", 4, "--sequences", 3, "--out", "all")[0] == 0
    together = numbers("all")
    assert dict(zip(together["run"], together["sequence"], strict=True)) == {1: 1, 2: 2, 3: 3, 4: 1}
    for seed in (1, 2, 3):
        dmkp("dynamic", *BASE, "--runs", 4, "--environment-seed", seed, "--out", seed)
        own = together[together["sequence"] == seed].drop(columns="sequence")
        pd.testing.assert_frame_equal(own, numbers(str(seed)).loc[own.index])
    assert together.query("environment == 3")["optimum"].nunique() == 3


def test_one_sequence_is_the_default_and_several_have_a_format_of_their_own(dmkp):
    for out, flags in [("a", []), ("b", ["--sequences", 1]), ("c", ["--sequences", 2])]:
        dmkp("dynamic", *PEAKS, *flags, "--out", out)
    assert manifest("a") == manifest("b")
    assert manifest("a")["sequences"] == 1 < manifest("c")["sequences"]
    assert "sequence" not in load_runs("a")
    assert "another experiment" in dmkp("dynamic", *PEAKS, "--out", "c")[2]
    assert "are not compared" in dmkp("report", "a", "c")[1]


def test_intervals_and_tests_count_sequences_and_not_runs(dmkp):
    dmkp("dynamic", *PEAKS, "--sequences", 7, "--runs", 10, "--out", "out")
    assert "Over 7 sequences" in dmkp("report", "out")[1]
    means = load_runs("out").pivot_table("error", "sequence", "algorithm")
    summary = pd.read_csv("out/summary.csv", index_col="algorithm").loc["de"]
    low, high = stats.ttest_1samp(means["de"], 0).confidence_interval()
    assert summary[["runs", "sequences"]].tolist() == [10, 7]
    assert summary[["error", "error_ci"]].tolist() == pytest.approx(
        [means["de"].mean(), (high - low) / 2]
    )
    table = pd.read_csv("out/report/tables/out-table4.csv")
    assert table["de 30 %"].mean() == pytest.approx(means["de"].mean())
    pair = pd.read_csv("out/report/tables/out-pairs-0.3.csv").iloc[0]
    assert pair["p"] == pytest.approx(stats.wilcoxon(means["de"], means["ga"]).pvalue)
    assert pair["a12"] == pytest.approx((means[pair["first"]] < means[pair["second"]]).mean())


def test_figures_measure_each_run_from_its_own_optima(dmkp):
    from matplotlib.figure import Figure

    from workflows.reporting.figures import experiment_pictures
    from workflows.reporting.results import load_results

    dmkp("dynamic", *PEAKS, "--sequences", 3, "--runs", 3, "--out", "out")
    drawn = {}
    for picture in experiment_pictures(load_results(Path("out"))):
        picture.draw(drawn.setdefault(picture.name, Figure()))
    last = load_runs("out").query("algorithm == 'ga' and environment == 3")["error"]
    line = drawn["error-by-time"].axes[0].lines[0].get_ydata()
    assert line[~np.isnan(line)][-1] == pytest.approx(last.median())


def test_several_sequences_resume_and_take_more_runs(dmkp):
    flags = [*PEAKS, "--sequences", 2, "--out", "out"]
    dmkp("dynamic", *flags)
    before = numbers("out")
    next(Path("out/runs").rglob("*run2.npz")).unlink()
    assert "3 stored, 5 to compute" in dmkp("dynamic", *flags, "--runs", 4)[2]
    pd.testing.assert_frame_equal(numbers("out").query("run < 3").reset_index(drop=True), before)


def test_scenarios_share_no_sequence_and_default_runs_are_spread_evenly(dmkp):
    flags = ["--instance", "peaks", "--environments", 2, "--frequency", 200, 300, "--quick"]
    _, out, _ = dmkp("compare", *flags, "--algorithms", "ga", "de", "--sequences", 4, "--out", "o")
    found = [manifest(folder) for folder in Path("o/scenarios").iterdir()]
    assert [one["runs"] for one in found] == [4, 4]
    assert len({state for one in found for state in one["fingerprints"]}) == 16
    assert "No test: too few scenarios" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sequences", 3], "--runs 2 is too few to meet 3 sequences"),
        (["--sequences", 0], "expected a whole number from 1"),
        (["--sequences", 2, "--sigma", 0], "has only one sequence"),
        (["--sequences", 2, "--environments", 1], "has only one sequence"),
        (["--sequences", 9999, "--runs", 9999, "--environments", 11], "over the limit"),
    ],
)
def test_sequences_that_cannot_be_had_are_refused_before_any_work(dmkp, flags, message):
    status, _, err = dmkp("dynamic", *BASE, *flags, "--out", "out")
    assert (status, message in err, Path("out").exists()) == (2, True, False), err
