"""Choose the items of a knapsack: a table, an LP or MPS model, or a benchmark file.

    item,profit,budget,staff
    Bridge,120,70,3
    School,95,40,5
    capacity,,100,8

Rules go in the table: a row `minimum`, and the columns `fixed` (in or out),
`group`, and `requires` (names separated by ;). --limit states a count of
items, or a limit for each category.

Given a folder of states, it solves each from the answer to the one before, and
prints a line of JSON for each. Ctrl-C gives the best answer so far.
"""

import sys
from dataclasses import replace
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import add_flag, add_flags, number
from workflows.commands.script import Parser, run_script
from workflows.planning.settings import Setting


def main(arguments: list[str] | None = None) -> int:
    parser = Parser("solve", __doc__)
    add = parser.add_argument
    add("file", metavar="FILE[:K]", help="or a folder of states, or a name such as mknapcb4:1")
    add("--seconds", metavar="S", type=number(float, 0.001), help="time limit for each state (5)")
    add(
        "--evaluations",
        metavar="N",
        type=number(int, 1),
        help="a budget instead of --seconds, which makes the answer reproducible",
    )
    add("--seed", metavar="N", type=number(int, 0), default=1, help="random seed (1)")
    add("--workers", metavar="N", type=number(int, 1), default=1, help="cores to search on (1)")
    add("--previous", metavar="FILE", type=Path, help="an earlier --json or --out, or names")
    add("--json", action="store_true", help="print one line of JSON")
    add("--out", metavar="FILE", type=Path, help="write the table with what to take: csv or xlsx")
    add = parser.add_argument_group("rules").add_argument
    add_flag(add, "minimum", Setting("adds to or overrides the minimum row", form="limits"))
    add(
        "--limit",
        dest="limits",
        metavar="LIMIT",
        action="append",
        default=[],
        help='such as "count = 9", "count[team] <= 3" or "cost[ward=North] >= 5000"; repeat it',
    )
    add("--per-group", metavar="N", type=number(int, 0), help="items of each group, at most (1)")
    add("--switch-cost", metavar="C", type=number(float, 0), help="for each item added or dropped")
    add("--max-changes", metavar="K", type=number(int, 0), help="items added and dropped, at most")
    add_flags(parser, "table")
    options = parser.parse_args(arguments)

    from environments.errors import InputError, located, log
    from environments.files.reading import table_options
    from workflows.solving.answer import answer
    from workflows.solving.arguments import budget_of, read_states, with_settings
    from workflows.solving.plans import check_target, read_previous, write_plan
    from workflows.solving.printing import as_json, as_outline, as_text, contradiction, understood

    given = vars(options)
    minimum = dict(options.minimum or ())
    table = replace(table_options(given), minimum=minimum, rules=True, limits=options.limits)
    path, states = read_states(options.file, table)
    folder, budget = bool(path and path.is_dir()), budget_of(given)
    switching = options.switch_cost is not None or options.max_changes is not None
    if switching and not options.previous and len(states) == 1:
        raise InputError("--switch-cost and --max-changes need --previous or a folder of states")
    if options.out and folder:
        raise InputError("--out writes one table. Give it one file of the folder, and --previous")
    if options.out:
        check_target(options.out, [file for file in (path, options.previous) if file])
    before = options.previous and read_previous(options.previous, next(iter(states.values())))
    earlier: list[str] = []
    for title, state in states.items():
        with located(title):
            problem = with_settings(state, given, flags=True, earlier=earlier)
        changed, earlier = before is not None, options.limits
        read = understood(problem, changed)
        if not (options.json or folder):
            print(as_outline(read, title, problem.layout), flush=True)
        with located(title):
            found = answer(problem, budget, before)
        text = (
            as_json(found, title, problem, read)
            if options.json or folder
            else as_text(found, read.named, changed, options.switch_cost is not None)
        )
        print(text, flush=True)
        if not (switching and changed) and (notice := contradiction(found, problem)):
            log.warning(f"{title}: {notice}")
        if options.out:
            write_plan(options.out, problem, found)
        if found.interrupted:
            print("Stopped: this is the best answer so far.", file=sys.stderr)
            return 130 if title != list(states)[-1] else 0
        before = found.names
    return 0


if __name__ == "__main__":
    run_script(main)
