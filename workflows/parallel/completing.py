"""The one way to have tasks done, whoever does them."""

import itertools
import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from environments.errors import InputError
from environments.user_code.isolation import Call, current_call
from workflows.parallel.progress import progress
from workflows.parallel.scoop_hook import usable_cpus
from workflows.parallel.tasks import Task, TaskError

START_SECONDS = 1.5  # of work, below which starting processes does not pay


@dataclass(frozen=True)
class Workers:
    """Who computes: an `executor`, a local pool of `count` processes, or this process if it is 1.

    call: the call whose code the workers load, unless the tasks are given from within another.
    only_if_quicker: whether a little work is done here, without starting the pool.
    """

    count: int
    call: Call
    executor: Executor | None = None
    only_if_quicker: bool = False


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


def usual_count() -> int:
    """Give the number of workers: $DMKP_WORKERS, or else one a core."""
    count = os.environ.get("DMKP_WORKERS") or str(usable_cpus())
    if not (count.isdecimal() and int(count)):
        raise InputError(f"DMKP_WORKERS is {count!r}, expected 1 or more")
    return int(count)


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    """Give the block's tasks to these workers. Otherwise SCOOP gets them, if it is running."""
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def complete(tasks: Sequence[Task], folder: Path, what: str) -> dict[int, str]:
    """Return once every task is stored or has failed, with the message of each that failed.

    folder: holds SCOOP's locks. The caller must have it to itself.
    what: the tasks' name in the progress bar.
    """
    if not tasks:
        return {}
    workers, scoop = _workers.get(), sys.modules.get("scoop")
    with progress(what, len(tasks), lambda: sum(task.is_done() for task in tasks)):
        if workers is None and scoop and scoop.IS_RUNNING:
            from workflows.parallel.scoop_pool import on_scoop

            return on_scoop(tasks, folder, current_call())
        failures: dict[int, str] = {}
        if workers and not _is_quicker_here(tasks, workers):
            from workflows.parallel.executors import on_executor, on_local_pool

            call = current_call() or workers.call
            if workers.executor:
                failures = on_executor(tasks, workers.executor, call)
            else:
                failures = on_local_pool(tasks, workers.count, call)
        for number, task in enumerate(tasks):  # all, or what the workers have left
            try:
                if number not in failures and not task.is_done():
                    task.store(task.compute())
            except TaskError as error:
                failures[number] = str(error)
        return failures


def _is_quicker_here(tasks: Sequence[Task], workers: Workers) -> bool:
    """Tell whether this process should do the tasks alone."""
    if not workers.only_if_quicker:
        return workers.count == 1 and not workers.executor
    totals = itertools.accumulate(task.expected_seconds for task in tasks)
    return 1 in (workers.count, len(tasks)) or all(total < START_SECONDS for total in totals)
