"""A plan from start to end, for a command or a Python call: its runs, then tables and figures."""

import multiprocessing
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from environments import own_code
from environments.errors import InputError, log
from environments.storage import digest
from environments.user_code.isolation import finish, isolated
from workflows.parallel import Workers, using
from workflows.planning import designs, notices
from workflows.planning.experiment import Experiment
from workflows.planning.plan import Plan
from workflows.planning.scenarios import RANKED, comparison
from workflows.planning.stating import Keywords, as_experiment
from workflows.running.execution import execute
from workflows.running.reuse import check_folder
from workflows.storage import STUDY, Study, check_usable, occupied, read_study, results_root

OUTDATED = "The code of firefly-dmkp has been edited or patched since Python loaded it"


class Outcome(NamedTuple):
    """What carrying out a plan has to say."""

    tables: str
    failures: str  # empty if every run is stored


def carry_out(plan: Plan, folder: Path, borrow: bool, figure: bool = True) -> Outcome:
    """Fill `folder`. With `borrow`, runs that other folders under results/ have are copied."""
    own_code.refuse_patches()
    check_folder(folder, plan)
    with occupied(folder):
        check_folder(folder, plan)  # another command may have had it meanwhile
        failures, notes_shown = execute(plan, folder.absolute(), borrow)

        from workflows.reporting.outputs import write_outputs  # slow to import, so not before now

        return Outcome(write_outputs(folder, figure, notes_shown), failures)


def usual_folder(plan: Plan) -> Path:
    """Name the folder that a plan's results go to without --out."""
    return results_root() / f"{plan.settings.kind}-{plan.slug}-{plan.fingerprint[:8]}"


def run_experiment(plan: Plan, out: Path | None) -> int:
    """Carry a command's plan out in `out` or the usual folder, and return the exit status."""
    folder = out or usual_folder(plan)
    tables, failures = carry_out(plan, folder, borrow=out is None)
    print(tables, flush=True)
    if failures:
        print(f"error: {failures}", file=sys.stderr)
    log.warning(f"Results are in {folder}")
    return int(bool(failures))


def begin_study(study: Study, folder: Path, plans: list[Plan]) -> list[Plan]:
    """Write the `study` to its folder, and give the plans the time of its latest --fresh.

    So if such a command is interrupted, the next one still computes the members that it left.
    """
    earlier = read_study(folder) or study
    if dropped := [member for member in earlier.ranked if member not in study.members]:
        log.warning(
            f"This command leaves out {len(dropped)} of the last one's scenarios, such as "
            f"{dropped[0]}. Their runs stay in {folder}, but its report will not show them."
        )
    fresh_at = max(earlier.fresh_at, *(plan.fresh_at for plan in plans))
    replace(study, fresh_at=fresh_at).write(folder)
    return [replace(plan, fresh_at=fresh_at) for plan in plans] if fresh_at else plans


def _members_done(
    job: str, plans: dict[str, Plan], folder: Path, borrow: bool, titles: dict[str, str]
) -> Iterator[tuple[str, Outcome]]:
    """Carry out each plan in the subfolder that `plans` names, and give its outcome at once."""
    ranked = [member for member in plans if member.startswith(RANKED)]
    begun = begin_study(Study(job, list(plans), ranked, titles), folder, [*plans.values()])
    for number, (member, plan) in enumerate(zip(plans, begun, strict=True), 1):
        log.warning(f"\n[{number}/{len(plans)}] {member}")
        yield member, carry_out(plan, folder / member, borrow, figure=member not in ranked)


def _study_folder(job: str, plans: dict[str, Plan], out: Path | None) -> Path:
    """Give `out` or the usual folder. Raise InputError unless it suits all the plans."""
    name = digest({member: plan.fingerprint for member, plan in plans.items()})[:8]
    folder = out or results_root() / f"{job}-{name}"
    check_usable(folder, STUDY, job)
    for member, plan in plans.items():
        check_folder(folder / member, plan)
    return folder


def run_study(
    job: str,
    plans: dict[str, Plan],
    out: Path | None,
    titles: dict[str, str] | None = None,
    printed: Collection[str] = (),
) -> int:
    """Carry out a command's plans, write a report on them all, and return the exit status.

    titles: of members in the report, where their names will not do.
    printed: the members whose tables are printed.
    """
    status = 0
    with occupied(folder := _study_folder(job, plans, out)):
        for member, outcome in _members_done(job, plans, folder, out is None, titles or {}):
            if member in printed:
                print(outcome.tables, flush=True)
            if outcome.failures:
                print(f"error: {outcome.failures}", file=sys.stderr)
                status = 1
                if not member.startswith(RANKED):  # the next would only fail in the same way
                    return status

        log.warning("\nWriting the report")
        from workflows.reporting.report import write_report

        print(write_report([folder], folder / "report", show_rankings_only=True), flush=True)
    log.warning(f"The report is {folder / 'report' / 'report.html'}")
    return status


def run_from_python(experiment: Experiment, static: bool, workers: Workers) -> Path:
    """Carry out a call of `api.run`, and return its folder."""
    return _with_code_on_disk(partial(_run, experiment, static), workers)


def compare_from_python(keywords: Keywords, workers: Workers) -> Path:
    """Carry out a call of `api.compare`, and return its folder."""
    return _with_code_on_disk(partial(_compare, keywords), workers)


def _run(experiment: Experiment, static: bool) -> Path:
    plan = designs.static(experiment) if static else designs.dynamic(experiment)
    notices.warn_of_unused_settings(experiment, plan)
    folder = experiment.out or usual_folder(plan)
    if failures := carry_out(plan, folder, borrow=experiment.out is None).failures:
        raise RuntimeError(failures)
    return folder


def _compare(keywords: Keywords) -> Path:
    plans, experiment = comparison(keywords, {}), as_experiment(keywords)
    notices.warn_of_unused_settings(experiment, *plans.values())
    with occupied(folder := _study_folder("compare", plans, experiment.out)):
        done = _members_done("compare", plans, folder, experiment.out is None, {})
        if failures := [f"{name}: {one.failures}" for name, one in done if one.failures]:
            raise RuntimeError("\n".join(failures))
    return folder


def _with_code_on_disk(job: Callable[[], Path], workers: Workers) -> Path:
    """Do a call's `job` with the code as it is now, if need be in a new process."""
    own_code.refuse_patches()  # within the call, a patch to the toolboxes would just be lost
    if multiprocessing.current_process().daemon:  # which may not start others
        workers = replace(workers, count=1)
    work = partial(_in_isolation, job, workers)
    if not own_code.is_outdated():
        return work()
    if workers.executor:
        raise InputError(f"{OUTDATED}. Restart Python, and the executor's workers")
    from workflows.parallel.executors import in_new_process

    log.warning(f"{OUTDATED}, so this call starts new processes. Restart Python to spare that.")
    return in_new_process(work)


def _in_isolation(job: Callable[[], Path], workers: Workers) -> Path:
    try:
        with isolated(workers.call), using(workers):
            return job().absolute()
    finally:
        finish()
