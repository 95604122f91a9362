"""Real commands to disturb, with a toolbox that says who computes what."""

import os
import signal
import subprocess
import time
from contextlib import suppress

import psutil

from tests.examples import TINY, command

RUNS = 8
TOOLBOX = """
import os, pathlib, time, traceback
from operators.population import uniform_population
from workflows.toolboxes import de
HERE = pathlib.Path(__file__).parent

def start(run):
    if any(frame.f_code.co_name == "_replay_differs" for frame, _ in traceback.walk_stack(None)):
        return uniform_population(run)
    with open(HERE / "started", "a") as log:
        log.write(f"{os.getpid()} {os.readlink('/proc/self/ns/net')}\\n")
    pids = lambda: {line.split()[0] for line in (HERE / "started").read_text().splitlines()}
    while len(pids()) < int((HERE / "together").read_text()):
        time.sleep(0.05)
    time.sleep((HERE / "pause").stat().st_size / 10)  # its content would count as an input
    while (HERE / f"hold-{os.getpid()}").exists():
        time.sleep(0.05)
    return uniform_population(run)

def slow():
    toolbox = de()
    toolbox.register("population", start)
    return toolbox
"""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return found


def has_ended(process):
    try:
        return process.status() == "zombie"
    except psutil.NoSuchProcess:
        return True


class Experiment:
    """Each run logs its start, waits for the other workers, pauses, and obeys hold-PID."""

    def __init__(self, folder, pause=0.4, together=2):
        self.folder, self.out, self.family = folder, folder / "out", set()
        (folder / "slow.py").write_text(TOOLBOX)
        (folder / "started").touch()
        (folder / "together").write_text(str(together))
        self.pause(pause)
        self.flags = [
            *TINY,
            "--toolboxes",
            folder / "slow.py",
            "--algorithms",
            "slow",
            "--reinit",
            0.3,
            "--runs",
            RUNS,
        ]

    def pause(self, seconds):
        (self.folder / "pause").write_text("." * round(10 * seconds))

    def start(self, *flags, words=None, workers=2, **variables):
        words = words or command("dynamic", *self.flags, "--out", self.out, *flags, workers=workers)
        with (self.folder / "notices").open("a") as notices:
            self.launcher = psutil.Popen(
                words,
                stdout=notices,
                stderr=subprocess.STDOUT,
                env=os.environ | variables,
                start_new_session=True,
                # The tests may themselves be a background job, which ignores Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self.family.add(self.launcher)
        return self.launcher

    def note_family(self):
        with suppress(psutil.Error):
            self.family |= set(self.launcher.children(recursive=True))

    def workers(self):
        """The origin first."""
        self.note_family()
        found = [p for p in self.alive() if "scoop.bootstrap.__main__" in p.cmdline()]
        return sorted(found, key=lambda p: "--origin" not in p.cmdline())

    def alive(self):
        living = []
        for process in self.family:
            with suppress(psutil.Error):
                living += [process] * (process.is_running() and process.status() != "zombie")
        return living

    def started(self):
        return [line.split() for line in (self.folder / "started").read_text().splitlines()]

    def stored(self):
        return {path: path.stat().st_mtime_ns for path in self.out.glob("runs/*/*.npz")}

    def notices(self):
        return (self.folder / "notices").read_text()

    def under_way(self):
        until(lambda: self.stored() and len({pid for pid, _ in self.started()}) > 1)
        self.note_family()

    def end(self):
        self.note_family()
        for process in self.alive():
            with suppress(psutil.Error):
                process.kill()
