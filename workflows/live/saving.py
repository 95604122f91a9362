"""A search as plain data, and back.

The problem, the settings, the history and the candidates that are out are saved in Python's own
types, which any later version reads. Only the algorithm's state is a pickle of objects, held as
bytes. If that cannot be resumed, a new algorithm goes on from the history.

Format 1 had no history, and the problem was inside the algorithm's snapshot.
"""

import pickle
import pkgutil
from collections import deque
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from environments.errors import InputError, log
from environments.knapsack import Knapsack
from workflows.live.checking import Settings, recommended, task_of
from workflows.live.driver import CannotResume, Driver
from workflows.live.history import History, Measurement
from workflows.live.requests import Outstanding, Request, Ticket
from workflows.live.search import Search
from workflows.live.snapshots import Snapshot, dumps
from workflows.live.space import Space
from workflows.live.waiting import Task

FORMAT = 2


def to_plain(search: Search) -> dict[str, Any]:
    """Describe the `search` for `from_plain`. The result shares nothing that can change with it."""
    loop, request = search.driver.loop, search.request
    task = None
    with suppress(Exception):  # pickling raises many kinds
        task = dumps(None, loop.task)
    answers = {id(measurement) for measurement in search.answers}
    return {
        "format": FORMAT,
        "space": search.space.to_plain(),
        "settings": asdict(search.settings),
        "history": search.history.to_plain(),
        "outstanding": search.outstanding.to_plain(),
        # The rest serves only to go on identically.
        "task": task,
        "driver": search.driver.saved(),
        "obstacle": loop.obstacle,
        "request": request and asdict(request) | {"unasked": list(request.unasked)},
        "answers": [k for k, one in enumerate(search.history.measurements) if id(one) in answers],
        "others": list(search.others),
    }


def from_plain(plain: dict[str, Any]) -> Search:
    """Bring a search back, as it was if possible, and else from its history with a notice."""
    if plain["format"] > FORMAT:
        raise InputError("a later release has saved this Optimiser. Upgrade firefly-dmkp")
    if "snapshot" in plain:
        plain = _from_format_1(plain)
    space, settings = Space.from_plain(plain["space"]), Settings(**plain["settings"])
    search = Search(space, settings, History.from_plain(plain["history"]))
    search.outstanding = Outstanding.from_plain(plain["outstanding"])
    try:
        if not plain["driver"]:
            raise CannotResume(plain["obstacle"])
        search.driver = Driver.restored(plain["driver"])
    except CannotResume as reason:
        search.start_again(_task_for(search, plain["task"]), reason)
        return search
    if request := plain["request"]:
        search.request = Request(**request | {"unasked": deque(request["unasked"])})
    measurements = list(search.history.measurements)
    search.answers = [measurements[place] for place in plain["answers"]]
    search.others = plain["others"]
    return search


def _task_for(search: Search, saved: bytes | None) -> Task:
    """Find the algorithm again: ours by its name, and a user's as it was saved or by its name."""
    problem, settings = search.space.objective, search.settings
    name, failure = settings.algorithm, None
    if name and ":" not in name:
        ways = [lambda: task_of(name, problem, settings)]
    else:
        ways = [
            lambda: Snapshot(saved or b"").load(),
            lambda: task_of(pkgutil.resolve_name(name), problem, settings),
        ]
    for way in ways:
        try:
            return way()
        except Exception as error:  # a user's code may fail in any way
            failure = failure or error
    other = recommended(problem)
    log.warning(f"The saved algorithm cannot be loaded, so {other} takes its place. ({failure})")
    search.settings = replace(settings, algorithm=other, population=None, reinit=None)
    return task_of(other, problem, search.settings)


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """Convert the state of release 59a72a3. All that it knew of the history was its best."""
    task, problem = Snapshot(old["snapshot"]).load()
    journal, changes = old["journal"], old["_detections"] + old["_announcements"]
    for event in journal:
        if isinstance(event, Knapsack):  # the limits of an announced change
            problem = replace(problem, limits=event)
    resources = len(problem.limits.capacities) if problem.limits else 0
    space = Space(problem, tuple(range(problem.size)), tuple(range(resources)))

    history = History(10_000)  # as a new Optimiser's
    history.environment = changes
    # The second is the best of the last tell, which counts if the next ask reports a change.
    bests = [old["_best"], *([] if old["_is_waiting"] else [old["_latest"]])]
    known = [(space.keys(row[None])[0], fitness) for row, fitness in bests if row is not None]
    for key, fitness in dict.fromkeys(known):
        value = 0.0 - fitness if problem.minimise else fitness
        history.add(Measurement(key, space.names, value, fitness, changes), is_watched=True)

    asked, request, outstanding = old["_asked"], None, Outstanding()
    environment = changes - old["_is_outdated"]
    if old["_is_waiting"]:
        keys = space.keys(asked)
        request = Request.of(keys, 0, keeps_repeats=True, environment=environment)
        for key in request.take(len(keys)):
            outstanding.add(Ticket(key, space.names, environment))
    elif asked is not None:
        request = Request(environment, [one for one in journal if isinstance(one, list)][-1])
    settings = Settings("", task.population, task.reinit, task.frequency, task.detects, task.seed)
    return {
        "space": space.to_plain(),
        "settings": asdict(settings),
        "history": history.to_plain(),
        "outstanding": outstanding.to_plain(),
        "task": dumps(None, task),
        "driver": pickle.dumps((old["snapshot"], journal, asked, old["_detections"])),
        "request": request and asdict(request),
        "answers": [-1] if len(known) == 2 else [],
        "others": [],
    }
