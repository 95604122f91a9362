"""The paper's numbers beside ours, and a verdict on each of its claims."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflows.reporting import paper
from workflows.reporting.finding import NEARLY_EQUAL
from workflows.reporting.formats import Table, capital, figure_of, p_value, with_interval
from workflows.reporting.measures import unit_of
from workflows.reporting.naming import percent
from workflows.reporting.paper import DE, FA, FA2, FA2_AT_1, FA_AT_1, GA, Method, is_papers
from workflows.reporting.ranking import ALPHA, pairwise, runs_needed, tends_lower
from workflows.reporting.results import Results

NEAR = 1.0  # per cent of the optimum
ABOUT_HALF = (1 / 3, 2 / 3)
PAIRS = [(FA2_AT_1, FA_AT_1), (FA2, FA)]  # at each beta0
CREDIT = "The paper is Baykasoğlu and Ozsoydan (2014)."


class Verdict(StrEnum):
    """On a claim. Of two verdicts on its parts, the earlier one is that of the whole."""

    FAILS = "fails"
    NOT_TESTED = "not tested"
    NOT_SIGNIFICANT = "not significant"
    HOLDS = "holds"


class Test(NamedTuple):
    """Of one claim: our figures, and what follows from them."""

    ours: str = "-"
    verdict: Verdict = Verdict.NOT_TESTED
    p: float = math.nan
    remark: str = ""


class Evidence:
    """An experiment's runs of the paper's algorithms, at its highest restart fraction."""

    def __init__(self, results: Results, positions: str = "live") -> None:
        self.results, self.labels = results, paper.papers_algorithms(results, positions)
        fractions = {fraction for label, fraction in results.runs if label in self.labels.values()}
        self.fraction = max(fractions & set(paper.RESTART_FRACTIONS), default=0.0)
        self.is_by_name = any(results.algorithms[a].operators is None for a in self.labels.values())
        self.unit = unit_of(results.table)
        self.present = [
            a for a, label in self.labels.items() if (label, self.fraction) in results.runs
        ]

    def has(self, *algorithms: Method) -> bool:
        return set(algorithms) <= set(self.present)

    def values(self, measure: str) -> pd.DataFrame:
        """A row for each run or sequence, and a column for each algorithm's label."""
        means = self.results.per_unit[measure]
        return means.xs(self.fraction, level="reinit").unstack("algorithm")

    def of(self, algorithm: Method, measure: str) -> pd.Series:
        return self.values(measure)[self.labels[algorithm]]

    def lower(self, first: Method, second: Method, measure: str) -> tuple[Verdict, float]:
        """Whether the `first` is lower, corrected for all pairs of the paper's algorithms."""
        labels = [self.labels[one] for one in self.present]
        values = self.values(measure)[labels]
        return _lower(values, self.labels[first], self.labels[second], self.unit)


def _lower(values: pd.DataFrame, first: str, second: str, unit: str) -> tuple[Verdict, float]:
    """The verdict on "the column `first` is lower than `second`", and Holm's p."""
    complete = values.dropna()
    pairs = pairwise(complete, unit)
    own = pairs[pairs["first"].isin([first, second]) & pairs["second"].isin([first, second])]
    p = float(own["holm"].iloc[0]) if len(own) else math.nan
    if complete.empty or (len(complete) < runs_needed(len(pairs)) and not p < ALPHA):
        return Verdict.NOT_TESTED, math.nan  # too few runs for any difference to be significant
    if not p < ALPHA:
        return Verdict.NOT_SIGNIFICANT, p
    return (Verdict.HOLDS if tends_lower(complete[first], complete[second]) else Verdict.FAILS), p


def _against(first: float, second: float) -> str:
    return f"{figure_of(first)} against {figure_of(second)}"


def _times(ratios: list[float]) -> str:
    return " and ".join(f"{ratio:.2f}" for ratio in ratios) + " times"


def _beats(dynamic: Evidence | None, first: Method, second: Method) -> Test:
    if not (dynamic and dynamic.has(first, second)):
        return Test()
    errors, effort = (
        [dynamic.of(one, measure).mean() for one in (first, second)]
        for measure in ("error", "evaluations")
    )
    remark = ""
    if max(effort) >= NEARLY_EQUAL * min(effort):
        more = first if effort[0] > effort[1] else second
        remark = f"{more.name.upper()} had {max(effort) / min(effort):.1f} times the evaluations"
    return Test(_against(*errors), *dynamic.lower(first, second, "error"), remark)


