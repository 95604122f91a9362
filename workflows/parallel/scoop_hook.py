"""Workarounds for SCOOP 0.7.2.0's own processes. docs/development.md lists them.

firefly_dmkp_scoop.pth runs `install` when Python starts, since the launcher and the broker
import nothing of ours. It acts only in `python -m scoop...`, and DMKP_SCOOP_HOOK=0 turns it
off. This file is run by its path, so it starts with only the standard library and SCOOP.
"""

import atexit
import inspect
import os
import runpy
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def install() -> None:
    """Wait until `python -m` is about to run its module: only then is sys.path complete."""
    run_module = vars(runpy)["_run_module_as_main"]
    patches = {
        "scoop": _patch_launcher,
        "scoop.broker.__main__": _patch_broker,
        "scoop.launch.__main__": _patch_host,
        "scoop.bootstrap.__main__": _patch_worker,
    }

    def run_patched(module: str, *more: Any) -> Any:
        if module in patches and not is_installed():
            vars(sys)["dmkp_scoop_hook"] = True  # a virtual environment reads .pth files twice
            # From Python 3.12 on, SCOOP's source draws warnings unless it was compiled before.
            warnings.filterwarnings("ignore", category=SyntaxWarning, module=r"(.*/)?scoop[./]")
            patches[module]()
        return run_module(module, *more)

    # While Python starts, sys.argv is ["-m", *arguments]: the module's name comes before those.
    named = sys.argv[0] == "-m" and sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    if named in patches and os.environ.get("DMKP_SCOOP_HOOK") != "0":
        vars(runpy)["_run_module_as_main"] = run_patched


def is_installed() -> bool:
    return hasattr(sys, "dmkp_scoop_hook")


def watch_broker(host: str, port: int) -> None:
    """End this worker when the broker is gone. SCOOP's would wait for it for ever."""

    def watch() -> None:
        with suppress(OSError):
            while True:  # the broker hangs up on a silent caller now and then: call again
                with socket.create_connection((host, port), 120) as line, suppress(OSError):
                    while line.recv(64):
                        pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _bind_to_loopback() -> None:
    """Bind to loopback where SCOOP would listen on every interface. It unpickles what arrives."""
    import zmq

    socket_class: Any = zmq.Socket
    bind = socket_class.bind
    socket_class.bind = lambda self, address: bind(self, address.replace("//*:", "//127.0.0.1:"))


def _track_children() -> list[Any]:
    """Note each process that is started. On Linux, it is also ended when this one dies."""
    import ctypes

    children, start = [], subprocess.Popen
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def start_tracked(*arguments: Any, **options: Any) -> Any:
        if prctl:
            options["preexec_fn"] = lambda: prctl(1, int(signal.SIGTERM))  # PR_SET_PDEATHSIG
        children.append(start(*arguments, **options))
        return children[-1]

    vars(subprocess)["Popen"] = start_tracked
    return children


def _status(code: int) -> int:
    return 128 - code if code < 0 else code


def _is_ours(script: str) -> bool:
    """Tell whether a script lies in workflows/, or is a study that calls `api.main`."""
    if not (script.endswith(".py") and os.path.isfile(script)):
        return False
    text, hook = Path(script).read_bytes(), Path(script).parent / "parallel" / "scoop_hook.py"
    return hook.is_file() or (b"workflows" in text and b"api.main(" in text)


def _on_ctrl_c(handler: Callable[..., object] | int) -> None:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is in a background job
        signal.signal(signal.SIGINT, handler)


def _patch_launcher() -> None:
    _on_ctrl_c(signal.SIG_DFL)  # until there is something to clean up
    from scoop import launcher, utils

    app, host = launcher.ScoopApp, launcher.Host
    create, run, script_words = app.__init__, app.run, host._WorkerCommand_executable

    def create_patched(*values: Any) -> None:
        given = inspect.signature(create).bind(*values).arguments
        script = given["executable"] or ""
        if _is_ours(script):
            if {"-h", "--help"} & set(given["arguments"]):
                os.execv(sys.executable, [sys.executable, script, *given["arguments"]])
            given["verbose"] = max(given["verbose"] - 1, 0)  # our scripts report for themselves
        if all(name in utils.localHostnames for name, _ in given["hosts"]):
            given["externalHostname"] = "127.0.0.1"
        if given["externalHostname"] in LOOPBACK or given["tunnel"]:
            _bind_to_loopback()
        create(**given)

    def run_patched(self: Any) -> int:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
        _track_children()
        with suppress(KeyboardInterrupt):
            _on_ctrl_c(signal.default_int_handler)
            if (code := run(self)) is not None:
                return _status(code)
        _on_ctrl_c(signal.SIG_DFL)
        # Ctrl-C: let the script say its last words, if it has started at all.
        with suppress(subprocess.TimeoutExpired, IndexError):
            return _status(self.workers[0].subprocesses[0].wait(2))
        return 128 + signal.SIGINT

    def quoted_words(self: Any) -> list[str]:
        """Over ssh, SCOOP leaves $(...) in an argument to the remote shell."""
        words = [self.workersArguments.executable, *self.workersArguments.args]
        return (
            script_words(self)
            if self.isLocal()
            else [shlex.quote(w) for w in words if w is not None]
        )

    app.__init__, app.run, host._WorkerCommand_executable = (
        create_patched,
        run_patched,
        quoted_words,
    )
    _patch_broker()
    _patch_worker_count()


