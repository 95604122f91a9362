from dataclasses import replace
from functools import cache

import pytest

from tests.workflows.reporting.made_up import builtin_as_papers, manifest_of, results_of, run_of
from workflows.reporting.claims import beside_the_paper

AS_CLAIMED = {
    "ga": {"error": 2000},
    "de": {"error": 1000},
    "fa": {"error": 500},
    "fa2": {"error": 300, "evaluations": 10_000},
    "fa[beta0=1.0]": {"error": 1300, "seconds": 2, "moves": 90},
    "fa[beta0=0.35]": {"error": 600, "seconds": 2, "moves": 90},
    "fa2[beta0=1.0]": {"error": 250, "seconds": 1, "moves": 60},
    "fa2[beta0=0.35]": {"error": 150, "seconds": 1, "moves": 60},
}
planned = cache(lambda kind: manifest_of(kind, reinit=[0.7]))


def experiment(kind, changes=(), runs=10):
    """`changes` has for a label None, or arguments of `run_of` that may depend on the run."""
    manifest, changes = replace(planned(kind), runs=runs), dict(changes)

    def arrays(label, _, run):
        if (own := changes.get(label, {})) is None:
            return None
        values = AS_CLAIMED[label] | own
        return run_of(manifest, **{k: v(run) if callable(v) else v for k, v in values.items()})

    return results_of(manifest, arrays)


@pytest.mark.parametrize(
    ("kind", "changes", "verdicts"),
    [
        ("dynamic", {}, "hhh----"),
        ("dynamic", {"fa2": {"error": 600}, "ga": {"error": 900}}, "fhf----"),
        ("dynamic", {"de": {"error": 90}, "fa2": {"error": lambda n: 500 + (-1) ** n}}, "nfh----"),
        ("dynamic", {"ga": None, "fa2": {"error": 500}}, "nh-----"),
        ("static", {}, "---hhhh"),
        ("static", {"fa2[beta0=0.35]": {"early": 201, "moves": 99}}, "---fhhf"),
        ("static", {"fa2[beta0=1.0]": {"error": 900, "seconds": 3}}, "---hffh"),
        ("static", {"fa[beta0=1.0]": {"error": 10, "seconds": 9, "moves": 60}}, "---hhhn"),
        ("static", {"fa2[beta0=1.0]": {"seconds": 1.9}}, "---hhfh"),
        ("static", {"fa2[beta0=0.35]": None}, "-----hh"),
    ],
)
def test_the_verdicts_follow_the_data(kind, changes, verdicts, monkeypatch):
    builtin_as_papers(monkeypatch)
    both = {"dynamic": None, "static": None, kind: experiment(kind, changes)}
    letters = {"holds": "h", "fails": "f", "not significant": "n", "not tested": "-"}
    assert "".join(beside_the_paper(**both)[-1].data["verdict"].map(letters)) == verdicts


@pytest.mark.parametrize(("kind", "remark"), [("static", ""), ("dynamic", "from dynamic runs")])
def test_runs_with_frozen_positions_get_verdicts_of_their_own(kind, remark, monkeypatch):
    builtin_as_papers(monkeypatch)
    settings = ["fa.positions=frozen", "fa2.positions=frozen"]
    manifest = manifest_of(kind, algorithms=["fa", "fa2"], set=settings, reinit=[0.3], runs=10)

    def run(label, *_):
        cost = 1 if label.startswith("fa2") else 2
        return run_of(manifest, seconds=cost, moves=cost)

    live = experiment("static", {"fa2[beta0=1.0]": {"seconds": 9, "moves": 99}})
    claims = beside_the_paper(None, live, [live, results_of(manifest, run)])[-1].data.iloc[5:]
    assert claims["claim"].str.contains("frozen").tolist() == [False, True, False, True]
    assert claims["verdict"].tolist() == ["fails", "holds", "fails", "holds"]
    assert claims["ours"].iloc[1].endswith("0.50 times")
    assert claims["remark"].iloc[1].endswith(remark)


def test_the_papers_errors_stand_only_beside_the_papers_experiment(monkeypatch):
    both = experiment("dynamic", runs=2), experiment("static", runs=2)
    (claims,) = beside_the_paper(*both)
    assert "the instance is builtin" in claims.notes[0]
    assert "dmkp fetch mknapcb4" in claims.notes[0]
    assert not claims.cells["Paper"].str.contains("against").any()

    builtin_as_papers(monkeypatch)
    table4, table3, claims = beside_the_paper(*both)
    assert table4.cells.iloc[-1].tolist() == ["FA2", "70 %", "338", "300", "10,000"]
    assert table3.cells.iloc[2].tolist() == ["FA", "1.0", "1,334", "1,300", "1,000", "230", "2.00"]
    assert claims.cells.iloc[0].tolist() == [
        "FA2 beats FA", "338 against 355", "300 against 500", "-",
        "not tested (FA2 had 10.0 times the evaluations)",
    ]  # fmt: skip
    assert "fetch" not in " ".join(claims.notes)
    assert beside_the_paper(None, None) == []


@pytest.mark.parametrize(
    "options",
    [{"frequency": 100}, {"instance": "builtin:3x20"}, {"reinit": 0.5}, {"set": "de.population=9"}],
)
def test_other_settings_than_the_papers_give_no_verdict(options, monkeypatch):
    builtin_as_papers(monkeypatch)
    manifest = manifest_of(**{"algorithms": ["de", "fa"], "reinit": 0.7, "runs": 10} | options)
    results = results_of(manifest, lambda label, *_: run_of(manifest, **AS_CLAIMED[label[:2]]))
    claims = beside_the_paper(results, None)[-1].data
    assert (set(claims["verdict"]), set(claims["ours"])) == ({"not tested"}, {"-"})
