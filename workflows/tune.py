"""Tune an algorithm's parameters with Optuna: pip install -e ".[tune]"

  dmkp tune fa2 --range alpha=0.001:1:log --range beta0=0.1:1 --instance peaks

Trials train on some sequences of each instance, and the default and the winner are then tested on
others. Any algorithm's population can be tuned too, as in --range population=5:200:log.
The last line has the winner's --set flags. Stop it at any time: the same command resumes.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import SEVERAL_INSTANCES, experiment_of, experiment_parser, number
from workflows.commands.script import run_script

MEASURES = ("error", "gap", "offline_error")  # which training can score without optima


def main(arguments: list[str] | None = None) -> int:
    parser = experiment_parser(
        "tune",
        __doc__,
        algorithms=None,
        reinit={"usual": 0.7},
        runs={"usual": "one a sequence"},
        sequences={"usual": 5},
        instance=SEVERAL_INSTANCES,
        measure={"allowed": MEASURES, "help": f"what to tune for: {', '.join(MEASURES)}"},
    )
    add, count = parser.add_argument_group("tuning").add_argument, number(int, 1, 10_000)
    add(
        "--range",
        metavar="PARAMETER=LOW:HIGH",
        action="append",
        help="a parameter to tune; also LOW:HIGH:log, or the choices VALUE,VALUE; may be repeated",
    )
    add("--trials", metavar="N", type=count, help="settings to try (40; 8 with --quick)")
    add("--test-sequences", metavar="N", type=count, help="held-out sequences (10; 6 with --quick)")
    add("--batch", metavar="N", type=count, default=4, help="trials that run at once (4)")
    options = parser.parse_args(arguments)
    instances = options.instance or []
    if not options.algorithms and len(instances) > 1:  # as in: --instance peaks fa2
        options.algorithms = instances.pop()
    experiment = experiment_of(vars(options) | {"instance": None})
    if options.list:
        from workflows.planning.designs import show_algorithms

        return show_algorithms(experiment)
    if not (options.algorithms and options.range):
        parser.error("expected an ALGORITHM and at least one --range")

    from workflows.tuning.job import tune

    trials = options.trials or (8 if options.quick else 40)
    tests = options.test_sequences or (6 if options.quick else 10)
    print(tune(experiment, options.range, trials, options.batch, tests, instances))
    return 0


if __name__ == "__main__":
    run_script(main)
