"""A user's own measures: a `deap.tools.Statistics` that is registered as `statistics`.

One that is given to a loop of DEAP's as `stats=` is recorded too.
"""

import copy
import random
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from deap import tools

from environments.arrays import Floats
from environments.errors import InputError
from operators.calling.deap_operators import individuals_of
from operators.population import Population, Run
from workflows.storage import STATISTICS


def own_measures(population: Population, run: Run) -> dict[str, float]:
    """Compile the toolbox's statistics, if it has any, on DEAP individuals with their attributes.

    Measuring leaves the run as it was, even if it gives a newcomer attributes at random.
    """
    if not hasattr(run.toolbox, "statistics"):
        return {}
    python_state, numpy_state = random.getstate(), np.random.get_state()
    individuals = individuals_of(population.genes.copy(), run, population.fitness)
    record = run.toolbox.statistics(individuals)
    random.setstate(python_state)
    np.random.set_state(numpy_state)
    return dict(_flattened(record))


class LoopStatistics:
    """Takes the records that a loop of DEAP's compiles, of its own population, for its logbook.

    A sample is due during a generation's evaluations, and the loop compiles after them. So a sample
    holds on to `record`, which has the latest numbers until the next ones are written into it.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.record = run, dict[str, float]()

    def listen_to(self, optimise: object) -> dict[str, object]:
        """Give the keyword that replaces any `stats` with which `optimise` was registered."""
        stats = getattr(optimise, "keywords", {}).get("stats")
        if not isinstance(stats, tools.Statistics | tools.MultiStatistics):
            return {}

        def compile_and_keep(individuals: list[object]) -> Mapping[str, object]:
            for name, value in (record := stats.compile(individuals)).items():
                try:
                    self.record.update(_flattened(value, name))
                except InputError:
                    self.run.remark(f"has the statistic {name!r}, which is no number to record")
            self.record = dict(self.record)  # the samples so far keep the one just filled
            return record

        listening = copy.copy(stats)
        listening.compile = compile_and_keep
        return {"stats": listening}


def _flattened(record: object, name: str = "") -> Iterator[tuple[str, float]]:
    """Name each number of a record, with its chapter of a MultiStatistics or place in a vector."""
    if isinstance(record, Mapping):
        for key, value in record.items():
            yield from _flattened(value, f"{name} {key}".strip())
        return
    try:
        numbers = np.asarray(record, np.float64).ravel().tolist()
    except (TypeError, ValueError):
        raise InputError(f"the statistic {name!r} is {record!r}, expected numbers") from None
    for place, number in enumerate(numbers, 1):
        yield (name or "value") + (f" {place}" if len(numbers) > 1 else ""), number


def measure_arrays(samples: Sequence[Mapping[str, float]], environments: int) -> dict[str, Floats]:
    """Make an array for each measure, with a row of samples for each environment."""
    names = dict.fromkeys(name for sample in samples for name in sample)
    return {
        STATISTICS + name: np.reshape(
            [sample.get(name, np.nan) for sample in samples], (environments, -1)
        )
        for name in names
    }
