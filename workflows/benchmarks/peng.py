"""`pbil-memory` beside the figures of Peng, Gao and Yang (2010), on onemax at severity 0.2.

They change the mask every 1,000 evaluations with a population of 100, which reads as 10
generations. Their simplest algorithm, the UMDA, has nothing to interpret, so it shows how long
their environments really are. It is written out here, apart from our loop.
"""

from functools import partial

import numpy as np

from environments.family import Change
from environments.instances.xor import masks
from workflows.benchmarks.harness import fresh_runs, table
from workflows.reporting.formats import Table

BITS, POPULATION, SEVERITY, CYCLE, MEMORY = 100, 100, 0.2, 10, 20
RULES = {"cyclic": "cyclic", "random": "walk"}
# From their Table 1. Their Table 2 has MPBIL level with EI-MUMDA's 98.25 under the cycle, and
# better than its 89.23 under random changes.
PUBLISHED = {
    "UMDA": {"cyclic": "72.52", "random": "50.64"},
    "UMDA, restarted": {"cyclic": "87.59", "random": "87.60"},
    "pbil-memory": {"cyclic": "about 98", "random": "over 89"},
    "pbil-memory, indpb=0.2": {"cyclic": "", "random": ""},
}


def umda(rule: str, generations: int, environments: int, runs: int, restarts: bool) -> list[float]:
    """Give each run's mean best of generation. A generation is sampled from the better half."""
    means = []
    for seed in range(1, runs + 1):
        rng, chances, bests = np.random.default_rng(seed), np.full(BITS, 0.5), []
        for mask in masks(
            BITS, environments, Change(rule, seed=seed, cycle=CYCLE, severity=SEVERITY)
        ):
            if restarts:
                chances = np.full(BITS, 0.5)
            for _ in range(generations):
                strings = rng.random((POPULATION, BITS)) < chances
                values = (strings ^ mask).sum(axis=1)
                chances = strings[values.argsort()[POPULATION // 2 :]].mean(axis=0)
                bests.append(values.max())
        means.append(float(np.mean(bests)))
    return means


def pbil(rule: str, generations: int, environments: int, runs: int, indpb: float) -> list[float]:
    """Give the same for `pbil-memory`, with their size of memory."""
    found = fresh_runs(
        "pbil-memory",
        set={"pbil-memory.capacity": MEMORY, "pbil-memory.indpb": indpb},
        instance="xor:onemax",
        change=rule,
        severity=SEVERITY,
        frequency=generations,
        environments=environments,
        runs=runs,
        sequences=runs,
        reinit=0,
        optimum_seconds=None,
    )
    return found.groupby("run")["best_of_generation"].mean().tolist()


def beside_peng(quick: bool) -> Table:
    """Make the table of their figures and ours, at 10 and at 20 generations an environment."""
    environments, runs = (3, 2) if quick else (200, 10)
    ours = [
        partial(umda, restarts=False),
        partial(umda, restarts=True),
        partial(pbil, indpb=0.02),
        partial(pbil, indpb=0.2),
    ]
    rows, errors = [], []
    for (name, published), measured in zip(PUBLISHED.items(), ours, strict=True):
        for changes, rule in RULES.items():
            row: dict[str, object] = {"Algorithm": name, "Changes": changes}
            row["Published"] = published[changes]
            for generations in (10, 20):
                means = measured(rule, generations, environments, runs)
                row[f"{generations} generations"] = float(np.mean(means))
                errors.append(np.std(means, ddof=1) / np.sqrt(runs))
            rows.append(row)
    note = (
        f"Means over {runs} sequences of {environments} environments, with standard errors of at "
        f"most {max(errors):.1f}. The memory holds {MEMORY} samples, as theirs does."
    )
    title = f"Mean best of generation on onemax at severity {SEVERITY}"
    return table("xor-peng", title, rows, [note], labels=2)
