"""One HTML page, with figures and tables, from stored results alone.

Folders that share their environments are compared. The tables are also written as
CSV, Markdown and LaTeX, the figures as PNG and PDF, and the runs as IOHanalyzer's files.
"""

import sys
from pathlib import Path

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows.commands.flags import add_flag
from workflows.commands.script import Parser, run_script
from workflows.planning.experiment import SETTINGS


def main(arguments: list[str] | None = None) -> int:
    parser = Parser("report", __doc__)
    parser.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="an output folder")
    parser.add_argument("--out", metavar="DIR", type=Path, help="default: report/ in the first DIR")
    parser.add_argument(
        "--against",
        metavar="ALGORITHM",
        help="the one that the standard table tests the others against (default: the best)",
    )
    add_flag(parser.add_argument, "measure", SETTINGS["measure"])
    options = parser.parse_args(arguments)

    from workflows.reporting.report import write_report

    out = options.out or options.folders[0] / "report"
    print(write_report(options.folders, out, against=options.against, measure=options.measure))
    print(f"The report is {out / 'report.html'}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    run_script(main)
