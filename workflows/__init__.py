"""The toolboxes, and one script a job."""

import environments  # noqa: F401  (lets modules be imported by their former names)

__version__ = "1.3.0"

# There is a worker on each core already, so libraries must not start thread pools of their own.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
