"""The two kinds of work that are sent to workers: a run, and an exact solve.

The problem: a worker may have other code or files than the process that planned the run. They may
be edited meanwhile, or differ on its host.

The idea: a run carries the hashes that its key was made of, and the worker takes its own.

The invariant: a worker whose hashes differ raises InputError instead of giving a result.
"""

import bdb
import math
import pickle
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from environments import own_code
from environments.errors import InputError
from environments.instances import Source, State, family_of
from environments.optima import Optimum
from environments.sources import describe_failure
from environments.storage import digest, write_atomically
from environments.user_code.fingerprints import is_users
from environments.user_code.isolation import forget_at_each_call
from environments.user_code.observing import Inputs, changed_inputs, inputs_of, observing
from workflows.parallel import TaskError
from workflows.planning.catalogue import BUILT_IN, Variant
from workflows.planning.plan import Plan
from workflows.planning.sequences import later_source, without_notices
from workflows.running.loop import Stop, perform
from workflows.running.manifest import software_of, users_code_in
from workflows.storage import Manifest, RunKey, Settings, StoredRun, write_run

SENT_BYTES = 2**20  # a worker makes a larger sequence of environments again, from its source
EVALUATION_SECONDS = 3e-6  # roughly, for our own algorithms
_DIFFERS = "has changed, or differs on its host"
_remade: dict[str, list[State]] = {}  # the latest sequence, by its fingerprint
forget_at_each_call(_remade.clear)


def _fingerprint(environments: list[State]) -> str:
    return digest([state.fingerprint for state in environments])


@dataclass(eq=False)
class SentSequence:
    """Environments on their way to a worker, which makes them again if they are large or code."""

    source: Source
    fingerprint: str
    at_hand: list[State] | None

    @cached_property
    def _is_sent(self) -> bool:
        is_data = not self.source.instance.family.is_users_code
        return is_data and len(pickle.dumps(self.at_hand)) <= SENT_BYTES

    def __reduce__(self) -> tuple[type["SentSequence"], tuple[Source, str, list[State] | None]]:
        sent = self.at_hand if self._is_sent else None
        return SentSequence, (self.source, self.fingerprint, sent)

    def environments(self) -> list[State]:
        """Give the environments. Raise InputError if this process makes other ones."""
        if not (self.at_hand or self.fingerprint in _remade):
            if _fingerprint(made := without_notices(self.source)) != self.fingerprint:
                raise InputError(f"{self.source.instance.name} {_DIFFERS}")
            _remade.clear()
            _remade[self.fingerprint] = made
        return self.at_hand or _remade[self.fingerprint]


