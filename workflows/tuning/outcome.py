"""What tuning has found: the trials, the test of the default and the winner, and a figure."""

import math
import shlex
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from workflows.reporting.caveats import once
from workflows.reporting.formats import Table, figure_of
from workflows.reporting.ranking import ALPHA, rank, tends_lower
from workflows.reporting.results import Lineup
from workflows.reporting.style import COLOURS, Picture, label_plainly
from workflows.reporting.tables import HEADINGS, measures_table, standard_table
from workflows.tuning.importance import importances
from workflows.tuning.search import Search, Trial, is_offline
from workflows.tuning.space import Interval

TRIAL, WINNER = COLOURS["de"], COLOURS["fa2"]


def _score(trial: Trial, test: Lineup) -> float:
    """Give a trial's score as it is shown: a value of the objective, or a gain over the default."""
    first, *others = test.scenarios
    return trial.fitness if others else first.value_of(trial.fitness)


def trials_table(search: Search, test: Lineup) -> pd.DataFrame:
    """A row for each trial. Trial 0 is the default, and a failed one has no score."""
    default = {name: str(search.space.defaults[name]) for name in search.space.ranges}
    rows = [
        {
            "trial": number,
            **{f"{search.space.algorithm}.{k}": v for k, v in (default | trial.values).items()},
            "score": math.nan if trial.failure else _score(trial, test),
            "failure": trial.failure,
        }
        for number, trial in enumerate(search.trials)
    ]
    return pd.DataFrame(rows)


def score_name(test: Lineup) -> str:
    """What the trials were judged by."""
    manifest = test.scenarios[0].manifest
    best = f"best {manifest.terms.value}" + (" so far" if is_offline(manifest) else "")
    return f"% gain in {best}" if len(test.scenarios) > 1 else f"mean {best}"


def _verdict(test: Lineup, default: str, winner: str) -> str:
    if default == winner:
        return "No trial beat the default in training, so the default was tested alone."
    values = test.by_block(test.values(test.measure))
    unit = "instance" if test.block == "scenario" else test.block
    ranking, gains = rank(values, unit), (values[default] - values[winner]).dropna()
    p = ranking.pairs["p"].min()
    counted = (
        f"The winner has the lower {HEADINGS[test.measure].removesuffix(' %')} in "
        f"{(gains > 0).sum()} of {len(gains)} test {unit}s, and the default in {(gains < 0).sum()}."
    )
    if math.isnan(p):
        return f"{counted} {ranking.remark}"
    better = "the winner" if tends_lower(values[winner], values[default]) else "the default"
    conclusion = f"{better} is better" if p < ALPHA else "the difference may be chance"
    return f"{counted} Wilcoxon's p is {p:.2g}: {conclusion}."


def _by_instance(test: Lineup, default: str) -> Table:
    """Make a table with a row for each instance, and each one's own test."""
    rows = test.by_scenario(test.values(test.measure))
    notes = once({one.manifest.instance: one.notes for one in test.scenarios})
    title = f"Test of the default and the winner: {HEADINGS[test.measure]}"
    return standard_table("test", title, rows, "instance", default, test.names.shown, notes)


def comparison(search: Search, test: Lineup) -> Table:
    """The default beside the winner, in the test."""
    default, winner = (search.space.variant(v).label for v in ({}, search.winner.values))
    before, after = (_score(one, test) for one in (search.trials[0], search.winner))
    if len(test.scenarios) > 1:
        table = _by_instance(test, default)
    else:
        table = measures_table(test.scenarios[0])
        table.title = f"Test of the default and the winner: {test.scenarios[0].title}"
    table.notes += [
        f"In training, the {score_name(test)} went from {before:.6g} to {after:.6g}.",
        _verdict(test, default, winner),
    ]
    if failed := sum(bool(trial.failure) for trial in search.trials):
        table.notes.append(f"{failed} trials failed: trials.csv says why.")
    return table


def winning_flags(search: Search) -> str:
    """To paste into a shell."""
    settings = search.space.settings(search.winner.values)
    return shlex.join(word for setting in settings for word in ("--set", setting))


def _scatter(axes: Any, x: Any, scores: Any, winner: int) -> None:
    """`scores` and `winner` count the default, and `x` does not."""
    axes.plot(x, scores[1:], "o", color=TRIAL, markersize=3.5, alpha=0.7, label="trial")
    axes.axhline(scores[0], color="0.3", linestyle=":", label="default")
    if winner:
        axes.plot(x[winner - 1], scores[winner], "*", color=WINNER, markersize=12, label="winner")


def _importances(axes: Any, search: Search) -> None:
    is_alone = len(search.space.ranges) == 1
    if is_alone or not (fractions := importances(search)):
        reason = "There is one parameter." if is_alone else "Too few trials differ."
        axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    bars = axes.barh(list(fractions), list(fractions.values()), 0.6, color=TRIAL)
    axes.bar_label(bars, fmt=figure_of, padding=2)
    axes.set(xlabel="relative importance (fANOVA)", xlim=(0, 1.1))
    axes.invert_yaxis()


def _parameter(axes: Any, search: Search, name: str, scores: Any, winner: int) -> None:
    own, texts = search.space.ranges[name], [trial.values[name] for trial in search.trials[1:]]
    if isinstance(own, Interval):
        _scatter(axes, list(map(float, texts)), scores, winner)
        if own.log:
            axes.set_xscale("log")
            label_plainly(axes.xaxis, own.low, own.high)
    else:
        _scatter(axes, list(map(own.index, texts)), scores, winner)
        axes.set_xticks(range(len(own)), own)
        axes.set_xlim(-0.5, len(own) - 0.5)
    axes.set_xlabel(name)


def parameters_picture(search: Search, test: Lineup, title: str) -> Picture:
    """Which parameters mattered, the course of the search, and the score against each one."""
    scores, names = trials_table(search, test)["score"].to_numpy(), list(search.space.ranges)
    winner, columns = search.trials.index(search.winner), min(len(names), 3)

    def draw(figure: Figure) -> None:
        rows = math.ceil(len(names) / columns)
        figure.set_figheight(0.8 + 2.2 * (1 + rows))
        grid = figure.add_gridspec(1 + rows, 6)
        _importances(figure.add_subplot(grid[0, 3:]), search)
        course = figure.add_subplot(grid[0, :3], xlabel="trial", ylabel=score_name(test))
        _scatter(course, range(1, len(scores)), scores, winner)
        course.xaxis.set_major_locator(MaxNLocator(integer=True))
        for place, name in enumerate(names):
            (row, column), width = divmod(place, columns), 6 // columns
            axes = figure.add_subplot(grid[1 + row, column * width : (column + 1) * width])
            _parameter(axes, search, name, scores, winner)
            axes.sharey(course)
            axes.set_ylabel("" if column else score_name(test))
            axes.tick_params(labelleft=not column)
        figure.legend(*course.get_legend_handles_labels(), loc="outside lower center", ncols=3)

    return Picture("parameters", title, "Each point is a trial on the training sequences.", draw)
