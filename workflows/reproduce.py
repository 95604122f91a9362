"""Every experiment, and one report on them all. ./run_all.sh runs this.

The dynamic and the static experiment, other interpretations of the paper, and the
comparison at equal evaluations. Each flag goes to all that it applies to.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import experiment_of, experiment_parser
from workflows.commands.script import run_script

TITLES = {
    "readings": "interpretations",
    "frozen-dynamic": "frozen positions, dynamic",
    "frozen-static": "frozen positions, static",
}


def main(arguments: list[str] | None = None) -> int:
    parser = experiment_parser("reproduce", __doc__)
    parser.add_argument("--long", action="store_true", help="more runs, and compare's long study")
    options = parser.parse_args(arguments)

    from workflows.conducting import run_study
    from workflows.planning import designs, notices

    experiment = experiment_of(vars(options))
    if options.list:
        return designs.show_algorithms(experiment)
    plans = designs.everything(experiment, options.long)
    notices.warn_of_unused_settings(experiment, *plans.values())
    return run_study("reproduce", plans, experiment.out, TITLES, printed=["dynamic", "static"])


if __name__ == "__main__":
    run_script(main)
