"""Which stored runs a command uses again.

The problem: an experiment takes hours and must resume, but a run of other code or data would put
wrong numbers into a paper.

The rule: a run is used again only if its settings, environments, our code, the libraries, the
user's code and the inputs that it read are identical.

1. All but the inputs make up its key (see `manifest`), under which it is looked for: in the
   command's folder and, without --out, in the other folders under results/.
2. The run lists its inputs, and each is compared with what it is now (see `user_code.observing`).
3. If the user's code takes part, the start of one run is replayed, since a subprocess may have read
   what we did not see. A replay may reject runs, and never accepts one.

The user may say what we cannot know. --fresh changes every key of the experiment, in all folders
that share runs, so that none lends the old runs back. --keep-runs also looks under the keys that
the same definition had with other software. It copies those runs with a mark, which the report
shows, and which makes them stale for a command without the flag.

Fingerprints of an earlier format, or of another Python, cannot be compared with today's. Such a
folder is known by what else its manifest shows, and only --keep-runs uses its runs.

    A run with unchanged inputs, and      is used             replayed first
    today's key                           always              yes
    today's key and a mark                with --keep-runs    no
    another key, the same definition      with --keep-runs    no
    a definition that cannot be compared  with --keep-runs    yes
    another definition                    never

The invariant: every unmarked run under a current key was made by the current code and inputs. Other
runs are never deleted: they keep their old key, or move to superseded/.
"""

import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from environments.errors import InputError, log
from environments.fitness import DynamicFitness
from environments.sources import describe_failure
from environments.user_code.observing import changed_inputs, portable_inputs
from workflows.parallel import TaskError
from workflows.planning.plan import Plan
from workflows.running.manifest import manifest_of, versions
from workflows.running.tasks import RunTask, run_tasks
from workflows.storage import (
    MANIFEST,
    Algorithm,
    Manifest,
    Reference,
    StoredRun,
    check_usable,
    read_manifest,
    read_run,
    results_root,
    write_run,
)

REPLAY_SECONDS = 0.3  # of CPU time, after the first generation
_FIRST_COMPARABLE_FORMAT = 5  # earlier ones took the fingerprint of a definition in other ways


def check_folder(folder: Path, plan: Plan) -> None:
    """Raise InputError unless `folder` is new, or holds the plan's experiment."""
    earlier = read_manifest(folder)
    is_same = earlier and _holds_experiment(folder, earlier, plan, by_name=bool(plan.fresh_at))
    check_usable(folder, MANIFEST, earlier.experiment if earlier and is_same else plan.experiment)


def reuse_stored_runs(
    plan: Plan, folder: Path, borrow: bool, optima: list[Reference] | None = None
) -> tuple[Manifest, list[RunTask]]:
    """Write the plan's manifest to `folder`, apply the rule, and list the runs that are missing.

    borrow: whether runs are copied from the other folders under results/.
    optima: for the manifest, if they have been found.
    """
    earlier = read_manifest(folder)
    folders = {folder: earlier} if earlier else {}
    if borrow:
        folders.update(_other_folders(folder, plan))
    fresh_at = max([plan.fresh_at, *(found.fresh_at for found in folders.values())])
    if plan.fresh_at and fresh_at > time.time():
        raise InputError("a --fresh of this experiment lies in the future. Is the clock right?")
    if earlier and earlier.fresh_at < fresh_at and not plan.fresh_at:
        log.warning("--fresh has since been given for this experiment: earlier runs are not used.")
    stored = {k: _algorithms_in(v) for k, v in folders.items() if v.fresh_at == fresh_at}

    manifest = manifest_of(plan, fresh_at)
    keys = {algorithm.key for algorithm in manifest.algorithms}
    inherited = [old for old in stored.get(folder, []) if old.key not in keys]
    manifest = replace(manifest, optima=optima or manifest.optima, inherited=inherited)
    manifest.write(folder)

    tasks = run_tasks(plan, manifest, folder)
    for algorithm in manifest.algorithms:
        runs = [task for task in tasks if task.key.algorithm is algorithm]
        _set_stale_runs_aside(runs, plan.keep_runs)
        _copy_usable_runs(runs, stored, plan.keep_runs)
    return manifest, [task for task in tasks if not task.is_done()]


def warn_of_changed_inputs(tasks: list[RunTask]) -> None:
    """Tell the user if runs that were just computed rest on other inputs than there are now."""
    changed = set[str]()
    for task in tasks:
        if run := read_run(task.folder, task.key):
            changed.update(changed_inputs(run.inputs, task.users_folder))
    if changed:
        log.warning(
            f"{', '.join(sorted(changed))} changed meanwhile, or differs on a worker's host, so "
            "these results may mix two versions. The same command again computes the stale runs."
        )


