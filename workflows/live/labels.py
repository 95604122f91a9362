"""pandas labels in what a user gives. They are used or refused, and never ignored in silence."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from environments.errors import InputError

Names = tuple[Hashable, ...]


def is_series(given: object) -> bool:
    """Tell a pandas Series, without importing pandas for those who do not use it."""
    return hasattr(given, "iloc") and getattr(given, "ndim", 0) == 1


def as_table(given: Any) -> Any:
    """Make a Series of a dictionary, and a DataFrame of a list of labelled rows."""
    if isinstance(given, Mapping):
        import pandas as pd

        return pd.Series(given)
    if isinstance(given, list | tuple) and any(
        is_series(row) or isinstance(row, Mapping) for row in given
    ):
        import pandas as pd

        rows = [as_table(row) for row in given]
        first = next(row for row in rows if is_series(row)).index
        if all(not is_series(row) or row.index.equals(first) for row in rows):
            return pd.DataFrame([list(row) for row in rows], columns=first)
        if not all(is_series(row) and row.index.is_unique for row in rows):
            raise InputError("the rows differ in their labels, expected the same on each")
        return pd.DataFrame(rows).reset_index(drop=True)
    return given


def row_labels(given: Any) -> Names | None:
    """The index of a Series or DataFrame, and None for anything else."""
    return tuple(given.index.tolist()) if hasattr(given, "iloc") else None


def column_labels(given: Any) -> Names | None:
    """The columns of a DataFrame or the index of a Series, which stands for one row."""
    if is_series(given):
        return row_labels(given)
    return tuple(given.columns) if hasattr(given, "columns") else None


def are_positions(labels: Names) -> bool:
    """Whether the `labels` are 0, 1, 2 and so on, which pandas gives where the user gave none."""
    return labels == tuple(range(len(labels)))


def are_the_same(labels: Names, names: Names) -> bool:
    """Whether each of the `names` has one place among the `labels`, and none is left over."""
    if labels == names:
        return True
    spelt = set(map(_spelt, names))
    return set(map(_spelt, labels)) == spelt and len(labels) == len(names) == len(spelt)


def _spelt(label: Hashable) -> Hashable:
    """A CSV file turns 7 into "7", and a merge may turn it into 7.0. They are one label."""
    return int(label) if isinstance(label, str) and re.fullmatch(r"0|[1-9][0-9]*", label) else label


def are_unrelated(labels: Names, names: Names) -> bool:
    """Whether there are as many `labels` as `names`, and none is among them."""
    return len(labels) == len(names) and set(map(_spelt, labels)).isdisjoint(map(_spelt, names))


def places_of(names: Names, labels: Names, what: str, advice: str = "") -> list[int]:
    """Give the place of each of the `names` among the `labels` of `what` the user gave.

    advice: for the error, if some of the labels are names and others are not.
    """
    if labels != names and are_the_same(labels, names):
        place = {_spelt(label): k for k, label in enumerate(labels)}
        return [place[_spelt(name)] for name in names]
    if len(labels) == len(names) and (labels == names or are_positions(labels) or len(names) == 1):
        return list(range(len(names)))
    if are_unrelated(labels, names):
        advice = "To go by position, give .to_numpy()"
    raise InputError(f"the labels of the {what} {difference(labels, names)}. {advice}".rstrip(". "))


def difference(labels: Names, names: Names) -> str:
    """Say how the `labels` differ from the `names` that were expected."""
    has, wants = set(labels), set(names)
    lacking, extra = [n for n in names if n not in has], [n for n in labels if n not in wants]
    faults = [f"lack {_some(lacking)}"] if lacking else []
    if extra:
        faults.append(f"have {_some(extra)}, which was not expected")
    return " and ".join(faults) or "repeat, so only their order could tell them apart"


def in_order_of_rows(values: Any, rows: Names | None, numbers: np.ndarray) -> np.ndarray:
    """Put the `numbers` of labelled `values` in the order of their candidates.

    rows: the candidates' labels, if they have any. Other labels than those are accepted only if
        they are rising whole numbers, as in a slice of a log, which cannot contradict the order.
    """
    if (labels := row_labels(values)) is None or len(labels) < 2:
        return numbers
    if rows is not None and are_the_same(labels, rows):
        return numbers[places_of(rows, labels, "values")]
    is_rising = values.index.dtype.kind in "iu" and values.index.is_monotonic_increasing
    if is_rising and (rows is None or are_positions(rows) or are_positions(labels)):
        return numbers
    raise InputError(
        f"tell: the values are labelled {_some(labels)}, but their candidates "
        f"{'are not' if rows is None else _some(rows)}. If both are in the same order, "
        "give values.to_numpy()"
    )


def _some(labels: Sequence[Hashable]) -> str:
    return ", ".join([*map(repr, labels[:3]), *(["..."] if len(labels) > 3 else [])])