@dataclass(frozen=True)
class RunTask:
    """One run, as a `parallel.Task`. Its `software` is the hash from where it was planned."""

    folder: Path
    key: RunKey
    sequence: SentSequence
    settings: Settings  # with the population of its algorithm
    variant: Variant
    software: str

    @property
    def expected_seconds(self) -> float:
        ticks = len(self.sequence.environments()) * self.settings.frequency
        a_tick = self.settings.population if self.settings.clock == "generations" else 1
        return math.inf if self.runs_users_code else ticks * a_tick * EVALUATION_SECONDS

    def is_done(self) -> bool:
        return (self.folder / self.key.path).exists()

    def compute(self) -> StoredRun:
        if self.variant.fingerprint != self.key.algorithm.definition:
            raise InputError(
                f"the code of {self.variant.name}, or a value that it registers, {_DIFFERS}. If "
                "runs add to a list or the like, create that where you build the toolbox"
            )
        self._check_software()
        try:
            arrays = self.perform()
        except bdb.BdbQuit:  # the user has left the debugger
            raise
        except (Exception, SystemExit) as error:
            raise TaskError(describe_failure(error)) from None
        own_code.refuse_patches()  # the user's code may have made one
        self._check_software()  # the run may have imported an edited module
        return replace(StoredRun.of(arrays), inputs=self._inputs())

    def _inputs(self) -> Inputs:
        """Give what was read while its two files were loaded, and during their runs.

        A module of the user's is run once, by whichever file imports it first. So code that imports
        one within a function counts all that was read.
        """
        packages = users_code_in(self.variant, self.sequence.environments()[0]).packages
        if any(is_users(sys.modules[name]) for name in packages if sys.modules.get(name)):
            return inputs_of(folder=self.users_folder)
        # Loading is observed under each file, and runs under the pair of them.
        return inputs_of(*self._files, self._files, folder=self.users_folder)

    def _check_software(self) -> None:
        if software_of(self.variant, self.sequence.environments()[0]) != self.software:
            raise InputError(f"firefly-dmkp or a library {_DIFFERS}")

    def check(self, result: StoredRun) -> None:
        if changed := changed_inputs(result.inputs, self.users_folder):
            raise InputError(f"{changed[0]} {_DIFFERS}")

    def store(self, result: StoredRun) -> None:
        write_run(self.folder, self.key, result)

    @property
    def runs_users_code(self) -> bool:
        """Whether the toolbox or the problem may hold code that is not ours."""
        return self.variant.runs_users_code or self.sequence.source.instance.family.is_users_code

    @property
    def users_folder(self) -> Path:
        """The folder from which the paths of the run's inputs are stored."""
        instance = self.sequence.source.instance
        if self.variant.file is None and instance.path and instance.family.is_users_code:
            return instance.path.parent
        return self.variant.folder

    @property
    def _files(self) -> tuple[Path, Path | None]:
        """The files of its algorithm and its instance, under which their inputs are noted."""
        return self.variant.file or BUILT_IN, self.sequence.source.instance.path

    def perform(self, stop: Stop = None) -> dict[str, np.ndarray]:
        """Give the arrays of the loop, and note what the user's code reads meanwhile."""
        environments, key = self.sequence.environments(), self.key
        generators = users_code_in(self.variant, environments[0]).generators
        with observing(self._files):
            return perform(
                self.variant.build,
                environments,
                self.settings,
                name=self.variant.name,
                reinit=key.reinit,
                run=key.run,
                environment_seed=self.sequence.source.change.seed,
                stop=stop,
                generators=generators,
            )


def run_tasks(plan: Plan, manifest: Manifest, folder: Path) -> list[RunTask]:
    """Make a task for each run of the plan, whose `manifest` this is."""
    first = plan.environments[0]
    variants = {variant.label: (variant, software_of(variant, first)) for variant in plan.variants}
    sequences = {
        steps + 1: SentSequence(later_source(plan.source, steps), _fingerprint(states), states)
        for steps, states in enumerate(plan.all_sequences)
    }
    return [
        RunTask(
            folder,
            key,
            sequences[manifest.sequence_of(key.run)],
            replace(plan.settings, population=key.algorithm.population or plan.settings.population),
            *variants[key.algorithm.label],
        )
        for key in manifest.planned_runs()
    ]


@dataclass(frozen=True)
class SolveTask:
    """One exact solve. Its result is the files for the `cache`, which a worker need not share."""

    environment: State
    seconds: float
    cache: Path

    @property
    def expected_seconds(self) -> float:
        return self.seconds

    def optimum(self) -> Optimum | None:
        """Read the optimum from the cache, if it is there."""
        return family_of(self.environment).optimum(self.environment, self.seconds, self.cache)

    def is_done(self) -> bool:
        return self.optimum() is not None

    def compute(self) -> dict[str, bytes]:
        with tempfile.TemporaryDirectory(prefix="dmkp-") as scratch:
            for earlier in self.cache.glob(f"{self.environment.fingerprint}.*"):
                Path(scratch, earlier.name).write_bytes(earlier.read_bytes())
            family_of(self.environment).solve(self.environment, self.seconds, Path(scratch))
            return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}

    def check(self, result: dict[str, bytes]) -> None:
        """Accept any result, since an entry of the cache is checked whenever it is read."""

    def store(self, result: dict[str, bytes]) -> None:
        found = self.optimum()  # by another command, in the meantime
        for name, content in result.items() if found is None else ():
            write_atomically(self.cache / name, content)
