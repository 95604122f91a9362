"""The compiled half of the fitness wrapper: it counts, records and keeps time."""

from typing import Any, NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import holding_gil, inlined, kernel
from environments.kernels.pinning import list_item, pinned
from environments.kernels.simd import copy
from environments.scoring import look_ahead, score, violation

# Entries of `Referee.clock`: the environment, its generations or evaluations, and its samples.
ENVIRONMENT, TICK, SAMPLE = range(3)
# Columns of `Referee.ledger`. Row 0 of an environment is running; the rest are its samples.
# VIOLATION is the least so far, and thus 0 once a candidate has fitted.
COLUMNS = BEST, EVALUATIONS, SUM_OF_BEST, VIOLATION, SUM_OF_VIOLATION = range(5)


class Referee(NamedTuple):
    """The fitness wrapper's state. Operators only pass it to the functions below."""

    problem: Any
    clock: Integers
    marks: Integers  # [environment, sample]: when it is taken. The last ends the environment
    pace: int  # the evaluations that advance the clock by one, or 0 if only `tick` does
    ledger: Floats  # [environment, 1 + sample, column]
    solutions: Floats  # the best of each environment, and last the latest evaluated


@inlined
def tick(clock: Integers, marks: Integers, ledger: Floats) -> int:
    """Advance the clock by one, and return the environment that then holds."""
    book = ledger[clock[ENVIRONMENT]]
    book[0, SUM_OF_BEST] += book[0, BEST]
    book[0, SUM_OF_VIOLATION] += book[0, VIOLATION]
    clock[TICK] += 1
    while clock[TICK] == marks[clock[ENVIRONMENT], clock[SAMPLE]]:
        clock[SAMPLE] += 1
        copy(book[0], book[clock[SAMPLE]])
        if clock[SAMPLE] == marks.shape[1]:
            clock[ENVIRONMENT] += 1
            clock[TICK] = clock[SAMPLE] = 0
            break
    return clock[ENVIRONMENT]


@inlined
def finished(referee: Referee) -> bool:
    """Whether the last environment has ended."""
    return referee.clock[ENVIRONMENT] == len(referee.ledger)


@inlined
def current(referee: Referee) -> int:
    """The environment in which candidates are scored, from 0."""
    return min(referee.clock[ENVIRONMENT], len(referee.ledger) - 1)


@inlined
def read_latest(referee: Referee, out: Floats) -> None:
    """What the genes last evaluated stood for: 0 or 1 for each item, or a point."""
    copy(referee.solutions[-1], out)


@inlined
def record(referee: Referee, value: float) -> float:
    """Count the evaluation that gave the latest solution this `value`. For scorers alone."""
    if not finished(referee):  # what is left of a generation after the end counts for nothing
        environment = referee.clock[ENVIRONMENT]
        running = referee.ledger[environment, 0]
        running[EVALUATIONS] += 1
        running[VIOLATION] = min(running[VIOLATION], violation(referee.problem))
        if violation(referee.problem) > 0:  # worth as much as taking nothing
            running[BEST] = max(running[BEST], 0.0)
        elif value > running[BEST]:
            running[BEST] = value
            copy(referee.solutions[-1], referee.solutions[environment])
        if referee.pace == 1 or (referee.pace and int(running[EVALUATIONS]) % referee.pace == 0):
            tick(referee.clock, referee.marks, referee.ledger)
    return value


@inlined
def evaluate(referee: Referee, genes: Floats) -> float:
    """The fitness of `genes` in the current environment. This counts as an evaluation."""
    return record(referee, score(referee.problem, current(referee), genes, referee.solutions[-1]))


@inlined
def evaluate_row(referee: Referee, genes: Floats, row: int) -> float:
    """`evaluate` for a `row`, where the caller will go on with all later rows, as they are now.

    A problem that takes a matrix then gets those that fall in this environment together.
    """
    end, environment = len(genes), current(referee)
    if referee.pace and not finished(referee):
        ticks = referee.marks[environment, -1] - referee.clock[TICK]
        spent = int(referee.ledger[environment, 0, EVALUATIONS]) % referee.pace
        end = row + ticks * referee.pace - spent
    look_ahead(referee.problem, environment, genes[row:end])
    return evaluate(referee, genes[row])


@kernel
def evaluate_rows(referee: Referee, genes: Floats, fitness: Floats) -> None:
    """Evaluate each row of `genes` in turn, into `fitness`."""
    for row in range(len(genes)):
        fitness[row] = evaluate_row(referee, genes, row)


@holding_gil
def evaluate_pinned(address: int, kind: Any, listed: int) -> float:
    """`evaluate` for a pinned pair of a referee and genes. NaN, uncounted, if they hold one.

    listed: the `id` of a list of that length to read the genes from first, or 0.
    """
    referee, genes = pinned(address, kind)
    for k in range(len(genes) if listed else 0):
        genes[k] = list_item(listed, k)
    holes = 0
    for k in range(len(genes)):
        holes += genes[k] != genes[k]
    return np.nan if holes else evaluate(referee, genes)


@kernel
def count_takers(referee: Referee, genes: Floats, counts: Floats) -> None:
    """For each item, how many of the rows take it. This measures a run and is not part of it."""
    for row in range(len(genes)):
        score(referee.problem, current(referee), genes[row], referee.solutions[-1])
        for item in range(len(counts)):
            counts[item] += referee.solutions[-1, item]


def new_referee(problem: Any, size: int, marks: Integers, by_evaluations: bool) -> Referee:
    """The state at the start of the first environment, for `size` genes."""
    environments, samples = marks.shape
    ledger = np.zeros((environments, 1 + samples, len(COLUMNS)))
    ledger[:, 0, BEST], ledger[:, 0, VIOLATION] = -np.inf, np.inf
    solutions = np.zeros((environments + 1, size))
    return Referee(problem, np.zeros(3, np.int64), marks, int(by_evaluations), ledger, solutions)
