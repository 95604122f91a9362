"""The notes under a table: what its reader must know about the runs behind it."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from workflows.reporting.measures import Run
from workflows.reporting.naming import MOST_NAMED, listed
from workflows.storage import Algorithm, Manifest, StoredRun

NOT_BLACK_BOX = "\u2020 Reads the problem's coefficients, so it is not black-box."
MOST_LISTED = 5  # environments that the notes name
OPTIONAL = {"attributes", "decode", "improve", "optimise", "penalty", "statistics"}
WHY_UNCALLED = {
    "evaluate": "The instance scores candidates: declare a fitness of your own with @objective.",
    "map": "A run evaluates in its own process, and whole runs go to the workers.",
    "penalty": "It scores sets that do not fit, and the decoder gave none.",
    "attributes": "Only operators that are written for DEAP's individuals see attributes.",
}


def once(notes: dict[str, list[str]]) -> list[str]:
    """Each of several experiments' notes once. One that not all have says which, or how many."""
    having = defaultdict(list)
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            having[note].append(name)
    told = []
    for note, names in having.items():
        if len(names) == len(notes) or note == NOT_BLACK_BOX:
            told.append(note)
        elif len(names) > MOST_NAMED and not note.startswith("*"):  # which lists environments
            told.append(f"In {len(names)} of {len(notes)} experiments: {note}")
        else:
            told.append(f"{listed(names)}: {note}")
    return told


def on_optima(manifest: Manifest, optima: pd.DataFrame) -> list[str]:
    """Which of `Results.optima` are not proven, and which of those a run has refuted."""
    notes, unproven, sign = [], [], -1 if manifest.minimise else 1
    for stored, used in zip(manifest.optima, optima.itertuples(), strict=True):
        if used.proven:
            continue
        name = str(used.Index)
        if manifest.sequences > 1:
            name += f" of sequence {used.sequence}"
        unproven.append(name if pd.isna(used.bound) else f"{name} (bound {used.bound:.10g})")
        if stored.is_proven and stored.value is not None:
            found, claimed = (0.0 + sign * value for value in (used.value, stored.value))
            notes.append(
                f"A run beat the {stored.source} optimum of environment {name}: {found:.10g} "
                f"against {claimed:.10g}. Errors are measured from the run's value."
            )
    if len(notes) > MOST_LISTED:
        notes[MOST_LISTED:] = [f"Runs beat {len(notes) - MOST_LISTED:,} more optima."]
    if len(unproven) > 2 * MOST_LISTED:
        unproven[MOST_LISTED:] = [f"and {len(unproven) - MOST_LISTED:,} more"]
    if unproven:
        notes.append(
            "* Optimum not proven, so errors are from the best value known, "
            f"in environment {', '.join(unproven)}."
        )
    return notes


def uncalled(label: str, runs: Sequence[StoredRun]) -> list[str]:
    """A sentence for each registration of the user's own that no run called."""
    called = {alias for run in runs for alias in run.called}
    own = {alias for run in runs for alias in run.own}
    notes = []
    for alias in sorted(own - called):
        close = difflib.get_close_matches(alias, OPTIONAL - own, n=1, cutoff=0.8)
        close += difflib.get_close_matches(alias, called - {"map", "clone"}, n=1, cutoff=0.55)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        if alias in WHY_UNCALLED:
            hint = f" {WHY_UNCALLED[alias]}"
        notes.append(
            f"{label} registers {alias!r}, which no run called, so it had no effect.{hint} "
            f"{label} calls: {', '.join(sorted(called))}."
        )
    return notes


def on_kept_runs(label: str, runs: Sequence[StoredRun]) -> list[str]:
    """Say how many of an algorithm's runs --keep-runs has let in, if any."""
    if not (kept := sum(bool(run.kept_from) for run in runs)):
        return []
    return [
        f"{label}: {kept} of {len(runs)} runs were made by other code of firefly-dmkp or other "
        "libraries, and kept with --keep-runs."
    ]


def on_unread_fractions(labels: list[str], fractions: list[float]) -> list[str]:
    """Name the algorithms that never read the restart fraction, unless that was 0 anyway."""
    if not (labels and any(fractions)):
        return []
    note = f"--reinit does not act on {listed(labels)}: no run read the restart fraction."
    if len(fractions) > 1:
        note += " So the runs at the lowest fraction stand for them all."
    return [note]


def on_long_generations(experiments: list[dict[str, list[Run]]]) -> list[str]:
    """Name the algorithms of which a generation outlasted an environment. Runs are by label."""
    labels = dict.fromkeys(
        label
        for by_label in experiments
        for label, runs in by_label.items()
        if any(run.outlasted is not None and run.outlasted.any() for run in runs)
    )
    if not labels:
        return []
    return [
        f"A generation of {listed(list(labels))} outlasted an environment, so some changes got no "
        "response. A smaller population may do better: --set NAME.population=N."
    ]


def on_populations(manifest: Manifest, algorithms: dict[str, Algorithm]) -> list[str]:
    """Give the populations that differ from the experiment's, where no name shows that."""
    sizes = [
        f"{label} has {one.population}"
        for label, one in algorithms.items()
        if one.population and "population" not in one.changed
    ]
    usual = manifest.settings.population
    return [f"The population is {usual}, but {listed(sizes)}."] if sizes else []


def detection_counts(
    manifest: Manifest, algorithms: dict[str, Algorithm], runs: dict[str, list[Run]]
) -> dict[str, Counter[str]]:
    """By label: the `runs`, the `changes`, the `missed` ones and the `false` alarms."""
    prints = np.reshape(manifest.fingerprints, (manifest.sequences, -1))
    changes = np.pad(prints[:, 1:] != prints[:, :-1], [(0, 0), (1, 0)])
    counts = {}
    for label, own in runs.items():
        if "optimise" in own[0].called:  # a loop of its own has no detector
            continue
        detect = (algorithms[label].operators or {}).get("detect")
        if detect and detect.name in ("told", "no_detector"):
            continue
        seen = np.array([run.detections for run in own])
        changed = changes[[run.sequence - 1 for run in own]]
        counts[label] = Counter(
            runs=len(own),
            changes=int(changed.sum()),
            missed=int((seen[changed] == 0).sum()),
            false=int(np.maximum(seen - changed, 0).sum()),
        )
    return counts


def on_detectors(experiments: list[dict[str, Counter[str]]]) -> list[str]:
    """The missed changes and the false alarms, summed over each one's `detection_counts`."""
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for counts in experiments:
        for label, own in counts.items():
            sums[label].update(own)
    missed = [f"{a} {n['missed']} of {n['changes']}" for a, n in sums.items() if n["missed"]]
    false = [f"{a} {n['false']:,} in {n['runs']} runs" for a, n in sums.items() if n["false"]]
    notes = []
    if missed:
        notes.append(f"Changes that the detector missed: {'; '.join(missed)}.")
    if false:
        notes.append(
            f"False alarms of the detector: {'; '.join(false)}. Each sets off a response, and a "
            "noisy objective causes one in every generation."
        )
    return notes
