"""Moving peaks as a family of problems."""

import re
from collections.abc import Mapping
from pathlib import Path

from environments.errors import InputError
from environments.family import Family, Instance, Source, Terms
from environments.peaks.moving import DIMENSIONS, Peaks, moving_peaks

MAX_DIMENSIONS = 100


class MovingPeaks(Family):
    """Branke's (1999) benchmark, scenario 2."""

    name = "peaks"
    environment_type = Peaks
    terms = Terms(ranked_by="offline_error")  # as the field does

    def claims(self, name: str, path: Path | None) -> bool:
        return path is None and bool(re.fullmatch(r"peaks(:\d{1,12})?", name))

    def defaults(self, instance: Instance, given: Mapping[str, object]) -> Mapping[str, object]:
        is_paced = given["clock"] or given["frequency"] or given["quick"]
        return {} if is_paced else {"clock": "evaluations", "frequency": 5000}

    def environments(self, source: Source) -> list[Peaks]:
        change = source.change
        if change.rule not in ("walk", "cyclic"):
            raise InputError(f"--change {change.rule} needs one knapsack, not peaks")
        dimensions = int(source.instance.part or DIMENSIONS)
        if not 1 <= dimensions <= MAX_DIMENSIONS:
            raise InputError(f"{source.instance.name}: expected 1 to {MAX_DIMENSIONS} dimensions")
        return moving_peaks(
            source.distinct, change.seed, change.shift, change.correlation, dimensions
        )

    def flags(self, source: Source) -> set[str]:
        return {"change", "environment_seed", "shift", "correlation"}

    def severity(self, source: Source) -> str:
        return f"shift {source.change.shift:g}, lambda {source.change.correlation:g}"
