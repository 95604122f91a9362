"""The paper's dynamic experiment (Table 4, Fig. 11).

Every algorithm follows one sequence of environments, at each restart fraction: the
fraction of its population that is re-initialised at a change.
Stop it at any time: the same command resumes.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import experiment_of, experiment_parser
from workflows.commands.script import run_script


def main(arguments: list[str] | None = None) -> int:
    options = experiment_parser("dynamic", __doc__).parse_args(arguments)

    from workflows.conducting import run_experiment
    from workflows.planning import designs, notices

    experiment = experiment_of(vars(options))
    if options.list:
        return designs.show_algorithms(experiment)
    notices.warn_of_unused_settings(experiment, plan := designs.dynamic(experiment))
    return run_experiment(plan, experiment.out)


if __name__ == "__main__":
    run_script(main)