def _set_stale_runs_aside(tasks: list[RunTask], keep_runs: bool) -> None:
    """Move to superseded/ those of one algorithm's runs that have its key and cannot be used."""
    folder, algorithm = tasks[0].folder, tasks[0].key.algorithm
    usable = _with_same_inputs(tasks, folder, algorithm, keep_runs)
    if _replay_rejects(usable, folder, algorithm):
        stale = {tasks[0].key.path.parent}  # the whole folder, with runs that are not asked for now
    else:
        stale = {task.key.path for task in tasks if task.is_done()} - {t.key.path for t in usable}
    aside = folder / "superseded" / uuid.uuid4().hex[:8]
    for path in stale:
        (aside / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).replace(aside / path)


def _copy_usable_runs(
    tasks: list[RunTask], stored: Mapping[Path, list[Algorithm]], keep_runs: bool
) -> None:
    """Fill one algorithm's gaps from other folders and, with `keep_runs`, from other software.

    stored: for each folder of this experiment, the algorithms that it has runs of.
    """
    folder, new = tasks[0].folder, tasks[0].key.algorithm
    namesakes = [
        (source, old) for source in stored for old in stored[source] if old.label == new.label
    ]
    alike = [(source, old) for source, old in namesakes if _has_same_definition(old, new)]
    for source, old in sorted(alike, key=lambda found: found[1].key != new.key):
        missing = [task for task in tasks if not task.is_done()]
        if old.key == new.key or keep_runs:
            usable = _with_same_inputs(missing, source, old, keep_runs)
            if _replay_rejects(usable, source, old):
                continue
            for task in usable:
                if run := _read_marked(task, source, old):
                    write_run(folder, task.key, run)
        elif any((source / task.key._replace(algorithm=old).path).exists() for task in missing):
            log.warning(
                f"firefly-dmkp or a library has changed since runs of {new.label} were stored, "
                "so they are computed again. --keep-runs would use them."
            )
            return
    if namesakes and not alike:
        log.warning(f"The code of {new.label} has changed: earlier runs are not used.")


def _has_same_definition(old: Algorithm, new: Algorithm) -> bool:
    """Tell whether the user's part of two namesakes is the same, as far as their manifests show."""
    if old.definition is not None:
        return old.definition == new.definition
    return old.operators in (None, new.operators) and old.population == new.population


def _read_marked(task: RunTask, source: Path, algorithm: Algorithm) -> StoredRun | None:
    """Read the run that `algorithm` has in the task's place. Mark it if its key is another."""
    run = read_run(source, task.key._replace(algorithm=algorithm))
    if run is None or algorithm.key == task.key.algorithm.key:
        return run
    # Formats 2 and 3 hold absolute paths, which say nothing once the project has been moved.
    paths = {name: name.partition(" ")[2] for name in run.inputs}
    here = [name for name, path in paths.items() if not os.path.isabs(path) or os.path.exists(path)]
    inputs = portable_inputs({name: run.inputs[name] for name in here}, task.users_folder)
    return replace(run, inputs=inputs, kept_from=run.kept_from or algorithm.key)


def _with_same_inputs(
    tasks: list[RunTask], source: Path, algorithm: Algorithm, keep_runs: bool
) -> list[RunTask]:
    """Pick the tasks for which `algorithm` has a run in `source` that passes step 2."""
    usable, reasons = [], set[str]()
    for task in tasks:
        if not (run := _read_marked(task, source, algorithm)):
            continue
        if changed := changed_inputs(run.inputs, task.users_folder):
            reasons.update(f"{name} changed" for name in changed)
        elif keep_runs or not run.kept_from:
            usable.append(task)
    if reasons:
        log.warning(f"Stored runs of {algorithm.label} are not used: {', '.join(sorted(reasons))}.")
    return usable


