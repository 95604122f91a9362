"""An experiment, split into a plan to train on and a plan to test on."""

import math
from dataclasses import replace
from typing import NamedTuple

from environments.errors import InputError, log
from environments.instances import default_spec
from workflows.planning.experiment import Experiment
from workflows.planning.plan import MAX_RUNS, Plan, make_plan
from workflows.planning.sequences import varies

TRAINING_SEQUENCES = 5


class Split(NamedTuple):
    """The two plans for one instance."""

    training: Plan
    test: Plan


def training_and_test(experiment: Experiment, tests: int) -> Split:
    """The test has the next `tests` sequences, as many runs on each, and the next seed.

    A problem that has only one sequence is tested on that, in `tests` runs.
    """
    usual = (
        experiment.runs or experiment.sequences or (2 if experiment.quick else TRAINING_SEQUENCES)
    )
    experiment = experiment.with_defaults(reinit=[0.7], runs=usual)
    training = make_plan(replace(experiment, instance=experiment.instance or default_spec()))
    if varies(training.source, training.environments):
        training = replace(
            training, sequences=experiment.sequences or min(usual, TRAINING_SEQUENCES)
        )
        test = replace(
            training.on_later_sequences(training.sequences),
            sequences=tests,
            runs=tests * math.ceil(training.runs / training.sequences),
        )
    else:
        log.warning(
            f"{training.source.instance.name} has only one sequence, so the test takes {tests} "
            "new runs on that. It cannot show that the winner suits other sequences."
        )
        test = replace(training, runs=tests)
    if test.runs > MAX_RUNS:
        raise InputError(f"the test has {test.runs:,} runs, over the limit of {MAX_RUNS:,}")
    seed = (training.settings.seed + 1) % 2**32
    return Split(training, replace(test, settings=replace(test.settings, seed=seed)))
