"""The CPU time that ask and tell take for a candidate, with the algorithm's own work."""

import time

import numpy as np

from workflows.api import Optimiser
from workflows.benchmarks.harness import table
from workflows.reporting.formats import Table

# The algorithm, its items, and the candidates that are timed.
CASES = [
    *(("margins", items, 10_000) for items in (100, 500, 2000)),
    *((name, 100, 50_000) for name in ("learner", "fa2-plus", "de", "fa2-swarms", "fa2")),
]
WARM_UP = 300  # candidates, which load the kernels


def costs(quick: bool) -> Table:
    rows = []
    for name, items, timed in [("margins", 100, 100), ("de", 100, 100)] if quick else CASES:
        rng = np.random.default_rng(1)
        weights = rng.integers(1, 51, items)
        profits = weights + rng.uniform(0, 25, items)
        search = Optimiser(name, weights=weights, capacities=weights.sum() / 4)
        for total in (WARM_UP, timed):
            count, asks, started = 0, 0, time.process_time()
            while count < total:
                search.tell((candidates := search.ask()) @ profits)
                count, asks = count + len(candidates), asks + 1
        cost = 1e6 * (time.process_time() - started) / count
        rows.append(
            {"algorithm": name, "items": items, "rows an ask": count / asks, "µs a candidate": cost}
        )
    notes = ["CPU time of ask and tell, with the algorithm's own work and a value that is a sum."]
    return table("live-overhead", "Cost at each algorithm's own population", rows, notes, labels=2)
