"""Where results go, and who may write there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import Timeout

from environments.errors import InputError, log
from environments.storage import lock_on
from workflows.storage.manifests import MANIFEST, STUDY, read_manifest, read_study


def results_root() -> Path:
    """Give the parent of the folders that were not named with --out."""
    return Path(os.environ.get("DMKP_RESULTS") or "results")


def check_usable(folder: Path, index: str, experiment: str | None = None) -> None:
    """Refuse a folder that holds anything but this `experiment`. `index` is MANIFEST or STUDY."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out {folder}: found a file, expected a folder")
    found = read_manifest(folder) if index == MANIFEST else read_study(folder)
    if found and found.experiment != experiment:
        raise InputError(
            f"{folder} holds another experiment: its environments or objective, sequences, seed, "
            "clock, frequency, jitter or population differ. Choose another --out, or give "
            "--fresh if you have only edited the objective, or a file or module that it reads."
        )
    names = {path.name for path in folder.glob("*") if not path.name.startswith(".")}
    is_ours = (folder / ".lock").exists() or any(folder.glob("runs/*/reinit*-run*.npz"))
    if not found and names and not is_ours:
        raise InputError(f"{folder} holds other files ({min(names)}). Choose another --out.")
    if ({MANIFEST, STUDY} - {index}) & names:
        raise InputError(f"{folder} holds another kind of experiment. Choose another --out.")


@contextmanager
def occupied(folder: Path) -> Iterator[None]:
    """Hold a folder's lock for the block, after waiting for any other command that has it."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = lock_on(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.warning(f"Waiting for another command that is using {folder}")
        lock.acquire()
    try:
        for pattern in (".*.partial", "runs/*/.*.partial"):
            for leftover in folder.glob(pattern):
                leftover.unlink(missing_ok=True)
        yield
    finally:
        lock.release()
