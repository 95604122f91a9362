"""The dynamic experiment of Baykasoğlu and Ozsoydan (2014): their Table 4 and Fig. 11.

Every algorithm follows one sequence of environments, at each restart fraction.
Edit this script or a copy of it, or override it with flags. The same command resumes.
"""

import sys
from pathlib import Path

if not __package__ and Path(__file__).with_name("api.py").exists():  # use this clone's packages
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from workflows import api
from workflows.toolboxes import de, fa, fa2, ga

# The paper's mean errors, from Table 4:
#
#   restart     0 %   30 %   70 %
#   GA         2642   2655   2666
#   DE         1183   1235   1309
#   FA          485    454    355
#   FA2         443    443    338
EXPERIMENT = dict(
    algorithms=[ga, de, fa, fa2],  # with the parameters of Table 2
    population=None,  # the paper's 100, unless a toolbox sets its own size
    reinit=[0, 0.3, 0.7],  # the fraction that is re-initialised at a change (Section 3.6)
    runs=30,
    instance=None,  # the paper's "mknapcb4:1" if it has been fetched, and else "builtin"
    environments=10,
    frequency=1000,  # the time between changes, in the unit of the clock
    clock="generations",
    sigma=0.05,  # a change multiplies every number by its own 1 + N(0, sigma) (Eq. 4-6)
)


def main(arguments: list[str] | None = None) -> int:
    return api.main("dynamic", arguments, **EXPERIMENT)


if __name__ == "__main__":
    main()
