"""Stored runs as the DataFrames of the Python API."""

import ast
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflows.reporting.measures import Run
from workflows.reporting.results import COLUMNS, Results, load_results, members, started_members
from workflows.storage import STATISTICS, Manifest

KEY = ["algorithm", "reinit", "run", "sequence", "environment", "tick"]  # of a point in a run


def _sigmas(manifest: Manifest) -> dict[str, float]:
    """NaN where sigma plays no part. If the three differ, each has a column of its own."""
    if (sigmas := manifest.sigmas) is None:
        return {"sigma": np.nan}
    if len(set(sigmas)) == 1:
        return {"sigma": sigmas[0]}
    parts = ("sigma_profits", "sigma_weights", "sigma_capacities")
    return {"sigma": np.nan, **dict(zip(parts, sigmas, strict=True))}


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def with_settings(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """`table`, with columns for sigma, the frequency, and what was set for an algorithm."""
    table = table.assign(**_sigmas(results.manifest), frequency=results.frequency)
    if jitter := results.manifest.settings.jitter:
        table["jitter"] = jitter
    algorithms = results.manifest.algorithms
    for name in dict.fromkeys(name for one in algorithms for name in one.changed):
        values = {a.label: _literal(a.parameters[name]) for a in algorithms if name in a.parameters}
        column = f"parameter_{name}" if name in (*table, *COLUMNS, *KEY, "experiment") else name
        table[column] = table["algorithm"].map(values)
    if any(one.population for one in algorithms):
        table["population"] = table["algorithm"].map(results.population_of)
    return table


def runs_table(results: Results) -> pd.DataFrame:
    """A row for each run and environment, with the settings."""
    return with_settings(results, results.table)


def curves_table(results: Results) -> pd.DataFrame:
    """A row for each point that is kept of each run's course."""

    def values(run: Run) -> list[ArrayLike]:
        best = results.value_of(run.best_so_far)
        return [run.ticks, run.evaluations_so_far, best, results.errors_so_far(run)]

    return _points(results, results.labels, ["evaluations", "best", "error"], values)


def statistics_table(results: Results) -> pd.DataFrame:
    """A row for each sample of the runs that have statistics, and a column for each."""
    measures = results.own_measures()

    def values(run: Run) -> list[ArrayLike]:
        return [run.diversity_ticks, *(run.statistics.get(name, np.nan) for name in measures)]

    labels = [label for having in measures.values() for label in having]
    columns = [STATISTICS + name if name in KEY else name for name in measures]
    return _points(results, labels, columns, values)


def _points(
    results: Results, labels: list[str], columns: list[str], of: Callable[[Run], list[ArrayLike]]
) -> pd.DataFrame:
    """The runs of these `labels`. `of` gives a run's ticks, then each of the `columns` at those."""
    parts, environments = [], np.arange(1, results.manifest.environments + 1)[:, None]
    for (label, fraction), group in results.runs.items():
        for number, run in sorted(group.items()) if label in labels else ():
            key: list[ArrayLike] = [label, fraction, number, run.sequence, environments]
            ticks, *values = of(run)
            taken = run.taken_at(np.asarray(ticks))
            is_new = np.diff(taken, prepend=0) > 0  # samples after an environment's end repeat it
            flat = (array[is_new] for array in np.broadcast_arrays(*key, taken, *values))
            parts.append(pd.DataFrame(dict(zip([*KEY, *columns], flat, strict=True))))
    table = pd.concat(parts or [pd.DataFrame(columns=[*KEY, *columns])], ignore_index=True)
    return table if results.manifest.sequences > 1 else table.drop(columns="sequence")


def load_table(folder: Path, table_of: Callable[[Results], pd.DataFrame]) -> pd.DataFrame:
    """One table of the folder's experiment, or those of all its experiments, end to end."""
    if list(members(folder)) == [folder]:
        return table_of(load_results(folder))
    started = started_members(folder)
    return end_to_end({name: table_of(load_results(path)) for name, path in started.items()})


def end_to_end(by_experiment: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Join the tables of several experiments, whose names go into the column `experiment`."""
    tables = [table.assign(experiment=name) for name, table in by_experiment.items()]
    filled = [table for table in tables if len(table)]
    return pd.concat(filled or tables[:1] or [pd.DataFrame(columns=COLUMNS)], ignore_index=True)
