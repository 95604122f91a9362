"""The paper's static experiment (Table 3): error, CPU time, moves and evaluations.

Each environment is solved alone, from a random population. FA and FA2 run with
beta0 1.0 and 0.35, unless --set says otherwise.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import experiment_of, experiment_parser
from workflows.commands.script import run_script


def main(arguments: list[str] | None = None) -> int:
    options = experiment_parser("static", __doc__, reinit=None).parse_args(arguments)

    from workflows.conducting import run_experiment
    from workflows.planning import designs, notices

    experiment = experiment_of(vars(options))
    if options.list:
        return designs.show_algorithms(experiment)
    notices.warn_of_unused_settings(experiment, plan := designs.static(experiment))
    return run_experiment(plan, experiment.out)


if __name__ == "__main__":
    run_script(main)
