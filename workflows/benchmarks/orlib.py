"""`solve` on OR-Library: the stated optima, and the best known values."""

from fractions import Fraction
from functools import partial
from pathlib import Path

import pandas as pd

from environments.errors import InputError, log
from environments.files import read_problems
from environments.knapsack import Knapsack
from environments.storage import data_folder
from workflows.api import solve
from workflows.benchmarks.harness import Options, processes, table
from workflows.benchmarks.records import CHU_BEASLEY, GLOVER_KOCHENBERGER
from workflows.reporting.formats import Table

SAMPLE = (7, 8, 9, 17, 18, 19, 27, 28, 29)  # of each file. Nothing was tuned on these
FETCH = f"dmkp fetch mknap1 mknap2 {' '.join(CHU_BEASLEY)}"


def checked_profit(knapsack: Knapsack, items: list[int]) -> float:
    """The profit of items that fit, checked in exact decimals. Items count from 0."""

    def total(row: list[float]) -> Fraction:
        return sum((Fraction(repr(row[item])) for item in set(items)), Fraction(0))

    for weights, capacity in zip(
        knapsack.weights.tolist(), knapsack.capacities.tolist(), strict=True
    ):
        if total(weights) > Fraction(repr(capacity)):
            raise RuntimeError("an answer does not fit")
    return float(total(knapsack.profits.tolist()))


def _solved(knapsack: Knapsack, seconds: float) -> dict[str, object]:
    answer = solve(knapsack.profits, knapsack.weights, knapsack.capacities, seconds=seconds)
    return {
        "size": "{}x{}".format(*knapsack.weights.shape),
        "profit": checked_profit(knapsack, [item - 1 for item in answer.items]),
        "proven": answer.proven,
        "items": " ".join(map(str, answer.items)),
    }


def read_reference(path: Path | None) -> pd.DataFrame:
    """The rows of a CSV file, or else the shipped records, with a `record` and a `path` each.

    A file is looked for in the data folder, beside the CSV, and in the folders next to it.
    """
    folders = [data_folder()]
    if path is None:
        known = {f"{name}.txt": values for name, values in CHU_BEASLEY.items()}
        others = {f"gk{k:02}.dat": (value,) for k, value in enumerate(GLOVER_KOCHENBERGER, 1)}
        known |= {name: value for name, value in others.items() if (data_folder() / name).is_file()}
        listed = [(name, k, value) for name in known for k, value in enumerate(known[name], 1)]
        rows = pd.DataFrame(listed, columns=["file", "problem", "best_known"])
    else:
        rows = pd.read_csv(path) if path.is_file() else pd.DataFrame()
        folders += [path.parent, *sorted(path.resolve().parent.parent.glob("*/"))]
    value = "best_known" if "best_known" in rows else "chu_beasley"
    if not {"file", "problem", value} <= set(rows):
        raise InputError(
            f"{path}: expected a CSV file with the columns file, problem and best_known"
        )
    paths = {
        name: next((folder / name for folder in folders if (folder / name).is_file()), None)
        for name in rows["file"].unique()
    }
    if not any(paths.values()):
        raise InputError(f"found none of the problems in {data_folder()}. Get them with: {FETCH}")
    if missing := [name for name, found in paths.items() if found is None]:
        log.warning(f"Left out, as they were not found: {', '.join(missing)}.")
    return rows.assign(record=rows[value], path=rows["file"].map(paths)).dropna(subset="path")


def against_records(results: pd.DataFrame, seconds: float, note: str) -> list[Table]:
    """A row for each size. A second table has the items of any answer that beats its record."""
    rows = [
        {
            "size": size,
            "problems": len(part),
            "as good": int((part["profit"] >= part["record"]).sum()),
            "better": int((part["profit"] > part["record"]).sum()),
            "proven": int(part["proven"].sum()),
            "mean gap %": 100 * (1 - part["profit"] / part["record"]).mean(),
            "worst gap %": 100 * (1 - part["profit"] / part["record"]).max(),
        }
        for size, part in [*results.groupby("size", sort=False), ("all", results)]
    ]
    tables = [
        table("orlib", f"solve against the best known values, {seconds:g} s each", rows, [note])
    ]
    if len(beaten := results[results["profit"] > results["record"]]):
        columns = ["file", "problem", "record", "profit", "items"]
        tables.append(table("records", "Better than the reference", beaten[columns].astype(str)))
    return tables


def measure(options: Options) -> list[Table]:
    """Solve the small problems, and a sample of the larger ones or all, one on each core."""
    reference, seconds = read_reference(options.reference), 10.0
    if options.quick:
        reference, seconds = reference[::90], 0.05
    elif not (options.long or options.reference):
        reference, seconds = reference[reference["problem"].isin(SAMPLE)], 5.0
    files = {path: read_problems(path) for path in set(reference["path"])}
    large = [files[row.path][row.problem - 1] for row in reference.itertuples()]
    paths = [data_folder() / f"{name}.txt" for name in ("mknap1", "mknap2")]
    small = [knapsack for path in paths if path.is_file() for knapsack in read_problems(path)]
    small = small[:2] if options.quick else small
    with processes() as pool:
        stated = list(pool.map(partial(_solved, seconds=5.0), small))
        found = pd.DataFrame(pool.map(partial(_solved, seconds=seconds), large), reference.index)
    optimal = sum(own["profit"] == k.optimum for own, k in zip(stated, small, strict=True))
    proven = sum(bool(own["proven"]) for own in stated)
    note = f"mknap1 and mknap2: {optimal} of {len(small)} stated optima found, {proven} proven."
    return against_records(reference.join(found), seconds, note)
