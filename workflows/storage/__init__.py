"""An output folder: typed records of an experiment and its runs.

    manifests   what a folder says about its experiment, or about those in its subfolders
    runs        one finished run, and its file
    folders     where results go, and the lock on a folder

Every file carries a format version, is written whole or not at all, and shows damage when it is
read. This package decides nothing: `running.reuse` says which stored runs a command may use.
docs/reference/storage.md describes the files.
"""

from workflows.storage.folders import check_usable, occupied, results_root
from workflows.storage.manifests import (
    FORMAT,
    MANIFEST,
    RANKABLE,
    STUDY,
    Algorithm,
    Manifest,
    Operator,
    Reference,
    RunKey,
    Settings,
    Study,
    read_manifest,
    read_study,
)
from workflows.storage.runs import STATISTICS, StoredRun, read_run, write_run

__all__ = [
    "FORMAT",
    "MANIFEST",
    "RANKABLE",
    "STATISTICS",
    "STUDY",
    "Algorithm",
    "Manifest",
    "Operator",
    "Reference",
    "RunKey",
    "Settings",
    "StoredRun",
    "Study",
    "check_usable",
    "occupied",
    "read_manifest",
    "read_run",
    "read_study",
    "results_root",
    "write_run",
]
