"""The `Optimiser` with its defaults, as a `Search`. The detector's measurements count."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from workflows.api import Optimiser
from workflows.benchmarks.harness import processes
from workflows.benchmarks.live.baselines import Generator, Kept, Meter
from workflows.benchmarks.live.problems import Stage

WORKERS = 8
Result = TypeVar("Result")


def optimiser_for(stage: Stage, algorithm: str, seed: int, **options: Any) -> Optimiser:
    if stage.is_free:
        return Optimiser(algorithm, bits=True, size=stage.size, seed=seed, **options)
    limits: dict[str, Any] = {"weights": stage.weights, "capacities": stage.capacities}
    return Optimiser(algorithm, **limits, seed=seed, **options)


def announce(search: Optimiser, stage: Stage) -> None:
    search.changed(capacities=None if stage.is_free else stage.capacities)


def _carried_on(algorithm: str, meter: Meter, kept: Kept, rng: Generator) -> Optimiser:
    if "search" in kept:
        announce(kept["search"], meter.stage)
    else:
        kept["search"] = optimiser_for(meter.stage, algorithm, int(rng.integers(2**31)))
    return kept["search"]


def in_rounds(algorithm: str, meter: Meter, kept: Kept, rng: Generator) -> None:
    """Ask for eight candidates, and tell their values together."""
    search = _carried_on(algorithm, meter, kept, rng)
    while meter.left > 0:
        sets = search.ask(WORKERS)
        search.tell(meter(sets), candidates=sets)


def in_any_order(algorithm: str, meter: Meter, kept: Kept, rng: Generator) -> None:
    """Eight workers take exponential times. Each tells its value, and asks for one candidate."""
    search = _carried_on(algorithm, meter, kept, rng)
    out = list(search.ask(WORKERS))
    while out:
        done = out.pop(rng.integers(len(out)))[None]
        search.tell(meter(done), candidates=done)
        if meter.left > len(out):
            out.extend(search.ask(1))


def each_of(task: Callable[..., Result], jobs: Sequence[tuple], quick: bool) -> Iterator[Result]:
    """Call the `task` with each of the `jobs`: on all cores, or if `quick` in this process."""
    if quick:
        yield from (task(*job) for job in jobs)
    else:
        with processes() as pool:
            yield from pool.map(task, *zip(*jobs, strict=True))


def shortfall(values: Any, known: Any) -> Any:
    """In per cent of the best `known` value, which may be negative."""
    return 100 * (known - values) / np.abs(known)
