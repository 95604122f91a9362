"""What the report's tables hold."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflows.reporting.formats import Table, capital, figure_of, p_value, with_interval
from workflows.reporting.measures import unit_of
from workflows.reporting.naming import listed, percent, restart, starred
from workflows.reporting.paper import caption
from workflows.reporting.ranking import ALPHA, MARKS, Ranking, against, enough_runs
from workflows.reporting.results import Lineup, Results

STRETCHES = 10  # the rows in which a table summarises a long sequence
TALLY = "Wins / ties / losses"
HEADINGS = {
    "error": "error",
    "offline_error": "offline error",
    "total_offline_error": "total offline error",
    "partial_offline_error": "partial offline error",
    "best_of_generation": "best of generation",
    "gap": "gap %",
    "hit": "optima hit %",
    "recovery": "recovery",
    "evaluations": "evaluations",
    "moves": "moves",
    "seconds": "CPU s",
}


def _share(share: float, low: float, high: float) -> str:
    """In per cent, with the ends of its interval if it has one."""
    ends = "" if math.isnan(low) else f" ({100 * low:.0f} to {100 * high:.0f})"
    return figure_of(100 * share) + ends


def stretches(results: Results) -> dict[str, slice]:
    """The environments of each row of a table, under its name: one, or several if they are many."""
    count = results.manifest.environments
    ends = np.linspace(0, count, 1 + (STRETCHES if results.is_long else count)).round().astype(int)
    return {
        f"{start + 1} to {end}" if end > start + 1 else str(end): slice(start, end)
        for start, end in itertools.pairwise(ends)
    }


def _by_environment(results: Results, measure: str, name: str, title: str) -> Table:
    """The layout of the paper's Tables 3 and 4. Its CSV file always has every environment."""
    order = sorted(results.runs, key=lambda group: (group[1], results.labels.index(group[0])))
    found = results.by_environment(measure).groupby(["algorithm", "reinit"]).mean()
    means = found.to_numpy()[[found.index.get_loc(group) for group in order]]
    optimum = results.value_of(results.optima_by_sequence("value").mean(axis=0))
    proven = np.asarray(results.optima_by_sequence("proven").all(axis=0))
    columns = {"environment": np.arange(len(optimum)) + 1, "optimum": optimum, "proven": proven}
    columns["bound"] = results.optima_by_sequence("bound").mean(axis=0)
    headings = [results.names.in_csv[label] for label, _ in order]
    groups = {}
    if not results.static:
        headings = [f"{results.names.in_csv[a]} {percent(fraction)}" for a, fraction in order]
        groups = {2 + place: restart(fraction) for place, (_, fraction) in enumerate(order)}
    data = pd.concat([pd.DataFrame(columns), pd.DataFrame(means.T, columns=headings)], axis=1)
    data["instance"] = results.manifest.instance
    rows = [
        [
            row,
            starred(f"{optimum[own].mean():.7g}", bool(proven[own].all())),
            *map(figure_of, means[:, own].mean(axis=1)),
        ]
        for row, own in stretches(results).items()
    ]
    rows.append(["Mean", "", *map(figure_of, means.mean(axis=1))])
    heading = "Mean optimum" if results.manifest.sequences > 1 or results.is_long else "Optimum"
    names = ["Environment", heading, *(results.names.shown[label] for label, _ in order)]
    cells = pd.DataFrame(rows, columns=names, dtype=object)
    return Table(name, title, cells, data, results.notes, groups=groups, foot=1)


def measures_table(results: Results) -> Table:
    """A row for each algorithm and restart fraction, and a column for each measure.

    An algorithm that ignores the fraction has one row.
    """
    data, for_any = results.summary, {label for label, _ in results.copies}
    if for_any:
        data = data[~data["copy"]].drop(columns="copy").reset_index(drop=True)
    cells = {"Algorithm": [results.names.shown[label] for label in data["algorithm"]]}
    if not results.static:
        cells["Restart fraction"] = [
            "any" if label in for_any else percent(fraction)
            for label, fraction in zip(data["algorithm"], data["reinit"], strict=True)
        ]
    labels = len(cells)
    cells["Runs"] = list(map(str, data["runs"]))
    for measure, heading in HEADINGS.items():
        if measure not in data:
            continue
        means = data[measure].to_numpy()
        if measure in ("evaluations", "moves", "seconds"):
            if np.nansum(means):
                cells[capital(heading)] = ["" if np.isnan(one) else figure_of(one) for one in means]
        elif not np.isnan(means).all():
            texts = list(map(with_interval, means, data[f"{measure}_ci"]))
            if measure == "hit":
                texts = list(map(_share, means, data["hit_low"], data["hit_high"]))
            cells[starred(capital(heading), results.all_proven)] = texts
    unit = unit_of(results.table)
    note = f"Means per environment, ± half a 95 % confidence interval over {unit}s."
    if data[f"{unit}s"].min() < 2:
        note += f" A single {unit} has no interval."
    if data["hit_low"].notna().any():
        note += f" Optima hit have Wilson's interval, with each {unit} as one trial."
    if "Moves" in cells and data["moves"].isna().any():
        note += " Moves are blank where nothing counted them."
    if "total_offline_error" in data:
        note += " The total offline error adds the least excess weight while no set fits."
    if data["recovery"].notna().any():
        note += f" Recovery is in {results.clock}."
    title, notes = f"Measures: {results.title}", [note, *results.notes]
    return Table("measures", title, pd.DataFrame(cells, dtype=object), data, notes, labels)


