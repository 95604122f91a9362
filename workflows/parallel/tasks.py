"""What can be given to a worker."""

from typing import Any, Protocol

from environments.errors import log
from environments.user_code.isolation import per_call


class Task(Protocol):
    """A piece of work whose result is stored. It is plain data, since it is pickled."""

    @property
    def expected_seconds(self) -> float:
        """About how long it takes, or infinity if that cannot be told."""

    def is_done(self) -> bool:
        """Tell whether its result is stored."""

    def compute(self) -> Any:
        """Give its result. Raise TaskError, or InputError if this process lacks code or data."""

    def check(self, result: Any) -> None:
        """Raise InputError if the `result` rests on other data than this process has."""

    def store(self, result: Any) -> None:
        """Write the `result` where `is_done` finds it."""


class TaskError(RuntimeError):
    """The task cannot succeed anywhere. The message is for the user."""


@per_call
def warn_once(message: str) -> None:
    """Give a notice, unless this command or call has given it already."""
    log.warning(message)
