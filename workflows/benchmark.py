"""Measure speed and quality, beside other libraries: pip install -e ".[benchmark]"

  speed     the cost of an evaluation, beside DEAP, pymoo, SciPy, NiaPy and evosax (3 minutes)
  algorithms each algorithm's cost an evaluation, as a multiple of DE's (1 minute)
  edits     the cost of DEAP's operators, their compiled twins, encodings and calls (1 minute)
  commands  the wait for a small command or call, and two workers against one (2 minutes)
  full      the time of each stage of ./run_all.sh (a whole run)
  scaling   CPU time at ten times the size (1 minute)
  orlib     `solve` on OR-Library, against the best known values (4 minutes on two cores)
  solvers   error after a change, beside SCIP, HiGHS and CP-SAT (2 minutes)
  parts     FA2 from plain Python functions, beside the built-in one (1 minute)
  peaks     fa2-swarms beside mQSO on moving peaks (2 CPU-minutes)
  gmpb      fa2-swarms beside the entrants of the CEC 2025 competition (7 CPU-minutes)
  tuning    the ranking by default and after equal tuning (10 CPU-minutes; needs ".[tune]")
  ranking   all algorithms on 24 OR-Library problems, each with its own population (70 CPU-minutes)
  tracking  tracker, learner and fa2-plus on unseen knapsacks, and what earns it (25 CPU-minutes)
  live      the Optimiser beside plain searches and pymoo, and under noise (25 CPU-minutes)
  encodings one GA on each encoding of the knapsack (2 minutes)
  others    our algorithms and the baselines on a changing capacity and XOR (8 CPU-minutes)

Run nothing else on the machine meanwhile.
"""

import importlib
import re
import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from environments.errors import unknown
from workflows.commands.script import Parser, run_script

PARTS = re.findall(r"^  (\w+) ", __doc__, re.MULTILINE)


def main(arguments: list[str] | None = None) -> int:
    parser = Parser("benchmark", __doc__)
    add = parser.add_argument
    add("parts", metavar="PART", nargs="*", default=["speed"], help="default: speed")
    add(
        "--instance",
        metavar="SPEC",
        help="for the parts that run on one knapsack (mknapcb4:1 if fetched)",
    )
    add("--reference", metavar="CSV", type=Path, help="for orlib: other problems and best values")
    add("--quick", action="store_true", help="only to see that it works")
    add("--long", action="store_true", help="for orlib, solvers and tracking: the longer study")
    add("--out", metavar="DIR", type=Path, help="write tables as CSV and Markdown, and figures")
    options = parser.parse_args(arguments)
    for part in set(options.parts) - set(PARTS):
        raise unknown("part", part, PARTS)

    from environments.storage import write_atomically
    from environments.user_code.isolation import Call
    from workflows.benchmarks.harness import Options
    from workflows.parallel import Workers, using, usual_count
    from workflows.reporting.formats import Table, as_csv, as_markdown, as_text

    asked = Options(options.instance, options.reference, options.quick, options.long)
    for part in options.parts:
        with using(Workers(usual_count(), Call())):
            made = importlib.import_module(f"workflows.benchmarks.{part}").measure(asked)
        for one in made:
            if isinstance(one, Table):
                print(as_text(one), flush=True)
            if options.out and isinstance(one, Table):
                write_atomically(options.out / f"{one.name}.csv", as_csv(one.data))
                write_atomically(options.out / f"{one.name}.md", as_markdown(one))
            elif options.out:
                write_atomically(options.out / f"{one.name}.png", one.render()["png"])
    return 0


if __name__ == "__main__":
    run_script(main)
