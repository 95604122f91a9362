"""`margins`: a search on sets and bits for when measurements are few and costly.

It walks from set to set, and keeps a model of each item's marginal gain where it stands. Thinking
is cheap beside a measurement, so it rates hundreds of neighbours by that model and measures only
those that could be best. It is black-box: it knows the weights and capacities, and learns all else
from the values of the sets.

    steps       the toolbox's operators
    walk        where the search stands, what it measures next, and when it moves
    swaps       how neighbours are chosen under limits, or under noise
    flips       how they are chosen on free bits
    model       the items' gains, and how sure each is
    kalman      the filter behind the model, whose cost hardly grows with the items
    memory      the sets that were proposed or measured, and the noise that their repeats show
    penalties   keeps huge bad values out of the model
    failures    gives a promising set whose measurement failed another try
    packing     what fits

Its constants were chosen on the tuning problems of docs/results/live.md.
"""

from operators.margins.steps import (
    keep_gains,
    learn_from,
    measure_neighbours,
    next_sets,
    spare_sets,
)

__all__ = ["keep_gains", "learn_from", "measure_neighbours", "next_sets", "spare_sets"]
