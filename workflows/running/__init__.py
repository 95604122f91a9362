"""From a plan to stored runs.

execution      finds the plan's optima, and has the missing runs computed
manifest       the key under which an algorithm's runs are stored
reuse          the rule for which stored runs are used again
tasks          a run, or an exact solve, as it is sent to a worker
loop           the one loop that runs every toolbox
own_measures   the statistics that a user has registered
"""
