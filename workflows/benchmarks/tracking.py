"""How closely algorithms follow a knapsack's optimum, on problems that nothing was tuned on.

The runs are kept in the cache, so that an interrupted benchmark goes on where it was.
"""

import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from deap import base

from environments.instances import load
from environments.knapsack import Knapsack
from environments.storage import cache_folder
from operators.firefly import exponential, few_moves, fly_and_survive, gaussian_noise, inverse
from operators.item_sets import best_distinct
from operators.selection import better_of_pair
from workflows import api
from workflows.benchmarks.harness import Options
from workflows.benchmarks.offline import Row, interval_table
from workflows.reporting.formats import Table
from workflows.toolboxes import fa2, fa2_plus, learner, tracker

REFERENCES = Path(__file__).with_name("tracking-optima.csv")
Errors = dict[str, pd.DataFrame]
COST = "µs an evaluation"
UNSEEN = [*range(7, 11), *range(16, 21), *range(25, 31)]  # of mknapcb4; the rest were tuned on
EDITS = (
    "1. A copy moves, and must be brighter",
    "2. About one move a generation",
    "3. Longer moves, Gaussian noise",
    "4. Write-back",
    "5. Distinct fireflies survive",
)


class Design(NamedTuple):
    """Sequences with one run each. A sequence's first environment, the base, is not measured."""

    name: str
    seeds: dict[str, int]  # each problem, and the environment seed of its first sequence
    sequences: int  # of each problem
    changes: int
    frequency: int


SMALL = Design("10x100", {f"mknapcb4:{p}": 100 * p + 1 for p in UNSEEN}, 4, 10, 100_000)
SHORT = SMALL._replace(name="10x100-short", sequences=1, frequency=10_000)
LARGE = Design(
    "30x500", {f"mknapcb9:{p}": 100 * p + 1 for p in (9, 10, 19, 20, 29, 30)}, 1, 5, 100_000
)


def fa2_edited(edits: int = 5, without: int = 0) -> base.Toolbox:
    """FA2 with the first so many of EDITS, but for the one numbered `without`."""
    toolbox, plus, made = fa2(), fa2_plus(), set(range(1, edits + 1)) - {without}
    if 1 in made:
        toolbox.register("step", fly_and_survive, write_back=4 in made)
        toolbox.register("survive", best_distinct if 5 in made else better_of_pair)
    if 2 in made:
        toolbox.register("chance", few_moves)
    if 3 in made:
        toolbox.register("attract", inverse, **plus.attract.keywords)
        toolbox.register("noise", gaussian_noise, **plus.noise.keywords)
    return toolbox


def fa2_halfway() -> base.Toolbox:
    """fa2-plus, in which a firefly goes halfway to a brighter one."""
    toolbox = fa2_plus()
    toolbox.register("attract", exponential, beta0=0.5, gamma=0.0)
    return toolbox


def fa2_fading() -> base.Toolbox:
    """fa2-plus with FA's attraction, which is a half at the distance of 11 items."""
    toolbox = fa2_plus()
    toolbox.register("attract", exponential, beta0=0.7, gamma=0.03)
    return toolbox


def fa2_without(edit: int = 2) -> base.Toolbox:
    return fa2_edited(without=edit)


def tracker_without_walks() -> base.Toolbox:
    return tracker(walking=0)


def learner_without_parents_and_probes() -> base.Toolbox:
    return learner(parents="all", probes=0)


def _reference(knapsack: Knapsack, known: "pd.Series[float]") -> float:
    """The shipped optimum or best known value, which saves ten minutes, or else `solve`'s."""
    numbers = knapsack.profits, knapsack.weights, knapsack.capacities
    return known.get(knapsack.fingerprint[:10]) or api.solve(*numbers, seconds=10).profit


