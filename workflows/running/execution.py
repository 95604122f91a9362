"""Computing a plan: its optima, and then the runs that are missing."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from environments.errors import InputError, log
from environments.instances import State, family_of
from environments.optima import Optimum, optima_folder
from operators.calling.user_code import notices_before_running
from workflows.parallel import TaskError, complete
from workflows.planning.plan import Plan
from workflows.running.reuse import reuse_stored_runs, warn_of_changed_inputs
from workflows.running.tasks import RunTask, SolveTask
from workflows.storage import Reference


def find_optima(environments: Sequence[State], seconds: float, folder: Path) -> list[Optimum]:
    """Give each environment's optimum, and solve for those that are not known yet.

    seconds: the time limit of each solve.
    folder: scratch space that the workers can see.
    """
    cache, family = optima_folder(), family_of(environments[0])
    proven = family.optima_at_once(environments)

    def known(state: State) -> Optimum | None:
        if state.optimum is None and (value := proven.get(state.fingerprint)) is not None:
            return Optimum(value, value, "proven")
        return family.optimum(state, seconds, cache)

    distinct = {(state.fingerprint, state.optimum): state for state in environments}
    found = {key: known(state) for key, state in distinct.items()}
    tasks = [SolveTask(distinct[key], seconds, cache) for key in found if found[key] is None]
    if tasks and not os.access(next(p for p in (cache, *cache.parents) if p.exists()), os.W_OK):
        raise InputError(f"cannot write to the cache {cache}. Set DMKP_CACHE to another folder")
    if failures := complete(tasks, folder, f"Exact solves (up to {seconds:g} s each)"):
        raise TaskError(f"{len(failures)} exact solves failed: {failures[min(failures)]}")
    unknown = Optimum(None, None, "none")
    optima = {key: found[key] or known(state) or unknown for key, state in distinct.items()}
    return [optima[state.fingerprint, state.optimum] for state in environments]


def _references(plan: Plan, optima: list[Optimum]) -> list[Reference]:
    """Turn optima into the manifest's. The first sequence's get their items, for the report."""
    references, family = [Reference(*optimum) for optimum in optima], plan.source.instance.family
    cache = optima_folder()
    for place, state in enumerate(plan.environments):
        if (value := optima[place].value) is not None:
            items = family.optimal_items(state, value, cache)
            references[place] = replace(references[place], items=items or None)
    return references


def _describe_failures(failures: dict[int, str], tasks: list[RunTask]) -> str:
    """Say once for each algorithm and message how many runs failed with it."""
    groups, lines = defaultdict(list), []
    for number, message in sorted(failures.items()):
        groups[tasks[number].variant.label, message].append(tasks[number].key)
    for (label, message), keys in list(groups.items())[:10]:
        first = f"the first is run {keys[0].run} at restart fraction {keys[0].reinit:g}"
        lines.append(f"{len(keys)} runs of {label} failed ({first}):\n{message}")
    return "\nerror: ".join(lines) + f"\n{len(failures)} runs failed. The others are kept."


class Execution(NamedTuple):
    """What computing a plan has to say."""

    failures: str  # empty if every run is stored
    notes_shown: set[str]  # before the runs, so that they need not be printed after them


def execute(plan: Plan, folder: Path, borrow: bool) -> Execution:
    """Store the plan's runs in `folder`, which the caller occupies.

    borrow: whether runs are copied from the other folders under results/.
    """
    environments = [state for sequence in plan.all_sequences for state in sequence]
    optima = find_optima(environments, plan.optimum_seconds, folder)
    manifest, tasks = reuse_stored_runs(plan, folder, borrow, _references(plan, optima))
    total = len(plan.variants) * len(plan.reinit) * plan.runs
    title = ", ".join(filter(None, [manifest.instance, manifest.changes]))
    log.warning(
        f"{title}: {total} {plan.settings.kind} runs, "
        f"{total - len(tasks)} stored, {len(tasks)} to compute"
    )
    if tasks and (folder / "report").exists():
        log.warning(f"{folder / 'report'} shows earlier runs, until you make the report again.")
    labels = defaultdict(list)  # of the algorithms that each notice is about
    for label, variant in {task.variant.label: task.variant for task in tasks}.items():
        for notice in notices_before_running(variant.build(), plan.environments[0]):
            labels[notice].append(label)
    for notice, about in labels.items():
        log.warning(f"{', '.join(about)}: {notice}")
    failures = complete(tasks, folder, "Runs")
    warn_of_changed_inputs(tasks)
    shown = {f"{label}: {notice}" for notice, about in labels.items() for label in about}
    return Execution(_describe_failures(failures, tasks) if failures else "", shown)
