"""The algorithm as a coroutine, which can be saved, and outlives a Ctrl-C or a change of thread.

The problem: a coroutine that waits inside a kernel can be neither pickled nor moved.

The idea: the loop takes a snapshot between generations now and then, and a journal holds every
event since. A new coroutine that starts from the snapshot and replays the journal ends up where
the old one was, provided that the same values lead to the same candidates.
"""

import pickle
from collections.abc import Callable
from functools import partial
from threading import Thread, current_thread
from typing import Any, NamedTuple, Self

import numpy as np
from greenlet import getcurrent, greenlet

from environments.arrays import Floats
from environments.knapsack import Knapsack
from operators.population import Population
from workflows.live.threads import in_lasting_thread
from workflows.live.waiting import WaitingLoop

# What can happen to the loop:
#   None            it runs until it needs values
#   a list          it is given their fitness
#   a Population    it is given candidates that it did not ask for
#   a number        it suggests so many more candidates
#   a Knapsack, ()  it is told of a change, with new limits or without
Event = list[float] | Population | int | Knapsack | tuple[()] | None
DIVERGED = (
    "the same values now lead to other candidates. Its code has changed, or an operator keeps "
    "something outside `run.state` or has a generator of its own"
)


class CannotResume(Exception):
    """The algorithm cannot be brought back to where it was. The message says why."""


class Batch(NamedTuple):
    """The candidates that the loop waits for.

    watched: how many of the last `rows` are the detector's.
    are_repeats: whether the detector wants every row measured, even equal ones.
    follows_change: whether the last batch has made the detector report a change.
    """

    rows: Floats
    watched: int
    are_repeats: bool
    follows_change: bool


class Driver:
    """Passes events to a `WaitingLoop`, and keeps their journal."""

    _owner: Thread | None = None  # the first that used it
    _is_shared = False  # whether another has

    def __init__(self, loop: WaitingLoop) -> None:
        self.loop = loop
        self._coroutine: greenlet | None = None  # only we refer to it, so it ends with us
        self._asked: Floats | None = None  # by the loop, most recently
        self._detections = loop.progress.detections  # that a `Batch` has reported
        self._is_in_step = True  # whether the loop is where the journal says

    def advance(self, fitness: list[float] | None) -> Batch:
        """Give the `fitness` of the last batch, if there was one, and get the next.

        Unless `accept` follows, as after a Ctrl-C, the driver goes back to before this call.
        """
        if fitness:
            self._in_its_thread(partial(self._pass, fitness))
        rows, loop = self._in_its_thread(partial(self._pass, None)), self.loop
        return Batch(
            rows, loop.watched, loop.is_detecting, loop.progress.detections > self._detections
        )

    def accept(self, batch: Batch) -> None:
        """Note that the caller has the `batch`. No Ctrl-C can fall within: it makes no call."""
        if self.loop.snapshot:
            self.loop.journal += [None]
        self._asked, self._detections = batch.rows, self.loop.progress.detections
        self._is_in_step = True

    def offer(self, rows: np.ndarray, fitness: Floats) -> None:
        """Give it measured candidates that it has not asked for."""
        self._in_its_thread(partial(self._pass, Population(rows, fitness)))

    def suggest(self, count: int) -> Floats:
        """Get up to `count` more candidates, from an algorithm that has `suggest`."""
        return self._in_its_thread(partial(self._pass, count))

    def announce(self, limits: Knapsack | tuple[()]) -> None:
        """Tell it of a change, and of any new `limits`."""
        self._in_its_thread(partial(self._pass, limits))

    def saved(self) -> bytes | None:
        """Give what `restored` takes, or None if the loop has no snapshot."""
        parts = self.loop.snapshot, self.loop.journal, self._asked, self._detections
        return pickle.dumps(parts) if self.loop.snapshot else None

    @classmethod
    def restored(cls, content: bytes) -> Self:
        """Raises CannotResume unless the algorithm comes to wait for the very same candidates."""
        driver = cls.__new__(cls)
        try:
            snapshot, journal, driver._asked, driver._detections = pickle.loads(content)
        except Exception as error:  # another release, or another NumPy, may fail in any way
            raise CannotResume(error) from error
        driver._in_its_thread(partial(driver._replay, snapshot, journal))
        return driver

    def _in_its_thread(self, job: Callable[[], Any]) -> Any:
        """The coroutine lives in its first user's thread, or in the lasting one once shared."""
        self._owner = self._owner or current_thread()
        self._is_shared |= current_thread() is not self._owner
        return in_lasting_thread(job) if self._is_shared else job()

    def _pass(self, event: Event) -> Any:
        """Let the `event` happen, and return what the loop made of it."""
        if not self._can_go_on():
            if not self.loop.snapshot:
                raise CannotResume(self.loop.obstacle)
            self._replay(self.loop.snapshot, self.loop.journal)
        self._coroutine = self._coroutine or greenlet(self.loop.work)  # false until it has run
        self._is_in_step = False
        result = _apply(event, self.loop, self._coroutine)
        if event is not None:  # which waits for `accept`
            if self.loop.snapshot:
                self.loop.journal += [event]
            self._is_in_step = True
        return result

    def _can_go_on(self) -> bool:
        """Not after an error or a Ctrl-C in the loop, nor in another thread than its own."""
        try:
            if self._coroutine:
                self._coroutine.parent = getcurrent()
        except ValueError:
            return False
        return self._is_in_step

    def _replay(self, snapshot: bytes, journal: list[Event]) -> None:
        """Go back to the `snapshot`, and repeat what has happened since."""
        try:
            loop, asked = WaitingLoop.restored(snapshot), self._asked
            coroutine = greenlet(loop.work)
            for event in journal:
                result = _apply(event, loop, coroutine)
                asked = result if event is None else asked
        except Exception as error:  # another release, or another Numba, may fail in any way
            raise CannotResume(error) from error
        if not np.array_equal(np.asarray(asked), np.asarray(self._asked)):
            raise CannotResume(DIVERGED)
        loop.snapshot, loop.journal = snapshot, list(journal)
        self.loop, self._coroutine, self._is_in_step = loop, coroutine, True


def _apply(event: Event, loop: WaitingLoop, coroutine: greenlet) -> Any:
    if isinstance(event, list):
        loop.told = event
        return None
    loop.swap_generators()
    try:
        if event is None:
            return coroutine.switch().copy()  # the loop writes its next batch into the same array
        if isinstance(event, Population):
            return loop.receive(event)
        return loop.suggest(event) if isinstance(event, int) else loop.announce(event)
    finally:
        loop.swap_generators()
