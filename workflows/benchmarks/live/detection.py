"""The detector `beyond_noise` beside an exact one, on moving peaks with noise."""

from typing import Any

import numpy as np
import pandas as pd

from environments.arrays import Floats
from environments.objective import objective
from environments.peaks import moving_peaks
from operators.noise import beyond_noise
from workflows.benchmarks.harness import table
from workflows.reporting.formats import Table
from workflows.running.loop import evolve
from workflows.toolboxes import fa2_swarms


def _noisy_run(toolbox: Any, noise: float, seed: int, count: int) -> tuple[float, Floats]:
    """The offline error of the true values, and the alarms in each environment."""
    landscapes, rng = moving_peaks(count, seed, 1.0, 0.0), np.random.default_rng(seed)
    seen: list[list[Floats]] = [[] for _ in landscapes]

    @objective(size=5, low=0, high=100, batch=True)
    def height(x: Floats, environment: int) -> Floats:
        cones = landscapes[environment - 1].cones
        distances = np.sqrt(((x[:, None] - cones[:, 2:]) ** 2).sum(axis=2))
        seen[environment - 1].append(true := (cones[:, 0] - cones[:, 1] * distances).max(axis=1))
        return true + rng.normal(0, noise, len(x))

    stages = height.environments(count)
    run = evolve(toolbox, stages, frequency=5000, clock="evaluations", start=[seed])
    bests = [np.maximum.accumulate(np.concatenate(values)[:5000]).mean() for values in seen]
    return float(np.mean([one.optimum for one in landscapes] - np.array(bests))), run["detections"]


def under_noise(quick: bool) -> Table:
    runs, count = (1, 2) if quick else (5, 21)
    rows = []
    for name, noises in {"exact": (0, 1e-12), "beyond_noise": (0, 1e-12, 0.01, 1, 3)}.items():
        toolbox = fa2_swarms()
        if name == "beyond_noise":
            toolbox.register("detect", beyond_noise)
        for noise in noises:
            found = [_noisy_run(toolbox, noise, seed, count) for seed in range(1, runs + 1)]
            errors, alarms = (
                pd.Series([one[0] for one in found]),
                np.array([one[1] for one in found]),
            )
            noticed = int((alarms[:, 1:] > 0).sum())
            rows.append(
                {
                    "detector": name,
                    "noise": f"{noise:g}",
                    "offline error": errors.mean(),
                    "standard error": errors.sem(),
                    "false alarms": int(alarms.sum()) - noticed,
                    "missed changes": alarms[:, 1:].size - noticed,
                }
            )
    title = f"fa2-swarms on noisy moving peaks: {runs} runs of {count - 1} changes"
    notes = [
        "The noise is normal, with this standard deviation. An environment has 5,000 evaluations, "
        "or about 50 generations. Its first alarm counts as true, and all others as false."
    ]
    return table("live-noise", title, rows, notes, labels=2)
