"""From an `Experiment` to a checked plan of runs. Bad input is found here, before any work.

experiment   what was asked for, with a field for each flag. `settings` declares such a field
stating      what a script states, and how flags override it
catalogue    the algorithms that can be named, and their variants
sequences    the environments
plan         an experiment with nothing left open
designs      the plans that each command consists of
scenarios    those of a comparison
notices      what was given and cannot act
sending      how functions that were given in Python reach the workers
"""
