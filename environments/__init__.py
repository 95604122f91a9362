"""Problems that change over time, their files and optima, and the fitness wrapper."""

import sys

from environments.importing import FormerNames, OwnModules

sys.meta_path[:0] = FormerNames(), OwnModules()
