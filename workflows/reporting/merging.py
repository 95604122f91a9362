"""Which folders a report compares: those that share their environments become one experiment."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from workflows.reporting.measures import Run
from workflows.reporting.results import Results, load_results, members
from workflows.storage import MANIFEST, read_study

NumberedRuns = dict[tuple[float, int], Run]  # by restart fraction and number


class Experiment(NamedTuple):
    name: str  # of its folders
    heading: str  # the same, but for the titles that a study gives its members
    results: Results
    is_reproduction: bool  # whether `dmkp reproduce` ran it


class Gathered(NamedTuple):
    experiments: list[Experiment]
    comparisons: list[dict[str, Results]]  # the scenarios that are ranked together, by folder
    notes: list[str]  # on the report as a whole


def _problem_of(results: Results) -> tuple[object, ...]:
    """What experiments must share to be compared."""
    manifest = results.manifest
    kind = results.static, results.clock, results.frequency
    jitter = manifest.settings.jitter
    lengths = (jitter, manifest.change.seed) if jitter else None
    return *kind, lengths, manifest.sequences, *manifest.fingerprints


def _differing_inputs(runs: Iterable[Run]) -> list[str]:
    """The files and variables that these runs did not all find the same."""
    seen = {item for run in runs for item in run.inputs.items()}
    return sorted(name for name, count in Counter(name for name, _ in seen).items() if count > 1)


def _runs_of(results: Results, label: str) -> NumberedRuns:
    groups = {fraction: runs for (own, fraction), runs in results.stored.items() if own == label}
    return {(fraction, n): run for fraction, runs in groups.items() for n, run in runs.items()}


def _agree(ours: NumberedRuns, theirs: NumberedRuns) -> bool:
    """Whether runs of the same code also read the same inputs, and took the same course."""
    return not _differing_inputs([*ours.values(), *theirs.values()]) and all(
        np.array_equal(ours[run].best_so_far, theirs[run].best_so_far)
        for run in ours.keys() & theirs.keys()
    )


def _merged(folders: dict[Path, Results]) -> Results:
    """One experiment, in which runs that several folders hold count once.

    Different algorithms with the same label are told apart by their folder's name.
    """
    manifests = [results.manifest for results in folders.values()]
    optima = [
        max(found, key=lambda one: (one.is_proven, one.value or 0))
        for found in zip(*(manifest.optima for manifest in manifests), strict=True)
    ]
    whole = Results(replace(manifests[0], optima=optima), {}, {})
    for folder, results in folders.items():
        whole.missing += results.missing
        for own, algorithm in results.algorithms.items():
            runs = _runs_of(results, own)
            same = [
                label
                for label, known in whole.algorithms.items()
                if known.key == algorithm.key and _agree(_runs_of(whole, label), runs)
            ]
            choices = [own, f"{own} ({folder.name})", f"{own} ({folder})"]
            label = (same or [label for label in choices if label not in whole.algorithms])[0]
            known = whole.algorithms.get(label, algorithm)
            size = results.population_of(own)  # which the first folder's settings may not have
            whole.algorithms[label] = replace(
                known,
                title=known.title or algorithm.title,
                population=None if size == whole.manifest.settings.population else size,
            )
            for (fraction, number), run in runs.items():
                whole.stored.setdefault((label, fraction), {})[number] = run
    if inputs := _differing_inputs(run for own in whole.stored.values() for run in own.values()):
        whole.mismatches.append(f"Not all runs read the same {', '.join(inputs)}.")
    for setting in ("population", "seed"):
        values = {
            path.name: getattr(one.manifest.settings, setting) for path, one in folders.items()
        }
        if len(set(values.values())) > 1:
            where = ", ".join(f"{value} in {name}" for name, value in values.items())
            whole.mismatches.append(f"The {setting} differs: {where}.")
    return whole


def gather(folders: list[Path]) -> Gathered:
    """Load the folders, and merge the experiments that can be compared."""
    alike: dict[object, dict[Path, Results]] = defaultdict(dict)
    studies: dict[object, dict[Path, dict[str, Results]]] = defaultdict(dict)  # in all scenarios
    titles: dict[Path, str] = {}
    notes, apart, reproduced = [], set(), set()
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        scenarios: dict[str, dict[str, Results]] = defaultdict(dict)
        found = members(folder)
        if index := read_study(folder):
            titles |= {folder / member: title for member, title in index.titles.items()}
            if index.experiment == "reproduce":
                reproduced |= set(found)
        for path, is_scenario in found.items():
            if path != folder and not (path / MANIFEST).exists():
                notes.append(
                    f"{path.relative_to(folder.parent)} is missing: it has not been run yet."
                )
                continue
            results = load_results(path)
            if is_scenario:
                scenarios[results.manifest.problem][path.name] = results
            else:
                # The experiments of one study were planned to stand alone.
                key = _problem_of(results), path.name if path != folder else None
                alike[key][path] = results
                if path == folder:
                    apart.add(key)
        for own in scenarios.values():
            studies[tuple(map(_problem_of, own.values()))][folder] = own
    if len(apart) > 1:
        notes.append(
            "Not all of these folders share their environments, clock, lengths and kind of "
            "experiment. Those that differ are not compared, and have a section each."
        )
    experiments = [
        Experiment(
            " + ".join(path.name for path in group),
            " + ".join(titles.get(path, path.name) for path in group),
            _merged(group),
            not reproduced.isdisjoint(group),
        )
        for group in alike.values()
    ]
    comparisons = []
    for study in studies.values():
        # Of each scenario, one version from each folder.
        versions = zip(*(own.values() for own in study.values()), strict=True)
        ranked = (_merged(dict(zip(study, one, strict=True))) for one in versions)
        comparisons.append(dict(zip(next(iter(study.values())), ranked, strict=True)))
    return Gathered(experiments, comparisons, notes)
