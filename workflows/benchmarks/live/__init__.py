"""The `Optimiser` beside plain searches, under noise and drift, and its own cost.

problems     changing problems on sets and bits, for tuning and for the report
baselines    the searches that a user would write instead
driving      the `Optimiser` as a user would drive it
comparison   errors at equal numbers of measurements
estimates    `best` and `best_value` under noise and under drift
detection    the detector on noisy moving peaks
overhead     the CPU time of a candidate
"""

from workflows.benchmarks.harness import Options, require
from workflows.benchmarks.live import comparison, detection, estimates, overhead
from workflows.reporting.formats import Table


def measure(options: Options) -> list[Table]:
    require("ioh", "sklearn", "pymoo")
    quick = options.quick
    return [
        *comparison.tables(quick),
        estimates.with_noise(quick),
        estimates.with_drift(quick),
        detection.under_noise(quick),
        overhead.costs(quick),
    ]
