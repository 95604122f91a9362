"""Tasks on several processes: SCOOP's, a local pool, or a user's executor.

A `Task` is done once its result is stored, and `complete` returns once each is done or has failed.
Results count, and never replies, so a task that is repeated or whose worker dies does no harm. What
a worker cannot do, as when its code differs, is left to the calling process.

    completing   `complete`, and the choice of who computes
    executors    tasks on a `concurrent.futures` executor, of which `local_pool` is one
    scoop_pool   tasks on SCOOP's workers. `scoop_hook` mends SCOOP's own processes
    progress     the bar
"""

from workflows.parallel.completing import Workers, complete, using, usual_count
from workflows.parallel.tasks import Task, TaskError

__all__ = ["Task", "TaskError", "Workers", "complete", "using", "usual_count"]
