"""Compiling a user's small function, such as a firefly's `attract`, so that kernels can call it.

The problem: Numba compiles only some Python, and a little of that with another meaning.

The idea: `translation` copies the function, with all that it reads, into a form that Numba takes.
`guards` adds a test to each operation that is known to differ. `entries` wraps the result for a
kernel to call. `draws` lets Python repeat a call with the same random numbers, as a check.
Two more modules only look into a user's function: `reading` follows its arguments, and `jitted`
finds what its `@njit` was given, so that another process can make it again.

The invariant: this is the only package that knows Numba's compiler, whose internals change between
versions, and everything works without it. It is imported only when a user's function is at hand,
and never at the top of a module. If `entries` cannot be imported, or fails its self-test, those
functions run in Python: see `user_code.functions`.
"""
