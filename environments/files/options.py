"""What the user says about a file, and what a reader says about it in turn."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from environments.errors import InputError, log
from environments.files.grids import Row
from environments.knapsack import Knapsack
from environments.knapsack.rules import Rules

PROFIT_HEADERS = ("profit", "profits", "value", "benefit")
FOR_TABLES = ("item_column", "profit_column", "decimal", "sheet", "skip_bad_rows")


@dataclass(frozen=True)
class TableOptions:
    """What a file does not say itself. A column is named by its header, or its position from 1.

    Args:
        item_column: The column with the items' names.
        profit_column: The column to maximise.
        resources: The columns with weights, if not all the others.
        capacities: For each column; adds to or overrides the capacity row.
        decimal: The decimal mark, "." or ",", where the table leaves it open.
        encoding: Of a text file that is not UTF-8, UTF-16 or Windows-1252.
        sheet: Of a workbook with several tables.
        layout: One of those in docs/reference/files.md, where the file leaves it open.
        skip_bad_rows: Leave out rows that cannot be read, and number duplicate names.
        minimum: For each column; adds to or overrides the minimum row.
        rules: Whether the caller keeps to a table's rules. If not, a table with any is refused.
        limits: The user's own, as in "count[team] <= 3". The reader keeps their columns for them.
    """

    item_column: str | None = None
    profit_column: str | None = None
    resources: Sequence[str] = ()
    capacities: Mapping[str, float] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    skip_bad_rows: bool = False
    minimum: Mapping[str, float] = field(default_factory=dict)
    rules: bool = False
    limits: Sequence[str] = ()

    @property
    def profit_headers(self) -> Sequence[str]:
        """The headings that the profit column may have."""
        return [self.profit_column] if self.profit_column else PROFIT_HEADERS

    def report_idle(self, names: Sequence[str], reason: str) -> None:
        """Give a notice for those of these options that are set, as they cannot act."""
        for name in names:
            if getattr(self, name):
                flag = "capacity" if name == "capacities" else name.replace("_", "-")
                log.warning(f"--{flag} has no effect: {reason}.")


def amounts(keyword: str, given: Any) -> dict[str, float]:
    """A mapping from column to number, checked. `keyword` names it in an error."""
    try:
        numbers = {str(name): float(value) for name, value in dict(given).items()}
    except (TypeError, ValueError):
        numbers = {"": math.nan}
    if not all(0 <= value < math.inf for value in numbers.values()):
        raise InputError(f"{keyword} is {given!r}, expected a number, 0 or more, for each column")
    return numbers


@dataclass(frozen=True)
class Grid:
    """A table as the user wrote it, turned so that items are rows."""

    rows: list[Row]
    header: int  # the number of that row. A headerless table gets one, of positions
    items: list[int]  # the numbers of the items' rows
    numbers: Mapping[tuple[int, int], float]  # as read, by row number and column
    item_column: int | None = None
    marks: tuple[int, ...] = ()  # the columns that an earlier --out added
    sideways: bool = False
    delimiter: str = ","
    item_heading: str | None = None
    profit_heading: str | None = None
    titles: Sequence[str] = ()  # the heading of each column
    id_column: int | None = None  # it tells items of the same name apart
    by_id: Mapping[str, str] = field(default_factory=dict)  # each item's name, by `name (id)`


class Why(Enum):
    """The reasons to leave out a row or column."""

    TEXT = "text"
    NOT_LISTED = "not in --resources"
    IDS = "ids"
    UNITS = "units"
    SUMS = "sums"
    COMPUTED = "worked out from other numbers"
    CHOICES = "the sheet's own choice of items"
    EARLIER_ANSWER = "an earlier answer"
    BAD = "bad cells"
    OUTSIDE = "outside the table"
    NO_HEADING = "no heading"


@dataclass(frozen=True)
class LeftOut:
    """A row or column of a file that is no part of its problem."""

    place: str  # such as "row 3" or "column D"
    name: str
    why: Why


def listing(parts: Iterable[str], most: int = 10) -> str:
    """The first few parts with commas between, and how many more there are."""
    texts = list(parts)
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def by_reason(left_out: Iterable[LeftOut]) -> dict[Why, str]:
    """For each reason, what it left out, as in "column D (note), column E: text"."""
    places: dict[Why, list[str]] = {}
    for one in left_out:
        places.setdefault(one.why, []).append(one.place + (f" ({one.name})" if one.name else ""))
    return {why: f"{listing(own)}: {why.value}" for why, own in places.items()}


@dataclass(frozen=True, eq=False)
class Problem(Knapsack):
    """A knapsack with what else its file holds."""

    layout: str = ""
    rules: Rules = field(default_factory=Rules)
    grid: Grid | None = None
    left_out: tuple[LeftOut, ...] = ()
    # A knapsack needs a resource. A table with stated limits alone gets one that nothing uses.
    has_resources: bool = True

    @property
    def resource_names(self) -> tuple[str, ...]:
        """The resources that the user knows of."""
        return self.resources if self.has_resources else ()

    def under(self, rules: Rules) -> "Problem":
        """The same problem with other rules. Unlike `replace`, it copies no array."""
        other = copy(self)
        vars(other).update(rules=rules)
        return other


def labelled(knapsack: Knapsack, layout: str) -> Problem:
    """The knapsack, with the layout that it was read from."""
    k = knapsack
    return Problem(k.profits, k.weights, k.capacities, k.optimum, k.names, k.resources, layout)
