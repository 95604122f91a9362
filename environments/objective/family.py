"""Users' objectives as a family of problems."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError, unknown
from environments.family import Family, Source, Terms
from environments.objective.declaring import ChangingObjective, Objective
from environments.sources import describe_failure
from environments.storage import digest
from environments.user_code.fingerprints import fingerprint
from environments.user_code.isolation import forget_at_each_call, per_call
from environments.user_code.loading import load_module
from environments.user_code.observing import observing


class Objectives(Family):
    """A function that `objective` has declared, in FILE.py."""

    name = "objective"
    environment_type = Objective
    is_users_code = True

    def claims(self, name: str, path: Path | None) -> bool:
        return bool(path and path.suffix == ".py" and not path.is_dir())

    def environments(self, source: Source) -> list[Objective]:
        if source.change.rule != "walk":
            raise InputError("--change does not apply to an objective, which changes by itself")
        assert source.instance.path
        return _load(source.instance.path, source.instance.part, source.distinct)

    def terms_of(self, environment: Objective) -> Terms:
        if environment.has_items:
            return Terms(diversity="fraction of items that differ", solution="items")
        return self.terms

    def recognises(self, environment: Objective, solution: Floats, fitness: float) -> bool:
        from environments.objective.callback import fitness_of  # `solve` often needs no Numba

        with suppress(Exception):  # then it is not the function that gave this fitness
            if len(solution) == environment.size:
                (found,) = fitness_of(environment, solution[None])
                return bool(np.isclose(found, fitness, rtol=1e-12, atol=0))
        return False


@per_call
def _load(path: Path, name: str, count: int) -> list[Objective]:
    """The function of that name in the file. The name may be empty if it has only one."""
    found = {k: v for k, v in vars(load_module(path)).items() if isinstance(v, ChangingObjective)}
    if not found:
        raise InputError(f"{path} has no function decorated with @objective")
    if not name and len(found) > 1:
        raise InputError(f"{path} has several objectives: name one, as in {path}:{min(found)}")
    name = name or min(found)
    if name not in found:
        raise unknown(f"objective in {path}:", name, found)
    try:
        return found[name].environments(count, _identity(path, found[name]))
    except Exception as error:
        raise InputError(f"{path}:{name}:\n{describe_failure(error)}") from None


_identities: dict[int, str] = {}
forget_at_each_call(_identities.clear)


def _identity(path: Path, declared: ChangingObjective) -> str:
    """Hash the objective's code and values, and the files that a first call reads."""
    if id(declared) not in _identities:  # once, since calls may fill a cache of the function's
        # Stored runs know an objective on points by its first six fields.
        fields = {k: v for place, (k, v) in enumerate(vars(declared).items()) if place < 6 or v}
        code = fingerprint(fields, path.parent).digest
        centre = np.full(declared.size, 0.5) * np.add(declared.low, declared.high)
        x = np.zeros(declared.size, bool) if declared.has_items else centre
        with observing(("first call", path, id(declared))) as inputs, suppress(Exception):
            declared(x[None] if declared.batch else x, 1)  # if it fails, the runs will say why
        with observing(path) as loaded:
            loaded |= inputs
        _identities[id(declared)] = digest([code, sorted(inputs.values())])
    return _identities[id(declared)]
