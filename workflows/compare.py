"""The algorithms at equal evaluations, ranked over several scenarios.

A scenario is an instance, a severity and a frequency. The values that you give are crossed.
The first usual scenario has sigma 0.05 and 10,000 evaluations an environment. Five more each
change one thing: 50,000 evaluations, sigma 0.15, 5 resources, 30 resources, or a cycle. Two on
moving peaks are ranked apart. --long crosses them all: 16 scenarios, 10 runs, restart fractions
0 and 0.7. Slow algorithms, and other benchmarks' baselines, run only if --algorithms names them.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import experiment_of, experiment_parser
from workflows.commands.script import run_script


def main(arguments: list[str] | None = None) -> int:
    parser = experiment_parser(
        "compare",
        __doc__,
        algorithms={"usual": "all"},
        reinit={"usual": 0.7},
        runs={"usual": 8},
        clock={"allowed": ("evaluations",), "usual": None},
        frequency={"form": "list", "help": "evaluations between changes", "usual": None},
        instance={"form": "list"},
        sigma={"form": "list", "usual": None},
    )
    parser.add_argument("--long", action="store_true", help="cross the usual scenarios too")
    options = parser.parse_args(arguments)

    from workflows.conducting import run_study
    from workflows.planning import designs, notices

    axes = {name: getattr(options, name) or () for name in ("instance", "sigma", "frequency")}
    grid = designs.Grid(axes["instance"], axes["sigma"], axes["frequency"], options.long)
    firsts = {name: next(iter(values), None) for name, values in axes.items()}
    experiment = experiment_of(vars(options) | firsts)
    if options.list:
        return designs.show_algorithms(experiment)
    plans = designs.comparison(experiment, grid)
    notices.warn_of_unused_settings(experiment, *plans.values())
    return run_study("compare", plans, experiment.out)


if __name__ == "__main__":
    run_script(main)
