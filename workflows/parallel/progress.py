"""Progress: a bar on a terminal or in a notebook, and plain lines in a log.

It is shown from a thread, since the caller is busy with runs too.
"""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta


class _Bar:
    def __init__(self, what: str, total: int) -> None:
        with warnings.catch_warnings(action="ignore"):  # that without ipywidgets the bar is text
            from tqdm.auto import tqdm

        # Tasks differ widely in length, so the time left follows the mean rate, unsmoothed.
        layout = "{l_bar}{bar}| {n_fmt}/{total_fmt}, {elapsed} gone, {remaining} left"
        self.bar = tqdm(desc=what, total=total, bar_format=layout, smoothing=0, miniters=0)

    def show(self, done: int) -> None:
        self.bar.update(done - self.bar.n)

    def close(self) -> None:
        self.bar.close()


class _Lines:
    """Prints a line at the start and the end, and in between ever less often, down to 30 s."""

    def __init__(self, what: str, total: int) -> None:
        self.what, self.total, self.started = what, total, time.monotonic()
        self.due, self.pause, self.unsaid = 0.0, 1.0, ""

    def show(self, done: int) -> None:
        elapsed = time.monotonic() - self.started
        line = f"{self.what}: {done}/{self.total}, {timedelta(seconds=round(elapsed))} gone"
        if elapsed < self.due or done == self.total:
            self.unsaid = line
            return
        self.due, self.pause, self.unsaid = elapsed + self.pause, min(3 * self.pause, 30), ""
        if done:
            line += f", about {timedelta(seconds=round(elapsed * (self.total / done - 1)))} left"
        print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.unsaid:
            print(self.unsaid, file=sys.stderr, flush=True)


def _display(what: str, total: int) -> _Bar | _Lines:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return (_Bar if in_notebook or sys.stderr.isatty() else _Lines)(what, total)


@contextmanager
def progress(what: str, total: int, count: Callable[[], int]) -> Iterator[None]:
    """While the block runs, show how many of the `total` tasks `count` finds done."""
    finished = threading.Event()

    def keep_showing() -> None:
        while not finished.wait(1):
            display.show(count())

    with closing(_display(what, total)) as display:
        display.show(count())
        thread = threading.Thread(target=keep_showing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()
        display.show(count())
