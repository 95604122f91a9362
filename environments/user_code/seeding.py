"""Seeding the random generators that users' code draws from, beside a run's own.

The problem: DEAP's operators and many hand-written ones draw from `random` or `numpy.random`, or
from a generator at the top of their file. Left alone, those would give a run numbers that depend
on what its worker had done before.

The idea: each run seeds them all. Numba has two more of its own, which stand for the global ones in
`@njit` code. We reach them through `_helperlib`, since Numba has no public way to save their state.

The invariant: what a run draws follows from its own seed, and from nothing that came before it.
"""

import random
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

Generator = random.Random | np.random.RandomState | np.random.Generator
GLOBAL_GENERATORS = vars(random)["_inst"], vars(np.random.mtrand)["_rand"]
States = tuple[Any, Any, list[Any] | None]  # of `random`, `numpy.random` and Numba's two


def seed_global_generators(python_seed: int, numpy_seed: int) -> None:
    """Seed `random` and `numpy.random`, and the two that stand for them in `@njit` code."""
    from numba import _helperlib as numba_state

    random.seed(python_seed)
    np.random.seed(numpy_seed)
    # With other seeds, or compiled code would repeat the numbers that Python has drawn.
    seeds = np.random.SeedSequence([python_seed, numpy_seed]).generate_state(2).tolist()
    for pointer, seed in zip(_pointers(numba_state), seeds, strict=True):
        numba_state.rnd_seed(pointer, seed)


def seed_in_place(generators: Sequence[Generator], entropy: Sequence[int]) -> None:
    """Give each of the user's `generators` a state of its own that follows from `entropy`."""
    seeds = np.random.SeedSequence(entropy).spawn(len(generators))
    for generator, seed in zip(generators, seeds, strict=True):
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(seed).state
        else:
            generator.seed(seed.generate_state(1).item())


def generator_states() -> States:
    """Save the states of `random` and `numpy.random`, and of Numba's two once it is in use."""
    numba_state = sys.modules.get("numba._helperlib")
    compiled = numba_state and list(map(numba_state.rnd_get_state, _pointers(numba_state)))
    return random.getstate(), np.random.get_state(), compiled or None


def set_generator_states(states: States) -> None:
    """Put back what `generator_states` has saved."""
    python_state, numpy_state, compiled = states
    random.setstate(python_state)
    np.random.set_state(numpy_state)
    if compiled:
        numba_state = sys.modules["numba._helperlib"]
        for pointer, state in zip(_pointers(numba_state), compiled, strict=True):
            numba_state.rnd_set_state(pointer, state)


def _pointers(numba_state: ModuleType) -> tuple[int, int]:
    return numba_state.rnd_get_py_state_ptr(), numba_state.rnd_get_np_state_ptr()


@contextmanager
def seeded_globally(seed: int) -> Iterator[None]:
    """Seed the global generators for the block. After it, they go on as before."""
    states = generator_states()
    seed_global_generators(seed, seed)
    try:
        yield
    finally:
        set_generator_states(states)