def main_tables(results: Results) -> list[Table]:
    if results.static:
        errors = caption("Mean error in each environment, solved alone", results, "Table 3")
        times = caption("CPU seconds for each environment, solved alone", results, "Table 3")
        return [
            _by_environment(results, "error", "table3-error", errors),
            _by_environment(results, "seconds", "table3-time", times),
            measures_table(results),
        ]
    errors = caption("Mean best-error-before-change by restart fraction", results, "Table 4")
    return [_by_environment(results, "error", "table4", errors), measures_table(results)]


def _family_of_tests(pairs: int, lineup: Lineup | None) -> str:
    """Which tests the pairwise table corrects for, and how the section's finding differs."""
    text, differences = "", []
    if pairs > 1:
        text = f" Holm's correction here is for all {pairs} pairs."
        differences.append("corrects only for the pairs that include its leader")
    if lineup and len(lineup.fractions) > 1:
        differences.append(f"averages each {lineup.block} over the restart fractions")
    if lineup and differences:
        text += f" The finding {listed(differences)}, so its p can differ."
    return text


def _tallies(data: pd.DataFrame) -> pd.DataFrame | None:
    """Count each algorithm's wins, ties and losses in a standard table. None if it has no test."""
    if (tested := data[data["outcome"] != ""]).empty:
        return None
    counts = pd.crosstab(tested["algorithm"], tested["outcome"])
    counts = counts.reindex(columns=list(MARKS), fill_value=0).astype("Int64")
    return counts.set_axis(["wins", "ties", "losses"], axis=1)


def _tally_cells(tallies: pd.DataFrame, reference: str) -> list[str]:
    return [
        "reference" if label == reference else " / ".join(map(str, counts.dropna()))
        for label, counts in tallies.iterrows()
    ]


def ranking_tables(
    ranking: Ranking,
    means: pd.Series,
    name: str,
    title: str,
    notes: list[str],
    lineup: Lineup | None = None,
    standard: Table | None = None,
) -> list[Table]:
    """The mean ranks beside the `means`, whose name heads their column, and the pairs' tests.

    standard: the table of each scenario's own tests, which are summed up beside the ranks.
    """
    labels, pairs = list(ranking.ranks.index), ranking.pairs
    shown = lineup.names.shown if lineup else {label: label for label in labels}
    in_csv = lineup.names.in_csv if lineup else shown
    ranks, values = ranking.ranks.to_numpy(), means[labels].to_numpy()
    data = {"algorithm": [in_csv[a] for a in labels], "mean rank": ranks, means.name: values}
    cells = {
        "Algorithm": [shown[label] for label in labels],
        "Mean rank": [f"{rank:.2f}" for rank in ranks],
        capital(str(means.name)): list(map(figure_of, values)),
    }
    note = ranking.remark
    if ranking.friedman:
        chi2, p = ranking.friedman
        note += (
            f" Friedman's chi-squared is {chi2:.1f}, p {f'= {p_value(p)}' if p else '< 1e-300'}. "
            f"Mean ranks differ at the 5 % level "
            f"if {ranking.critical_difference:.2f} apart (Nemenyi)."
        )
    if standard and (tallies := _tallies(standard.data)) is not None:
        tallies = tallies.reindex(labels)
        cells[TALLY] = _tally_cells(tallies, reference := standard.data["against"].iloc[0])
        data |= {name: tallies[name].array for name in tallies}
        note += (
            f" Wins, ties and losses are against {shown[reference]}, by each scenario's own test."
        )
    frames = pd.DataFrame(cells), pd.DataFrame(data).assign(experiment=title)
    table = Table(f"ranks-{name}", f"Ranking: {title}", *frames, [note, *notes])
    if pairs.empty:
        return [table]
    cells = {capital(side): [shown[a] for a in pairs[side]] for side in ("first", "second")}
    cells["A12"] = [f"{effect:.2f}" for effect in pairs["a12"]]
    note = "A12 is the chance that a run of the first does better."
    if ranking.unit != "run":
        note = f"A12 is the fraction of {ranking.unit}s on which the first does better."
    if pairs["p"].notna().any():
        cells |= {"p": [*map(p_value, pairs["p"])], "p (Holm)": [*map(p_value, pairs["holm"])]}
        note += " p is from Wilcoxon's signed-rank test; a pair that always ties has none."
        note += _family_of_tests(len(pairs), lineup)
    else:
        pairs = pairs.drop(columns=["p", "holm"])
    sides = {side: pairs[side].map(in_csv) for side in ("first", "second")}
    frames = pd.DataFrame(cells), pairs.assign(**sides, experiment=title)
    notes, title = (
        [f"{note} {ranking.remark}{ranking.on_pairs}", *notes],
        f"Pairwise tests: {title}",
    )
    return [table, Table(f"pairs-{name}", title, *frames, notes, labels=2, folded=True)]


