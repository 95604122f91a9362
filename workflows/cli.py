"""The `dmkp` command: `dmkp JOB` runs workflows/JOB.py, on several cores where that helps."""

import importlib
import os
import socket
import sys
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from pathlib import Path

from environments.errors import InputError, unknown
from environments.sources import describe_failure
from environments.user_code.isolation import Call
from workflows import __version__
from workflows.commands.script import run_script
from workflows.parallel import Workers, using, usual_count

JOBS = {
    "dynamic": "the paper's dynamic experiment",
    "static": "the paper's static experiment",
    "compare": "every algorithm at equal evaluations, ranked",
    "reproduce": "all of these, with one report",
    "tune": "search for an algorithm's best parameters, and test them",
    "animate": "a GIF of one run's population on a landscape of two dimensions",
    "report": "an HTML page, tables and figures from stored results",
    "solve": "choose the items of your own knapsack",
    "fetch": "download an OR-Library file",
    "export": "write a sequence as a folder of states",
    "optima": "solve a sequence exactly, and cache the optima",
    "benchmark": "measure speed and quality beside other libraries",
}
PARALLEL = ("dynamic", "static", "compare", "reproduce", "tune", "optima")
USAGE = "usage: dmkp JOB [--help]\n       dmkp --version\n\n" + "\n".join(
    f"  {job:10} {what}" for job, what in JOBS.items()
)


def main() -> int:
    job, *arguments = sys.argv[1:] or ["--help"]
    if job in ("-h", "--help"):
        print(USAGE)
        return 0
    if job == "--version":
        print(f"firefly-dmkp {__version__}")
        return 0
    if job not in JOBS:
        print(f"error: {unknown('job', job, JOBS)}", file=sys.stderr)
        return 2
    run_script(lambda: _run(job, arguments))


def _run(job: str, arguments: list[str]) -> int:
    computes = job in PARALLEL and not {"-h", "--help", "--list"} & set(arguments)
    try:  # here, so that a slip in a script or a toolbox is shown once, and not by every worker
        script = importlib.import_module(f"workflows.{job}")
    except Exception as error:
        failure = describe_failure(error)
        raise InputError(f"workflows/{job}.py could not be loaded:\n{failure}") from None
    with _on_workers(job, arguments) if computes else nullcontext():
        return script.main(arguments)


def _on_workers(job: str, arguments: list[str]) -> AbstractContextManager[None]:
    """Start the job anew under SCOOP. A quick one would be over by then, and takes the pool."""
    count = usual_count()
    if "--quick" not in arguments and _can_start_scoop():
        workers = ["-n", str(count)] if os.environ.get("DMKP_WORKERS") else []
        script = str(Path(__file__).with_name(f"{job}.py"))
        os.execv(sys.executable, [sys.executable, "-m", "scoop", *workers, script, *arguments])
    return using(Workers(count, Call(), only_if_quicker=True))


def _can_start_scoop() -> bool:
    """It has been tried on Linux alone, and needs a socket on loopback."""
    if sys.platform != "linux" or not all(hasattr(os, one) for one in ("execv", "fork", "killpg")):
        return False
    try:
        socket.create_server(("127.0.0.1", 0)).close()
        return os.path.isdir("/proc/self") and all(map(find_spec, ("fcntl", "scoop", "zmq")))
    except (OSError, ImportError):
        return False
