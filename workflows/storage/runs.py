"""A finished run, and its file: NumPy arrays in a zip, with no pickle."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.errors import InputError, log
from environments.storage import write_atomically
from workflows.storage.manifests import FORMAT, RunKey

STATISTICS = "statistics:"  # starts the names of the arrays of a user's own measures
_WORDS = ("called", "own", "remarks")


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredRun:
    """What one run has found. Values are fitness, which is minus a value that is minimised.

    Every array but the two of ticks has a row for each environment.
    """

    best: Floats
    solutions: Floats  # 0 or 1 for each item, or a point
    mean_best: Floats  # the best so far, averaged over the generations or evaluations
    evaluations: Integers
    lengths: Integers | None = None  # in generations or evaluations. None without --jitter
    ticks: Integers  # the generations or evaluations of an environment that the next two sample
    best_so_far: Floats
    evaluations_so_far: Integers
    # `Record` explains the two violations, which formats 1 to 3 lack.
    violation: Floats | None = None
    mean_violation: Floats | None = None
    best_of_generation: Floats | None = None  # averaged, for the problems that are measured by it
    diversity_ticks: Integers  # the times at which `diversity` and `statistics` were sampled
    diversity: Floats
    statistics: dict[str, Floats] = field(default_factory=dict)  # the user's own measures
    seconds: Floats
    moves: Integers
    moves_counted: NDArray[np.bool_] | None = None  # formats 1 to 3 do not say
    detections: Integers
    read_coefficients: NDArray[np.bool_]
    # Whether an operator read `run.reinit`, and whether any generation took longer than the
    # shortest environment. Formats 1 to 4 do not say.
    read_reinit: NDArray[np.bool_] | None = None
    outlasted: NDArray[np.bool_] | None = None
    called: tuple[str, ...] = ()  # the aliases that the run called
    own: tuple[str, ...] = ()  # the aliases that the user registered
    remarks: tuple[str, ...] = ()
    inputs: dict[str, str] = field(default_factory=dict)  # see environments/user_code/observing.py
    kept_from: str = ""  # if --keep-runs has copied it, the key of the code that made it

    @classmethod
    def of(cls, arrays: Mapping[str, Any]) -> Self:
        """Make a run from the arrays of its file, or of the loop."""
        named = {k: v for k, v in arrays.items() if not k.startswith(STATISTICS)}
        named |= {name: tuple(map(str, arrays.get(name, ()))) for name in _WORDS}
        named["inputs"] = json.loads(str(arrays.get("inputs", "{}")))
        named["kept_from"] = str(arrays.get("kept_from", ""))
        measures = {k.removeprefix(STATISTICS): v for k, v in arrays.items() if k not in named}
        return cls(**named, statistics=measures)

    def taken_at(self, ticks: Integers) -> Integers:
        """Give the time of each sample in each environment, which is at its end at the latest."""
        lengths = np.full(len(self.best), ticks[-1]) if self.lengths is None else self.lengths
        return np.minimum(ticks, lengths[:, None])

    def arrays(self) -> dict[str, Any]:
        """Give the arrays for its file, from which `of` makes it again."""
        named = {part.name: getattr(self, part.name) for part in fields(self)}
        named |= {name: np.array(named[name], str) for name in _WORDS}
        named |= {STATISTICS + name: values for name, values in named.pop("statistics").items()}
        named["inputs"] = json.dumps(self.inputs)
        return {name: value for name, value in named.items() if value is not None}


def write_run(folder: Path, key: RunKey, run: StoredRun) -> None:
    """Store a run. The file also holds its own path, so that a misplaced one is noticed."""
    content, arrays, stamp = io.BytesIO(), run.arrays(), key.path.as_posix()
    np.savez_compressed(content, format=FORMAT, stamp=stamp, fields=list(arrays), **arrays)
    write_atomically(folder / key.path, content.getvalue())


def read_run(folder: Path, key: RunKey) -> StoredRun | None:
    """Read a run. Give None if it is missing or, with a notice that names the file, damaged."""
    path = folder / key.path
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:  # checks CRCs
            if stored["format"] > FORMAT:
                raise InputError(
                    f"{path} has a newer format version. Upgrade firefly-dmkp to use it."
                )
            if str(stored["stamp"]) != key.path.as_posix():
                raise ValueError("it holds another run")
            return StoredRun.of({name: stored[name] for name in stored["fields"].tolist()})
    except (InputError, PermissionError):
        raise
    except Exception as error:  # zipfile, zlib and NumPy raise many kinds
        log.warning(f"{path} is damaged ({str(error)[:60]}), so that run counts as missing.")
        return None