class _Cell(NamedTuple):
    """Of the standard table. These are the columns of its CSV file, after the row's name."""

    algorithm: str
    n: int
    mean: float
    sd: float
    best: bool
    p: float = math.nan
    holm: float = math.nan
    outcome: str = ""

    def __str__(self) -> str:
        spread = "" if math.isnan(self.sd) else f" ± {figure_of(self.sd)}"
        return f"{figure_of(self.mean)}{spread} {MARKS.get(self.outcome, '')}".rstrip()


def _standard_row(values: pd.DataFrame, reference: str, sign: int) -> dict[str, _Cell]:
    """For each algorithm that has values here."""
    have = values.dropna(axis=1, how="all")
    tests, cells, least = against(sign * have, reference), {}, (sign * have).mean().min()
    for label, column in zip(have.columns, have.to_numpy().T, strict=True):
        own = column[~np.isnan(column)]
        sd = own.std(ddof=1) if len(own) > 1 else math.nan
        is_best = math.isclose(sign * own.mean(), least)
        cells[label] = _Cell(label, len(own), own.mean(), sd, is_best, *tests.get(label, ()))
    return cells


def _standard_note(data: pd.DataFrame, reference: str, unit: str, others: int) -> str:
    counts = " to ".join(map(str, sorted({data["n"].min(), data["n"].max()})))
    text = f"Mean ± standard deviation over {counts} {unit}s."
    if data["n"].max() == 1:
        text = f"The values of a single {unit}."
    is_tested = data["outcome"] != ""
    if is_tested.any():
        text += (
            f" {MARKS['win']} is significantly better than {reference}, {MARKS['loss']} worse, and "
            f"{MARKS['tie']} neither: Wilcoxon's signed-rank test, paired by {unit}, at the "
            f"{100 * ALPHA:g} % level"
        )
        text += (
            f", with Holm's correction for the {others} pairs of each row." if others > 1 else "."
        )
    if not (is_tested | (data["algorithm"] == data["against"])).all():
        text += (
            f" A cell without a mark has too few {unit}s for a test: "
            f"{enough_runs(others)} are enough."
        )
    return text


def standard_table(
    name: str,
    title: str,
    rows: dict[str, pd.DataFrame],
    heading: str,
    reference: str,
    shown: dict[str, str],
    notes: list[str],
    sign: int = 1,
) -> Table:
    """The field's standard table: means, deviations, and tests against the `reference`.

    `rows` has each environment's or scenario's values, as `heading` says.
    There, a line is a run or a sequence, as the index's name says, and a column an algorithm.
    `sign` is -1 if higher values are better.
    """
    found = {row: _standard_row(values, reference, sign) for row, values in rows.items()}
    labels = [label for label in shown if any(label in own for own in found.values())]
    records = [(row, *cell, reference) for row, own in found.items() for cell in own.values()]
    data = pd.DataFrame(records, columns=[heading, *_Cell._fields, "against"])
    body = [[row, *(str(own.get(label, "")) for label in labels)] for row, own in found.items()]
    best = {
        (row, 1 + labels.index(label))
        for row, own in enumerate(found.values())
        for label, cell in own.items()
        if cell.best and len(own) > 1
    }
    if (tallies := _tallies(data)) is not None:
        body.append([TALLY, *_tally_cells(tallies.reindex(labels), reference)])
    unit = " or ".join(sorted({str(values.index.name) for values in rows.values()}))
    notes = [_standard_note(data, shown[reference], unit, len(labels) - 1), *notes]
    cells = pd.DataFrame(body, columns=[heading.capitalize(), *map(shown.get, labels)])
    return Table(name, title, cells, data, notes, best=best, foot=len(body) - len(rows))


def scenario_means(lineup: Lineup, fraction: float, title: str, notes: list[str]) -> Table:
    """A row for each scenario, and a column for each algorithm, the best first."""
    values, names = lineup.at(fraction), lineup.scenario_names
    means = values.groupby("scenario").mean()[(lineup.sign * values).mean().sort_values().index]
    data = means.rename(columns=lineup.names.in_csv)
    cells = means.map(figure_of).rename(columns=lineup.names.shown)
    for frame, heading in ((data, "scenario"), (cells, "Scenario")):
        frame.insert(0, heading, [names[n] for n in means.index], allow_duplicates=True)
    title = f"Mean {HEADINGS[lineup.measure]}: {title}"
    return Table(f"scenarios-{fraction:g}", title, cells, data, notes, folded=True)
