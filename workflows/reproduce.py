"""Every experiment, and one report on them all. ./run_all.sh runs this.

The dynamic and the static experiment, other interpretations of the paper, and the comparison.
Each flag goes to all that it applies to, and --algorithms leaves the interpretations out.
Edit this script or a copy of it, or override it with flags. The same command resumes.
"""

import sys
from pathlib import Path

if not __package__ and Path(__file__).with_name("api.py").exists():  # use this clone's packages
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows import api, compare, dynamic, static
from workflows.toolboxes import fa, fa2

EXPERIMENT = dict(
    dynamic=dynamic.EXPERIMENT,  # Table 4 of Baykasoğlu and Ozsoydan (2014)
    static=static.EXPERIMENT,  # Table 3
    # Where the paper leaves room, each other interpretation runs beside ours, on the problem of
    # `dynamic`. Here an algorithm may be NAME.PARAMETER=VALUE. The DEs are in readings.py.
    readings=dict(
        algorithms=[
            *("de", "de-clipped", "de-redrawn", "de-stale"),
            *("fa", "fa.wander=all", "fa.evaluate=generation", "fa.beta0=1.0"),
            *("fa2", "fa2.rank=mover", "fa2.wander=all", "fa2.evaluate=generation"),
            "fa2.beta0=1.0",
        ],
        reinit=[0.3],
        runs=8,
    ),
    shorter=[10, 50],  # DE again, with a tenth and a fiftieth of the time
    frozen=dict(  # fireflies as in Yang's program: dynamic, and static with both beta0
        algorithms=[fa, fa2],
        set={"fa.positions": "frozen", "fa2.positions": "frozen"},
        reinit=[0.7],
        runs=8,
    ),
    compare=compare.EXPERIMENT,
)


def main(arguments: list[str] | None = None) -> int:
    return api.main("reproduce", arguments, **EXPERIMENT)


if __name__ == "__main__":
    main()
