"""The response to a change, with a look at what the user's algorithm remembers.

The problem: personal bests and archives keep their fitness from the last environment, unless the
response evaluates them again. Nothing fails: the algorithm just does worse than it should.

The idea: a `Population` in `run.state` whose fitness the response leaves as it was gets a remark.
Our own operators keep theirs inside other objects, which are not looked into.
"""

from collections.abc import Mapping

import numpy as np

from operators.population import Population, Run

STALE = (
    "keeps a Population in run.state[{!r}], whose fitness was the same after `respond` as before. "
    "If that is the last environment's, have `respond` evaluate its genes again with run.evaluated"
)


def respond(population: Population, run: Run) -> Population:
    """Call the toolbox's `respond`, and remark on each kept population that it leaves stale."""
    before = {key: _fitness_in(value) for key, value in run.state.items()}
    run.restarted = np.zeros(0, np.int64)
    population = run.toolbox.respond(population, run)
    for key, fitness in before.items():
        if fitness and fitness == _fitness_in(run.state.get(key)):
            run.remark(STALE.format(key))
    return population


def _fitness_in(value: object) -> list[float]:
    """List the fitness of a population, or of the populations in a list, tuple or dictionary."""
    parts = list(value.values()) if isinstance(value, Mapping) else value
    kept = parts if isinstance(parts, list | tuple) else [parts]
    return [
        f for part in kept if isinstance(part, Population) for f in np.ravel(part.fitness).tolist()
    ]
