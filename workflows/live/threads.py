"""One thread that outlives all others, for the coroutines of searches that threads share.

A greenlet belongs to the thread that started it. If that ends, the greenlet can neither go on nor
be collected. A web server starts a thread for each request, and each would leave one.
`ThreadPoolExecutor` will not do: it refuses work once the main thread has come to its end.
"""

import os
import threading
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")
Outcome = SimpleQueue[tuple[Any, BaseException | None]]  # a Ctrl-C can leave a Future locked
Jobs = SimpleQueue[tuple[Callable[[], Any], Outcome]]
NAME = "dmkp-searches"


def in_lasting_thread(job: Callable[[], Result]) -> Result:
    """Have the lasting thread do the `job`, and wait for its result or its exception."""
    if threading.current_thread().name == NAME:  # an operator has a search of its own
        return job()
    outcome: Outcome = SimpleQueue()
    _jobs(os.getpid()).put((job, outcome))
    result, error = outcome.get()
    if error:
        raise error
    return result


@cache
def _jobs(process: int) -> Jobs:
    """Start the thread of this `process`. A forked child inherits none."""
    jobs: Jobs = SimpleQueue()
    threading.Thread(target=_serve, args=(jobs,), name=NAME, daemon=True).start()
    return jobs


def _serve(jobs: Jobs) -> None:
    while True:
        _perform(*jobs.get())  # no variable keeps the last job, and its search, alive


def _perform(job: Callable[[], Any], outcome: Outcome) -> None:
    try:
        outcome.put((job(), None))
    except BaseException as error:  # it is the caller's
        outcome.put((None, error))
