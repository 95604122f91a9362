"""The Python API: experiments, `solve` and the `Optimiser`. See docs/reference/api.md."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

if getattr(sys.modules.get("scoop"), "IS_RUNNING", False):
    import workflows.commands.script  # noqa: F401  (prepares each worker, before NumPy is loaded)

from environments.errors import InputError, located
from environments.ranges import Range
from workflows.live import Optimiser
from workflows.planning.experiment import Experiment
from workflows.result import Result
from workflows.solving.answer import Answer, solve

if TYPE_CHECKING:
    import pandas

    from environments.user_code.isolation import Call
    from workflows.parallel import Workers

__all__ = [
    "Answer",
    "InputError",
    "Optimiser",
    "Result",
    "compare",
    "load_curves",
    "load_runs",
    "main",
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
    from workflows.planning.sending import send

    keywords, call = send(flags | {"algorithms": algorithms})
    experiment = Experiment.of(keywords)
    if not isinstance(static, bool):
        raise InputError(f"static: found {static!r}, expected True or False")
    if static and experiment.reinit is not None:
        raise InputError("reinit: a static experiment has no change at which to restart")
    return Result(run_from_python(experiment, static, _workers(workers, executor, call)))


def compare(
    algorithms: Algorithm | Iterable[Algorithm] | None = None,
    *,
    scenarios: Sequence[Mapping[str, Any]] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    **flags: Any,
) -> Result:
    """Run the comparison of `dmkp compare`, at equal evaluations, and return one result for it all.

        result = compare([de, fa2], instance="builtin", sigma=[0.05, 0.15], frequency=10_000)

    Args:
        algorithms: As for `run`. Default: all but the slow ones, and other benchmarks' baselines.
        scenarios: A dictionary for each, as in workflows/compare.py, with any keywords of the
            environments and their changes, `frequency` and `jitter`. What one lacks comes from
            `flags`, and else it has 10,000 evaluations between changes. With `long=True` in it,
            it runs only in a long study. Default: the usual ones.
        workers, executor: As for `run`.
        **flags: Any flag of `dmkp compare`. `instance`, `change`, `sigma` and `frequency` take
            several values, which are crossed. An instance may be a range, as in "mknapcb1:1-10".

    It raises what `run` does.
    """
    from workflows.conducting import compare_from_python
    from workflows.planning.sending import send

    keywords, call = send(flags | {"algorithms": algorithms, "scenarios": scenarios})
    return Result(compare_from_python(keywords, _workers(workers, executor, call)))


def main(kind: str, arguments: Sequence[str] | None = None, **keywords: Any) -> int:
    """Make a script a command that runs the experiment which it states, under SCOOP if that runs.

        if __name__ == "__main__":
            api.main("dynamic", algorithms=[de, my_variant], reinit=[0.3], runs=30)

    The script takes every flag of `dmkp KIND`, and its docstring opens its --help. A flag replaces
    the keyword of its name, except that --set and --toolboxes add to theirs. --quick replaces the
    runs, environments and frequency. --instance, a --change of the capacity and --long bring values
    of their own, which replace only those that the script leaves as usual.

    Called from the script that Python was started with, and without `arguments`, it prints any
    error and ends the process: with 0 when done, 1 if runs failed, 2 on bad input and 130 on
    Ctrl-C. Otherwise it returns 0 or 1, and raises InputError.

    Args:
        kind: "dynamic", "static", "compare" or "reproduce".
        arguments: The flags. Default: those of the command line.
        **keywords: The experiment, as for `run` or `compare`. A static one has only the variants
            that its `set` states. workflows/reproduce.py shows the keywords of "reproduce".
    """
    from workflows.commands.experiments import run_stated
    from workflows.commands.script import run_script

    script = sys._getframe(1).f_globals
    if script.get("__name__") == "SCOOP_WORKER":  # it lacks `if __name__ == "__main__"`
        return 0
    job = partial(
        run_stated, kind, arguments, keywords, script.get("__file__"), script.get("__doc__")
    )
    if arguments is None and script.get("__name__") == "__main__" and "__file__" in script:
        run_script(job)
    return job()


def _workers(workers: int | None, executor: Executor | None, call: "Call") -> "Workers":
    """Check the two keywords that say who computes."""
    from workflows.parallel import Workers, usual_count

    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: found a {type(executor).__name__}, expected a concurrent.futures.Executor, "
            "such as a Dask client's get_executor()"
        )
    if executor is not None and workers is not None:
        raise InputError("workers: an executor has its own. Give one of the two")
    with located("workers"):
        count = usual_count() if workers is None else Range(1, 4096, int).check(workers)
    return Workers(count, call, executor)


def load_runs(folder: str | Path) -> "pandas.DataFrame":
    """A row for each stored run and environment: the columns of runs.csv, and the settings.

    Those are `sigma`, `frequency`, and a column for each parameter that --set changed, with NaN
    where one does not apply. Severities that differ are `sigma_profits` and so on, and a parameter
    whose name is taken gets the prefix `parameter_`. Where an algorithm has a population of its
    own, `population` is a column too. See docs/reference/storage.md.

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