def errors_of(design: Design, algorithms: list[api.Algorithm], **parameters: object) -> Errors:
    """For each algorithm's label, a row of means for each sequence."""
    known = pd.read_csv(REFERENCES, dtype={"fingerprint": str}, index_col=0)["value"]
    rows: dict[str, dict[tuple[str, int], list[float]]] = {}
    for problem, seed in design.seeds.items():
        runs = api.run(
            algorithms,
            instance=problem,
            environment_seed=seed,
            environments=design.changes + 1,
            sequences=design.sequences,
            runs=design.sequences,
            seed=seed,
            clock="evaluations",
            frequency=design.frequency,
            reinit=0.3,
            optimum_seconds=0,
            out=cache_folder() / "tracking" / design.name / problem.replace(":", "-"),
            **parameters,  # type: ignore[arg-type]
        ).runs
        for sequence, together in runs.groupby("run"):  # each run has its own sequence
            knapsacks = load(problem, environments=design.changes + 1, seed=seed + sequence - 1)
            optima = [_reference(one, known) for one in knapsacks[1:]]
            for label, run in together.groupby("algorithm", sort=False):
                changed = run[run["environment"] > 1]
                errors = optima - changed["best"]
                offline = errors + changed["offline_error"] - changed["error"]
                cost = 1e6 * run["seconds"].sum() / run["evaluations"].sum()
                means = [errors.mean(), 100 * (errors < 1e-4).mean(), offline.mean(), cost]
                rows.setdefault(label, {})[problem, sequence] = means
    columns = ["error", "optima %", "offline error", COST]
    return {
        label: pd.DataFrame.from_dict(one, "index", columns=columns) for label, one in rows.items()
    }


def _ranking(name: str, design: Design, errors: Errors, labels: list[str]) -> Table:
    """A row for each label, with its lead on the sequences that it shares with the next."""
    leads = [(errors[b]["error"] - errors[a]["error"]).dropna() for a, b in pairwise(labels)]
    rows: list[Row] = [
        {
            "algorithm": label.replace("_", " ") + (" †" if label.startswith("tracker") else ""),
            "environments": str(len(errors[label]) * design.changes),
            **errors[label],
            "lead over the next": lead,
        }
        for label, lead in zip(labels, [*leads, math.nan], strict=True)
    ]
    title = f"{name.removesuffix('-short')}, {design.frequency:,} evaluations an environment"
    table = interval_table(f"tracking-{name}", title, rows, [])
    table.cells.iloc[-1, -1] = ""
    return table


def _edits(design: Design, errors: Errors) -> Table:
    """Each edit on top of those before it, and what fa2-plus loses without it."""
    added = [*(errors[f"fa2_edited[edits={count}]"] for count in range(5)), errors["fa2-plus"]]
    lacking = [added[0], *(errors[f"fa2_without[edit={edit}]"] for edit in (2, 3, 4)), added[4]]
    rows: list[Row] = [
        {
            "edit": edit,
            "error with those above": found["error"],
            "more error without it": other["error"] - added[5]["error"],
            "times the CPU without it": other[COST] / added[5][COST],
        }
        for edit, found, other in zip(EDITS, added[1:], lacking, strict=True)
    ]
    title = f"{len(added[0]) * design.changes} environments of {design.frequency:,} evaluations"
    notes = [f"The others need edit 1, so without it FA2 is left: {added[0]['error'].mean():.0f}."]
    return interval_table("tracking-edits", title, rows, notes)


def measure(options: Options) -> list[Table]:
    """With `long`, the baselines get as many sequences as the others."""
    small, short, large = SMALL, SHORT, LARGE
    half = SMALL._replace(name="10x100-baselines", sequences=4 if options.long else 2)
    if options.quick:
        small = half = Design("quick", {"builtin:3x20": 1}, 2, 1, 1000)
        short = large = Design("quick-pair", {"builtin:3x20": 1, "builtin:3x21": 1}, 1, 1, 1000)
    walkless, plain = tracker_without_walks, learner_without_parents_and_probes
    on_large = errors_of(large, ["tracker", walkless, "learner", plain])
    on_small = errors_of(small, ["tracker", "learner", "recombination"])
    on_small |= errors_of(half, [walkless, "fa2-plus", "de"])
    on_short = errors_of(
        short,
        ["recombination", "fa2-plus", fa2_halfway, fa2_fading, fa2_edited, fa2_without],
        set={"fa2_edited.edits": [0, 1, 2, 3, 4], "fa2_without.edit": [2, 3, 4]},
    )
    ours = ["tracker", walkless.__name__, "learner"]
    moves = ["fa2_halfway", "recombination", "fa2_fading", "fa2-plus"]
    return [
        _ranking("10x100", small, on_small, [*ours, "recombination", "fa2-plus", "de"]),
        _ranking("30x500", large, on_large, [*ours, plain.__name__]),
        _ranking("10x100-short", short, on_short, moves),
        _edits(short, on_short),
    ]
