"""Tasks on a `concurrent.futures` executor.

The problem: its workers may be on other hosts, with other files and no view of the output folder.

The idea: results come back to the caller, which checks them against its own files.

The invariant: only the caller stores anything. What a worker could not do, the caller does.
"""

import io
import itertools
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import redirect_stdout
from typing import TypeVar

from environments.errors import InputError
from environments.user_code.isolation import Call, isolated, outside
from workflows.parallel import local_pool
from workflows.parallel.tasks import Task, TaskError, warn_once

T = TypeVar("T")
IN_FLIGHT = 500  # tasks that an executor holds at once
DIED = "A worker's process died, perhaps for lack of memory or by a crash in compiled code."


def _with_prints(work: Callable[[], T]) -> tuple[T | Exception, str]:
    """Give the result or error of `work`, and what it printed, which a notebook would not see."""
    with redirect_stdout(io.StringIO()) as printed:
        try:
            return work(), printed.getvalue()
        except (InputError, RuntimeError, OSError, MemoryError) as error:
            return error, printed.getvalue()


def _compute(task: Task, call: Call) -> tuple[object, str]:
    with isolated(call):  # runs share the global random generators, so threads take turns
        return _with_prints(task.compute)


def _receive(task: Task, result: object, printed: str) -> None:
    """Store a result, or raise the task's TaskError. After a worker's fault it stays undone."""
    print(printed, end="", flush=True)
    try:
        if isinstance(result, Exception):
            raise result
        task.check(result)
    except InputError as error:
        warn_once(f"A worker leaves tasks to the caller: {error}")
    else:
        task.store(result)


def on_executor(tasks: Sequence[Task], executor: Executor, call: Call) -> dict[int, str]:
    """Do the tasks on a user's executor, which stays open. Give the failures, by number."""
    failures: dict[int, str] = {}
    try:
        _work_through(tasks, failures, executor, call)
    except BrokenExecutor as error:
        raise TaskError(f"the executor has broken down: {error} Finished runs are kept.") from None
    return failures


def on_local_pool(tasks: Sequence[Task], count: int, call: Call) -> dict[int, str]:
    """Do the tasks on our pool. If a worker dies it starts again, for as long as that helps."""
    failures: dict[int, str] = {}
    left_after_deaths: list[list[int]] = []
    while True:
        try:
            with outside():
                pool = local_pool.started(count)
            _work_through(tasks, failures, pool, call)
            if multiprocessing.parent_process():  # at its end, such a child waits for its own
                local_pool.end()
            return failures
        except BaseException as error:
            local_pool.end()  # its workers may be in the middle of long tasks
            if not isinstance(error, BrokenExecutor):
                raise
        left = [k for k, task in enumerate(tasks) if k not in failures and not task.is_done()]
        if left in left_after_deaths:
            return failures | dict.fromkeys(left, DIED)
        left_after_deaths.append(left)


def in_new_process(work: Callable[[], T]) -> T:
    """Give the result of `work`, from a process that loads all code afresh."""
    local_pool.end()
    try:
        result, printed = local_pool.started(1).submit(_with_prints, work).result()
    finally:
        local_pool.end()
    print(printed, end="")
    if isinstance(result, Exception):
        raise result
    return result


def _work_through(
    tasks: Sequence[Task], failures: dict[int, str], executor: Executor, call: Call
) -> None:
    """Submit each task that is neither done nor among the `failures`, and store what comes back."""
    waiting = iter([k for k, task in enumerate(tasks) if k not in failures and not task.is_done()])
    running: dict[Future[tuple[object, str]], int] = {}

    def submit() -> None:
        for number in itertools.islice(waiting, IN_FLIGHT - len(running)):
            running[executor.submit(_compute, tasks[number], call)] = number

    with outside():
        try:
            submit()
            while running:
                # `wait` misses a future that `shutdown` has cancelled, and on Windows Ctrl-C.
                wait(running, 1, FIRST_COMPLETED)
                for future in [future for future in running if future.done()]:
                    number = running.pop(future)
                    try:
                        _receive(tasks[number], *_reply(future))
                    except TaskError as error:
                        failures[number] = str(error)
                submit()
        finally:
            for future in running if not local_pool.is_ours(executor) else ():
                future.cancel()


def _reply(future: Future[tuple[object, str]]) -> tuple[object, str]:
    """Give a future's result. Raise TaskError if its executor has failed it."""
    if future.cancelled():
        raise TaskError("The executor has cancelled the task, as it does when it is shut down.")
    try:
        return future.result()
    except BrokenExecutor:
        raise
    except Exception as error:  # such as Dask's KilledWorker, or a host without this package
        raise TaskError(f"The executor reports {type(error).__name__}: {error}") from None
