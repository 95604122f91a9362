"""Benchmark files.

Most hold bare numbers: `numbers` lists the layouts that we know and fits them to a file's lines,
and `choosing` picks one. `orlib`, `pisinger` and `thief` read the files that also hold words.
"""

from environments.files.layouts.numbers import LAYOUTS, Layout, Reading, readings

__all__ = ["LAYOUTS", "Layout", "Reading", "readings"]
