"""The rules of asking and telling. All input has been checked.

1. An ask gives the rows that the algorithm waits for, and then unmeasured neighbours of the best.
2. A told value goes to the history. If the algorithm waits for it, it goes there too. Any other is
   offered to the algorithm, which admits it between generations.

A value counts for the environment in which its candidate was asked for. So one that is late for a
change reaches the history alone.

A candidate that the algorithm did not ask for waits in `others` until the next ask or change. The
loop then shows it to `observe`, and admits it at the next generation's start. If a change comes
first, it is admitted before the response, which measures the population again.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from environments.errors import log
from workflows.live.checking import Settings
from workflows.live.driver import CannotResume, Driver
from workflows.live.history import History, Measurement
from workflows.live.labels import Names, are_positions, are_unrelated
from workflows.live.neighbours import neighbours, repaired
from workflows.live.requests import Outstanding, Request, Ticket
from workflows.live.space import Key, Space
from workflows.live.waiting import Task, WaitingLoop

HUGE = 1e100  # a bad value of this size is a failure. Operators could not square one much larger
MOST_OTHERS = 10_000  # of the candidates told between two asks, the algorithm gets the best so many
OVERDUE = (
    "The algorithm has long been waiting for {} of the candidates in `pending`, and now counts "
    "them as failed. Tell each candidate exactly as it was asked for, with NaN if it was lost."
)
OUT_TWICE = (
    "A candidate was asked for both before and after a change, so the first value told for it "
    "counts as the earlier one. If you give a candidate up, tell NaN for it at once."
)
NOT_ALLOWED = (
    "Some told candidates do not keep to the {}. They are in `history`, but cannot be `best`, and "
    "the algorithm does not see them."
)


class Search:
    """A problem, its history, and the algorithm that works on it. `start` gives it one."""

    driver: Driver

    def __init__(self, space: Space, settings: Settings, history: History) -> None:
        self.space, self.settings, self.history = space, settings, history
        self.outstanding = Outstanding()
        self.request: Request | None = None
        self.answers: list[Measurement] = []  # to the request
        self.others: list[tuple[float, Key]] = []  # fitness and candidate, yet to be offered
        self.notices: set[str] = set()  # each is given once

    def start(self, task: Task) -> None:
        """Begin the algorithm anew, with what the history knows.

        It is offered all that was measured since the last change. If that is nothing, it first
        measures the best candidates from before.
        """
        present = self.history.successes(self.history.environment)
        others = [(one.fitness, one.key) for one in present]
        if (highest := self.history.highest) and highest.key not in self.history.latest:
            others.append((highest.fitness, highest.key))
        starters = None if others else self._former_bests(task.population)
        issued = self.outstanding.issued  # with the first seed, it would ask for the same again
        entropy = [task.seed, issued] if issued else [task.seed]
        self.driver = Driver(WaitingLoop.started(task, self.space.objective, entropy, starters))
        self.request, self.answers, self.others = None, [], others

    def start_again(self, task: Task, reason: object) -> None:
        self.start(task)
        log.warning(
            f"The search cannot go on as it was, so it goes on from its history. ({reason})"
        )

    def _former_bests(self, count: int) -> np.ndarray:
        """The best candidates of the last environment that had any, made to fit the present."""
        told = [one for one in self.history.measurements if not math.isnan(one.fitness)]
        last = self.history.successes(max((one.environment for one in told), default=0))
        ranked = dict.fromkeys(one.key for one in sorted(last, key=lambda one: -one.fitness))
        keys = list(islice(ranked, count))
        if not (keys and self.space.objective.limits):
            return self.space.rows(keys)
        rng, sets = self._rng(), self.space.sets_on_todays_items(keys, last[0].names)
        return np.array([repaired(self.space, taken, rng) for taken in sets])

    def _rng(self) -> np.random.Generator:
        """A generator that follows from the state of the search, so that none needs saving."""
        return np.random.default_rng([self.settings.seed, self.outstanding.issued])

    def _notify(self, notice: str, *details: object) -> None:
        if notice not in self.notices:
            self.notices.add(notice)
            log.warning(notice.format(*details))

    def _with_algorithm(self, action: Callable[[], Any]) -> Any:
        """Do an `action` on the driver. If that cannot be resumed, do it on a new one."""
        try:
            return action()
        except CannotResume as reason:
            self.start_again(self.driver.loop.task, reason)
            return action()

    def ask(self, count: int | None) -> list[Key]:
        """Hand out `count` candidates, or all that the algorithm waits for."""
        self.outstanding.forget_oldest()
        return self._with_algorithm(lambda: self._hand_out(count))

    def _hand_out(self, count: int | None) -> list[Key]:
        request = self._open_request(is_bare=count is None)
        own = request.take(math.inf if count is None else count)
        try:
            lacking = count - len(own) if count else 0
            keys = own + (self._neighbours(lacking, request) if lacking else [])
        except BaseException:  # such as a Ctrl-C
            request.unasked.extendleft(reversed(own))
            raise
        for key in keys:
            self.outstanding.add(Ticket(key, self.space.names, self.history.environment))
        request.note_ask(len(own), lacking)
        return keys

    def _open_request(self, is_bare: bool) -> Request:
        """Give the request that the algorithm waits for, after letting it go on if it can.

        It does not wait for what it asked before a change, nor for what seems to be lost.
        """
        self._offer_others()
        request = self.request
        if request and request.places and request.environment == self.history.environment:
            if is_bare:  # so nothing is out
                request.unasked.clear()
                request.unasked += [key for key, groups in request.places.items() for _ in groups]
            if not request.is_overdue(self.outstanding.turnaround):
                return request
            self._notify(OVERDUE, len(request.places))
        batch = self.driver.advance(request.fitness if request else None)
        if batch.follows_change:
            self.history.begin_environment(shown_by=self.answers)
        keys = self.space.keys(batch.rows)
        keeps_repeats = batch.are_repeats or self.history.repeats.noise > 0
        request = Request.of(keys, batch.watched, keeps_repeats, self.history.environment)
        self.driver.accept(batch)
        self.request, self.answers = request, []
        return request

    def _offer_others(self) -> None:
        if self.others:
            fitness, keys = zip(*self.others, strict=True)
            self.driver.offer(self.space.rows(keys), np.array(fitness))
            self.others = []

    def _neighbours(self, count: int, request: Request) -> list[Key]:
        """Give unmeasured candidates: those that the algorithm suggests, and then random ones."""
        found: dict[Key, None] = {}

        def is_known(key: Key) -> bool:
            known = self.history.latest, self.outstanding, request.places, found
            return any(key in keys for keys in known)

        if self.driver.loop.can_suggest:
            rows = self.driver.suggest(count)
            for key in self.space.keys(rows[self.space.allows(rows)]):
                if len(found) < count and not is_known(key):
                    found[key] = None
        if len(found) == count:
            return list(found)
        best = self.history.best(self.space)
        centre = best.key if best else next(iter(request.places))
        others = neighbours(self.space, centre, is_known, self._rng())
        return [*found, *islice(others, count - len(found))]

    def tell(self, tickets: Iterable[Ticket], values: list[float], allowed: list[bool]) -> None:
        """Take the value of each ticket's candidate, and whether that keeps to the limits."""
        history, request = self.history, self.request
        sign = -1.0 if self.space.objective.minimise else 1.0
        for (key, names, environment), value, is_allowed in zip(
            tickets, values, allowed, strict=True
        ):
            fitness = sign * value + 0.0
            if not (is_allowed and fitness > -HUGE):
                fitness = math.nan
            measurement = Measurement(key, names, value, fitness, environment)
            is_answer = request is not None and request.answer(key, fitness, environment)
            history.add(measurement, is_watched=is_answer and self.settings.detect)
            if is_answer:
                self.answers.append(measurement)
            elif environment == history.environment:
                if request:
                    request.told_since += 1
                if not math.isnan(fitness):
                    self.others.append((fitness, key))
            elif request and key in request.places and key not in request.unasked:
                # It may have been out twice with the older lost, so that no other value will come.
                request.unasked.append(key)
                self._notify(OUT_TWICE)
        if not all(allowed):
            self._notify(NOT_ALLOWED, "capacities" if self.space.objective.limits else "bounds")
        if len(self.others) > 2 * MOST_OTHERS:
            self.others = heapq.nlargest(MOST_OTHERS, self.others)

    def change(self, space: Space) -> None:
        """Take an announced change, after which the problem is `space`."""
        old = self.space
        if are_positions(old.names) and are_unrelated(space.names, old.names):
            self._name_items(space.names)
        has_same_items = space.names == self.space.names
        if has_same_items:
            limits = () if space is old else space.objective.limits or ()
            self._with_algorithm(self._offer_others)
            self._with_algorithm(lambda: self.driver.announce(limits))
        self.space = space
        self.history.begin_environment()
        if not has_same_items:  # no algorithm can change its number of genes
            self.start(self.driver.loop.task)

    def _name_items(self, names: Names) -> None:
        """The first labels that come are the names of the items that there were."""
        self.history.rename(self.space.names, names)
        self.outstanding.rename(self.space.names, names)
        self.space = replace(self.space, names=names)
