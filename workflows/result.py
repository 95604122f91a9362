"""What `workflows.api.run` and `compare` return."""

import html
import re
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

from environments.errors import InputError, unknown

if TYPE_CHECKING:  # these are slow to import, and `solve` needs none of them
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from workflows.reporting.formats import Table
    from workflows.reporting.report import Section
    from workflows.reporting.results import Results


class Result:
    """The runs that an experiment or a comparison has stored. It prints, and shows in Jupyter.

    The DataFrames of a comparison hold all its scenarios, and the column `experiment` names each.

    Args:
        folder: An output folder of any experiment, finished or not. It is read at once.

    Attributes:
        folder: That folder, as an absolute path.
        notes: What to know about the numbers, such as which optima are not proven.
        scenarios: For a comparison, the `Result` of each scenario, by its subfolder.
    """

    def __init__(self, folder: str | Path) -> None:
        from workflows.reporting.caveats import once
        from workflows.reporting.results import load_results, started_members

        self.folder = Path(folder).absolute()
        self.scenarios = {name: Result(path) for name, path in started_members(self.folder).items()}
        if self.scenarios:
            self.notes: list[str] = once(
                {name: result.notes for name, result in self.scenarios.items()}
            )
        else:
            self._results = load_results(self.folder)
            self.notes = self._results.notes

    def _table(self, table_of: Callable[["Results"], "DataFrame"]) -> "DataFrame":
        from workflows.reporting.frames import end_to_end

        if not self.scenarios:
            return table_of(self._results)
        return end_to_end({name: one._table(table_of) for name, one in self.scenarios.items()})

    @cached_property
    def runs(self) -> "DataFrame":
        """A row for each run and environment, as `load_runs` gives."""
        from workflows.reporting.frames import runs_table

        return self._table(runs_table)

    @cached_property
    def summary(self) -> "DataFrame":
        """A row for each algorithm and restart fraction: means, and half their 95 % intervals."""
        from workflows.reporting.frames import with_settings

        return self._table(lambda results: with_settings(results, results.summary))

    @cached_property
    def curves(self) -> "DataFrame":
        """The best value and the error so far, over time, as `load_curves` gives."""
        from workflows.reporting.frames import curves_table

        return self._table(curves_table)

    @cached_property
    def statistics(self) -> "DataFrame":
        """A row for each sample, and a column for each measure of `statistics` or of `stats=`.

        The other columns are `algorithm`, `reinit`, `run`, `environment`, `tick` and, if there are
        several, `sequence`. Algorithms without statistics have no rows.
        """
        from workflows.reporting.frames import statistics_table

        return self._table(statistics_table)

    def plot(self, name: str = "convergence") -> "Figure":
        """A Matplotlib figure, which a notebook shows and `savefig` writes.

        Args:
            name: One of the report's figures, such as "convergence", "error-by-time",
                "error-by-evaluations", "boxes" or "diversity", or a measure of `statistics`.
                A measure of your own comes first if both have the name. A comparison has
                "convergence", "by-severity" and "by-frequency" where those vary, and with enough
                scenarios "critical-difference". These give the first ranking's, and a full name
                such as "compare-peaks-convergence-0.7" any other.
        """
        from workflows.reporting.figures import experiment_pictures, statistics_pictures
        from workflows.reporting.style import Picture

        if self.runs.empty:
            raise InputError(f"{self.folder} holds no finished run")
        pictures: dict[str, Picture] = {}
        for section in self._sections if self.scenarios else ():
            for picture in (part for part in section.parts if isinstance(part, Picture)):
                pictures.setdefault(re.sub(r"(-[\d.]+)+$", "", picture.name), picture)
                pictures[f"{section.name}-{picture.name}"] = picture
        if not self.scenarios:
            pictures = {picture.name: picture for picture in experiment_pictures(self._results)}
            pictures |= statistics_pictures(self._results)
        if not isinstance(name, str) or name not in pictures:
            raise unknown("figure", str(name), pictures)
        return pictures[name].figure()

    def report(
        self, out: str | Path | None = None, against: str | None = None, measure: str | None = None
    ) -> Path:
        """Write what `dmkp report` writes, and return the path of the HTML page.

        Args:
            out: The folder for the page, its figures and its tables. Default: `folder`/report.
            against: The algorithm that the standard table tests against. Default: the best.
            measure: What to rank and test by, such as "offline_error". Default: the experiment's.
        """
        from workflows.reporting.report import write_report

        self._check_folder()
        out = self.folder / "report" if out is None else Path(out).absolute()
        write_report([self.folder], out, against=against, measure=measure)
        return out / "report.html"

    def _check_folder(self) -> None:
        """Raise InputError unless the folder still has the runs that were read from it."""
        from workflows.storage import read_manifest

        plan_of = attrgetter("algorithms", "reinit", "runs", "fingerprints")
        for result in self.scenarios.values() or [self]:
            now = read_manifest(result.folder)
            if now is None or plan_of(now) != plan_of(result._results.manifest):
                raise InputError(
                    f"{self.folder} has since been given other runs. Call run or compare again, "
                    "which finds these"
                )

    @cached_property
    def _sections(self) -> list["Section"]:
        """The sections of a comparison's report."""
        from workflows.reporting.report import read_sections

        self._check_folder()
        return read_sections([self.folder])[0]

    def _shown(self) -> list["Table"]:
        """Give the tables that stand for it: an experiment's measures, or the rankings."""
        from workflows.reporting.tables import measures_table

        if self.scenarios:
            return [table for section in self._sections for table in section.closing]
        return [measures_table(self._results)] if self._results.runs else []

    def __repr__(self) -> str:
        from workflows.reporting.formats import as_text

        return "\n".join([*map(as_text, self._shown())] or self.notes).rstrip()

    def _repr_html_(self) -> str | None:
        parts = []
        for table in self._shown():
            title, *notes = (f"<p>{html.escape(text)}</p>" for text in (table.title, *table.notes))
            parts += [title, table.cells.to_html(index=False, border=0), *notes]
        # Jupyter would take the text between two $ for a formula, unless told so by this class.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, *parts, "</div>"]) if parts else None
