"""The Python API: experiments, `solve` and the `Optimiser`. See docs/reference/api.md."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from environments.errors import InputError, located
from environments.ranges import Range
from workflows.live import Optimiser
from workflows.planning.experiment import Experiment
from workflows.result import Result
from workflows.solving.answer import Answer, solve

if TYPE_CHECKING:
    import pandas

__all__ = [
    "Answer",
    "InputError",
    "Optimiser",
    "Result",
    "load_curves",
    "load_runs",
    "run",
    "solve",
]
Algorithm = str | Callable[..., Any]


def run(
    algorithms: Algorithm | Iterable[Algorithm] | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    static: bool = False,
    **flags: Any,
) -> Result:
    """Run the experiment of `dmkp dynamic` (Baykasoğlu and Ozsoydan 2014), and return its result.

        result = run([fa2, my_variant], instance="builtin", runs=30, reinit=[0.3])

    The numbers and the stored folder are the command's. The same call again computes only the
    runs that are missing, or whose code has changed. An interrupt ends the workers.

    Args:
        algorithms: Names, or functions that return a toolbox and need no argument. These may be
            defined anywhere, a notebook included. Default: ga, de, fa and fa2.
        workers: How many processes compute. Default: $DMKP_WORKERS, or else one a core. They are
            kept for the next call. With 1, the runs are in this process, where a debugger works.
        executor: Computes in place of our workers: any `concurrent.futures` executor whose
            workers have this package. Only the caller writes to the output folder.
        static: Solve each environment alone, as `dmkp static` does.
        **flags: Any flag of `dmkp dynamic`, with _ for -: see docs/reference/commands.md. `set`
            also takes a mapping, as in {"fa2.beta0": [1.0, 0.35]}. `instance` also takes a
            function decorated with `@objective`, and `change` a function.

    Raises:
        InputError: An argument, a file or a toolbox cannot be used.
        RuntimeError: Runs failed. The message has the lines at fault, and the others are kept.
    """
    from workflows.conducting import run_from_python
    from workflows.parallel import Workers, usual_count
    from workflows.planning.sending import send

    keywords, call = send(flags | {"algorithms": algorithms})
    experiment = Experiment.of(keywords)
    if not isinstance(static, bool):
        raise InputError(f"static: found {static!r}, expected True or False")
    if static and experiment.reinit is not None:
        raise InputError("reinit: a static experiment has no change at which to restart")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: found a {type(executor).__name__}, expected a concurrent.futures.Executor, "
            "such as a Dask client's get_executor()"
        )
    if executor is not None and workers is not None:
        raise InputError("workers: an executor has its own. Give one of the two")
    with located("workers"):
        count = usual_count() if workers is None else Range(1, 4096, int).check(workers)
    return Result(run_from_python(experiment, static, Workers(count, call, executor)))


def load_runs(folder: str | Path) -> "pandas.DataFrame":
    """A row for each stored run and environment: the columns of runs.csv, and the settings.

    Those are `sigma`, `frequency`, and a column for each parameter that --set changed, with NaN
    where one does not apply. Severities that differ are `sigma_profits` and so on, and a parameter
    whose name is taken gets the prefix `parameter_`. See docs/reference/storage.md.

    Args:
        folder: An output folder, finished or not. For one of `dmkp compare` or `dmkp reproduce`,
            the column `experiment` names the subfolder.
    """
    from workflows.reporting.frames import load_table, runs_table

    return load_table(Path(folder), runs_table)


def load_curves(folder: str | Path) -> "pandas.DataFrame":
    """The course of each stored run, at up to 100 points an environment, dense after a change.

    A row has `algorithm`, `reinit`, `run` and `environment`; the `tick` (a generation or an
    evaluation, as the clock counts) and the `evaluations`, both since the change; and the `best`
    value and the `error` so far. With several sequences, it has the `sequence` too.

    Args:
        folder: As for `load_runs`.
    """
    from workflows.reporting.frames import curves_table, load_table

    return load_table(Path(folder), curves_table)
