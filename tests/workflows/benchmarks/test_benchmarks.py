import csv
import re

import pandas as pd
import pytest

from environments.knapsack import Knapsack
from tests.examples import TINY, numbers, script
from workflows.api import load_runs
from workflows.benchmarks import ranking
from workflows.benchmarks.orlib import against_records, checked_profit, read_reference


def test_the_benchmarks_own_check_is_exact():
    assert checked_profit(Knapsack([0.1, 0.7], [[0.1, 0.2]], [0.3]), [0, 1]) == 0.8
    with pytest.raises(RuntimeError, match="does not fit"):
        checked_profit(Knapsack([1, 1], [[0.1, 0.2]], [0.29999999999]), [0, 1])


@pytest.mark.parametrize("column", ["best_known", "chu_beasley"])
def test_answers_are_compared_with_the_reference_and_new_records_kept(tmp_path, caplog, column):
    (tmp_path / "a.dat").touch()
    path = tmp_path / "values.csv"
    path.write_text(f"file,problem,{column}\na.dat,1,1000\na.dat,2,2000\nlost.dat,1,5\n")
    results = read_reference(path).assign(
        size="5x250", large=True, proven=False, profit=[990.0, 2002.0], items=["1", "2 3"]
    )
    assert "not found: lost.dat" in caplog.text
    summary, records = against_records(results, 1, "")
    assert summary.data.iloc[0].tolist()[1:] == pytest.approx([2, 1, 1, 0, 0.45, 1])
    assert records.data[["problem", "items"]].to_numpy().tolist() == [["2", "2 3"]]


def test_a_part_prints_and_stores_its_table(dmkp, tmp_path):
    assert "times DE" in dmkp("benchmark", "algorithms", "--quick", "--out", "out")[1]
    assert pd.read_csv(tmp_path / "out" / "algorithms-peaks.csv")["times DE"][0] == 1
    assert "Did you mean 'speed'" in dmkp("benchmark", "sped")[2]


@pytest.mark.slow
def test_results_do_not_depend_on_the_vector_width(tmp_path):
    features = pytest.importorskip("numpy._core._multiarray_umath").__cpu_dispatch__
    narrow = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(features),
    }
    flags = [
        *TINY,
        "--instance",
        "builtin",
        "--algorithms",
        "ga",
        "de",
        "fa",
        "fa2",
        "sade",
        "mqso",
        "tracker",
        "learner",
    ]
    for name, variables in {"wide": {}, "narrow": narrow}.items():
        done = script("dynamic", *flags, "--out", tmp_path / name, **variables)
        assert done.returncode == 0, done.stderr
    assert numbers(tmp_path / "wide").equals(numbers(tmp_path / "narrow"))


@pytest.mark.slow
def test_encodings_ranks_those_that_read_the_profits_first(dmkp):
    status, _, err = dmkp("benchmark", "encodings", "--quick", "--instance=builtin", "--out=out")
    assert status == 0, err
    with open("out/encodings.csv") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: float(row["error"]))
    assert [row["reads_coefficients"] for row in rows] == 3 * ["True"] + 5 * ["False"]


def test_the_ranking_has_a_problem_for_each_scenario_and_none_that_chose_a_population():
    chosen_on, ranked_on = (
        [row["instance"] for row in ranking.scenarios(*problems)]
        for problems in (ranking.TO_CHOOSE_ON, ranking.TO_RANK_ON)
    )
    assert len(set(ranked_on) - set(chosen_on)) == len(ranked_on) >= 20


@pytest.mark.slow
def test_the_ranking_runs_each_algorithm_with_its_best_population(dmkp, data, monkeypatch):
    monkeypatch.setenv("DMKP_DATA", str(data / "orlib"))
    monkeypatch.setenv("DMKP_WORKERS", "1")
    status, _, err = dmkp("benchmark", "ranking", "--quick", "--out", "out")
    assert status == 0, err
    gaps = pd.read_csv("out/ranking-populations.csv", index_col=["algorithm", "frequency"])
    runs = pd.concat(map(load_runs, re.search(r"The runs are in (.+) and (.+)", err).groups()))
    assert set(zip(runs["algorithm"], runs["frequency"], strict=True)) == {
        (f"{name}[population={size}]", frequency)
        for (name, frequency), size in gaps.idxmin(axis=1).items()
    }
    ranks = pd.read_csv("out/ranking-ranks-0.7.csv", index_col="algorithm")
    assert ranks.loc["de", "gap %"] == pytest.approx(
        runs.query("algorithm.str.startswith('de')")["gap"].mean()
    )
