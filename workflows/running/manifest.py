"""The manifest of a plan, with the keys under which its runs are stored.

An algorithm's runs lie in a folder that is named for its key, which is a hash of four things:

    the experiment   the settings and the environments, an objective's code among them
    the definition   the algorithm's function, parameters and population, and the user's code
    the software     all our code, Python, and the version of each library that a run may use
    the time of the latest --fresh

If any of them changes, so does the key, and no run is found under it. `reuse` has the rest.
"""

import sys
from dataclasses import replace
from functools import cache
from importlib.metadata import packages_distributions, version
from pathlib import Path
from platform import python_version

from environments import own_code
from environments.family import Environment
from environments.instances import family_of
from environments.sources import PACKAGES
from environments.storage import digest
from environments.user_code.fingerprints import Fingerprint
from workflows import __version__
from workflows.planning.catalogue import Variant, first_fingerprint
from workflows.planning.plan import Plan
from workflows.storage import Algorithm, Manifest, Reference

LIBRARIES = ("deap", "numba", "numpy", "scipy", "scoop", "pyscipopt")
_IN_EVERY_RUN = ("deap", "numba", "numpy", "scipy")
_COUNTED_ANYWAY = {*_IN_EVERY_RUN, *sys.stdlib_module_names, *(path.name for path in PACKAGES)}
_distributions = cache(packages_distributions)  # slow, and needed for other libraries alone
_version = cache(version)  # an upgrade does not reach a process that is running


def versions() -> dict[str, str]:
    """Give the versions of this project, Python and the main libraries, for the record."""
    libraries = {name: _version(name) for name in LIBRARIES}
    return {"firefly-dmkp": __version__, "python": python_version(), **libraries}


def users_code_in(variant: Variant, environment: Environment) -> Fingerprint:
    """Join what the user's algorithm reaches with what their objective does, if they have one."""
    code = variant.code
    if not family_of(environment).is_users_code:
        return code
    objective = first_fingerprint(environment)
    generators = {id(pair[1]): pair for pair in objective.generators + code.generators}
    return Fingerprint(code.digest, code.packages | objective.packages, [*generators.values()])


def software_of(variant: Variant, environment: Environment) -> str:
    """Hash all that a run executes beside the user's code, as this process has it."""
    imported = users_code_in(variant, environment).packages - _COUNTED_ANYWAY
    others = {name for package in imported for name in _distributions().get(package, ())}
    libraries = {name: _version(name) for name in (*_IN_EVERY_RUN, *others)}
    return digest([own_code.identity(), sys.implementation.cache_tag, libraries])


def _algorithm(variant: Variant, plan: Plan, fresh_at: float) -> Algorithm:
    definition, software = variant.fingerprint, software_of(variant, plan.environments[0])
    population = variant.population
    return Algorithm(
        label=variant.label,
        name=variant.name,
        parameters=variant.parameters,
        changed=list(variant.changes),
        key=digest([plan.experiment, definition, software, fresh_at]),
        title=variant.title,
        definition=definition,
        operators=variant.operators,
        population=None if population == plan.settings.population else population,
    )


def manifest_of(plan: Plan, fresh_at: float = 0.0) -> Manifest:
    """Describe a plan as its folder will. The optima are still to be found."""
    source, family = plan.source, plan.source.instance.family
    return Manifest(
        experiment=plan.experiment,
        instance=source.instance.name,
        problem=family.name,
        terms=family.terms_of(plan.environments[0]),
        minimise=getattr(plan.environments[0], "minimise", False),
        changes=plan.changes,
        change=replace(source.change, rule=Path(source.change.rule).name),
        sigmas=source.change.sigmas if "sigma" in family.flags(source) else None,
        settings=plan.settings,
        fingerprints=plan.fingerprints,
        sequences=plan.sequences,
        algorithms=[_algorithm(variant, plan, fresh_at) for variant in plan.variants],
        reinit=plan.reinit,
        runs=plan.runs,
        versions=versions(),
        optima=[Reference(None, None, "none")] * len(plan.fingerprints),
        fresh_at=fresh_at,
        measure=plan.measure,
    )
