"""What the runs show, in a few sentences, and the caveats that go with it."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflows.reporting.formats import figure_of
from workflows.reporting.naming import listed, restart
from workflows.reporting.ranking import Test, against, enough_runs
from workflows.reporting.results import Lineup

NAMED = 4  # more algorithms than this are counted, not listed
NEARLY_EQUAL = 1.05  # a ratio of evaluations
AHEAD = {  # by the outcome of the second algorithm's test against the first
    "loss": "significantly ahead of",
    "tie": "but is not significantly ahead of",
    "win": "but is, {0} by {0}, significantly behind",  # a mean can hang on a few blocks
}


class Finding(NamedTuple):
    headline: str  # who leads, and who is next
    details: list[str]  # sentences on the tests, and on equal evaluations
    caveats: list[str]

    def __str__(self) -> str:
        return " ".join([self.headline, *self.details])


def _some(labels: list[str], names: dict[str, str]) -> str:
    if len(labels) > NAMED:
        return f"{len(labels)} algorithms"
    return listed([names[label] for label in labels])


def _best(lineup: Lineup) -> str:
    return "lowest" if lineup.sign > 0 else "highest"


def _headline(lineup: Lineup, means: pd.Series, tests: dict[str, Test], blocks: int) -> str:
    """Who has the best of the sorted `means`, and who is next."""
    names, measure, labels = lineup.names.shown, lineup.measure.replace("_", " "), list(means.index)
    scenarios = blocks if lineup.block == "scenario" else 1
    counts = {"scenarios": scenarios, "restart fractions": len(lineup.fractions)}
    if several := [f"{count} {what}" for what, count in counts.items() if count > 1]:
        measure += f" over {listed(several)}"
    unit = " %" if lineup.measure == "gap" else ""
    figures = {label: figure_of(mean) + unit for label, mean in zip(labels, means, strict=True)}
    tied = list(means.index[np.isclose(means, means.iloc[0], rtol=1e-9, atol=0)])
    least = figures[tied[0]]
    if len(means) == 1:
        return f"{names[tied[0]]} has a mean {measure} of {least}."
    if len(tied) == len(means):
        return f"All algorithms have the same mean {measure}, {least}."
    verb, second = "has" if len(tied) == 1 else "tie for", labels[len(tied)]
    text = f"{_some(tied, names)} {verb} the {_best(lineup)} mean {measure}, {least}, "
    if len(tied) == 1 and second in tests:
        ahead = AHEAD[tests[second].outcome].format(lineup.block)
        text += f"{ahead} {names[second]} with {figures[second]}"
    else:
        text += f"and {names[second]} is next with {figures[second]}"
    black_box = [label for label in labels if label not in lineup.names.readers]
    if black_box and black_box[0] not in (*tied, second):
        text += f"; the best black-box one is {names[black_box[0]]} with {figures[black_box[0]]}"
    return f"{text}."


def _significance(lineup: Lineup, leader: str, tests: dict[str, Test], blocks: int) -> str:
    names, clauses = lineup.names.shown, []
    worse, alike, better = (
        [label for label, test in tests.items() if test.outcome == outcome] for outcome in AHEAD
    )
    method = f"Wilcoxon's test over {blocks} {lineup.block}s"
    if len(tests) > 1:
        method += f", with Holm's correction for its {len(tests)} pairs"
    if worse:
        whom = "every other algorithm" if len(worse) == len(tests) > 1 else _some(worse, names)
        p = f"p {'≤' if len(worse) > 1 else '='} {max(tests[a].holm for a in worse):.2g}"
        clauses.append(f"is significantly better than {whom} ({p})")
    if alike:
        clauses.append(f"cannot be told from {_some(alike, names)}")
    if better:
        clauses.append(f"is significantly worse than {_some(better, names)}")
    return f"{names[leader]} {listed(clauses)}, by {method}."


def _other_leaders(lineup: Lineup, losses: pd.DataFrame, leader: str) -> list[str]:
    """Say where another algorithm is first: at a restart fraction, or by its rank."""
    names, caveats = lineup.names.shown, []
    for fraction, own in losses.groupby("reinit"):
        means = lineup.by_block(own).mean()
        if means.min() < means[leader] - 1e-9 * abs(means[leader]):
            where = restart(float(str(fraction)))
            caveats.append(
                f"With {where}, {names[str(means.idxmin())]} has the {_best(lineup)} mean."
            )
    ranks = lineup.by_block(losses).rank(axis=1).mean()
    if lineup.block == "scenario" and ranks.min() < ranks[leader]:
        caveats.append(
            f"{names[str(ranks.idxmin())]} has the best mean rank. In the mean, scenarios with "
            "large values weigh most, and in the ranks all weigh the same."
        )
    return caveats


def _scenario_by_scenario(
    lineup: Lineup, losses: pd.DataFrame, leader: str, second: str
) -> list[str]:
    """Sum up each scenario's own test of the leader against the second, if any has runs enough."""
    tests = (against(own, leader).get(second) for own in lineup.by_scenario(losses).values())
    if not (of_second := Counter(test.outcome for test in tests if test)):
        return []
    names, (wins, ties, defeats) = lineup.names.shown, (of_second[outcome] for outcome in AHEAD)
    return [
        f"Tested in each scenario over its {lineup.unit}s, {names[leader]} wins {wins}, "
        f"ties {ties} and loses {defeats} against {names[second]}."
    ]


