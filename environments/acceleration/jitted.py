"""What it takes to make a user's `@njit` function again."""

from typing import Any


def decorator_arguments(jitted: Any) -> tuple[list[object] | None, dict[str, object]]:
    """Give the signatures that `numba.jit` was given for this function, if any, and its options."""
    declared = None if jitted._can_compile else list(jitted.nopython_signatures)
    return declared, jitted.targetoptions | {"locals": jitted.locals}
