"""What every script does around its job: errors become one message and an exit status.

Every SCOOP worker imports the script, and so this.
"""

import argparse
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from environments.errors import InputError
from workflows.parallel import TaskError, scoop_hook

STOPPED = "\nStopped. Any finished runs are kept for the next time."

_scoop = sys.modules.get("scoop")
if _scoop and _scoop.IS_RUNNING and not scoop_hook.is_installed():
    scoop_hook.watch_broker(_scoop.BROKER.hostname, _scoop.BROKER.task_port)


class Parser(argparse.ArgumentParser):
    def __init__(self, job: str, description: str | None) -> None:
        super().__init__(
            prog=f"dmkp {job}",
            description=description,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def exit_status(job: Callable[[], int]) -> int:
    """0 done, 1 a run or the machine failed, 2 bad input, 130 interrupted."""
    try:
        return job()
    except SystemExit as stop:  # argparse, after --help
        return stop.code if isinstance(stop.code, int) else 0
    except InputError as error:
        status, message = 2, f"error: {error}"
    except TaskError as error:
        status, message = 1, f"error: {error}"
    except BrokenPipeError:
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        status, message = 1, f"error: {place}{error.strerror or error}"
    except MemoryError:
        status, message = 1, "error: out of memory"
    except KeyboardInterrupt:
        status, message = 130, STOPPED
    except Exception:
        status, message = 1, traceback.format_exc()
    print(message, file=sys.stderr)
    return status


def _leave(status: int) -> NoReturn:
    """At once: SCOOP would print a traceback for SystemExit, and lose the status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, RuntimeError):  # the second if Ctrl-C came in the middle of a write
            status = status or 1
    os._exit(status)


def _stop(*_: object) -> NoReturn:
    """Ctrl-C raises nothing. Callbacks and finalisers would swallow a KeyboardInterrupt, and
    extension modules turn it into other errors. What we store is safe from a sudden end.
    """
    with suppress(OSError):
        os.write(2, f"{STOPPED}\n".encode())
    _leave(130)


def run_script(job: Callable[[], int]) -> NoReturn:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is in a background job
        signal.signal(signal.SIGINT, _stop)
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    _leave(exit_status(job))