def _on_shared_problems(lineup: Lineup, places: pd.Index) -> list[str]:
    """Tell if the scenarios at these `places` in the lineup are not all on different problems."""
    manifests, caveats = [lineup.scenarios[place].manifest for place in places], []
    if (count := len({one.instance for one in manifests})) < len(places):
        shared = "one problem" if count == 1 else f"{count} problems"
        caveats.append(
            f"The {len(places)} scenarios share {shared}, so the tests over scenarios "
            "say little about other problems."
        )
    distinct = {
        (one.settings.frequency, one.settings.jitter, *one.fingerprints) for one in manifests
    }
    if len(distinct) < len(places):
        caveats.append(
            f"Only {len(distinct)} of the {len(places)} scenarios differ in their environments or "
            "frequency. The others are repeats, which make the tests look stronger than they are."
        )
    return caveats


def finding(lineup: Lineup) -> Finding:
    """It counts the runs that all algorithms have. A block's mean is over all restart fractions."""
    whole = lineup.sign * lineup.values(lineup.measure)
    if (losses := whole.dropna()).empty:  # of which lower is better
        return Finding("The algorithms have no run in common, so there is no finding.", [], [])
    blocks = lineup.by_block(losses)
    means = blocks.mean().sort_values(kind="stable")
    leader, names = means.index[0], lineup.names.shown
    tests = against(blocks[means.index], leader)
    found = Finding(_headline(lineup, lineup.sign * means, tests, len(blocks)), [], [])
    if len(means) == 1:
        return found
    if tests:
        found.details.append(_significance(lineup, leader, tests, len(blocks)))
    else:
        found.caveats.append(
            f"There are too few {lineup.block}s to tell whether the lead is significant: "
            f"{enough_runs(len(means) - 1)} are enough."
        )
    if lineup.block == "scenario":
        found.caveats.extend(_on_shared_problems(lineup, blocks.index) if tests else [])
        found.details.extend(_scenario_by_scenario(lineup, losses, leader, means.index[1]))
    spent = lineup.values("evaluations").dropna().groupby("scenario").mean()
    widest = spent.loc[(spent.max(axis=1) / spent.min(axis=1)).idxmax()]
    if widest.max() < NEARLY_EQUAL * widest.min():
        how = "equal" if widest.max() == widest.min() else "nearly equal"
        found.details.append(f"The evaluations were {how}.")
    else:
        found.caveats.append(
            f"The evaluations were not equal: {names[widest.idxmax()]} used {widest.max():,.0f} "
            f"per environment, and {names[widest.idxmin()]} {widest.min():,.0f}."
        )
    if len(losses) < len(whole):
        found.caveats.append("The finding counts only the runs that all algorithms have.")
    found.caveats.extend(_other_leaders(lineup, losses, leader))
    return found
