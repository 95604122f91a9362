"""Loading, calling, seeding and identifying what users wrote.

A run must give the same numbers in any process, and be stored under the code and data that made
it. Our own code is written to that end, and these modules see to it for the user's.

    loading        runs a user's file
    isolation      lets a process that lasts see the user's code as a new one would
    fingerprints   identifies the code, and the values that it can reach
    observing      notes the files, modules and environment variables that it reads
    seeding        seeds the random generators that it draws from
    reading        tells whether a decoder reads the problem's numbers
    restoring      undoes, after a run, what a function changed around itself
    functions      lets kernels call a function: compiled if possible, and checked against Python
    numba_caches   keeps the user's own `@njit(cache=True)` from going stale

Import from the modules: only the last two need Numba, which is slow to load.
"""
