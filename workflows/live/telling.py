"""The arguments of a `tell`, checked: which candidates are meant, and the value of each.

Nothing changes until all has been checked, so a refused `tell` can be called again.
"""

import math
from typing import Any

import numpy as np

from environments.errors import InputError
from workflows.live import labels
from workflows.live.labels import Names
from workflows.live.requests import Ticket
from workflows.live.search import Search
from workflows.live.space import Key, Space

OTHER_ITEMS = (
    "Give a new item a column of False. For one that has gone, drop the rows that took it, and "
    "then its column"
)


def still_valid(search: Search, tickets: list[Ticket]) -> list[Ticket]:
    """Leave out the tickets of sets that a change has made impossible."""
    space = search.space
    if not tickets or tickets[0].environment == search.history.environment:  # even the oldest
        return tickets
    tickets = [ticket for ticket in tickets if ticket.names == space.names]
    allowed = space.allows(space.rows([ticket.key for ticket in tickets]))
    return [ticket for ticket, is_allowed in zip(tickets, allowed, strict=True) if is_allowed]


def tell_outstanding(search: Search, values: Any) -> None:
    """Take `values` for all the candidates that are out, or for those that are `still_valid`."""
    if not (tickets := search.outstanding.tickets):
        raise InputError(
            "tell() has no candidates to give values to: call ask() first, or give `candidates`"
        )
    numbers = _numbers(values, len(tickets))
    if numbers.size != len(tickets):
        valid = still_valid(search, tickets)
        tickets = valid if numbers.size == len(valid) else tickets
    advice = "that was asked for and not yet told. For some of them, give `candidates`"
    told = _checked(search.space, values, numbers, tuple(range(len(tickets))), len(tickets), advice)
    search.outstanding.clear()
    search.tell(tickets, told, [True] * len(tickets))


def tell_candidates(search: Search, values: Any, candidates: Any) -> None:
    """Take `values` for these `candidates`, whether they were asked for or not."""
    space, table = search.space, labels.as_table(candidates)
    if labels.is_series(table) and len(table) and np.ndim(table.iloc[0]):  # a column of rows
        index, table = labels.row_labels(table), labels.as_table(list(table))
    else:
        index = None if labels.is_series(table) else labels.row_labels(table)
    rows, layouts = _rows(search, table)
    told = _checked(space, values, _numbers(values, len(rows)), index, len(rows))
    keys, is_present = space.keys(rows), space.names in layouts
    if not (is_present or all(key in search.outstanding for key in keys)):
        raise InputError(
            "tell: these candidates have the items from before a change, but are not all among "
            "those that were asked for then. Give them a column for each of `names`"
        )
    allowed = space.allows(rows).tolist() if is_present else [True] * len(rows)
    tickets = []
    for row, key in enumerate(keys):
        if ticket := search.outstanding.redeem(key, layouts):
            allowed[row] = True  # when it was asked for
        tickets.append(ticket or _unasked(search, key, layouts))
    search.tell(tickets, told, allowed)


def _unasked(search: Search, key: Key, layouts: list[Names]) -> Ticket:
    """Make the ticket of a candidate that is not out. With former items, it is a late repeat."""
    names, environment = layouts[0], search.history.environment
    return Ticket(key, names, environment if names == search.space.names else environment - 1)


def _rows(search: Search, table: Any) -> tuple[np.ndarray, list[Names]]:
    """Read candidates as a matrix, and give the lists of items that its columns may stand for.

    Those are the present items first, and then any with which a candidate that is out was asked.
    """
    space = search.space
    layouts = [space.names, *(one for one in search.outstanding.layouts if one != space.names)]
    if (columns := labels.column_labels(table)) is not None:
        suiting = [names for names in layouts if labels.are_the_same(columns, names)]
        layouts = (suiting or layouts)[:1]
        places = labels.places_of(layouts[0], columns, "candidates' columns", OTHER_ITEMS)
        table = np.asarray(table)[..., places]
    what = "True or False for each item" if space.kind is bool else "finite numbers"
    try:
        rows = np.asarray(table, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"tell: found candidates {table!r:.80}, expected rows of {what}") from None
    if rows.ndim < 2 and (len(space.names) == 1 or not rows.size):
        rows = rows.reshape(-1, len(space.names))
    rows = np.atleast_2d(rows)
    if not (layouts := [names for names in layouts if rows.shape[1:] == (len(names),)]):
        raise InputError(
            f"tell: found candidates of shape {rows.shape}, expected rows of {len(space.names)}"
        )
    is_sound = (rows == 0) | (rows == 1) if space.kind is bool else np.isfinite(rows)
    if not is_sound.all():
        raise InputError(f"tell: a candidate holds {rows[~is_sound][0]:g}, expected {what}")
    return rows, layouts


def _numbers(values: Any, count: int) -> np.ndarray:
    try:
        if hasattr(values, "iloc"):
            return values.to_numpy(np.float64, na_value=math.nan)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), math.nan)
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"tell: found {values!r:.80}, expected {count} numbers") from None


def _checked(
    space: Space, values: Any, numbers: np.ndarray, rows: Names | None, count: int, advice: str = ""
) -> list[float]:
    """Give the `numbers` of the `values` in the order of `count` candidates, labelled as `rows`."""
    if numbers.size != count or numbers.shape[1:] not in ((), (1,)):
        found = f"{numbers.size} values" if numbers.ndim < 2 else f"values of shape {numbers.shape}"
        each = f"one for each candidate {advice}".strip()
        raise InputError(f"tell: found {found}, expected {count}: {each}")
    told = labels.in_order_of_rows(values, rows, numbers.ravel()).tolist()
    if (perfect := -math.inf if space.objective.minimise else math.inf) in told:
        goal = "minimises" if space.objective.minimise else "maximises"
        raise InputError(
            f"tell: found {perfect}, which nothing could beat, since this search {goal}. "
            "Tell a failed measurement as NaN"
        )
    return told
