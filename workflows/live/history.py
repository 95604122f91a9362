"""What was told, up to a bound, and which candidate is the best since the last change."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from operators.noise import ROUNDING
from workflows.live.labels import Names
from workflows.live.space import Key, Space

if TYPE_CHECKING:
    import pandas as pd


@dataclass(slots=True)
class Measurement:
    """A candidate and what was told of it.

    names: the items that there were when it was asked for.
    fitness: the value, to be maximised. NaN for a failure, or a candidate that is not allowed.
    environment: how many changes were known when it was asked for.
    """

    key: Key
    names: Names
    value: float
    fitness: float
    environment: int


@dataclass
class Repeats:
    """How candidates that were measured again compared with their last time, since a change.

    A change that has yet to be detected makes a candidate disagree with itself once, and noise
    does so again and again. So where a detector will look into it, once is not taken for noise.
    """

    earlier_noise: float = 0.0  # before the change
    count: int = 0
    spread: float = 0.0  # the root of the sum of the squared differences
    show_noise: bool = False
    disagreed_once: set[Key] = field(default_factory=set)

    def add(self, key: Key, before: float, now: float, is_watched: bool) -> None:
        self.count += 1
        if abs(now - before) > ROUNDING * abs(now):
            self.spread = math.hypot(self.spread, now - before)
            self.show_noise |= (
                not is_watched or key in self.disagreed_once or self.earlier_noise > 0
            )
            if not self.show_noise:
                self.disagreed_once.add(key)

    @property
    def noise(self) -> float:
        """The standard deviation of a measurement, or 0. Before any repeat, the earlier one."""
        if not self.count:
            return self.earlier_noise
        return self.spread / math.sqrt(2 * self.count) if self.show_noise else 0.0


class Best(NamedTuple):
    key: Key
    fitness: float


class History:
    """The latest `size` measurements. The highest since the last change is kept in any case."""

    def __init__(self, size: int) -> None:
        self.measurements: deque[Measurement] = deque(maxlen=size)
        self.environment = 0  # the number of changes so far
        self.latest: dict[Key, Measurement] = {}  # of each candidate since the last change
        self.highest: Best | None = None  # the highest single measurement since then
        self.repeats = Repeats()
        self._estimate: Best | None = None  # until the next measurement

    def add(self, new: Measurement, is_watched: bool = False) -> None:
        """Keep a measurement. It `is_watched` if a detector looks for changes meanwhile."""
        if len(self.measurements) == self.measurements.maxlen:
            oldest = self.measurements[0]
            if self.latest.get(oldest.key) is oldest:
                del self.latest[oldest.key]
        self.measurements.append(new)
        if new.environment == self.environment:
            self._count(new, is_watched)

    def _count(self, new: Measurement, is_watched: bool) -> None:
        """Take in a measurement of the present environment."""
        before = self.latest.get(new.key)
        if math.isnan(new.fitness):
            self.latest.setdefault(new.key, new)
            return
        if before and not math.isnan(before.fitness):
            self.repeats.add(new.key, before.fitness, new.fitness, is_watched)
        self.latest[new.key], self._estimate = new, None
        if not self.highest or new.fitness > self.highest.fitness:
            self.highest = Best(new.key, new.fitness)

    def begin_environment(self, shown_by: Iterable[Measurement] = ()) -> None:
        """Count a change. The measurements that have shown it were made after it."""
        self.environment += 1
        self.latest, self.highest, self._estimate = {}, None, None
        self.repeats = Repeats(self.repeats.noise)
        for measurement in shown_by:
            measurement.environment = self.environment
            self._count(measurement, is_watched=True)

    def rename(self, old: Names, new: Names) -> None:
        for measurement in self.measurements:
            if measurement.names == old:
                measurement.names = new

    def successes(self, environment: int) -> list[Measurement]:
        """The measurements of an `environment` that have a fitness, the oldest first."""
        return [
            one
            for one in self.measurements
            if one.environment == environment and not math.isnan(one.fitness)
        ]

    def best(self, space: Space) -> Best | None:
        """The `highest`, or under noise the best by estimate."""
        if self.highest and not self._estimate and (noise := self.repeats.noise):
            from workflows.live.estimates import best_by_estimate  # SciPy is slow to load

            if present := self.successes(self.environment):
                keys, fitness = [one.key for one in present], [one.fitness for one in present]
                self._estimate = Best(*best_by_estimate(space, keys, np.array(fitness), noise))
        return self._estimate or self.highest

    def frame(self, space: Space) -> "pd.DataFrame":
        """Tabulate the measurements, with a column for each item that any of them knew."""
        import pandas as pd

        headings = partial(pd.Index, tupleize_cols=False)
        blocks = [pd.DataFrame(space.rows([]), columns=headings(space.names))]
        for names, group in groupby(self.measurements, lambda one: one.names):
            rows = space.rows([one.key for one in group], len(names))
            blocks.append(pd.DataFrame(rows, columns=headings(names)))
        columns = headings([*dict.fromkeys(name for block in blocks for name in block)])
        if any(not block.columns.equals(blocks[0].columns) for block in blocks):
            blocks = [
                block.loc[:, ~block.columns.duplicated()].reindex(columns=columns, fill_value=False)
                for block in blocks
            ]
        table = pd.concat(blocks[1:] or blocks, ignore_index=True)
        own = {
            "value": np.array([one.value for one in self.measurements], float),
            "changes": np.array([one.environment for one in self.measurements], int),
        }
        for heading, column in own.items():
            while heading in columns:
                heading += "_"
            table[heading] = column
        return table

    def to_plain(self) -> dict[str, Any]:
        """Describe it in Python's own types, for `from_plain`."""
        return {
            "size": self.measurements.maxlen,
            "environment": self.environment,
            "highest": self.highest and tuple(self.highest),
            "repeats": astuple(self.repeats),
            "measurements": [
                (one.key, one.names, one.value, one.fitness, one.environment)
                for one in self.measurements
            ],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        history = cls(plain["size"])
        history.environment = plain["environment"]
        for fields in plain["measurements"]:
            history.add(Measurement(*fields))
        history.highest = plain["highest"] and Best(*plain["highest"])
        history.repeats = Repeats(*plain["repeats"])
        return history
