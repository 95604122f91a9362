"""What an experiment leaves in its own folder, and prints."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from environments.errors import log
from environments.storage import write_atomically
from workflows.reporting.caveats import uncalled
from workflows.reporting.finding import finding
from workflows.reporting.formats import as_csv, as_paragraph, as_text
from workflows.reporting.results import Lineup, load_results
from workflows.reporting.tables import main_tables


def write_outputs(folder: Path, figure: bool, said: Collection[str] = ()) -> str:
    """Write the CSV files and, if asked, the figure. Returns the tables and the finding as text.

    That leaves out the notes which were `said` already.
    """
    results = load_results(folder)
    write_atomically(folder / "runs.csv", as_csv(results.table))
    write_atomically(folder / "summary.csv", as_csv(results.summary))
    for kind in ("png", "pdf", "tex"):
        (folder / f"convergence.{kind}").unlink(missing_ok=True)
    for label, runs in results.by_label.items():
        for note in uncalled(label, runs):
            log.warning(note)
    if not results.runs:
        return "\n".join(results.notes)
    if figure:
        from workflows.reporting.figures import convergence

        picture = replace(convergence(results), embeds_font=False)
        for name, content in picture.files("convergence").items():
            write_atomically(folder / name, content)
    tables = [as_text(table.without(results.notes)) for table in main_tables(results)]
    notes = [note for note in results.notes if note not in said]
    found = finding(Lineup([results]))
    return "\n".join([*tables, *map(as_paragraph, [str(found), *found.caveats, *notes])])
