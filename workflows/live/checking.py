"""From the arguments of an `Optimiser` to the task of its loop. Bad ones are found here."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deap import base

from environments.errors import InputError, log, unknown
from environments.objective import Objective
from environments.ranges import COUNT, FRACTION, SEED
from environments.sources import TOOLBOX_FILES
from operators.calling.adapter import CALLED_AS, check, unmet_need
from operators.calling.registrations import LIVE_ONLY, users_registrations
from operators.firefly_swarms import follow_shift
from operators.margins import keep_gains
from operators.noise import beyond_noise
from operators.parameters import Needs
from operators.toolbox import POPULATION, USUAL_POPULATION, built, is_ours, shipped, size_of
from workflows import toolboxes
from workflows.live.waiting import Task
from workflows.planning.catalogue import builders_of, canonical


@dataclass(frozen=True)
class Settings:
    """The arguments that say how to search, in Python's own types. None leaves it to the toolbox.

    algorithm: the name of one of ours, MODULE:FUNCTION for a user's function, or "" for a toolbox.
    """

    algorithm: str
    population: int | None
    reinit: float | None
    frequency: int | None
    detect: bool
    seed: int


def recommended(problem: Objective) -> str:
    """Name the algorithm for a user who names none."""
    return "margins" if problem.has_items else "fa2-swarms"


def settings_of(
    algorithm: Any,
    population: int | None,
    reinit: float | None,
    frequency: int | None,
    detect: bool,
    seed: int,
) -> Settings:
    """The arguments are those of `Optimiser`."""
    if detect not in (True, False):
        raise InputError(f"detect is {detect!r}, expected True or False")
    if not isinstance(algorithm, str):
        has_name = hasattr(algorithm, "__qualname__")
        algorithm = f"{algorithm.__module__}:{algorithm.__qualname__}" if has_name else ""
    return Settings(
        str(algorithm),
        None if population is None else POPULATION.named("population", population),
        None if reinit is None else FRACTION.named("reinit", reinit),
        None if frequency is None else COUNT.named("frequency", frequency),
        bool(detect),
        SEED.named("seed", seed),
    )


def task_of(algorithm: Any, problem: Objective, settings: Settings) -> Task:
    """Build and check the toolbox of an `algorithm`, which is as `Optimiser` takes it."""
    toolbox = _toolbox_of(algorithm)
    population = settings.population or size_of(toolbox) or USUAL_POPULATION
    _warn_of_uncalled_operators(toolbox)
    if _has_usual_detector(toolbox):
        toolbox.register("detect", beyond_noise)
    check(toolbox, population)
    if need := unmet_need(toolbox, problem):
        raise InputError(f"{getattr(algorithm, '__name__', algorithm)} needs {need}")
    if settings.reinit and shipped(toolbox, "respond") is keep_gains:
        log.warning("reinit does not act, since margins re-initialises nothing at a change.")
    if (reinit := settings.reinit) is None:
        reinit = 0.0 if shipped(toolbox, "respond") is follow_shift else 0.3
    frequency = settings.frequency or 100 * population
    return Task(toolbox, population, reinit, frequency, settings.seed, settings.detect)


def _toolbox_of(algorithm: Any) -> base.Toolbox:
    if isinstance(algorithm, str):
        known = builders_of(toolboxes)
        if canonical(algorithm) not in known:
            raise unknown("algorithm", algorithm, known)
        algorithm = known[canonical(algorithm)]
    toolbox = built(algorithm) if callable(algorithm) else algorithm
    if not isinstance(toolbox, base.Toolbox):
        raise InputError(f"found {toolbox!r:.80}, expected the name of an algorithm, or a toolbox")
    return copy.copy(toolbox)


def _has_usual_detector(toolbox: base.Toolbox) -> bool:
    """Whether `detect` is as a built-in algorithm registered it, and expects exact values."""
    origin = getattr(toolbox, "origins", {}).get("detect")
    is_built_in = origin and Path(origin.file).resolve() in TOOLBOX_FILES
    return bool(is_built_in) and shipped(toolbox, "detect") not in (None, beyond_noise)


def _warn_of_uncalled_operators(toolbox: base.Toolbox) -> None:
    """Name the user's registrations that the loop is sure never to call."""
    own = users_registrations(toolbox)
    if hasattr(toolbox, "optimise"):
        log.warning("An algorithm with a loop of its own neither detects nor responds to changes.")
        return
    called = [alias for alias in CALLED_AS if hasattr(toolbox, alias)]
    for alias in called:  # grows as it goes
        operator = getattr(toolbox, alias, None)
        if operator and not is_ours(operator) and alias in CALLED_AS:
            return  # it may call any
        called += set(getattr(operator, "needs", Needs()).calls) - set(called)
    for alias in sorted(set(own) - {*called, *LIVE_ONLY, "decode"}):
        log.warning(f"{alias!r} is registered, but this algorithm never calls it.")
