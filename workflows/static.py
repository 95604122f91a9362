"""The static experiment of Baykasoğlu and Ozsoydan (2014): their Table 3, and Fig. 9 and 10.

Each environment is solved alone, from a random population, for its error and CPU time.
Edit this script or a copy of it, or override it with flags. The same command resumes.
"""

import sys
from pathlib import Path

if not __package__ and Path(__file__).with_name("api.py").exists():  # use this clone's packages
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows import api
from workflows.toolboxes import de, fa, fa2, ga

# The paper's means over the environments, from Table 3:
#
#                    GA     DE     FA     FA    FA2    FA2
#   beta0                         1.0   0.35    1.0   0.35
#   error          3283   1862   1334    571    276    164
#   CPU seconds     126    107    230    186    109    113
EXPERIMENT = dict(
    algorithms=[ga, de, fa, fa2],  # with the parameters of Table 2
    set={"fa.beta0": [1.0, 0.35], "fa2.beta0": [1.0, 0.35]},
    population=None,  # the paper's 100, unless a toolbox sets its own size
    runs=30,  # the paper says both 5 and 30
    instance=None,  # the paper's "mknapcb4:1" if it has been fetched, and else "builtin"
    environments=10,
    frequency=1000,  # the length of a run, in the unit of the clock
    clock="generations",
    sigma=0.05,  # the environments are those of dynamic.py
)


def main(arguments: list[str] | None = None) -> int:
    return api.main("static", arguments, **EXPERIMENT)


if __name__ == "__main__":
    main()
