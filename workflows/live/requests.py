"""The rows that the algorithm waits for, and the candidates that the user holds."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, Self

from workflows.live.labels import Names
from workflows.live.space import Key

# A row is taken for lost once others have gone out and come back: so many times the usual
# turnaround, and at least so many.
PATIENCE, LEAST_PATIENCE = 10, 32
MOST_OUT = 10_000  # at an ask, tickets beyond so many are forgotten


@dataclass
class Request:
    """One batch of the algorithm's, whose values may come in any order.

    environment: how many changes were known when it was made.
    fitness: for each of the algorithm's rows. NaN until it is told.
    places: for each candidate, the rows that each of its awaited measurements answers.
    unasked: the candidates that have yet to be handed out, in order.
    asked_since, told_since: how many other candidates were, since its latest was handed out.
    """

    environment: int
    fitness: list[float]
    places: dict[Key, list[list[int]]] = field(default_factory=dict)
    unasked: deque[Key] = field(default_factory=deque)
    asked_since: int = 0
    told_since: int = 0

    @classmethod
    def of(cls, keys: list[Key], first: int, keeps_repeats: bool, environment: int) -> Self:
        """Wait for the rows with these `keys`. Equal ones share a measurement unless told not to.

        first: so many of the last rows are the detector's. They are handed out first, since it is
            the end of a batch that people leave unfinished.
        """
        request, count = cls(environment, [math.nan] * len(keys)), len(keys)
        for row in (*range(count - first, count), *range(count - first)):
            groups = request.places.setdefault(keys[row], [])
            if groups and not keeps_repeats:
                groups[0].append(row)
            else:
                groups.append([row])
                request.unasked.append(keys[row])
        return request

    def take(self, count: float) -> list[Key]:
        """Hand out up to `count` candidates."""
        keys: list[Key] = []
        while self.unasked and len(keys) < count:
            if (key := self.unasked.popleft()) in self.places:  # or it was told without asking
                keys.append(key)
        return keys

    def note_ask(self, own: int, others: int) -> None:
        """So many of its `own` candidates and `others` were handed out."""
        if own:
            self.asked_since = self.told_since = 0
        self.asked_since += others

    def is_overdue(self, turnaround: float) -> bool:
        """Whether its missing values are taken for lost, given `Outstanding.turnaround`."""
        patience = max(PATIENCE * turnaround, LEAST_PATIENCE)
        return not self.unasked and min(self.asked_since, self.told_since) >= patience

    def answer(self, key: Key, fitness: float, environment: int) -> bool:
        """Take a measurement, if it is awaited, and tell whether it was."""
        if environment != self.environment or not (groups := self.places.get(key)):
            return False
        for row in groups.pop(0):
            self.fitness[row] = fitness
        if not groups:
            del self.places[key]
        return True


class Ticket(NamedTuple):
    """A candidate that was handed out, with the items and the number of changes at that time."""

    key: Key
    names: Names
    environment: int


class Outstanding:
    """The tickets of the candidates that were asked for and not yet told, the oldest first."""

    def __init__(self) -> None:
        self._tickets: dict[int, Ticket] = {}  # by their number
        self._numbers: dict[Key, list[int]] = {}
        self.layouts: list[Names] = []  # the lists of items that any ticket may have
        self.issued = 0
        self.turnaround = 0.0  # how many are issued while one is out: a mean of recent ones

    def __len__(self) -> int:
        return len(self._tickets)

    def __contains__(self, key: Key) -> bool:
        return key in self._numbers

    @property
    def tickets(self) -> list[Ticket]:
        return list(self._tickets.values())

    def to_plain(self) -> dict[str, Any]:
        """Describe it in Python's own types, for `from_plain`."""
        tickets = {number: tuple(ticket) for number, ticket in self._tickets.items()}
        return {"tickets": tickets, "issued": self.issued, "turnaround": self.turnaround}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        outstanding = cls()
        for number, ticket in plain["tickets"].items():
            outstanding.issued = number
            outstanding.add(Ticket(*ticket))
        outstanding.issued, outstanding.turnaround = plain["issued"], plain["turnaround"]
        return outstanding

    def rename(self, old: Names, new: Names) -> None:
        for number, ticket in self._tickets.items():
            if ticket.names == old:
                self._tickets[number] = ticket._replace(names=new)
        self.layouts = [new if names == old else names for names in self.layouts]

    def add(self, ticket: Ticket) -> None:
        self._tickets[self.issued] = ticket
        self._numbers.setdefault(ticket.key, []).append(self.issued)
        self.issued += 1
        if ticket.names not in self.layouts:
            self.layouts.append(ticket.names)

    def redeem(self, key: Key, layouts: list[Names]) -> Ticket | None:
        """Remove the oldest ticket of a candidate whose items are one of the `layouts`."""
        for number in self._numbers.get(key, []):
            if self._tickets[number].names in layouts:
                self.turnaround += (self.issued - number - self.turnaround) / 20
                return self._remove(number)
        return None

    def forget_oldest(self) -> None:
        """Keep MOST_OUT tickets, so that lost candidates cannot fill the memory."""
        for number in list(islice(self._tickets, max(len(self) - MOST_OUT, 0))):
            self._remove(number)

    def _remove(self, number: int) -> Ticket:
        ticket = self._tickets.pop(number)
        self._numbers[ticket.key].remove(number)
        if not self._numbers[ticket.key]:
            del self._numbers[ticket.key]
        if not self._tickets:
            self.layouts.clear()
        return ticket

    @property
    def oldest_number(self) -> int:
        """That of the oldest ticket, or of the next one if none is out."""
        return next(iter(self._tickets), self.issued)

    def clear(self) -> None:
        self._tickets.clear()
        self._numbers.clear()
        self.layouts.clear()