def _replay_rejects(tasks: list[RunTask], source: Path, algorithm: Algorithm) -> bool:
    """Tell whether step 3 rejects the runs that `algorithm` has in `source`.

    Marked runs may differ anyway, so one is replayed only if their definition cannot be compared.
    Raises TaskError if the replay fails, which says nothing about the stored runs.
    """
    if not tasks or not tasks[0].runs_users_code:
        return False
    runs = ((task, run) for task in tasks if (run := _read_marked(task, source, algorithm)))
    telling = ((task, run) for task, run in runs if not (run.kept_from and algorithm.definition))
    if not (first := next(telling, None)):
        return False
    try:
        differs = _replay_differs(*first)
    except (Exception, SystemExit) as error:
        raise TaskError(
            f"the stored runs of {algorithm.label} cannot be checked, since a replay of one "
            f"failed. They are left as they are.\n{describe_failure(error)}"
        ) from None
    if differs:
        log.warning(f"Stored runs of {algorithm.label} are not used: a replay gives other numbers.")
    return differs


def _replay_differs(task: RunTask, stored: StoredRun) -> bool:
    """Tell whether a replay starts otherwise than the stored run, while two replays agree."""
    replay = task.perform(_after_a_short_start())
    if _start_alike(replay, stored.arrays()):
        return False
    if _start_alike(replay, task.perform(_after_a_short_start())):
        return True
    log.warning(
        f"Runs of {task.variant.label} do not repeat with their seed, so the stored ones are "
        "kept without a replay. Draw from run.rng, random or numpy.random."
    )
    return False


def _after_a_short_start() -> Callable[[DynamicFitness], bool]:
    """Make the test that stops a replay."""
    started: list[float] = []

    def stop(problem: DynamicFitness) -> bool:
        if not started and problem.record().evaluations_so_far[0, 1:2].all():  # a second sample
            started.append(time.thread_time())
        return bool(started) and time.thread_time() - started[0] > REPLAY_SECONDS

    return stop


def _start_alike(first: Mapping[str, np.ndarray], second: Mapping[str, np.ndarray]) -> bool:
    """Tell whether two runs took the same course, as far as both have come."""
    rows = min(len(first["best"]), len(second["best"]))
    reached = (first["evaluations_so_far"][:rows] > 0) & (second["evaluations_so_far"][:rows] > 0)
    return all(
        np.array_equal(first[trace][:rows][reached], second[trace][:rows][reached])
        for trace in ("best_so_far", "evaluations_so_far")
    )


def _is_comparable(manifest: Manifest) -> bool:
    """Tell whether its fingerprints of code were taken as ours are. They hash Python's bytecode."""
    then, now = (found["python"].split(".")[:2] for found in (manifest.versions, versions()))
    return manifest.format >= _FIRST_COMPARABLE_FORMAT and then == now


def _algorithms_in(manifest: Manifest) -> list[Algorithm]:
    """List the algorithms that a folder has runs of, without definitions that tell nothing."""
    algorithms = [*manifest.algorithms, *manifest.inherited]
    if _is_comparable(manifest):
        return algorithms
    return [replace(algorithm, definition=None) for algorithm in algorithms]


def _other_folders(folder: Path, plan: Plan) -> Iterator[tuple[Path, Manifest]]:
    """Find the other folders under results/ that hold the plan's experiment."""
    is_objective = plan.source.instance.family.is_users_code
    for level in ("*", "*/*", "*/*/*"):
        for path in results_root().absolute().glob(f"{level}/{MANIFEST}"):
            with suppress(OSError, InputError):  # no reason to stop this experiment
                is_likely = is_objective or plan.experiment.encode() in path.read_bytes()
                other = read_manifest(path.parent) if is_likely and path.parent != folder else None
                if other and _holds_experiment(path.parent, other, plan):
                    yield path.parent, other


def _holds_experiment(folder: Path, earlier: Manifest, plan: Plan, by_name: bool = False) -> bool:
    """Tell whether the folder is for the plan's experiment. That alone lets none of its runs in.

    An objective counts by its fingerprint. Where that cannot be compared, it is known by giving the
    stored solutions their stored values. `by_name` is for --fresh, which uses no run of the folder.
    """
    if earlier.experiment == plan.experiment:
        return True
    instance = plan.source.instance
    family, shape = instance.family, (len(plan.environments), plan.sequences)
    if not (
        family.is_users_code
        and (earlier.settings, earlier.problem) == (plan.settings, family.name)
        and (earlier.environments, earlier.sequences) == shape
    ):
        return False
    if by_name:
        return earlier.instance == instance.name
    if _is_comparable(earlier):
        return False
    verdicts = [
        family.recognises(environment, solution, best)
        for key in earlier.planned_runs()
        if (run := read_run(folder, key))
        for environment, solution, best in zip(
            plan.all_sequences[earlier.sequence_of(key.run) - 1],
            run.solutions,
            run.best,
            strict=True,
        )
    ]
    return bool(verdicts) and all(verdicts)
