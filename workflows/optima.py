"""Find the optimum of each knapsack in a sequence, and cache it."""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import add_flags, experiment_of
from workflows.commands.script import Parser, run_script


def main(arguments: list[str] | None = None) -> int:
    parser = Parser("optima", __doc__)
    add_flags(parser, "environments", "changes", "table")
    options = parser.parse_args(arguments)

    from environments.storage import cache_folder
    from workflows.planning.designs import knapsacks_of
    from workflows.running.execution import find_optima
    from workflows.storage import occupied

    experiment = experiment_of(vars(options))
    knapsacks = knapsacks_of(experiment)
    with occupied(scratch := cache_folder() / "solving"):
        optima = find_optima(knapsacks, experiment.settled("optimum_seconds"), scratch)
    for number, (value, bound, source) in enumerate(optima, 1):
        print(
            f"{number}\t{value:.10g}\t{source}"
            + (f"\tbound {bound:.10g}" if source == "unproven" else "")
        )
    return 0


if __name__ == "__main__":
    run_script(main)
