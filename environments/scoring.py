"""The value of one candidate, for each kind of problem.

Kernels call `score`, which Numba resolves by the type of the problem's data. Handing them a
compiled function as an argument would defeat the disk cache.
"""

from typing import Any

from numba.extending import overload

from environments.arrays import Floats
from environments.kernels import OPTIONS, caching


def register(packed_type: Any, scorer: Any, ahead: Any = None) -> None:
    """Have the kernel `scorer`, which is called as `score` is, serve this NamedTuple type.

    Do so in the file that defines the type. The kernel `ahead`, if any, serves as `look_ahead`.
    """
    caching.declare(packed_type)
    packed_type._scorer = staticmethod(scorer)
    packed_type._ahead = staticmethod(ahead) if ahead else None


def score(packed: Any, environment: int, genes: Floats, solution: Floats) -> float:
    """The value of `genes`. What they stand for, items or a point, is left in `solution`."""
    return packed._scorer(packed, environment, genes, solution)


@overload(score, jit_options={**OPTIONS, "forceinline": True})
def _score_by_type(packed: Any, environment: int, genes: Floats, solution: Floats) -> Any:
    scorer = packed.instance_class._scorer

    def chosen(packed: Any, environment: int, genes: Floats, solution: Floats) -> Any:
        return scorer(packed, environment, genes, solution)

    return chosen


def look_ahead(packed: Any, environment: int, rows: Floats) -> None:
    """Promise that the next calls of `score` are for these `rows`, which may be scored at once."""
    if packed._ahead:
        packed._ahead(packed, environment, rows)


@overload(look_ahead, jit_options={**OPTIONS, "forceinline": True})
def _look_ahead_by_type(packed, environment, rows):  # type: ignore[no-untyped-def]
    if ahead := packed.instance_class._ahead:
        return lambda packed, environment, rows: ahead(packed, environment, rows)
    return lambda packed, environment, rows: None


def violation(packed: Any) -> float:
    """By how much the latest candidate exceeds its capacities in all. Only 0 may be recorded."""
    return float(packed.violation[0]) if hasattr(packed, "violation") else 0.0


@overload(violation, jit_options={**OPTIONS, "forceinline": True})
def _violation_by_type(packed):  # type: ignore[no-untyped-def]
    if "violation" in packed.fields:
        return lambda packed: packed.violation[0]
    return lambda packed: 0.0
