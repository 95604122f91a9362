"""From `--instance SPEC` to a sequence of environments, of whichever family."""

import pkgutil
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from environments.errors import InputError, log
from environments.family import Change, Environment, Family, Instance, Source
from environments.files.download import CHECKSUMS
from environments.instances.knapsacks import read_knapsack
from environments.ranges import COUNT, SEED, Range
from environments.storage import data_folder
from environments.user_code.isolation import sent_as

__all__ = [
    "FAMILIES", "Instance", "Source", "default_spec", "family_named", "family_of", "load",
    "locate", "read_knapsack", "specs_in",
]  # fmt: skip

State = Environment
PAPER = "mknapcb4:1"
MOST_IN_A_RANGE = 1000
# A spec belongs to the first that claims it. Knapsacks claim any file, so they come last.
FAMILIES = [
    "environments.peaks.family:MovingPeaks",
    "environments.gmpb.family:GeneralisedPeaks",
    "environments.instances.xor:XorStrings",
    "environments.objective.family:Objectives",
    "environments.instances.knapsacks:Knapsacks",
]


def _first(fits: Callable[[Family], bool]) -> Family | None:
    return next(filter(fits, (pkgutil.resolve_name(name)() for name in FAMILIES)), None)


def _claiming(name: str, path: Path | None) -> Family | None:
    return _first(lambda family: family.claims(name, path))


def family_named(name: str) -> Family:
    """The family whose `name` this is, as stored in a manifest."""
    if family := _first(lambda family: family.name == name):
        return family
    raise InputError(f"there is no family of problems called {name!r}")


def family_of(environment: object) -> Family:
    """The family that makes environments like this one."""
    if family := _first(lambda family: isinstance(environment, family.environment_type)):
        return family
    raise InputError(f"found {type(environment).__name__}, expected an environment from load()")


def default_spec() -> str:
    """The paper's problem if it was fetched, and else, with a notice, the built-in one."""
    if (data_folder() / "mknapcb4.txt").is_file():
        return PAPER
    log.warning(f"Using the builtin instance. For the paper's {PAPER}, run: dmkp fetch mknapcb4")
    return "builtin"


def specs_in(spec: str) -> list[str]:
    """List the problems of a range, such as mknapcb1:1-10 or gmpb:F1-F4. Any other spec is one."""
    found = re.fullmatch(r"(.+:)([A-Za-z]?)(\d{1,9})-\2?(\d{1,9})", spec)
    if not found or Path(spec).exists():
        return [spec]
    numbers = range(int(found[3]), int(found[4]) + 1)
    if not 1 <= len(numbers) <= MOST_IN_A_RANGE:
        raise InputError(f"{spec}: expected a rising range of up to {MOST_IN_A_RANGE} problems")
    return [f"{found[1]}{found[2]}{number}" for number in numbers]


def locate(spec: str) -> Instance:
    """Look `spec` up: as a family's own name, then as a file here or in the data folder."""
    if specs_in(spec) != [spec]:
        raise InputError(f"{spec} is a range of problems, which only compare and tune take")
    if family := _claiming(spec, None):
        return Instance(family, spec, None, spec.partition(":")[2])
    file, colon, part = spec.rpartition(":")
    if sent_as(Path(file)):
        return Instance(family_named("objective"), part, Path(file), part)
    if not colon or Path(spec).exists() or not re.fullmatch(r"-?\w*", part):
        file, part = spec, ""
    looked_up = [data_folder() / name for name in (f"{file}.txt", file)]
    for path in [Path(file).expanduser(), *looked_up]:
        if file and path.exists():
            path = path.resolve()
            name = path.stem if path.stem in CHECKSUMS else path.name
            name = f"{name}:{part}" if part else name
            if family := _claiming(name, path):
                return Instance(family, name, path, part)
    if file in CHECKSUMS:
        raise InputError(f"{file}.txt is not in {data_folder()}. Get it with: dmkp fetch {file}")
    raise InputError(f"{file!r}: no such file or folder, here or in {data_folder()}")


def load(
    spec: str, *, environments: int | None = None, sigma: float = 0.05, seed: int = 1
) -> list[Any]:
    """The environments of an instance, to hand to `DynamicFitness`.

    Args:
        spec: As for `--instance`: a file, a folder, "builtin", "peaks", "gmpb:F2",
            "xor:onemax" or "FILE.py:FUNCTION".
        environments: How many. The default is 10, 100 for GMPB and XOR, or all of a folder.
        sigma: The severity of a knapsack's changes (Baykasoğlu and Ozsoydan 2014, Eq. 4-6).
        seed: Of the changes, as `--environment-seed`.
    """
    if environments is not None:
        environments = COUNT.named("environments", environments)
    sigma = Range(0).named("sigma", sigma)
    change = Change(sigmas=(sigma, sigma, sigma), seed=SEED.named("seed", seed))
    source = Source(locate(str(spec)), environments, change)
    if change.sigmas != Change.sigmas and "sigma" not in source.flags():
        log.warning(f"sigma has no effect on {source.instance.name}.")
    if change.seed != Change.seed and "environment_seed" not in source.flags():
        log.warning(f"seed has no effect on {source.instance.name}.")
    return source.environments()
