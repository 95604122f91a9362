"""Our own compiled functions, which are called kernels.

A kernel is a function on arrays with the decorator `@kernel`. Numba compiles it at its first call,
and keeps the machine code on disk.

    compiling   the decorators, and a clock that leaves compiling out
    caching     the folder of the machine code, and why that is never stale
    simd        operations on blocks of numbers
    pinning     many arrays for the cost of one argument
    pointers    how a cached kernel calls a user's function
    generator   NumPy's Generator on a kernel's stream of random numbers
"""

from environments.kernels.compiling import (
    OPTIONS,
    holding_gil,
    inlined,
    kernel,
    off_the_clock,
    prepared,
    working_seconds,
)

__all__ = [
    "OPTIONS", "holding_gil", "inlined", "kernel", "off_the_clock", "prepared", "working_seconds",
]  # fmt: skip
