"""All algorithms on OR-Library's knapsacks, each with a population that was chosen on others.

Every scenario has a problem of its own, so the scenarios are independent blocks for the tests. Each
file has ten problems of each tightness. Those that our own algorithms were tuned on serve to choose
the populations, and later ones to rank.
"""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from environments.errors import InputError, log
from operators.calling.adapter import check
from workflows import api
from workflows.benchmarks.harness import Options
from workflows.planning.catalogue import Catalogue
from workflows.planning.scenarios import FOR_LANDSCAPES, ON_REQUEST
from workflows.reporting.formats import Table, figure_of
from workflows.reporting.report import read_sections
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
    """Give the mean gap for each algorithm and population, from one run on each scenario.

    No optimum is solved for, so a gap is from the best value that any run has found.
    """
    sweeps = {
        f"{name}.population": [one for one in size.populations if _can_have(name, one)]
        for name in size.algorithms
    }
    flags: dict[str, Any] = size.flags | {"runs": 1, "optimum_seconds": 0}
    summary = api.compare(size.algorithms, scenarios=chosen_on, set=sweeps, **flags).summary
    names = summary["algorithm"].str.partition("[")[0]
    gaps = summary.groupby([names, "population"])["gap"].mean().unstack()
    return gaps.loc[size.algorithms].rename_axis("algorithm")


def populations_table(gaps: pd.DataFrame, problems: int) -> Table:
    """Show the gaps by which the populations were chosen."""
    cells = gaps.map(lambda gap: "" if pd.isna(gap) else figure_of(gap)).rename(columns=str)
    best = {(row, 1 + int(own.argmin())) for row, (_, own) in enumerate(gaps.iterrows())}
    note = (
        f"Means over {problems} problems, with one run on each. Gaps are from the best value "
        "found. A blank is a population too small for the algorithm."
    )
    title, data = "Gap % by population, on other problems", gaps.rename(columns=str).reset_index()
    return Table("ranking-populations", title, cells.reset_index(), data, [note], best=best)


def parts_of(result: api.Result) -> list[Table | Picture]:
    """Give the tables and figures of the ranking's report, under names of their own."""
    (section,), _ = read_sections([result.folder])
    log.warning(f"{section.finding}\nThe runs are in {result.folder}")
    return [replace(part, name=f"ranking-{part.name}") for part in section.parts]


def measure(options: Options) -> list[Table | Picture]:
    names = [name for name in Catalogue().names() if name not in ON_REQUEST | FOR_LANDSCAPES]
    size = Size(names, POPULATIONS, 10, {"optimum_seconds": 600})
    chosen_on, ranked_on = scenarios(*TO_CHOOSE_ON), scenarios(*TO_RANK_ON)
    if options.quick:
        size = Size(["de", "fa2"], (3, 10, 100), 2, {"environments": 2, "optimum_seconds": 0})
        chosen_on, ranked_on = chosen_on[:1], ranked_on[:4:2]
    gaps = gaps_by_population(size, chosen_on)
    chosen = {f"{name}.population": int(best) for name, best in gaps.idxmin(axis=1).items()}
    result = api.compare(
        size.algorithms, scenarios=ranked_on, set=chosen, runs=size.runs, **size.flags
    )
    return [populations_table(gaps, len(chosen_on)), *parts_of(result)]
