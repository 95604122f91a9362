"""The functions in a toolbox that are compiled for the user: firefly parts, decoder and penalty."""

from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np
from deap import base

from environments.errors import InputError
from environments.knapsack.encoded import DECODE, PENALTY
from environments.user_code.functions import UserFunction
from environments.user_code.restoring import restored
from environments.user_code.seeding import seeded_globally
from operators.calling.encoding import encoding_of
from operators.firefly.flight import ATTRACT, CHANCE, NOISE
from operators.toolbox import is_ours

SIGNATURES = ATTRACT, CHANCE, NOISE, DECODE, PENALTY


def state_restored(toolbox: base.Toolbox) -> AbstractContextManager[None]:
    """Put a run of `toolbox` in this block, and the next finds these functions as it did."""
    return restored(*(getattr(toolbox, one.alias, None) for one in SIGNATURES))


def notices_before_running(toolbox: base.Toolbox, environment: Any) -> list[str]:
    """A sentence for each of the user's functions in `toolbox` that will run in Python.

    It compiles them, and tries them on `environment`. Shipped functions cost nothing.
    """
    notices: list[str] = []
    for signature in SIGNATURES:
        function = getattr(toolbox, signature.alias, None)
        if function is None or is_ours(function):
            continue
        if signature in (DECODE, PENALTY) and not environment.has_coefficients:
            continue
        # What is wrong with a function is for the runs to say.
        with suppress(InputError), state_restored(toolbox), seeded_globally(0):
            UserFunction(function, signature, notices).rehearse(
                *_typical_arguments(signature.alias, toolbox, environment),
                results=environment.size if signature in (NOISE, DECODE) else 1,
            )
    return notices


def _typical_arguments(alias: str, toolbox: base.Toolbox, environment: Any) -> tuple[Any, ...]:
    if alias == "penalty":
        return float(environment.profits.sum()), np.array(environment.capacities)
    if alias == "decode":
        keys, encoding = np.random.default_rng(0).random(environment.size), encoding_of(toolbox)
        kinds = {"reals": keys, "bits": keys > 0.5, "permutation": keys.argsort()}
        genes = kinds[encoding.genes if encoding else "reals"]
        arrays = genes, environment.profits, environment.weights, environment.capacities
        return tuple(np.array(array, np.float64, order="C") for array in arrays)
    parts = {"attract": (1.0, 0.0), "chance": (2, 1, 0.0), "noise": (np.ones(1, np.uint64), 0.0)}
    return parts[alias]
