"""Ask and tell: the toolboxes on a user's own process, outside any experiment.

The loop of the experiments wants a batch of values at a time, in order. A user measures candidates
in any order, loses some, and brings others. These modules lie between the two, from the user down:

    optimiser              the public class: it checks what the user gives
    checking, telling      its arguments; the values and candidates of a tell
    saving                 a search as plain data, and back
    search                 the rules for what is asked, and where a told value goes
    space, labels          what a candidate is; the user's pandas labels
    neighbours             unmeasured candidates near the best
    history, estimates     what was told; the best under noise
    requests               the rows that the algorithm waits for, and those that the user holds
    driver, threads        the algorithm as a coroutine that can be saved; where that runs
    waiting, snapshots     the loop inside that coroutine; its pickles
"""

from workflows.live.optimiser import Optimiser

__all__ = ["Optimiser"]
