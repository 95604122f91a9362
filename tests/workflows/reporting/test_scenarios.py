"""A comparison's report: tests over scenarios, --measure, and the figures of trends."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from environments.errors import InputError
from tests.workflows.reporting.made_up import OPTIMUM, plain_manifest, results_of, run_of
from workflows import api
from workflows.reporting import report, trends
from workflows.reporting.merging import Gathered
from workflows.reporting.results import Lineup
from workflows.storage import RANKABLE

LABELS = ["de", "ga", "fa"]


def scenario(errors, instance="a", sigma=0.05, frequency=1000, early=None):
    """`errors` and `early` have a row for each algorithm, and a column for each run."""
    manifest = plain_manifest(LABELS[: len(errors)], runs=len(errors[0]), instance=instance)
    settings = replace(manifest.settings, frequency=frequency)
    manifest = replace(manifest, settings=settings, sigmas=(sigma,) * 3, changes=f"sigma {sigma}")
    manifest = replace(manifest, fingerprints=[f"{instance} {sigma}"])

    def run(label, _, number):
        place = LABELS.index(label), number - 1
        return run_of(manifest, errors[place], None if early is None else early[place])

    return results_of(manifest, run)


@pytest.fixture
def section_of(monkeypatch):
    def make(scenarios, **keywords):
        gathered = Gathered([], [{str(k): one for k, one in enumerate(scenarios)}], [])
        monkeypatch.setattr(report, "gather", lambda _: gathered)
        ((section,), _) = report.read_sections([], **keywords)
        return section, {part.name.removesuffix("-0.3"): part for part in section.parts}

    return make


def noisy(count, algorithms=3, runs=10):
    """Errors by scenario, algorithm and run, in which scenarios differ far more than runs do."""
    rng = np.random.default_rng(3)
    means = 100 + 4 * np.arange(algorithms)[:, None] + rng.normal(0, 10, (count, algorithms, 1))
    return means + rng.normal(0, 1, (count, algorithms, runs))


def test_the_tests_over_scenarios_and_within_each_are_scipys(section_of):
    errors = noisy(8)
    _, parts = section_of([scenario(own, f"p{k}") for k, own in enumerate(errors)], against="de")
    means, ranks = errors.mean(axis=2), parts["ranks"].data.set_index("algorithm").loc[LABELS]
    assert ranks["mean rank"].tolist() == list(scipy.stats.rankdata(means, axis=1).mean(axis=0))
    chi2 = scipy.stats.friedmanchisquare(*means.T).statistic
    assert f"Over 8 scenarios. Friedman's chi-squared is {chi2:.1f}" in parts["ranks"].notes[0]
    nemenyi = 2.343 * np.sqrt(3 * 4 / (6 * 8))  # Demšar's Table 5
    assert f"difference is {nemenyi:.2f}" in parts["critical-difference"].caption
    for pair in parts["pairs"].data.itertuples():
        first, second = means[:, LABELS.index(pair.first)], means[:, LABELS.index(pair.second)]
        assert pair.p == pytest.approx(scipy.stats.wilcoxon(first, second).pvalue)
        assert pair.a12 == np.mean(first < second)

    p = scipy.stats.wilcoxon(errors[:, 1:] - errors[:, :1], axis=2).pvalue
    is_significant = (p.min(axis=1, keepdims=True) < 0.025) & (p < 0.05)  # Holm's, for two
    is_lower = means[:, 1:] < means[:, :1]
    expected = [is_significant & is_lower, ~is_significant, is_significant & ~is_lower]
    found = ranks.loc[LABELS[1:], ["wins", "ties", "losses"]].T.to_numpy(int)
    assert found.tolist() == np.sum(expected, axis=1).tolist()


def test_a_lead_that_only_pooled_runs_would_show_is_not_significant(section_of):
    errors = noisy(12, algorithms=2, runs=30)
    pooled, over_scenarios = (
        scipy.stats.wilcoxon(own[:, 0].ravel(), own[:, 1].ravel()).pvalue
        for own in (errors, errors.mean(axis=2))
    )
    assert pooled < 0.05 < over_scenarios
    found = section_of([scenario(own, f"p{k % 3}") for k, own in enumerate(errors)])[0].finding
    assert "is not significantly ahead" in found.headline
    assert "Wilcoxon's test over 12 scenarios" in found.details[0]
    assert "The 12 scenarios share 3 problems" in found.caveats[0]
    assert "Only 3 of the 12 scenarios differ" in found.caveats[1]


def test_too_few_scenarios_have_no_test_but_their_own(section_of):
    errors = np.array([[1.0], [2.0], [3.0]]) * np.arange(10, 20)
    section, parts = section_of([scenario(errors, name) for name in "abc"])
    assert "critical-difference" not in parts
    assert "p" not in parts["pairs"].data
    assert "No test: too few scenarios" in parts["ranks"].notes[0]
    assert "too few scenarios" in section.finding.caveats[0]
    assert "significant" not in str(section.finding)
    assert "DE wins 3, ties 0 and loses 0 against GA" in str(section.finding)
    assert "Over 10 runs" in section_of([scenario(errors)])[1]["ranks"].notes[0]


def test_a_leader_that_owes_its_mean_to_one_large_problem_is_told(section_of):
    errors = np.array([[[1.0], [2.0]], [[1.0], [2.0]], [[900.0], [800.0]]])
    found = section_of([scenario(own, name) for own, name in zip(errors, "abc", strict=True)])[0]
    assert found.finding.headline.startswith("GA has the lowest mean")
    assert found.finding.caveats[-1].startswith("DE has the best mean rank")


def test_a_scenario_counts_once_however_many_runs_it_has(section_of):
    many, few = np.array([[1.0] * 9, [2.0] * 9]), np.array([[9.0], [2.0]])
    section, parts = section_of([scenario(many, "a"), scenario(few, "b")], measure="error")
    assert section.finding.headline.startswith("GA has the lowest mean error over 2 scenarios, 2")
    assert parts["ranks"].data["error"].tolist() == [5, 2]


def test_the_measure_decides_the_ranking_and_one_that_is_missing_is_refused(section_of):
    late, early = np.array([[1.0] * 6, [2.0] * 6]), np.array([[90.0] * 6, [10.0] * 6])
    scenarios = [scenario(late, name, early=early) for name in "ab"]
    assert section_of(scenarios)[0].finding.headline.startswith("DE has the lowest mean gap")
    section, parts = section_of(scenarios, measure="offline_error")
    assert section.finding.headline.startswith("GA has the lowest mean offline error")
    assert parts["ranks"].data["offline error"].tolist() == [6, 45.5]
    assert parts["standard"].title.startswith("Offline error")
    with pytest.raises(InputError, match="these runs have error, gap, offline_error, seconds"):
        section_of(scenarios, measure="best_of_generation")


def test_of_the_best_of_generation_more_is_better(section_of):
    manifest = plain_manifest(["de", "ga"], runs=8)

    def run(label, _, number):
        value = number + (10.0 if label == "ga" else 0.0)
        return replace(run_of(manifest), best_of_generation=np.array([value]))

    section, parts = section_of([results_of(manifest, run)], measure="best_of_generation")
    assert "GA has the highest mean best of generation, 14.5, significantly" in str(section.finding)
    assert parts["ranks"].data["algorithm"].tolist() == ["ga", "de"]
    assert parts["standard"].data[["best", "outcome"]].to_numpy().tolist() == [
        [False, "loss"],
        [True, ""],
    ]


def test_every_measure_gives_a_report_and_a_comparison_remembers_its_own(dmkp):
    flags = ["--environments", 2, "--frequency", 60, "--runs", 2, "--population", 10]
    flags += ["--algorithms", "de", "random"]
    dmkp("dynamic", *flags, "--instance=builtin:1x9", "--change=capacity-normal", "--out=capacity")
    dmkp("compare", *flags, "--instance", "xor:onemax:20", "--measure", "error", "--out", "xor")
    assert "lowest mean error" in dmkp("report", "xor")[1]
    assert "error" in pd.read_csv("xor/report/tables/compare-xor-ranks-0.7.csv")
    for measure in RANKABLE:
        sections, _ = report.read_sections([Path("capacity"), Path("xor")], measure=measure)
        told = [f"mean {measure.replace('_', ' ')}" in str(one.finding) for one in sections]
        lacking = [f"--measure {measure} does not act" in " ".join(one.notes) for one in sections]
        assert (any(told), [not one for one in told]) == (True, lacking), measure
    assert api.Result("xor").report(measure="gap").exists()
    assert "gap %" in pd.read_csv("xor/report/tables/compare-xor-ranks-0.7.csv")


def gap_of(gap, *settings):
    return scenario(np.full((2, 2), OPTIMUM / 100) * [[gap], [2 * gap]], *settings)


def lines_of(picture):
    return {
        axes.get_title("left"): [line.get_xydata().tolist() for line in axes.lines]
        for axes in picture.figure().axes
    }


def test_a_trend_compares_scenarios_that_differ_in_one_setting_on_the_same_problems():
    scenarios = [gap_of(1, "a", 0.05), gap_of(3, "a", 0.1), gap_of(3, "b", 0.05)]
    scenarios += [gap_of(5, "b", 0.1), gap_of(40, "c", 0.1), gap_of(0.5, "a", 0.05, 5000)]
    by_severity, by_frequency = trends.trends(Lineup(scenarios, "gap"), 0.3)
    assert lines_of(by_severity) == {
        "a, b, 1,000 evaluations": [[[0.05, 2], [0.1, 4]], [[0.05, 4], [0.1, 8]]]
    }
    assert lines_of(by_frequency) == {
        "a, sigma 0.05": [[[1000, 1], [5000, 0.5]], [[1000, 2], [5000, 1]]]
    }
    assert "differ in their problems" not in by_severity.caption


def test_a_trend_is_drawn_only_where_its_setting_varies_and_tells_of_other_problems():
    assert trends.trends(Lineup([gap_of(1, "a"), gap_of(2, "b")], "gap"), 0.3) == []
    (picture,) = trends.trends(Lineup([gap_of(1, "a"), gap_of(2, "b", 0.1)], "gap"), 0.3)
    assert picture.name == "by-severity-0.3"
    assert "differ in their problems" in picture.caption


def test_a_scenario_that_lacks_an_algorithm_is_not_counted_or_averaged_in(section_of):
    errors = noisy(7)
    scenarios = [scenario(own, f"p{k}") for k, own in enumerate(errors)]
    section, parts = section_of([*scenarios, scenario(errors[0, :2], "p0", sigma=0.1)])
    assert "over 7 scenarios" in section.finding.headline
    assert "Over 7 scenarios that all algorithms have" in parts["ranks"].notes[0]
    assert [len(lines) for lines in lines_of(parts["by-severity"]).values()] == [2]
