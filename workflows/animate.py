"""A GIF of one run's population on a landscape of two dimensions.

  dmkp animate mqso --instance peaks:2

By default that is the instance, with 5 environments. An objective of two variables works too.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if not __package__:  # run as a file: use the packages beside it
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from environments.errors import InputError
from workflows.commands.flags import experiment_of, experiment_parser
from workflows.commands.script import run_script

if TYPE_CHECKING:  # slow to import, and --help needs none of them
    from deap import base

    from workflows.planning.plan import Plan
    from workflows.reporting.animation import Scenes

GRID = 150  # points along each axis
MAX_ENVIRONMENTS = 50


def _check(plan: "Plan") -> None:
    instance, size = plan.source.instance, plan.environments[0].size
    if plan.environments[0].has_items:
        raise InputError(f"{instance.name} is no landscape. `dmkp report` draws a map of its items")
    if size != 2:
        raise InputError(f"{instance.name} has {size} dimensions, expected 2, as in peaks:2")
    if len(plan.variants) * len(plan.reinit) > 1:
        raise InputError("an animation shows one run: give --reinit and --set one value each")
    if len(plan.environments) > MAX_ENVIRONMENTS:
        raise InputError(f"an animation has at most {MAX_ENVIRONMENTS} environments")


def scenes_of(plan: "Plan") -> "Scenes":
    """Perform run 1 while recording its genes, and evaluate each environment on a grid."""
    import numpy as np

    from environments.fitness import DynamicFitness
    from workflows.reporting.animation import Scenes
    from workflows.running.loop import perform
    from workflows.running.manifest import users_code_in
    from workflows.storage import StoredRun

    (variant,), (fraction,) = plan.variants, plan.reinit

    def build() -> "base.Toolbox":
        toolbox = variant.build()
        toolbox.register("statistics", lambda people: {"gene": np.array(people, float)})
        return toolbox

    which = variant.name, fraction, 1, plan.source.change.seed
    generators = users_code_in(variant, plan.environments[0]).generators
    settings = replace(plan.settings, population=variant.population)
    run = StoredRun.of(perform(build, plan.environments, settings, *which, None, generators))
    genes = np.stack(list(run.statistics.values()), axis=-1)
    problems = [DynamicFitness([environment]) for environment in plan.environments]
    along = np.linspace(problems[0].low, problems[0].high, GRID)
    points = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    fitness = np.reshape([one.evaluate_all(points) for one in problems], (-1, GRID, GRID))
    ticks = run.taken_at(run.diversity_ticks)
    return Scenes(ticks, genes.reshape(*genes.shape[:2], -1, 2), along, fitness)


def main(arguments: list[str] | None = None) -> int:
    parser = experiment_parser(
        "animate",
        __doc__,
        algorithms=None,
        reinit={"usual": 0.7},
        runs=None,
        sequences=None,
        measure=None,
        fresh=None,
        keep_runs=None,
    )
    options = parser.parse_args(arguments)

    from environments.storage import write_atomically
    from workflows.planning import designs, notices
    from workflows.storage import results_root

    experiment = experiment_of(vars(options))
    if options.list:
        return designs.show_algorithms(experiment)
    if not options.algorithms:
        parser.error("expected an ALGORITHM")
    environments = None if options.quick else 5
    plan = designs.dynamic(
        experiment.with_defaults(instance="peaks:2", environments=environments, reinit=[0.7])
    )
    notices.warn_of_unused_settings(experiment, plan)
    out = experiment.out or results_root() / f"animate-{plan.slug}-{plan.fingerprint[:8]}"
    is_gif = out.suffix.lower() == ".gif" and not out.is_dir()
    path = out if is_gif else out / f"{plan.variants[0].name}.gif"
    if path.parent.exists() and not path.parent.is_dir():
        raise InputError(f"--out {out}: found the file {path.parent}, expected a folder or a .gif")
    _check(plan)

    from environments.sources import describe_failure
    from workflows.reporting.animation import animation

    try:
        scenes = scenes_of(plan)
    except (Exception, SystemExit) as error:
        print(f"error: the run failed:\n{describe_failure(error)}", file=sys.stderr)
        return 1
    title = f"{plan.variants[0].label} on {plan.source.instance.name}"
    write_atomically(path, animation(scenes, title, plan.settings.clock))
    print(path)
    return 0


if __name__ == "__main__":
    run_script(main)
