"""How long a user waits, as a multiple of the time to import NumPy, Numba and pandas."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from deap import base

from environments.sources import ROOT
from workflows.api import run
from workflows.benchmarks.harness import DMKP, Options, table
from workflows.reporting.formats import Table
from workflows.toolboxes import de

UNIT = "import numpy, numba, pandas"
TINY = "dynamic --quick --algorithms de --runs 1 --environments 2"
LONGER = "dynamic --algorithms de --runs 8 --reinit 0 0.7"
PLAN = ROOT / "docs" / "examples" / "plan.csv"


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _waits(instance: list[str], scratch: Path, repeats: int) -> Table:
    numbers = itertools.count(1)

    def command(*words: str, stores: bool = False) -> Callable[[], object]:
        def start() -> object:
            out = ["--out", str(scratch / str(next(numbers)))] if stores else []
            return subprocess.run([*words, *out], check=True, capture_output=True)

        return start

    def edit_and_run() -> object:
        weight = 1 / next(numbers)

        def edited() -> base.Toolbox:
            return de(f=weight)

        spec, out = instance[-1] if instance else None, scratch / "call"
        return run(edited, workers=2, instance=spec, quick=True, runs=1, environments=2, out=out)

    work = {
        f'python -c "{UNIT}"': command(sys.executable, "-c", UNIT),
        "dmkp dynamic --help": command(*DMKP, "dynamic", "--help"),
        "api.run of the next row's experiment, again after an edit, on two workers": edit_and_run,
        f"dmkp {TINY}": command(*DMKP, *TINY.split(), *instance, stores=True),
    }
    if PLAN.exists():  # in a clone
        work["dmkp solve docs/examples/plan.csv"] = command(*DMKP, "solve", str(PLAN))
    rounds = [[_seconds(one) for one in work.values()] for _ in range(1 + repeats)]
    medians = [statistics.median(times) for times in zip(*rounds[1:], strict=True)]
    rows = [
        {"what": what, "seconds": seconds, "times the first": seconds / medians[0]}
        for what, seconds in zip(work, medians, strict=True)
    ]
    note = f"Medians of {repeats} rounds in turns, after one that warms the caches."
    return table("commands", "From a command to its result", rows, [note])


def _speed_up(flags: list[str], scratch: Path) -> Table:
    def on_scoop(workers: int) -> float:
        job, *others = LONGER.split()
        script = [ROOT / "workflows" / f"{job}.py", *others, *flags]
        words = [sys.executable, "-m", "scoop", "-n", workers, *script]
        words += ["--out", scratch / f"scoop-{workers}"]
        return _seconds(lambda: subprocess.run([*map(str, words)], check=True, capture_output=True))

    times = {workers: on_scoop(workers) for workers in (1, 2)}
    rows = [{"workers": k, "seconds": t, "speed-up": times[1] / t} for k, t in times.items()]
    return table("commands-workers", f"dmkp {LONGER}, under SCOOP", rows, ["With the start-up."])


def measure(options: Options) -> list[Table]:
    instance = ["--instance", options.instance] if options.instance else []
    with tempfile.TemporaryDirectory() as scratch:
        return [
            _waits(instance, Path(scratch), 1 if options.quick else 9),
            _speed_up([*instance, "--quick"] if options.quick else instance, Path(scratch)),
        ]