def _patch_broker() -> None:
    """Have the broker drop a task for a dead worker instead of crashing. The caller does it."""
    import zmq
    from scoop.broker.brokerzmq import Broker

    run = Broker.run

    def run_patched(self: Any) -> None:
        self.task_socket.setsockopt(zmq.ROUTER_MANDATORY, 0)
        run(self)

    Broker.run = run_patched


def _patch_host() -> None:
    """Have the process that starts a host's workers end them, and pass the exit status on."""
    _on_ctrl_c(signal.SIG_DFL)
    import scoop.utils  # noqa: F401  (imported while Popen is still a class)

    workers = _track_children()
    _on_ctrl_c(lambda *_: None)
    signal.signal(
        signal.SIGTERM, lambda *_: [worker.terminate() for worker in workers] or sys.exit()
    )

    @atexit.register
    def pass_status_on() -> None:
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.wait(2)
            worker.kill()
        os._exit(_status(workers[0].wait()) if workers else 1)


def _show_slips_once(is_origin: bool) -> None:
    """Have an error in a script or a toolbox shown once, with the user's lines alone.

    Each worker imports the script and would print a traceback. The origin runs it by `run_path`.
    """
    run_path = runpy.run_path

    def leave(_: object, error: BaseException, *frames: object) -> None:
        from environments.sources import describe_failure  # the script has chosen the packages

        time.sleep(0 if is_origin else 5)  # the origin ends a worker, unless only its host fails
        print(f"error: the script failed:\n{describe_failure(error)}", file=sys.stderr, flush=True)
        os._exit(2)

    def run_script(*arguments: Any, **keywords: Any) -> Any:
        try:
            return run_path(*arguments, **keywords)
        except Exception as error:
            frames = error.__traceback__ and error.__traceback__.tb_next  # without this one
            return leave(None, error.with_traceback(frames))

    sys.excepthook, vars(runpy)["run_path"] = leave, run_script


def _patch_worker() -> None:
    def option(name: str) -> str:
        return sys.argv[sys.argv.index(name) + 1] if name in sys.argv else ""

    is_origin, runs_ours = "--origin" in sys.argv, any(map(_is_ours, sys.argv))
    if not is_origin or runs_ours:  # ours handle it once started
        _on_ctrl_c(signal.SIG_DFL)
    if runs_ours:
        _show_slips_once(is_origin)
    if option("--externalBrokerHostname") in LOOPBACK:
        _bind_to_loopback()
    if option("--taskPort"):
        watch_broker(option("--brokerHostname"), int(option("--taskPort")))


def usable_cpus(cgroups: str = "/sys/fs/cgroup") -> int:
    """Count the cores that affinity, a container's quota and SLURM's --cpus-per-task leave us."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no such file, or the quota is "max"
            words = " ".join(Path(cgroups, name).read_text() for name in names).split()
            quota, period = map(int, words)
            if quota > 0:
                limits.append(-(-quota // period))
    if (each := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        limits.append(int(each) * int(os.environ.get("SLURM_NTASKS") or 1))
    return max(min(limits), 1)


def _patch_worker_count() -> None:
    """Have SCOOP count only the cores that we may use, and do without SLURM's scontrol."""
    from scoop import utils

    from_slurm, count = utils.getHostsFromSLURM, utils.getWorkerQte

    def slurm_hosts() -> list[tuple[str, int]]:
        if set(",[") & set(os.environ["SLURM_NODELIST"]):
            with suppress(OSError, subprocess.CalledProcessError):
                each = int(os.environ.get("SLURM_CPUS_PER_TASK") or 1)
                return [(host, tasks * each) for host, tasks in from_slurm()]
            print("scontrol cannot list the job's nodes: using this one alone.", file=sys.stderr)
        return utils.getDefaultHosts()

    def worker_count(hosts: list[tuple[str, int]]) -> int:
        return (utils.getEnv() == "SLURM" and sum(n for _, n in hosts)) or count(hosts)

    utils.getCPUcount, utils.getHostsFromSLURM = usable_cpus, slurm_hosts
    utils.getWorkerQte = worker_count