def _near_early(static: Evidence | None) -> Test:
    if not (static and static.has(FA2)):
        return Test()
    results, gaps = static.results, []
    runs = list(results.runs[static.labels[FA2], static.fraction].values())
    ticks = runs[0].ticks
    sample = np.abs(ticks - paper.EARLY_GENERATION).argmin()
    for run in runs:
        gaps.append(100 * results.errors_so_far(run)[:, sample] / np.abs(results.optima_of(run)))
    gap = float(np.mean(gaps))
    remark = "" if results.all_proven else "from the best value known"
    ours = f"{gap:.2f} % off at generation {ticks[sample]}"
    return Test(ours, Verdict.HOLDS if gap <= NEAR else Verdict.FAILS, remark=remark)


def _depends_less(static: Evidence | None) -> Test:
    if not (static and static.has(FA, FA2, FA_AT_1, FA2_AT_1)):
        return Test()
    added = pd.DataFrame(
        {
            low.name: static.of(high, "error") - static.of(low, "error")
            for high, low in [(FA2_AT_1, FA2), (FA_AT_1, FA)]
        }
    )
    sizes = added * np.sign(added.mean())  # whichever beta0 is the better
    return Test(_against(*added.mean()), *_lower(sizes, "fa2", "fa", static.unit))


def _cheaper(static: Evidence | None, measure: str, within: tuple[float, float]) -> Test:
    """FA2 must be lower than FA at each beta0 that was run, by a ratio `within` these bounds."""
    pairs = [pair for pair in PAIRS if static and static.has(*pair)]
    if not (static and pairs and all(static.of(fa, measure).any() for _, fa in pairs)):
        return Test()
    ratios = [static.of(a, measure).mean() / static.of(b, measure).mean() for a, b in pairs]
    verdicts, ps = zip(*(static.lower(*pair, measure) for pair in pairs), strict=True)
    verdict = next(one for one in Verdict if one in verdicts)
    remarks = [f"beta0 {pairs[0][0].beta0} only"] if len(pairs) == 1 else []
    if not static.results.static:
        remarks.append("from dynamic runs")
    if verdict == Verdict.HOLDS and max(ratios) > within[1]:
        verdict, remarks = Verdict.FAILS, [*remarks, "less, but not about half"]
    elif verdict == Verdict.HOLDS and min(ratios) < within[0]:
        remarks.append("by more than the paper says")
    p = max((p for p, own in zip(ps, verdicts, strict=True) if own == verdict), default=max(ps))
    return Test(_times(ratios), verdict, p, ", ".join(remarks))


def _claims(dynamic: Evidence | None, static: Evidence | None, frozen: Evidence | None) -> Table:
    fraction = dynamic.fraction if dynamic and dynamic.present else paper.RESTART_FRACTIONS[-1]
    rows = []
    for first, second in [(FA2, FA), (FA, DE), (DE, GA)]:
        errors = [paper.DYNAMIC_ERRORS[one][fraction] for one in (first, second)]
        claim = f"{first.name.upper()} beats {second.name.upper()}"
        rows.append((claim, _against(*errors) if dynamic else "-", *_beats(dynamic, first, second)))
    error, seconds, moves = paper.STATIC_ERRORS, paper.STATIC_SECONDS, paper.MILLION_MOVES
    added = _against(error[FA2_AT_1] - error[FA2], error[FA_AT_1] - error[FA])
    soon = f"by generation {paper.EARLY_GENERATION}"
    rows += [
        ("FA2 is soon near the optimum", soon, *_near_early(static)),
        ("FA2 depends less on beta0", added if static else "-", *_depends_less(static)),
    ]
    times = [seconds[fa2] / seconds[fa] for fa2, fa in PAIRS]
    for claim, ratios, measure, within in [
        ("FA2 takes half FA's CPU time", times, "seconds", ABOUT_HALF),
        ("FA2 moves less than FA", [moves[FA2] / moves[FA]], "moves", (0, 1)),
    ]:
        rows.append((claim, _times(ratios), *_cheaper(static, measure, within)))
        if frozen:
            again = f"{claim} (frozen positions)"
            rows.append((again, _times(ratios), *_cheaper(frozen, measure, within)))
    data = pd.DataFrame(rows, columns=["claim", "paper", *Test._fields]).astype({"verdict": str})
    cells = data[["claim", "paper", "ours"]].assign(
        verdict=data["verdict"] + data["remark"].map(lambda text: text and f" ({text})")
    )
    cells.insert(3, "p", data["p"].map(p_value))
    notes = [
        f"{CREDIT} The first three rows are mean errors of the dynamic experiment, at a restart "
        f"fraction of {percent(fraction)}. The others are static: the error that beta0 1.0 adds to "
        "FA2's and to FA's, and FA2 as a multiple of FA at beta0 1.0 and 0.35.",
        f"Comparisons use Wilcoxon's signed-rank test at {ALPHA}, with Holm's correction for all "
        f"pairs of the paper's algorithms. We take near to mean within {NEAR:g} %, and half to "
        "mean at most two thirds.",
        "Positions are live, as in the paper's pseudocode, unless a row says frozen, as in Yang's "
        "program. CPU time and moves depend on that: see docs/results/reproduction.md.",
    ]
    if (data["verdict"] == Verdict.NOT_TESTED).any():
        notes.append(
            "A claim is not tested if the runs are too few, or an algorithm is "
            "missing. Only built-in, unedited algorithms with the paper's parameters, "
            "population and restart fractions count."
        )
    if any(one and one.is_by_name for one in (dynamic, static)):
        notes.append(
            "An earlier release stored these runs without their operators, so the paper's "
            "algorithms were recognised by name and parameters. An edit may have gone unnoticed."
        )
    return Table("claims", "The paper's claims, tested on these runs", cells, data, notes, 5)


