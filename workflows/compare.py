"""The algorithms at equal evaluations, ranked over several scenarios.

The values of --instance, --change, --sigma and --frequency are crossed, and replace the scenarios'
own. An instance may be a range, such as mknapcb1:1-10. Unless the scenarios have been edited,
--quick runs three small ones in their place.
Edit this script or a copy of it, or override it with flags. The same command resumes.
"""

import sys
from pathlib import Path

if not __package__ and Path(__file__).with_name("api.py").exists():  # use this clone's packages
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows import api

# The paper compares at equal generations, which is not equal effort. So it has no such table.
EXPERIMENT = dict(
    algorithms=None,  # all, but for fa-yang, which is slow, and other benchmarks' baselines
    population=None,  # 100, unless a toolbox sets its own size
    reinit=[0.7],
    runs=8,
    # Without an instance, a scenario has that of the paper. The frequency is in evaluations.
    scenarios=[
        dict(sigma=0.05, frequency=10_000),
        dict(sigma=0.05, frequency=50_000),
        dict(sigma=0.15, frequency=10_000),
        dict(sigma=0.15, frequency=50_000, long=True),  # only with --long
        dict(instance="builtin:5x100", sigma=0.05, frequency=10_000),
        dict(instance="builtin:5x100", sigma=0.05, frequency=50_000, long=True),
        dict(instance="builtin:5x100", sigma=0.15, frequency=10_000, long=True),
        dict(instance="builtin:5x100", sigma=0.15, frequency=50_000, long=True),
        dict(instance="builtin:30x50", sigma=0.05, frequency=10_000),
        dict(instance="builtin:30x50", sigma=0.05, frequency=50_000, long=True),
        dict(instance="builtin:30x50", sigma=0.15, frequency=10_000, long=True),
        dict(instance="builtin:30x50", sigma=0.15, frequency=50_000, long=True),
        dict(change="cyclic", sigma=0.05, frequency=10_000),
        dict(change="cyclic", sigma=0.05, frequency=50_000, long=True),
        dict(instance="peaks", shift=1.0, frequency=5000, environments=50),  # ranked apart
        dict(instance="peaks", shift=5.0, frequency=5000, environments=50),
    ],
)


def main(arguments: list[str] | None = None) -> int:
    return api.main("compare", arguments, **EXPERIMENT)


if __name__ == "__main__":
    main()
