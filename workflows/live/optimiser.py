"""The `Optimiser`: what the user asks and tells."""

import threading
from collections import deque
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from environments.errors import InputError
from environments.ranges import Range

if TYPE_CHECKING:
    import pandas as pd

    from workflows.live.search import Search

ROWS, HISTORY = Range(0, 1_000_000, int), Range(1, kind=int)
MOST_LENT = 100  # so many of the arrays that were handed out are checked for edits
EDITED = (
    "tell: the candidates were changed in place, so it is not known what was measured. If it was "
    "the changed rows, give them as `candidates`, and tell NaN for `pending`. If it was the rows "
    "as they were asked for, give candidates=search.pending, or work on a copy"
)


class Optimiser:
    """Optimise a problem that you measure yourself, and that may change at any time.

        search = Optimiser(weights=costs, capacities=20)
        while running:
            candidates = search.ask(8)
            search.tell([measure(one) for one in candidates], candidates=candidates)
            use(search.best, search.best_value)

    Several threads may use it. It can be pickled between any two calls, and then goes on as it
    would have. See docs/guides/live.md.

    Args:
        algorithm: The name of one that reads no profits, a toolbox, or a function that returns one.
            By default margins for sets and bits, and fa2-swarms for points.
        weights: For sets of items: a row for each resource, and a column for each item. The index
            of a Series, or the columns of a DataFrame, are the items' `names`.
        capacities: One for each resource.
        low: For points: the lower bound, as one number or one for each coordinate.
        high: The upper bound, likewise.
        bits: Whether candidates are strings of bits.
        size: The length of a candidate, unless the weights or the bounds show it.
        minimise: Whether lower values are better.
        population: How many individuals the algorithm has: by default its `toolbox.size`, or 100.
        reinit: The fraction of them that is re-initialised at a change: by default 0.3, but 0 for
            fa2-swarms, which would lose the peaks that it follows. margins has no use for it.
        frequency: Your guess of the measurements between two changes: by default, 100 times the
            population. Only `progress` uses it, which runs from 0 at a change to 1 after so many
            measurements, and then starts again.
        detect: Whether to spend a few measurements on noticing changes. The detector is
            `beyond_noise`, unless you registered another.
        seed: Of all its random numbers.
        history: How many of the latest measurements are kept.
    """

    def __init__(
        self,
        algorithm: str | Callable[[], Any] | Any = None,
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
        history: int = 10_000,
    ) -> None:
        from workflows.live import checking  # Numba is slow to load
        from workflows.live.history import History
        from workflows.live.search import Search
        from workflows.live.space import Space

        limits = {"weights": weights, "capacities": capacities, "low": low, "high": high}
        space = Space.declared(**limits, bits=bits, size=size, minimise=minimise)
        if algorithm is None:
            algorithm = checking.recommended(space.objective)
        settings = checking.settings_of(algorithm, population, reinit, frequency, detect, seed)
        search = Search(space, settings, History(HISTORY.named("history", history)))
        search.start(checking.task_of(algorithm, space.objective, settings))
        self._hold(search)

    def _hold(self, search: "Search", was_edited: bool = False) -> None:
        self._search, self._lock = search, threading.RLock()
        # Each array that the user was given, its bytes, and how many tickets there were by then.
        self._lent: deque[tuple[np.ndarray, bytes, int]] = deque(maxlen=MOST_LENT)
        self._was_edited = was_edited  # before the search was saved

    @property
    def best(self) -> np.ndarray | None:
        """The best candidate that was told since the last change, or None if there is none yet.

        Once repeated measurements disagree, it is the best by estimate.
        """
        with self._lock:
            best = self._search.history.best(space := self._search.space)
            return space.rows([best.key])[0] if best else None

    @property
    def best_value(self) -> float | None:
        """The value that was told for `best`, or under noise the estimate of its true value."""
        with self._lock:
            if not (best := self._search.history.best(space := self._search.space)):
                return None
            return 0.0 - best.fitness if space.objective.minimise else best.fitness

    @property
    def changes(self) -> int:
        """How many changes have been detected or announced."""
        return self._search.history.environment

    @property
    def names(self) -> list[Hashable]:
        """The items or coordinates, in the order of a row. Without labels they are 0, 1, 2, ..."""
        return list(self._search.space.names)

    @property
    def history(self) -> "pd.DataFrame":
        """What was told, with a row for each measurement and the oldest first.

        Its columns are the `names`, any items that have gone since, `value`, and `changes`: how
        many there had been when the candidate was asked for. If an item has one of those two
        names, ours ends in an underscore.
        """
        with self._lock:
            return self._search.history.frame(self._search.space)

    @property
    def pending(self) -> np.ndarray:
        """The candidates that were asked for and not yet told, the oldest first.

        Sets that no longer fit since a change are left out, and all if items came or went.
        """
        from workflows.live.telling import still_valid

        with self._lock:
            tickets = still_valid(self._search, self._search.outstanding.tickets)
            return self._lend([ticket.key for ticket in tickets])

    def ask(self, n: int | None = None) -> np.ndarray:
        """Give candidates to measure, one in each row: boolean for sets and bits, else points.

        Args:
            n: Give exactly so many, even if others are still out: those that the algorithm waits
                for, and then unmeasured neighbours of `best`. Without it, give all that the
                algorithm waits for, and refuse while any candidate is `pending`.
        """
        with self._lock:
            if n is None and len(self._search.outstanding):
                if waiting := len(self.pending):
                    raise InputError(
                        f"ask() was called twice: first tell() the {waiting} values of the last "
                        "one, or say how many more you want, as in ask(8). `pending` has the "
                        "candidates, and NaN stands for any not measured"
                    )
                self._search.outstanding.clear()
            if not len(self._search.outstanding):
                self._lent.clear()
                self._was_edited = False
            count = None if n is None else ROWS.named("ask: n", n)
            return self._lend([] if count == 0 else self._search.ask(count))

    def tell(self, values: ArrayLike, candidates: ArrayLike | None = None) -> None:
        """Give measured values. NaN is a failure, and so is a bad value beyond 1e100.

        Raises InputError on what cannot be used, and can then be called again.

        Args:
            values: One for each candidate. A Series is matched to them by its labels.
            candidates: Any rows, in any order, whether they were asked for or not. Without them,
                the values are for all that was asked for and not yet told, in its order.
        """
        from workflows.live import telling

        with self._lock:
            if candidates is not None:
                telling.tell_candidates(self._search, values, candidates)
            elif self._is_edited():
                raise InputError(EDITED)
            else:
                telling.tell_outstanding(self._search, values)

    def changed(
        self, *, weights: ArrayLike | None = None, capacities: ArrayLike | None = None
    ) -> None:
        """Announce a change, with any new `weights` or `capacities`.

        Weights with labels say which items there are now, and `names` then has their order. If
        they are the same items as before, the order stays.

        `best` is None until more is told. Candidates that are still out do not count for it.
        """
        with self._lock:
            self._search.change(self._search.space.changed(weights, capacities))

    def _lend(self, keys: list[bytes]) -> np.ndarray:
        rows = self._search.space.rows(keys)
        self._lent.append((rows, rows.tobytes(), self._search.outstanding.issued))
        return rows

    def _is_edited(self) -> bool:
        """Whether the user has written into candidates, of which some may still be out."""
        oldest = self._search.outstanding.oldest_number
        edits = (rows.tobytes() != was for rows, was, issued in self._lent if issued > oldest)
        return len(self._search.outstanding) > 0 and (self._was_edited or any(edits))

    def __getstate__(self) -> dict[str, Any]:
        from workflows.live.saving import to_plain

        with self._lock:
            return to_plain(self._search) | {"was_edited": self._is_edited()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from workflows.live.saving import from_plain

        self._hold(from_plain(state), state.get("was_edited", False))
