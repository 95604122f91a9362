"""All algorithms on OR-Library's knapsacks, each with a population that was chosen on others.

Every scenario has a problem of its own, so the scenarios are independent blocks for the tests. Each
file has ten problems of each tightness. Those that our own algorithms were tuned on serve to choose
the populations, and later ones to rank. The best population depends on the time between changes,
so an algorithm gets one for each frequency.
"""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from environments.errors import InputError, log
from operators.calling.adapter import check
from workflows import api
from workflows.benchmarks.harness import Options
from workflows.planning.catalogue import Catalogue
from workflows.planning.scenarios import FOR_LANDSCAPES, ON_REQUEST
from workflows.reporting.formats import Table, figure_of
from workflows.reporting.report import comparison_section
from workflows.reporting.results import Results, load_results, started_members
from workflows.reporting.style import Picture

# The files, and the first of four problems of each tightness. All have 100 items, with 5 resources
# in mknapcb1 and 10 in mknapcb4.
TO_CHOOSE_ON = ("mknapcb4",), (1, 11, 21)
TO_RANK_ON = ("mknapcb1", "mknapcb4"), (7, 16, 25)
SIGMAS, FREQUENCIES = (0.05, 0.15), (10_000, 50_000)
POPULATIONS = (3, 5, 10, 20, 50, 100, 200, 400)


class Size(NamedTuple):
    """How much is run."""

    algorithms: list[str]
    populations: tuple[int, ...]
    runs: int
    flags: dict[str, Any]


def scenarios(files: tuple[str, ...], firsts: tuple[int, ...]) -> list[dict[str, Any]]:
    """Deal the pairs of a sigma and a frequency to the problems that start at each of `firsts`."""
    return [
        {"instance": f"{file}:{first + step}", "sigma": sigma, "frequency": frequency}
        for file, first in product(files, firsts)
        for step, (sigma, frequency) in enumerate(product(SIGMAS, FREQUENCIES))
    ]


def _can_have(algorithm: str, population: int) -> bool:
    try:
        check(Catalogue().variants([algorithm])[0].build(), population)
    except InputError:
        return False
    return True


def gaps_by_population(size: Size, chosen_on: list[dict[str, Any]]) -> pd.DataFrame:
    """Give mean gaps, by algorithm and frequency, with a column for each population.

    A scenario has one run, and no exact solve. So a gap is from the best value that was found.
    """
    sweeps = {
        f"{name}.population": [one for one in size.populations if _can_have(name, one)]
        for name in size.algorithms
    }
    flags: dict[str, Any] = size.flags | {"runs": 1, "optimum_seconds": 0}
    summary = api.compare(size.algorithms, scenarios=chosen_on, set=sweeps, **flags).summary
    summary["algorithm"] = summary["algorithm"].str.partition("[")[0]
    gaps = summary.pivot_table("gap", ["algorithm", "frequency"], "population")
    return gaps.loc[size.algorithms]


def populations_table(gaps: pd.DataFrame, problems: int) -> Table:
    """Show the gaps by which the populations were chosen, on so many `problems` a frequency."""
    data = gaps.rename(columns=str).reset_index()
    cells = gaps.map(lambda gap: "" if pd.isna(gap) else figure_of(gap)).rename(columns=str)
    cells = cells.rename(index="{:,}".format, level="frequency").reset_index()
    best = {(row, 2 + int(own.argmin())) for row, (_, own) in enumerate(gaps.iterrows())}
    note = (
        f"Means over {problems} problems, with one run on each. Gaps are from the best value "
        "found. A blank is a population too small for the algorithm."
    )
    title = "Gap % by population, on other problems"
    return Table("ranking-populations", title, cells, data, [note], labels=2, best=best)


def _by_name(folder: Path) -> Results:
    """Load a scenario with each algorithm under its bare name, whatever its population."""
    results = load_results(folder)
    algorithms = {
        one.name: replace(one, label=one.name, changed=[], population=None)
        for one in results.algorithms.values()
    }
    stored = {
        (results.algorithms[label].name, fraction): runs
        for (label, fraction), runs in results.stored.items()
    }
    return replace(results, algorithms=algorithms, stored=stored)


def ranking_of(folders: list[Path]) -> list[Table | Picture]:
    """Rank the scenarios of these comparisons together, and give the tables and figures."""
    paths = {name: path for folder in folders for name, path in started_members(folder).items()}
    section = comparison_section({name: _by_name(path) for name, path in paths.items()})
    log.warning(f"{section.finding}\nThe runs are in {' and '.join(map(str, folders))}")
    return [replace(part, name=f"ranking-{part.name}") for part in section.parts]


def measure(options: Options) -> list[Table | Picture]:
    names = [name for name in Catalogue().names() if name not in ON_REQUEST | FOR_LANDSCAPES]
    size = Size(names, POPULATIONS, 10, {"optimum_seconds": 600})
    chosen_on, ranked_on = scenarios(*TO_CHOOSE_ON), scenarios(*TO_RANK_ON)
    if options.quick:
        size = Size(["de", "fa2"], (3, 10, 100), 2, {"environments": 2, "optimum_seconds": 0})
        chosen_on, ranked_on = chosen_on[:2], ranked_on[:2]
    gaps, folders = gaps_by_population(size, chosen_on), []
    for frequency in FREQUENCIES:
        best = gaps.xs(frequency, level="frequency").idxmin(axis=1)
        result = api.compare(
            size.algorithms,
            scenarios=[row for row in ranked_on if row["frequency"] == frequency],
            set={f"{name}.population": int(population) for name, population in best.items()},
            runs=size.runs,
            **size.flags,
        )
        folders.append(result.folder)
    return [populations_table(gaps, len(chosen_on) // len(FREQUENCIES)), *ranking_of(folders)]
