from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from deap import tools

from operators.detection import fixed_points
from operators.local_search import climb
from tests.workflows.reporting.made_up import builtin_as_papers, manifest_of, results_of, run_of
from workflows import toolboxes
from workflows.reporting import paper
from workflows.reporting.claims import beside_the_paper
from workflows.reporting.paper import is_papers, papers_algorithms
from workflows.reporting.results import load_results


def test_the_papers_numbers_are_the_means_of_its_tables(data):
    dynamic = pd.read_csv(data / "paper" / "dynamic.csv").groupby(["algorithm", "reinit"]).mean()
    ours = {(a.name, s): e for a, row in paper.DYNAMIC_ERRORS.items() for s, e in row.items()}
    assert ours == pytest.approx(dynamic["error"].to_dict(), abs=0.0051)
    static = pd.read_csv(data / "paper" / "static.csv").fillna(0)
    static = static.groupby(["algorithm", "beta0"]).mean()
    for column, numbers in [("error", paper.STATIC_ERRORS), ("cpu_seconds", paper.STATIC_SECONDS)]:
        ours = {(a.name, a.beta0 or 0): value for a, value in numbers.items()}
        assert ours == pytest.approx(static[column].to_dict(), abs=0.0051)


def test_the_instance_is_known_by_its_numbers_and_not_by_its_name(data):
    def recognised(instance):
        return is_papers(results_of(manifest_of(instance=str(instance), algorithms=["de"])))

    assert recognised(data / "orlib" / "mknapcb4.txt:1")
    assert recognised(data / "single" / "OR10x100-0.25_1.dat")
    assert not recognised(data / "sequence")  # begins with it, but nothing says how it changes
    impostor = replace(manifest_of(algorithms=["de"]), instance="mknapcb4:1")
    assert not is_papers(results_of(impostor))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, True),
        ({"kind": "static"}, True),
        ({"seed": 5, "environment_seed": 9, "runs": 2, "sequences": 2}, True),
        ({"set": ["fa2.beta0=0.35,0.5", "fa2.evaluate=move"]}, True),
        ({"sigma": 0.1}, False),
        ({"sigma_weights": 0.0}, False),
        ({"change": "drift"}, False),
        ({"environments": 9}, False),
        ({"frequency": 100}, False),
        ({"clock": "evaluations"}, False),
        ({"population": 50}, False),
        ({"reinit": [0.5]}, False),
        ({"algorithms": ["jde"]}, False),
        ({"set": ["fa2.alpha=0.5"]}, False),
        ({"set": ["fa2.beta0=1.0"]}, False),
        ({"set": ["fa2.positions=frozen"]}, False),
    ],
    ids=str,
)
def test_only_runs_and_seeds_may_differ_from_the_papers_experiment(options, expected, monkeypatch):
    builtin_as_papers(monkeypatch)
    manifest = manifest_of(**{"algorithms": ["fa2"], "reinit": [0.3], **options})
    assert is_papers(results_of(manifest)) is expected


def test_every_algorithm_of_the_default_experiments_is_recognised_if_it_has_runs():
    assert list(papers_algorithms(results_of(manifest_of("static"))).values()) == [
        "ga", "de", "fa[beta0=1.0]", "fa[beta0=0.35]", "fa2[beta0=1.0]", "fa2[beta0=0.35]",
    ]  # fmt: skip
    manifest = manifest_of(reinit=[0.3])
    results = results_of(manifest, lambda label, *_: None if label == "fa" else run_of(manifest))
    assert papers_algorithms(results) == {paper.GA: "ga", paper.DE: "de", paper.FA2: "fa2"}


def test_runs_stored_without_their_operators_count_by_their_parameters_with_a_note(monkeypatch):
    builtin_as_papers(monkeypatch)
    manifest = manifest_of(algorithms=["ga", "de", "fa", "fa2"], set=["de.f=0.5"], reinit=[0.3])
    older = [replace(one, operators=None) for one in manifest.algorithms]
    results = results_of(
        replace(manifest, algorithms=older),
        lambda label, *_: replace(run_of(manifest), called=("improve",) if label == "fa" else ()),
    )
    assert papers_algorithms(results) == {paper.GA: "ga", paper.FA2: "fa2"}
    assert "by name and parameters" in beside_the_paper(results, None)[-1].notes[-1]


def test_the_papers_algorithms_are_recognised_in_released_folders():
    stored = Path(__file__).parents[2] / "promises" / "stored"
    for name, labels in [
        ("knapsack", ["de", "fa2"]),
        ("peaks", ["ga", "fa"]),
        ("format2", []),
        ("format2-objective", ["de"]),
    ]:
        assert list(papers_algorithms(load_results(stored / name)).values()) == labels


@pytest.mark.parametrize("parameters", ["f=0.8, cr=0.5", "f=0.8, cr=0.5, extra=1", "f=print"])
def test_a_users_algorithm_with_the_papers_name_is_not_the_papers(tmp_path, parameters):
    (file := tmp_path / "mine.py").write_text(
        f"from workflows import toolboxes\ndef de({parameters}):\n    return toolboxes.jde()\n"
    )
    manifest = manifest_of(algorithms=["ga", "de"], toolboxes=[file], reinit=[0.3])
    assert papers_algorithms(results_of(manifest)) == {paper.GA: "ga"}


@pytest.mark.parametrize(
    ("alias", "operator", "keywords", "counts"),
    [
        ("detect", fixed_points, {"points": 2}, False),
        ("improve", climb, {}, False),
        ("respond", lambda population, run: population, {}, False),
        ("statistics", tools.Statistics(), {}, True),
    ],
)
def test_an_edit_of_the_built_in_file_is_noticed(monkeypatch, alias, operator, keywords, counts):
    def edited(standard=toolboxes._standard):
        toolbox = standard()
        toolbox.register(alias, operator, **keywords)
        return toolbox

    manifest_of(algorithms=["de"])  # the fingerprint of its code is taken once in a process
    monkeypatch.setattr(toolboxes, "_standard", edited)
    assert bool(papers_algorithms(results_of(manifest_of(algorithms=["de"])))) is counts
