"""Worker processes on this machine.

The problem: a worker takes over a second to start, and would outlive a parent that is killed.

The idea: one pool is kept between calls. Each worker watches a pipe, the lifeline, whose other end
only the parent holds.

The invariant: a pool belongs to the process that started it, and ends with that.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from concurrent.futures import Executor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple
from unittest.mock import patch

import loky

from workflows import ONE_THREAD

IDLE_SECONDS = 900  # after which a worker ends, to be started again when there is work


class _Pool(NamedTuple):
    executor: loky.ProcessPoolExecutor
    lifeline: Connection  # the workers end when this is closed, as it is if we are killed
    conditions: object


_pools: list[_Pool] = []  # at most one


def started(count: int) -> Executor:
    """Give the pool of the last call, unless workers would now start under other conditions."""
    conditions = count, os.getcwd(), sys.path[:], dict(os.environ)
    if not _pools or _pools[0].conditions != conditions:
        end()
        _pools.append(_Pool(*_new_executor(count), conditions))
    return _pools[0].executor


def _new_executor(count: int) -> tuple[loky.ProcessPoolExecutor, Connection]:
    """Spawn workers in the same way on any system, without running the caller's script again."""
    watched, lifeline = multiprocessing.Pipe(duplex=False)
    # Compiling makes a worker grow by 300 MB, which loky would take for a leak.
    usual = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}
    variables = {name: os.environ.get(name, value) for name, value in usual.items()}
    # The helpers that tidy up semaphores would complain of doing so after Ctrl-C.
    with patch.object(sys, "warnoptions", [*sys.warnoptions, "ignore:resource_tracker"]):
        executor = loky.ProcessPoolExecutor(
            count, timeout=IDLE_SECONDS, initializer=_serve, initargs=[watched], env=variables
        )
        executor.submit(int)
    return executor, lifeline


def is_ours(executor: Executor) -> bool:
    """Tell whether the executor is this pool, and not a user's."""
    return any(pool.executor is executor for pool in _pools)


def end() -> None:
    """End the workers at once. What is stored is safe from that."""
    while _pools:
        pool = _pools.pop()
        with pool.lifeline, warnings.catch_warnings(action="ignore"):  # of a lack of pgrep
            pool.executor.shutdown(kill_workers=True)


def _disown() -> None:
    """In a forked child, leave the pool to the parent."""
    while _pools:
        _pools.pop().lifeline.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)


def _serve(lifeline: Connection) -> None:
    """Prepare a new worker."""

    def end_with_the_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        if has_group:  # with the programs that an operator has started
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if has_group := hasattr(os, "setsid") and hasattr(os, "killpg"):
        os.setsid()
    threading.Thread(target=end_with_the_parent, daemon=True).start()