def _beside(evidence: Evidence) -> Table:
    """The means of the paper's Table 3 or 4, and ours."""
    results, rows = evidence.results, []
    means = results.summary.set_index(["algorithm", "reinit"])
    for algorithm, label in evidence.labels.items():
        for fraction in (one for one in paper.RESTART_FRACTIONS if (label, one) in results.runs):
            ours = means.loc[label, fraction]
            row: dict[str, object] = {"algorithm": algorithm.name.upper()}
            if results.static:
                row.update(beta0=algorithm.beta0, paper_error=paper.STATIC_ERRORS[algorithm])
                row.update(paper_seconds=paper.STATIC_SECONDS[algorithm], seconds=ours["seconds"])
            else:
                row.update(reinit=fraction, paper_error=paper.DYNAMIC_ERRORS[algorithm][fraction])
            rows.append(row | ours[["error", "error_ci", "evaluations"]].to_dict())
    data = pd.DataFrame(rows)
    cells = data[["algorithm"]].copy()
    if results.static:
        cells["beta0"] = [str(beta0) if pd.notna(beta0) else "" for beta0 in data["beta0"]]
    else:
        cells["restart fraction"] = data["reinit"].map(percent)
    cells["paper's error"] = data["paper_error"].map(figure_of)
    cells["our error"] = list(map(with_interval, data["error"], data["error_ci"]))
    cells["our evaluations"] = data["evaluations"].map(figure_of)
    notes = [
        f"Means for one environment, ± half a 95 % confidence interval over {evidence.unit}s. "
        f"{CREDIT} Its sequence was not published, so only the first environment is the same."
    ]
    if not results.all_proven:
        notes.append("Not every optimum is proven: some errors are from the best value known.")
    if not results.static:
        title = "Errors in the dynamic experiment, beside the paper's Table 4"
        return Table("table4", title, cells, data, notes, 2)
    cells["paper's CPU s"] = data["paper_seconds"].map(figure_of)
    cells["our CPU s"] = data["seconds"].map(figure_of)
    notes.append("The CPU times are from different programs and machines.")
    title = "Errors and CPU times in the static experiment, beside the paper's Table 3"
    return Table("table3", title, cells, data, notes, 2)


def _frozen(experiments: Sequence[Results]) -> Evidence | None:
    """The runs of both FA and FA2 with frozen positions, from a static experiment if any."""
    static_first = sorted(experiments, key=lambda results: not results.static)
    found = (Evidence(results, "frozen") for results in static_first)
    return next((one for one in found if any(one.has(*pair) for pair in PAIRS)), None)


def beside_the_paper(
    dynamic: Results | None, static: Results | None, others: Sequence[Results] = ()
) -> list[Table]:
    """The paper's Tables 4 and 3 beside ours, and then its claims.

    Only runs with the paper's problem and settings count. With less time or on another problem,
    the order of the algorithms can be the opposite.

    dynamic, static: the two experiments, or None for one that was not run.
    others: experiments that may have runs with frozen positions.
    """
    if not (present := [one for one in (dynamic, static) if one and one.runs]):
        return []
    evidence = [Evidence(one) if one and is_papers(one) else None for one in (dynamic, static)]
    claims = _claims(
        evidence[0], evidence[1], _frozen([one for one in others if not paper.differences(one)])
    )
    if reasons := dict.fromkeys(why for one in present for why in paper.differences(one)):
        claims.notes.insert(
            0,
            "Runs that are not the paper's experiment give no verdict on its claims. Here "
            f"{'; '.join(reasons)}. For the paper's, run dmkp fetch mknapcb4, and then "
            "./run_all.sh without flags.",
        )
    tables = [*(_beside(one) for one in evidence if one), claims]
    for table in tables:
        table.cells = table.cells.rename(columns=capital)
    return tables
