"""An experiment's stored runs, and the table of what is measured of them."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from environments.errors import InputError
from environments.family import CAPACITY_RULES
from workflows.reporting import caveats
from workflows.reporting.measures import (
    HIGHER_IS_BETTER,
    Run,
    error_of,
    per_unit,
    recovery,
    summary,
    thinned,
    unit_of,
)
from workflows.reporting.naming import Names, starred
from workflows.storage import MANIFEST, Algorithm, Manifest, read_manifest, read_run, read_study

COLUMNS = [
    "algorithm", "reinit", "run", "environment", "best", "items", "optimum", "proven", "error",
    "offline_error", "evaluations", "seconds", "bound", "gap", "hit", "recovery", "moves",
    "detections", "reads_coefficients", "instance",
]  # fmt: skip
LONG = 20  # a sequence of more environments is summarised in tables and figures
Group = tuple[str, float]  # an algorithm's label, and a restart fraction
Values = TypeVar("Values", float, np.ndarray, pd.Series)


@dataclass
class Results:
    """Runs on the same sequences of environments, from one folder or several."""

    manifest: Manifest
    algorithms: dict[str, Algorithm]  # by label, whether they have runs or not
    stored: dict[Group, dict[int, Run]]  # by their number. No group is empty. See `runs`
    missing: list[str] = field(default_factory=list)  # notes on runs that were planned
    mismatches: list[str] = field(default_factory=list)  # notes on how merged folders differ

    @cached_property
    def ignoring_reinit(self) -> list[str]:
        """The labels of the algorithms of which no run has read its restart fraction."""
        may_have_read = {
            label
            for (label, _), group in self.stored.items()
            if any(run.read_reinit is None or run.read_reinit.any() for run in group.values())
        }
        labels = dict.fromkeys(label for label, _ in self.stored)
        return [label for label in labels if label not in may_have_read]

    @cached_property
    def copies(self) -> dict[Group, Group]:
        """For each group that is a copy, the one whose runs stand for it.

        If an algorithm is `ignoring_reinit`, its runs at different fractions differ only in their
        seeds, which would look like an effect. So those at its lowest fraction stand for them all.
        """
        copies: dict[Group, Group] = {}
        for label in self.ignoring_reinit:
            lowest, *others = sorted(group for group in self.stored if group[0] == label)
            copies |= dict.fromkeys(others, lowest)
        return copies

    @cached_property
    def runs(self) -> dict[Group, dict[int, Run]]:
        """The runs that count: the stored ones, but for the `copies`."""
        return {group: self.stored[self.copies.get(group, group)] for group in self.stored}

    @property
    def title(self) -> str:
        manifest = self.manifest
        parts = [manifest.instance, manifest.changes, f"{self.frequency:,} {self.clock}"]
        if manifest.settings.jitter:
            parts[-1] += f" ± {100 * manifest.settings.jitter:g} %"
        if manifest.sequences > 1:
            parts.append(f"{manifest.sequences} sequences")
        return ", ".join(filter(None, parts))

    @property
    def static(self) -> bool:
        return self.manifest.settings.kind == "static"

    @property
    def clock(self) -> str:
        return self.manifest.settings.clock

    @property
    def frequency(self) -> int:
        return self.manifest.settings.frequency

    @property
    def is_long(self) -> bool:
        return self.manifest.environments > LONG

    @property
    def measure(self) -> str:
        """By which algorithms are ranked: that of --measure, or what the problem's papers use."""
        if (asked := self.manifest.measure) and self.has(asked):
            return asked
        if self.manifest.change.rule in CAPACITY_RULES:
            return "total_offline_error"
        return "offline_error" if self.manifest.problem == "xor" else "error"

    def has(self, measure: str) -> bool:
        """Tell whether its runs have values of a measure. With an optimum of 0 there is no gap."""
        return measure in self.table and bool(self.table[measure].notna().any())

    def population_of(self, label: str) -> int:
        return self.algorithms[label].population or self.manifest.settings.population

    @cached_property
    def by_label(self) -> dict[str, list[Run]]:
        """Each algorithm's runs, at all restart fractions."""
        found: dict[str, list[Run]] = {}
        for (label, _), group in self.runs.items():
            found.setdefault(label, []).extend(group.values())
        return found

    @property
    def labels(self) -> list[str]:
        """Of the algorithms that have runs."""
        return list(self.by_label)

    @property
    def fractions(self) -> list[float]:
        return sorted({fraction for _, fraction in self.runs})

    @cached_property
    def names(self) -> Names:
        readers = {
            label
            for label, runs in self.by_label.items()
            if any(run.read_coefficients.any() for run in runs)
        }
        return Names(self.algorithms, readers)

    def own_measures(self) -> dict[str, list[str]]:
        """The names of the users' statistics, each with the labels that have it."""
        found: dict[str, list[str]] = {}
        for label, runs in self.by_label.items():
            for name in dict.fromkeys(name for run in runs for name in run.statistics):
                found.setdefault(name, []).append(label)
        return found

    def value_of(self, fitness: Values) -> Values:
        """The objective's own values. Runs store fitness, which is minus a minimised value."""
        return 0.0 - fitness if self.manifest.minimise else fitness

    def _met_by(self, run: Run) -> slice:
        """The run's environments among those of all sequences."""
        count = self.manifest.environments
        return slice((run.sequence - 1) * count, run.sequence * count)

    @cached_property
    def optima(self) -> pd.DataFrame:
        """What errors are measured from, by environment, for one sequence after another.

        The columns are `value`, `proven`, `bound` and `sequence`. Where a run beat the stored
        value, the run's stands in, so that no error is negative.
        """
        found = np.full(len(self.manifest.optima), -np.inf)
        for run in (run for group in self.runs.values() for run in group.values()):
            found[self._met_by(run)] = np.maximum(found[self._met_by(run)], run.best)
        stored = self.manifest.optima
        _, same = np.unique(self.manifest.fingerprints, return_inverse=True)  # a cycle repeats them
        best = np.full(len(stored), -np.inf)
        np.maximum.at(best, same, found)
        value, bound = np.array([(one.value, one.bound or None) for one in stored], float).T
        proven = np.array([one.is_proven for one in stored])
        beaten = np.isnan(value) | (error_of(value, best[same]) < 0)
        sequence, environment = np.divmod(np.arange(len(stored)), self.manifest.environments)
        columns = {
            "value": np.where(beaten, best[same], value),
            "proven": proven & ~beaten,
            "bound": np.where(beaten & proven, np.nan, bound),
            "sequence": sequence + 1,
        }
        return pd.DataFrame(columns, pd.Index(environment + 1, name="environment"))

    def optima_by_sequence(self, column: str) -> np.ndarray:
        """A column of `optima`, with a row for each sequence."""
        return self.optima[column].to_numpy().reshape(self.manifest.sequences, -1)

    @property
    def all_proven(self) -> bool:
        return bool(self.optima["proven"].all())

    def optima_of(self, run: Run) -> np.ndarray:
        """The reference values of the sequence that a run has met."""
        return self.optima["value"].to_numpy()[self._met_by(run)]

    def errors_so_far(self, run: Run) -> np.ndarray:
        """By environment, at each of the run's `ticks`."""
        return error_of(self.optima_of(run)[:, None], run.best_so_far)

    def _measures(self, run: Run) -> dict[str, ArrayLike]:
        """The columns that come from a run, each with a value for every environment."""
        optima, solutions = self.optima_of(run), list(run.solutions)
        if self.manifest.terms.solution == "items":
            solutions = [np.flatnonzero(row) + 1 for row in solutions]
        counted = True if run.moves_counted is None else run.moves_counted
        error, lengths = error_of(optima, run.best), run.taken_at(run.ticks)[:, -1]
        offline_error = error_of(optima, np.minimum(run.mean_best, run.best))
        of_some = {"length": run.lengths, "best_of_generation": run.best_of_generation}
        if self.manifest.change.rule in CAPACITY_RULES:
            of_some["total_offline_error"] = offline_error + run.mean_violation
            of_some["partial_offline_error"] = error + run.violation
        return {
            "best": self.value_of(run.best),
            "items": np.array([" ".join(map(str, row.tolist())) for row in solutions], object),
            "optimum": self.value_of(optima),
            "error": error,
            "offline_error": offline_error,
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            "gap": 100 * error / np.where(optima == 0, np.nan, np.abs(optima)),
            "hit": error == 0,
            "recovery": np.nan if self.static else recovery(run, optima, lengths),
            "moves": np.where(counted, run.moves, np.nan),
            "detections": run.detections,
            "reads_coefficients": run.read_coefficients,
            **{name: values for name, values in of_some.items() if values is not None},
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run and environment: what runs.csv holds."""
        optima, manifest = self.optima.reset_index(), self.manifest
        shared = {name: optima[name].to_numpy() for name in ("environment", "proven", "bound")}
        parts: dict[str, list[np.ndarray]] = {name: [] for name in COLUMNS}
        for (label, fraction), group in self.runs.items():
            for number, run in sorted(group.items()):
                own = self._measures(run)
                own |= {name: column[self._met_by(run)] for name, column in shared.items()}
                own |= {"algorithm": np.array(label, object), "reinit": fraction, "run": number}
                own["instance"] = np.array(manifest.instance, object)
                if self.copies:
                    own["copy"] = (label, fraction) in self.copies
                for name, values in own.items():
                    column = np.broadcast_to(values, manifest.environments)
                    parts.setdefault(name, []).append(column)
        table = pd.DataFrame(
            {name: np.concatenate(own or [np.empty(0)]) for name, own in parts.items()}
        )
        table["moves"] = table["moves"].astype("Int64" if table["moves"].hasnans else "int64")
        if manifest.sequences > 1:
            table.insert(3, "sequence", [manifest.sequence_of(number) for number in table["run"]])
        return table

    @cached_property
    def per_unit(self) -> pd.DataFrame:
        """Each measure's mean, by algorithm, restart fraction, and run or sequence."""
        return per_unit(self.table)

    def by_environment(self, measure: str) -> pd.DataFrame:
        """With the rows of `per_unit`, and a column for each environment, counted from 0."""
        count, keys = self.manifest.environments, ["algorithm", "reinit", unit_of(self.table)]
        runs = pd.MultiIndex.from_frame(self.table[keys].iloc[::count])
        values = pd.DataFrame(self.table[measure].to_numpy().reshape(-1, count), runs)
        return values.groupby(keys, sort=False).mean()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each algorithm and restart fraction: what summary.csv holds."""
        optima, bounds = self.optima, []
        for one in optima[~optima["proven"] & optima["bound"].notna()].itertuples():
            where = f"{one.Index}@{one.sequence}" if self.manifest.sequences > 1 else one.Index
            bounds.append(f"{where}:{one.bound:.10g}")
        marks = {"copy": [group in self.copies for group in self.runs]} if self.copies else {}
        return summary(self.table).assign(
            proven=self.all_proven,
            bounds=" ".join(bounds),
            reads_coefficients=[label in self.names.readers for label, _ in self.runs],
            instance=self.manifest.instance,
            **marks,
        )

    @cached_property
    def detections(self) -> dict[str, Counter[str]]:
        """For each algorithm with a detector: its runs, changes, missed ones and false alarms."""
        if self.static:
            return {}
        return caveats.detection_counts(self.manifest, self.algorithms, self.by_label)

    @cached_property
    def own_notes(self) -> list[str]:
        """The notes that a comparison cannot sum up over its scenarios."""
        notes = [*self.missing, *self.mismatches, *caveats.on_optima(self.manifest, self.optima)]
        if self.runs and self.manifest.measure not in (None, self.measure):
            notes.append(f"--measure {self.manifest.measure} does not act: these runs have none.")
        notes += caveats.on_populations(self.manifest, self.algorithms)
        notes += caveats.on_unread_fractions(self.ignoring_reinit, self.fractions)
        for label, runs in self.by_label.items():
            notes += caveats.uncalled(label, runs) + caveats.on_kept_runs(label, runs)
            notes += sorted({f"{label}: {text}" for run in runs for text in run.remarks})
        return notes

    @cached_property
    def notes(self) -> list[str]:
        """All that a reader of its tables must know."""
        notes = self.own_notes + caveats.on_long_generations([self.by_label])
        notes += caveats.on_detectors([self.detections])
        return [*notes, caveats.NOT_BLACK_BOX] if self.names.readers else notes


def load_results(folder: Path) -> Results:
    """Of one experiment's folder, finished or not."""
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(f"{folder}: found no sound {MANIFEST}. Run the experiment's command again")
    algorithms = {one.label: one for one in manifest.algorithms}
    runs: dict[Group, dict[int, Run]] = {
        (label, fraction): {} for label in algorithms for fraction in manifest.reinit
    }
    for key in manifest.planned_runs():
        if run := read_run(folder, key):
            group = runs[key.algorithm.label, key.reinit]
            group[key.run] = thinned(run, manifest.sequence_of(key.run))
    results = Results(manifest, algorithms, {group: own for group, own in runs.items() if own})
    if short := "; ".join(
        f"{label} at restart fraction {fraction:g} has {len(own)}"
        for (label, fraction), own in runs.items()
        if len(own) < manifest.runs
    ):
        results.missing = [
            f"Runs are missing from {folder.name}. Of {manifest.runs} each, {short}."
        ]
    return results


def members(folder: Path) -> dict[Path, bool]:
    """The experiments in a folder, and whether each is one of the scenarios ranked together."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if study := read_study(folder):
        return {folder / name: name in study.ranked for name in study.members}
    return {folder: False}


def started_members(folder: Path) -> dict[str, Path]:
    """The subfolders of a study that have been started, by name. A single experiment has none."""
    started = (path for path in members(folder) if path != folder and (path / MANIFEST).exists())
    return {path.relative_to(folder).as_posix(): path for path in started}


@dataclass
class Lineup:
    """The algorithms' values side by side, on one experiment or on several scenarios."""

    scenarios: list[Results]  # each has runs
    ranked_by: str | None = None  # a measure that suits all of them

    @property
    def measure(self) -> str:
        return self.ranked_by or self.scenarios[0].measure

    @property
    def sign(self) -> int:
        """Times this, lower values of the measure are better, as ranks and tests assume."""
        return -1 if self.measure in HIGHER_IS_BETTER else 1

    @cached_property
    def names(self) -> Names:
        algorithms = {
            label: one.algorithms[label] for one in self.scenarios for label in one.labels
        }
        return Names(algorithms, {label for one in self.scenarios for label in one.names.readers})

    @property
    def scenario_names(self) -> list[str]:
        """Their titles, numbered where two are alike, and starred where optima are not proven."""
        titles, names = [one.title for one in self.scenarios], []
        for number, one in enumerate(self.scenarios, 1):
            name = one.title if titles.count(one.title) == 1 else f"{one.title} ({number})"
            names.append(starred(name, one.all_proven))
        return names

    @property
    def unit(self) -> str:
        return " or ".join(sorted({unit_of(one.table) for one in self.scenarios}))

    @property
    def block(self) -> str:
        """What its tests count: scenarios if there are several (Demšar 2006), and else units."""
        return "scenario" if len(self.scenarios) > 1 else self.unit

    def by_block(self, values: pd.DataFrame) -> pd.DataFrame:
        """Average `values` within each block, over the rows that all algorithms have."""
        common = values.dropna().reindex(values.index)
        return common.groupby("scenario" if self.block == "scenario" else "unit").mean()

    def by_scenario(self, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Split `values` into a table for each scenario's name, with a row for each unit."""
        names, means = self.scenario_names, values.groupby(["scenario", "unit"]).mean()
        return {
            names[place]: means.loc[place].rename_axis(unit_of(self.scenarios[place].table))
            for place in means.index.unique("scenario")
        }

    @property
    def fractions(self) -> list[float]:
        return sorted({fraction for one in self.scenarios for fraction in one.fractions})

    @cached_property
    def _per_unit(self) -> pd.DataFrame:
        parts = {number: one.per_unit for number, one in enumerate(self.scenarios)}
        return pd.concat(parts).rename_axis(["scenario", "algorithm", "reinit", "unit"])

    def values(self, measure: str) -> pd.DataFrame:
        """A column for each label, and a row for each scenario, restart fraction and unit."""
        return self._per_unit[measure].unstack("algorithm")[list(self.names.algorithms)]

    @cached_property
    def best_first(self) -> list[str]:
        """The labels by their mean, over the blocks that all have if there are any."""
        values = self.sign * self.values(self.measure)
        common = self.by_block(values).dropna()
        return list((common if len(common) else values).mean().sort_values(kind="stable").index)

    def at(self, fraction: float) -> pd.DataFrame:
        """The ranked values of the algorithms that ran with this restart fraction."""
        have = {label for one in self.scenarios for label, own in one.runs if own == fraction}
        values = self.values(self.measure).xs(fraction, level="reinit")
        return values[[label for label in values if label in have]]
