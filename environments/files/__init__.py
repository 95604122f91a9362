"""Knapsacks in files.

`reading` tells which kind a file is, and hands it to one of three readers:

    tables/    spreadsheets and other tables
    layouts/   benchmark files
    models/    LP and MPS

Beside them:

    foreign         the formats that we recognise, but do not solve
    stated_limits   the user's own limits, as rules of a problem that has been read
    options         what the user says about a file, and what a reader gives back
    grids           text and workbooks as rows of cells
    text            bytes as text
    download        OR-Library's files
"""

from environments.files.reading import read_problems, read_state, state_files, write_states

__all__ = ["read_problems", "read_state", "state_files", "write_states"]
