"""Where caches and data live, and how a file is written whole or not at all."""

import hashlib
import json
import os
import time
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

if TYPE_CHECKING:
    from filelock import BaseFileLock

APPLICATION = "firefly-dmkp"


def cache_folder() -> Path:
    """Give the folder for compiled kernels and optima, all of which can be made again."""
    return Path(os.environ.get("DMKP_CACHE") or platformdirs.user_cache_dir(APPLICATION)).absolute()


def data_folder() -> Path:
    """Give the folder for downloaded instances."""
    return Path(os.environ.get("DMKP_DATA") or platformdirs.user_data_dir(APPLICATION))


def digest(value: object) -> str:
    """Hash anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write a file so that readers see the old or the new, even after a crash or on a full disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def _replace(new: Path, path: Path) -> None:
    """Rename `new` to `path`, with retries: Windows refuses while a reader has `path` open."""
    for pause in (0.01, 0.05, 0.2, 0.5, 1.0):
        try:
            return os.replace(new, path)
        except PermissionError:
            time.sleep(pause)
    try:
        os.replace(new, path)
    except PermissionError as error:
        raise OSError(error.errno, f"{error.strerror}. Is it open in another program?") from None


def lock_on(path: Path, timeout: float = -1) -> "BaseFileLock":
    """Make a lock that ends with its process. Keep none for later: a fork may not inherit one."""
    from filelock import FileLock, SoftFileLock

    # Without the system's locks, a file's being there is the lock. The system's leave theirs.
    name = f"{path.name}.soft" if FileLock is SoftFileLock else path.name
    return FileLock(path.with_name(name), timeout=timeout)


def write_checked(path: Path, content: dict[str, Any]) -> None:
    """Write JSON with a checksum, so that damage shows even where it still parses."""
    write_atomically(path, json.dumps({**content, "checksum": digest(content)}, indent=1) + "\n")


class NewerFormatError(Exception):
    """The file is sound, as far as this release can tell, but a later one wrote it."""


def read_checked(path: Path, newest: int) -> dict[str, Any]:
    """Read what `write_checked` wrote. Raises ValueError if it is damaged."""
    content = json.loads(path.read_bytes())
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise ValueError("it has no format version")
    if content["format"] > newest:
        raise NewerFormatError(
            f"{path} has format version {content['format']}, and this release reads up to "
            f"{newest}. Upgrade firefly-dmkp to use it."
        )
    if content.pop("checksum", None) != digest(content):
        raise ValueError("its checksum does not match")
    return content
