"""What the benchmarks share: their options and tables, and processes to measure in."""

import importlib.util
import multiprocessing
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from environments.errors import InputError
from workflows.api import run
from workflows.parallel.scoop_hook import usable_cpus
from workflows.reporting.formats import Table, figure_of

DMKP = sys.executable, "-c", "import sys; from workflows.cli import main; sys.exit(main())"


@dataclass(frozen=True)
class Options:
    """The flags of `dmkp benchmark` that a part may read."""

    instance: str | None = None
    reference: Path | None = None
    quick: bool = False
    long: bool = False


def table(name: str, title: str, rows: Any, notes: Sequence[str] = (), labels: int = 1) -> Table:
    data = pd.DataFrame(rows)
    cells = data.map(lambda cell: figure_of(cell) if isinstance(cell, float) else str(cell))
    return Table(name, title, cells, data, list(notes), labels)


def fresh_runs(algorithms: Any, **flags: Any) -> pd.DataFrame:
    """The rows of an experiment that is computed now, one run after another, to be timed."""
    flags = {"reinit": 0.3, "optimum_seconds": 0} | flags
    with tempfile.TemporaryDirectory() as out:
        return run(algorithms, workers=1, out=out, **flags).runs


def costs(runs: pd.DataFrame) -> pd.Series:
    """Microseconds of CPU time an evaluation, for each algorithm: the median over its runs."""
    totals = runs.groupby(["algorithm", "run"], sort=False)[["seconds", "evaluations"]].sum()
    return (
        (1e6 * totals["seconds"] / totals["evaluations"]).groupby("algorithm", sort=False).median()
    )


def require(*modules: str) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        raise InputError(
            f'this needs {", ".join(missing)}. In the project: pip install -e ".[benchmark]"'
        )


def processes(fresh: bool = False) -> ProcessPoolExecutor:
    """Start a process for each core. With `fresh`, every task has a new process."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(usable_cpus(), context, max_tasks_per_child=1 if fresh else None)
