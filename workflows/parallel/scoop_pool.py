"""Tasks on SCOOP's workers, each computed once whatever happens to a worker.

SCOOP sends healthy tasks again, drops results, and hangs when an idle worker dies. So nothing
here waits for its replies. A task leaves its result in a file, under a lock that ends with its
process. The workers take tasks from the front, and the caller, which SCOOP names the origin, from
the back. Last, the caller goes over all of them, which picks up whatever a dead worker left.
"""

import shutil
import uuid
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

import scoop
from filelock import FileLock, Timeout

from environments.storage import write_atomically
from environments.user_code.isolation import Call, isolated, outside
from workflows.parallel.scoop_hook import LOOPBACK
from workflows.parallel.tasks import Task, TaskError, warn_once

# SCOOP sends these from a second thread on a socket that is not thread-safe. We need none.
scoop.TIME_BETWEEN_STATUS_REPORTS = 10**8


def _attempt(task: Task, slot: Path, wait: bool = False) -> None:
    """Do the task under the lock `slot`, unless it is done, has failed or is taken."""
    failure = slot.with_suffix(".failed")
    if task.is_done() or not slot.parent.is_dir():
        return
    with suppress(Timeout), FileLock(slot, timeout=-1 if wait else 0):
        if not task.is_done() and not failure.exists():
            try:
                task.store(task.compute())
            except TaskError as error:
                write_atomically(failure, str(error))


def _attempt_as_worker(task: Task, slot: Path, call: Call | None) -> None:
    try:
        if not slot.parents[2].is_dir():
            raise FileNotFoundError(f"{slot.parents[2]} is not shared with its host")
        with isolated(call) if call else nullcontext():
            _attempt(task, slot)
    except Exception as error:  # the caller meets it too, unless it is this host's alone
        warn_once(
            f"A worker leaves tasks to the others: {getattr(error, 'strerror', None) or error}"
        )


def _hand_out(slots: dict[Path, Task], call: Call | None) -> None:
    """Submit the tasks to SCOOP, and wait for none."""
    from scoop import futures
    from scoop._comm import Shutdown

    if scoop.BROKER.externalHostname not in LOOPBACK:
        warn_once(
            "Warning: on several hosts, SCOOP trusts its network. Whoever can reach its ports "
            "can run code as you."
        )
    try:
        handed = [
            futures.submit(_attempt_as_worker, task, slot, call) for slot, task in slots.items()
        ]
        futures.wait(handed, timeout=0)  # sends on the tasks that SCOOP keeps for the origin
    except Shutdown:
        scoop.IS_RUNNING = False


def on_scoop(tasks: Sequence[Task], folder: Path, call: Call | None = None) -> dict[int, str]:
    """Do the tasks on SCOOP's workers, with locks in `folder`. Give the failures, by number.

    call: the call that the tasks belong to, which has any functions that a script defines.
    """
    scratch = folder / ".work" / uuid.uuid4().hex
    scratch.mkdir(parents=True)
    slots = {scratch / str(number): task for number, task in enumerate(tasks)}
    try:
        if scoop.SIZE != 1:
            with outside():  # SCOOP may have the origin do a worker's task meanwhile
                _hand_out(dict(list(slots.items())[:-1]), call)
        for slot, task in reversed(slots.items()):
            _attempt(task, slot)
        for slot, task in slots.items():
            _attempt(task, slot, wait=True)
        return {int(path.stem): path.read_text("utf-8") for path in scratch.glob("*.failed")}
    finally:
        shutil.rmtree(scratch.parent, ignore_errors=True)
