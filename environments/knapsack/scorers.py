"""A run's knapsacks, ready for the kernels: with priorities, or with a toolbox's encoding."""

from collections.abc import Sequence

import numpy as np

from environments.encoding import Encoding, Rule
from environments.errors import InputError
from environments.family import Limits, Scorer
from environments.kernels.pointers import NO_FUNCTION
from environments.knapsack.decoder import pack_all
from environments.knapsack.encoded import (
    DECODE,
    NO_MASK,
    NO_PERMUTATION,
    PENALISED,
    PENALTY,
    PackedEncoded,
)
from environments.knapsack.numbers import Numbers
from environments.knapsack.packing import by_items
from environments.user_code.functions import UserFunction


class PriorityScorer(Scorer):
    """Genes are random keys."""

    def __init__(self, knapsacks: Sequence[Numbers]) -> None:
        if len({knapsack.weights.shape for knapsack in knapsacks}) > 1:
            raise InputError("the environments differ in their numbers of items or resources")
        super().__init__(pack_all(knapsacks), decoding="priorities")
        self._knapsacks = knapsacks

    def encoded(self, encoding: Encoding) -> Scorer:
        return EncodedScorer(self._knapsacks, encoding)

    def coefficients(self, environment: int) -> object:
        return self._knapsacks[environment].coefficients()

    def limits(self, environment: int) -> Limits:
        knapsack = self._knapsacks[environment]
        return Limits(knapsack.weights, knapsack.capacities)


class EncodedScorer(PriorityScorer):
    """The users' functions that `packed` points to live as long as this."""

    def __init__(self, knapsacks: Sequence[Numbers], encoding: Encoding) -> None:
        super().__init__(knapsacks)
        self.genes, self.calls_python = encoding.genes, True
        decoder = penalty = None
        if encoding.rule == Rule.USERS:
            decoder = UserFunction(encoding.decode, DECODE, self.remarks)
        if encoding.penalty:
            penalty = UserFunction(encoding.penalty, PENALTY, self.remarks)
        self.functions = [function for function in (decoder, penalty) if function]
        utilities_of = encoding.utilities or (lambda knapsack: np.zeros(0))
        distinct = [knapsacks[places[0]] for places in by_items(knapsacks)]
        self.packed = PackedEncoded(
            self.packed,
            np.array([knapsack.profits for knapsack in distinct]),
            np.array([knapsack.weights for knapsack in distinct]),
            np.array([knapsack.capacities for knapsack in knapsacks]),
            np.array([utilities_of(knapsack) for knapsack in knapsacks]),
            int(encoding.rule),
            bool(encoding.repair),
            float(encoding.number),
            decoder.pointer if decoder else NO_FUNCTION,
            penalty.pointer if penalty else NO_FUNCTION,
            verdict=np.zeros(3, np.int64),
            violation=np.zeros(1),
            priorities=np.zeros(len(knapsacks[0].profits)),
            excess=np.zeros(len(knapsacks[0].capacities)),
            fitness=np.zeros(1),
        )

    @property
    def called(self) -> set[str]:
        return {"decode", "penalty"} if self.packed.verdict[PENALISED] else {"decode"}

    def refresh(self) -> None:
        for function in self.functions:
            function.refresh()

    def raise_failure(self) -> None:
        for function in self.functions:
            function.raise_failure()
        if self.packed.verdict[NO_PERMUTATION]:
            raise InputError(
                "decode: found genes that are no permutation of 0 to n - 1. Use operators that "
                "keep one, such as DEAP's cxPartialyMatched, cxOrdered and mutShuffleIndexes"
            )
        if self.packed.verdict[NO_MASK]:
            raise InputError(
                f"{self.functions[0].place} returned other numbers than 0 and 1, expected "
                "True or False for each item"
            )
