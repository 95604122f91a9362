"""The `Optimiser`: what the user asks and tells."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from greenlet import getcurrent, greenlet
from numpy.typing import ArrayLike

from environments.errors import InputError, log
from environments.knapsack import Knapsack
from environments.objective.description import limits_of

if TYPE_CHECKING:
    from workflows.live.waiting import WaitingLoop

Best = tuple[np.ndarray | None, float]  # a candidate and its fitness
NO_BEST: Best = None, -math.inf
FORMAT = 2  # of its pickles
DIVERGED = (
    "the same values now lead to other candidates. Its code has changed, or an operator keeps "
    "something outside `run.state` or has a generator of its own"
)


class Optimiser:
    """Optimise a problem that you measure yourself, and that may change at any time.

        search = Optimiser("learner", weights=W, capacities=C, seed=1)
        while running:
            candidates = search.ask()
            search.tell([measure(one) for one in candidates])
            use(search.best, search.best_value)

    It can be pickled between any two calls, and then goes on as it would have. See
    docs/guides/live.md.

    Args:
        algorithm: The name of one that reads no profits, a toolbox, or a function that returns one.
        weights: For sets of items: a row for each resource, and a column for each item.
        capacities: One for each resource.
        low: For points: the lower bound, as one number or one for each coordinate.
        high: The upper bound, likewise.
        bits: Whether candidates are strings of bits.
        size: The length of a candidate, unless the weights or the bounds show it.
        minimise: Whether lower values are better.
        population: How many individuals the algorithm has: by default its `toolbox.size`, or 100.
        reinit: The fraction of them that is re-initialised at a change: by default 0.3, but 0 for
            fa2-swarms, which would lose the peaks that it follows.
        frequency: Your guess of the measurements between two changes: by default, 100 times the
            population. Only `progress` uses it, which runs from 0 at a change to 1 after so many
            measurements, and then starts again.
        detect: Whether to spend a few measurements a generation on noticing changes. The detector
            is `beyond_noise`, unless you registered another.
        seed: Of all its random numbers.
    """

    def __init__(
        self,
        algorithm: str | Callable[[], Any] | Any,
        *,
        weights: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        bits: bool = False,
        size: int | None = None,
        minimise: bool = False,
        population: int | None = None,
        reinit: float | None = None,
        frequency: int | None = None,
        detect: bool = True,
        seed: int = 1,
    ) -> None:
        from workflows.live import checking, waiting  # Numba is slow to load

        space = {"weights": weights, "capacities": capacities, "low": low, "high": high}
        objective = checking.objective_of(**space, bits=bits, size=size, minimise=minimise)
        task = checking.task_of(algorithm, objective, population, reinit, frequency, seed, detect)
        self._minimise, self._kind = objective.minimise, bool if objective.has_items else float
        self._asked: np.ndarray | None = None  # by the latest ask
        self._is_waiting = False  # for its values
        self._is_outdated = False  # by a change that was announced since
        self._best = self._latest = NO_BEST  # since the last change, and of the latest tell
        self._detections = self._announcements = 0
        self._loop = waiting.WaitingLoop.started(task, objective)
        self._coroutine = greenlet(self._loop.work)  # only we refer to it, so it ends with us
        self._is_in_step = True  # whether it is where the journal says

    @property
    def best(self) -> np.ndarray | None:
        """The best candidate that was told since the last change, or None if there is none yet."""
        return None if self._best[0] is None else self._best[0].copy()

    @property
    def best_value(self) -> float | None:
        """The value that was told for `best`. Under noise, it is a lucky one."""
        if self._best[0] is None:
            return None
        return 0.0 - self._best[1] if self._minimise else self._best[1]

    @property
    def changes(self) -> int:
        """How many changes have been detected or announced."""
        return self._detections + self._announcements

    def ask(self) -> np.ndarray:
        """The candidates to measure, one in each row: boolean for sets and bits, else points.

        That is a whole generation where the algorithm allows it, and else a single row.
        """
        if self._is_waiting:
            raise InputError(
                f"ask() was called twice: first tell() the {len(self.pending)} values of the "
                "last one. `pending` has its candidates, and NaN stands for any not measured"
            )
        if not self._can_switch():
            if self._loop.obstacle:
                raise InputError(f"this Optimiser cannot go on, since {self._loop.obstacle}")
            self._resume(self._loop.snapshot, self._loop.journal)
        loop, self._is_in_step = self._loop, False
        asked = _advance(loop, self._coroutine).astype(self._kind)
        candidates = asked.copy()
        # No call follows, so no Ctrl-C can fall between these.
        if loop.snapshot:
            loop.journal += [None]
        if loop.progress.detections != self._detections:
            self._detections, self._best = loop.progress.detections, self._latest
        self._asked, self._is_outdated = asked, False
        self._is_waiting = self._is_in_step = True
        return candidates

    @property
    def pending(self) -> np.ndarray:
        """The candidates whose values `tell` waits for. There are none after a tell."""
        if self._asked is None or not self._is_waiting:
            return np.empty((0, self._loop.problem.size), self._kind)
        return self._asked.copy()

    def tell(self, values: ArrayLike) -> None:
        """Give the `values` of the last ask's candidates, in their order. NaN is a failure.

        Raises InputError on values that cannot be those, and can then be called again.
        """
        if self._asked is None or not self._is_waiting:
            raise InputError("tell() has no candidates to give values to: call ask() first")
        fitness = _checked(values, len(self._asked))
        if self._minimise:
            fitness = [0.0 - value for value in fitness]
        found = [value for value in fitness if value == value]
        self._latest = NO_BEST
        if found and not self._is_outdated:
            self._latest = self._asked[fitness.index(highest := max(found))], highest
            if highest > self._best[1]:
                self._best = self._latest
        self._loop.told, self._is_waiting = fitness, False
        if self._loop.snapshot:
            self._loop.journal += [fitness]

    def changed(
        self, *, weights: ArrayLike | None = None, capacities: ArrayLike | None = None
    ) -> None:
        """Announce a change, with any new `weights` or `capacities`.

        `best` is None until candidates that are asked for from now on have been told.
        """
        limits: Any = ()
        if weights is not None or capacities is not None:
            if not (old := self._loop.objectives[0].limits):
                raise InputError("changed: this problem has no weights or capacities")
            limits = limits_of(
                old.weights if weights is None else weights,
                old.capacities if capacities is None else capacities,
                old.size,
            )
            if (count := len(limits.capacities)) != len(old.capacities):
                raise InputError(f"found {count} resources, expected {len(old.capacities)}")
        self._loop.announce(limits)
        if self._loop.snapshot:
            self._loop.journal += [limits]
        self._best = self._latest = NO_BEST
        self._is_outdated = True
        self._announcements += 1

    def _can_switch(self) -> bool:
        """Not after an error or a Ctrl-C in `ask`, nor in another thread than the loop's."""
        try:
            self._coroutine.parent = getcurrent()
        except ValueError:
            return False
        return self._is_in_step

    def _resume(self, snapshot: bytes, journal: list[Any]) -> None:
        """Go back to the `snapshot`, and repeat what has happened since."""
        from workflows.live.waiting import WaitingLoop

        loop, asked = WaitingLoop.restored(snapshot), None
        coroutine = greenlet(loop.work)
        for event in journal:
            if event is None:
                asked = _advance(loop, coroutine)
            elif isinstance(event, list):
                loop.told = event
            else:
                loop.announce(event)
        if asked is not None and not np.array_equal(asked, np.asarray(self._asked)):
            raise InputError(f"this Optimiser cannot be resumed: {DIVERGED}")
        loop.snapshot, loop.journal = snapshot, list(journal)
        self._loop, self._coroutine, self._is_in_step = loop, coroutine, True

    def __getstate__(self) -> dict[str, Any]:
        if self._loop.obstacle:
            raise InputError(f"this Optimiser cannot be pickled, since {self._loop.obstacle}")
        own = {k: v for k, v in vars(self).items() if k not in ("_loop", "_coroutine")}
        loop = self._loop
        return own | {"format": FORMAT, "snapshot": loop.snapshot, "journal": loop.journal}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("format") > FORMAT:
            raise InputError("a later release has saved this Optimiser. Upgrade firefly-dmkp")
        snapshot, journal = state.pop("snapshot"), state.pop("journal")
        vars(self).update(state)
        try:
            self._resume(snapshot, journal)
        except Exception as error:  # another release, or another Numba, may fail in any way
            self._start_again(snapshot, journal)
            log.warning(
                "The saved search starts again. Its problem, `best`, `changes` and `pending` are "
                f"kept. ({error})"
            )

    def _start_again(self, snapshot: bytes, journal: list[Any]) -> None:
        """Begin a new search on the saved problem. Values for `pending` reach only `best`."""
        from workflows.live.snapshots import Snapshot
        from workflows.live.waiting import WaitingLoop

        task, objective = Snapshot(snapshot).load()
        for event in journal:
            if isinstance(event, Knapsack):  # the limits of an announced change
                objective = replace(objective, limits=event)
        self._detections, self._announcements = 0, self.changes  # the new loop counts from 0
        self._loop = WaitingLoop.started(task, objective)
        self._coroutine, self._is_in_step = greenlet(self._loop.work), True


def _advance(loop: "WaitingLoop", coroutine: greenlet) -> np.ndarray:
    """Let the loop run until it needs values, and return the candidates."""
    loop.swap_generators()
    try:
        return coroutine.switch()
    finally:
        loop.swap_generators()


def _checked(values: Any, count: int) -> list[float]:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"tell: found {values!r:.80}, expected {count} numbers") from None
    if array.size != count or array.shape[1:] not in ((), (1,)):
        found = f"{array.size} values" if array.ndim < 2 else f"values of shape {array.shape}"
        raise InputError(f"tell: found {found}, expected {count}: one for each candidate")
    numbers = array.ravel().tolist()
    if math.inf in numbers or -math.inf in numbers:
        raise InputError("tell: found an infinite value. Tell a failed measurement as NaN")
    return numbers
