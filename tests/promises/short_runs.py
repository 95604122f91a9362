"""The short runs whose numbers are kept in numbers-RELEASE.json, as that release gave them."""

import hashlib

from environments.instances import load
from workflows import readings, representations, toolboxes
from workflows.running.loop import evolve

CASES = {
    "knapsack": ("builtin", {"frequency": 12, "clock": "generations"}),
    "knapsack by evaluations": ("builtin:5x40", {"frequency": 700, "clock": "evaluations"}),
    "peaks": ("peaks", {"frequency": 700, "clock": "evaluations"}),
    # Long enough for learning periods, restarts, and swarms that sleep.
    "long knapsack": ("builtin", {"frequency": 40_000, "clock": "evaluations"}),
    "long peaks": ("peaks", {"frequency": 5000, "clock": "evaluations"}),
    "gmpb": ("gmpb:F2", {"frequency": 2500, "clock": "evaluations"}),
    "xor": ("xor:onemax", {"frequency": 1500, "clock": "evaluations"}),
}
# Algorithms that were changed since a release, with the parameters that give its behaviour.
AS_RELEASED = {
    "6ff97fd": {
        "multipop": {"groups": 5, "cr": 0.5, "brownian": 0.0, "scheme": "rand1"},
        "mqso": {"cloud": 0.005},
        "tracker": {"patience": 40_000, "attempts": 4, "remember": False, "walking": 0},
    },
    "45fc164": {
        "tracker": {"walking": 0},
        "learner": {"parents": "all", "probes": 0},
        "fa2_swarms": {"alpha": 0.7, "watch": False},
    },
    "59a72a3": {},
}
BUILDERS = vars(toolboxes) | vars(readings) | vars(representations)
FIELDS = ("best", "mean_best", "evaluations", "moves", "detections")


def short_run(release, algorithm, case):
    spec, clock = CASES[case]
    toolbox = BUILDERS[algorithm](**AS_RELEASED[release].get(algorithm, {}))
    environments = load(spec, environments=3)
    run = evolve(toolbox, environments, **clock, population=40, reinit=0.3, start=[7])
    course = run["best_so_far"].tobytes() + run["solutions"].astype(float).tobytes()
    return {field: run[field].tolist() for field in FIELDS} | {
        "course": hashlib.sha256(course).hexdigest()[:12]
    }
