"""A comparison's measure against the severity and against the frequency of change.

A panel holds scenarios that differ in one setting, and perhaps in their problem. A point is the
mean over the problems that have every value of that setting, so a line compares like with like.
Where no problem has them all, every problem counts, and the caption says so.
"""

import math
import textwrap
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from environments.family import CAPACITY_RULES
from workflows.reporting.formats import capital
from workflows.reporting.naming import problems, restart
from workflows.reporting.results import Lineup
from workflows.reporting.style import GREY, Look, Picture, arrange, error_scale, legend_of, styles
from workflows.reporting.tables import HEADINGS
from workflows.storage import Manifest

SIGMAS = ["sigma_profits", "sigma_weights", "sigma_capacities"]
# The settings that each figure can have along its x axis.
ALONG = {
    "severity": ["sigma", *SIGMAS, "shift", "severity", "magnitude"],
    "frequency": ["frequency"],
}
MOST_PANELS, COLUMNS = 12, 3


class Panel(NamedTuple):
    """Some scenarios, and the setting in which they differ."""

    title: str
    setting: str
    x: pd.Series  # that setting's value, by the scenario's place in the lineup
    has_same_problems: bool


def _settings_of(manifest: Manifest) -> dict[str, object]:
    change = manifest.change
    return {
        "change": change.rule,
        **dict(zip(SIGMAS, manifest.sigmas or [math.nan] * 3, strict=True)),
        "magnitude": change.magnitude if change.rule in CAPACITY_RULES else math.nan,
        "cycle": change.cycle if change.rule == "cyclic" else math.nan,
        "drift_limit": change.drift_limit if change.rule == "drift" else math.nan,
        "shift": change.shift,
        "correlation": change.correlation,
        "severity": change.severity,
        "frequency": manifest.settings.frequency,
        "jitter": manifest.settings.jitter,
        "environments": manifest.environments,
    }


def _varying_settings(manifests: dict[int, Manifest]) -> pd.DataFrame:
    """Tabulate the settings that differ. Sigmas that vary together are one column, `sigma`."""
    table = pd.DataFrame(map(_settings_of, manifests.values()), list(manifests))
    table = table[[name for name in table if table[name].nunique() > 1]]
    parts = [name for name in SIGMAS if name in table]
    if len(parts) > 1 and table[parts].nunique(axis=1).max() == 1:
        return table.drop(columns=parts).assign(sigma=table[parts[0]])
    return table


def _in_words(setting: str, value: Any) -> str:
    if setting == "frequency":
        return f"{value:,.0f} evaluations"
    return value if isinstance(value, str) else f"{setting.replace('_', ' ')} {value:g}"


def panels(manifests: dict[int, Manifest], along: list[str]) -> Iterator[Panel]:
    """Group the scenarios into panels, for each of the settings `along` that varies."""
    table = _varying_settings(manifests)
    instances = pd.Series({place: manifest.instance for place, manifest in manifests.items()})
    for setting in (name for name in along if name in table):
        others = [
            ", ".join(_in_words(name, value) for name, value in row.dropna().items())
            for _, row in table.drop(columns=setting).iterrows()
        ]
        for words, x in table[setting].groupby(np.array(others), sort=False):
            if x.nunique() > 1:
                is_complete = x.groupby(instances).transform("nunique") == x.nunique()
                shown = x[is_complete] if is_complete.any() else x
                title = ", ".join(filter(None, [problems(instances[shown.index]), str(words)]))
                yield Panel(title, setting, shown, bool(is_complete.any()))


def _draw_panel(
    axes: Axes, panel: Panel, values: pd.DataFrame, looks: dict[str, Look]
) -> np.ndarray:
    """Draw each algorithm's means, and return them. `values` has a row for each run."""
    values = values.loc[panel.x.index]
    is_on_every_scenario = values.notna().groupby("scenario").any().all()
    values = values.loc[:, is_on_every_scenario]
    along = values.index.get_level_values("scenario").map(panel.x)
    by_run = values.groupby([along, values.index.get_level_values("unit")]).mean().groupby(level=0)
    means, runs = by_run.mean(), by_run.count()
    halves = by_run.sem() * scipy.special.stdtrit(runs - 1.0, 0.975)
    for label, mean in means.items():
        look = looks.get(str(label), GREY)
        axes.plot(means.index, mean, marker="o", markersize=2.5, **look)
        if label in looks:
            low, high = (mean - halves[label]).clip(lower=0), mean + halves[label]
            axes.vlines(means.index, low, high, look["color"], linewidth=0.8)
    if panel.setting == "frequency":
        axes.set_xscale("log")
        axes.set_xticks([], minor=True)
    ticks = means.index[:: math.ceil(len(means) / 5)]
    axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.margins(x=0.1)
    is_time = panel.setting == "frequency"
    axes.set_xlabel("Evaluations between changes" if is_time else panel.setting.replace("_", " "))
    return means.to_numpy().ravel()


def _draw(figure: Figure, lineup: Lineup, fraction: float, shown: list[Panel]) -> None:
    values = lineup.at(fraction)
    labels = list(values.columns)
    looks, columns = styles(lineup, labels), min(len(shown), 2 if len(shown) == 4 else COLUMNS)
    rows = math.ceil(len(shown) / columns)
    drawn, has_one_setting = [], len({panel.setting for panel in shown}) == 1
    for place, panel in enumerate(shown):
        axes = figure.add_subplot(
            rows, columns, place + 1, sharey=figure.axes[0] if place else None
        )
        drawn.append(_draw_panel(axes, panel, values, looks))
        axes.set_title(textwrap.fill(panel.title, 87 // columns), loc="left", fontsize=7.5)
        axes.tick_params(labelleft=place % columns == 0)
        if has_one_setting and place < len(shown) - columns:
            axes.set_xlabel("")
    figure.axes[0].set_ylabel(capital(HEADINGS[lineup.measure]))
    error_scale(figure.axes[0], np.concatenate(drawn))
    arrange(figure, 1.5 if rows > 1 else 2.3, legend_of(lineup, labels, looks))


def trends(lineup: Lineup, fraction: float) -> list[Picture]:
    """Make a picture against severity and one against frequency, each where that varies."""
    places = lineup.at(fraction).index.unique("scenario")
    manifests, pictures = {place: lineup.scenarios[place].manifest for place in places}, []
    for kind, along in ALONG.items():
        if not (found := list(panels(manifests, along))):
            continue
        how = (
            "Points are means over the panel's problems, and bars are 95 % confidence intervals "
            f"over {lineup.unit}s."
        )
        if not all(panel.has_same_problems for panel in found):
            how += f" Some points of a line differ in their problems as well as in {kind}."
        if len(found) > MOST_PANELS:
            how += f" These are the first {MOST_PANELS} of {len(found)} panels."
        draw = partial(_draw, lineup=lineup, fraction=fraction, shown=found[:MOST_PANELS])
        heading = f"{capital(HEADINGS[lineup.measure])} against {kind}, {restart(fraction)}"
        pictures.append(
            Picture(f"by-{kind}-{fraction:g}", heading, how + lineup.names.footnote, draw)
        )
    return pictures
