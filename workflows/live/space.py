"""What a candidate is: a set of named items that fits, a string of bits, or a point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from environments.errors import InputError
from environments.knapsack.numbers import TOLERANCE
from environments.objective import Objective, objective
from workflows.live import labels
from workflows.live.labels import Names

Key = bytes  # a candidate, as dictionaries and saved searches hold it


@dataclass(frozen=True)
class Space:
    """The problem of an `Optimiser`. Its `objective` has no function, since the user measures.

    names: of the items or coordinates, in the order of a row. Without labels, 0, 1, 2 and so on.
    resources: their names, likewise.
    """

    objective: Objective
    names: Names
    resources: Names = ()

    @classmethod
    def declared(cls, **arguments: Any) -> Self:
        """Make it of the `Optimiser`'s arguments that describe the problem."""
        weights, capacities, low, high = (
            labels.as_table(arguments.get(name))
            for name in ("weights", "capacities", "low", "high")
        )
        if callable(weights) or callable(capacities):
            raise InputError("weights and capacities are numbers here. Give new ones to changed()")
        names = labels.column_labels(weights) or labels.row_labels(low) or labels.row_labels(high)
        resources = _resource_labels(weights)
        if resources and labels.are_positions(resources):
            resources = None
        limited = labels.row_labels(capacities)
        _refuse_if_transposed(limited, names, resources)
        resources = resources or limited
        capacities = _ordered(capacities, resources, "capacities")
        high = _ordered(high, names, "upper bounds")
        numbers = {"weights": weights, "capacities": capacities, "low": low, "high": high}
        problem = objective(**arguments | numbers)(max).environments(1)[0]
        count = len(problem.limits.capacities) if problem.limits else 0
        return cls(problem, names or tuple(range(problem.size)), resources or tuple(range(count)))

    def changed(self, weights: Any, capacities: Any) -> Self:
        """The same problem with these `weights` or `capacities`, where they are not None.

        Labelled weights say which items there are. If those are the same, they keep their order.
        """
        if weights is None and capacities is None:
            return self
        if not (old := self.objective.limits):
            raise InputError("changed: this problem has no weights or capacities")
        weights, capacities = labels.as_table(weights), labels.as_table(capacities)
        resources = self._resources_named_by(weights, capacities)
        if rows := _resource_labels(weights):
            if len(rows) != len(resources):
                raise InputError(f"found {len(rows)} rows of weights, expected {len(resources)}")
            _refuse_if_transposed(rows, self.names, resources)
            weights = weights.iloc[labels.places_of(resources, rows, "rows of weights")]
        names = self.names
        if (columns := labels.column_labels(weights)) is not None:
            names = self._items_named_by(columns)
            weights = np.asarray(weights)[..., labels.places_of(names, columns, "weights")]
        given = labels.row_labels(capacities) or ()
        if not labels.are_positions(given) and set(given) < set(resources):  # the others stay
            kept = dict(zip(resources, old.capacities, strict=True))
            capacities = labels.as_table(kept | capacities.to_dict())
        capacities = _ordered(capacities, resources, "capacities")
        new = self.declared(
            weights=old.weights if weights is None else weights,
            capacities=old.capacities if capacities is None else capacities,
            size=len(names),
            minimise=self.objective.minimise,
        )
        if len(new.resources) != len(resources):
            raise InputError(f"found {len(new.resources)} resources, expected {len(resources)}")
        return replace(new, names=names, resources=resources)

    def _resources_named_by(self, weights: Any, capacities: Any) -> Names:
        """Resources keep their names. If they have none, the first labels that come are those."""
        if labels.are_positions(self.resources):
            for given in _resource_labels(weights), labels.row_labels(capacities):
                is_complete = given is not None and len(given) == len(self.resources)
                if given and is_complete and not labels.are_the_same(given, self.resources):
                    return given
        return self.resources

    def _items_named_by(self, columns: Names) -> Names:
        """Give the items that there are, in the order of a row, once weights have these labels."""
        is_unlabelled = labels.are_positions(columns) and labels.are_unrelated(columns, self.names)
        if is_unlabelled or labels.are_the_same(columns, self.names):
            return self.names
        if len(set(columns)) < len(columns):
            raise InputError(f"the labels of the weights {labels.difference(columns, columns)}")
        return columns

    def to_plain(self) -> dict[str, Any]:
        """Describe it in Python's own types, for `from_plain`."""
        problem = self.objective
        arguments: dict[str, Any] = {"size": problem.size, "minimise": problem.minimise}
        if limits := problem.limits:
            arguments["weights"] = limits.weights.tolist()
            arguments["capacities"] = limits.capacities.tolist()
        elif problem.has_items:
            arguments["bits"] = True
        else:
            arguments |= {"low": problem.low, "high": problem.high}
        named = {"names": self.names, "resources": self.resources}
        return {"arguments": arguments, "labels": named}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return replace(cls.declared(**plain["arguments"]), **plain["labels"])

    @property
    def kind(self) -> type:
        """The type of a candidate's entries."""
        return bool if self.objective.has_items else float

    def keys(self, rows: np.ndarray) -> list[Key]:
        """Give each row's key. Equal rows have equal keys."""
        if self.objective.has_items:
            packed = np.packbits(np.asarray(rows, bool), axis=1)
        else:
            packed = (rows + 0.0).astype("<f8", copy=False)  # the sum has no negative zero
        data, length = packed.tobytes(), packed.shape[1] * packed.itemsize
        return [data[start : start + length] for start in range(0, len(data), length)]

    def rows(self, keys: Sequence[Key], size: int | None = None) -> np.ndarray:
        """Give the candidates of these `keys`, in a new array. `size` is their length, if other."""
        size, data = size or len(self.names), b"".join(keys)
        if not self.objective.has_items:
            return np.frombuffer(data, "<f8").reshape(len(keys), size).astype(float)
        packed = np.frombuffer(data, np.uint8).reshape(len(keys), (size + 7) // 8)
        return np.unpackbits(packed, axis=1, count=size).astype(bool)

    def sets_on_todays_items(self, keys: Sequence[Key], names: Names) -> np.ndarray:
        """Give sets that were made of the items `names`, without those that have gone."""
        old, place = self.rows(keys, len(names)), {name: k for k, name in enumerate(names)}
        kept = [k for k, name in enumerate(self.names) if name in place]
        sets = np.zeros((len(keys), len(self.names)), bool)
        sets[:, kept] = old[:, [place[self.names[k]] for k in kept]]
        return sets

    def allows(self, rows: np.ndarray) -> np.ndarray:
        """Tell for each row whether it keeps to the capacities or the bounds."""
        problem = self.objective
        if limits := problem.limits:
            use = np.einsum("ri,ci->cr", limits.weights, rows)  # without BLAS, and its threads
            return (use <= limits.capacities * (1 + 2 * TOLERANCE)).all(axis=1)
        is_within = (rows >= np.array(problem.low)) & (rows <= np.array(problem.high))
        return np.asarray(is_within.all(axis=1))


TRANSPOSED = (
    "the weights have a column for each resource, expected a row for each resource and a column "
    "for each item. Give weights.T"
)


def _resource_labels(weights: Any) -> Names | None:
    return None if labels.is_series(weights) else labels.row_labels(weights)


def _refuse_if_transposed(
    given: Names | None, items: Names | None, resources: Names | None
) -> None:
    """Labels that should be those of the `resources` must not be the `items`' instead."""
    if not (given and items) or len(given) == 1 or labels.are_positions(given):
        return
    if set(given) == set(items) != set(resources or ()):
        raise InputError(TRANSPOSED)


def _ordered(given: Any, names: Names | None, what: str) -> Any:
    """Put labelled numbers in the order of their `names`. Anything else stays as it is."""
    if (found := labels.row_labels(given)) is None or names is None:
        return given
    if len(found) != len(names) and labels.are_positions(found):
        return given  # the check of the shapes will say more
    return np.asarray(given)[labels.places_of(names, found, what)]
