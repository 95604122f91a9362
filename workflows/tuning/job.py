"""Tuning from start to end: check everything, search, test, and write what was found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from environments.errors import InputError, log
from environments.instances import specs_in
from environments.storage import digest, write_atomically
from workflows.conducting import begin_study, carry_out
from workflows.parallel import TaskError
from workflows.planning import notices
from workflows.planning.catalogue import Catalogue
from workflows.planning.experiment import Experiment
from workflows.running.reuse import check_folder
from workflows.storage import STUDY, Study, check_usable, occupied, results_root
from workflows.tuning.search import NEEDS_EXTRA, Search, search
from workflows.tuning.space import read_space
from workflows.tuning.split import Split, training_and_test


def _splits(experiment: Experiment, specs: Sequence[str], tests: int) -> dict[str, Split]:
    """Plan each instance's training and test, by the name of its subfolders. One needs none."""
    each = [replace(experiment, instance=spec) for given in specs for spec in specs_in(given)]
    splits = [training_and_test(one, tests) for one in each or [experiment]]
    named = {f"{one.training.slug}-{one.training.experiment[:7]}": one for one in splits}
    if len(kinds := {one.training.source.instance.family.name for one in splits}) > 1:
        raise InputError(f"--instance: found {' and '.join(sorted(kinds))}, expected one kind")
    return named if len(named) > 1 else {"": splits[0]}


def tune(
    experiment: Experiment,
    ranges: Sequence[str],
    trials: int,
    batch: int,
    tests: int,
    instances: Sequence[str] = (),
) -> str:
    """Tune the experiment's one algorithm, and return what to print.

    ranges, trials, batch: as the flags of `dmkp tune`.
    tests: its `--test-sequences`.
    instances: its `--instance`, in place of the experiment's own.
    """
    if not find_spec("sklearn"):  # Optuna would miss it only after the search
        raise InputError(NEEDS_EXTRA)
    (algorithm,) = experiment.algorithms or ()
    catalogue = Catalogue(experiment.toolboxes)
    space = read_space(catalogue, algorithm, experiment.set, ranges, experiment.population)
    splits = _splits(experiment, instances, tests)
    trainings = {name: split.training for name, split in splits.items()}
    members = {Path(f"test-{tests}", name).as_posix(): one.test for name, one in splits.items()}
    first, *others = trainings.values()
    notices.warn_of_unused_settings(experiment, first, *others)
    if "population" in space.ranges and first.settings.clock == "generations":
        log.warning(
            "The clock counts generations, so a larger population wins by spending more. "
            "Give --clock evaluations."
        )
    identity = " ".join(["tune", *(plan.experiment for plan in trainings.values())])
    own = digest([*(plan.fingerprint for plan in trainings.values()), list(ranges), batch])[:8]
    folder = experiment.out or results_root() / f"tune-{first.variants[0].name}-{first.slug}-{own}"
    check_usable(folder, STUDY, identity)
    for member, test in members.items():
        check_folder(folder / member, test)
    with occupied(folder):
        study = Study(identity, list(members), ranked=list(members) if others else [])
        begun = iter(begin_study(study, folder, [*trainings.values(), *members.values()]))
        for old in ("trials.csv", "parameters.png", "parameters.pdf"):
            (folder / old).unlink(missing_ok=True)
        plans = {folder / "training" / name: next(begun) for name in trainings}
        found = search(plans, space, trials, batch)
        both = [*{v.label: v for v in map(space.variant, [{}, found.winner.values])}.values()]
        for member, test in zip(members, begun, strict=True):
            outcome = carry_out(replace(test, variants=both), folder / member, borrow=False)
            if outcome.failures:
                raise TaskError(outcome.failures)
        text = _write_outcome(found, folder, members)
    if len({trial.fitness for trial in found.trials}) == 1:
        log.warning(f"Every trial scored as the default did. Does {algorithm} use these values?")
    log.warning(f"Results are in {folder}, and parameters.png shows which parameters mattered")
    return text


def _write_outcome(found: Search, folder: Path, members: Iterable[str]) -> str:
    """Write the trials and their figure, and give the test's table and the winner's flags."""
    from workflows.reporting.formats import as_csv, as_text  # these are slow to import
    from workflows.reporting.naming import problems
    from workflows.reporting.results import Lineup, load_results
    from workflows.tuning import outcome

    results = [load_results(folder / member) for member in members]
    test = Lineup(results, results[0].manifest.ranked_by)
    write_atomically(folder / "trials.csv", as_csv(outcome.trials_table(found, test)))
    instances = problems(one.manifest.instance for one in results)
    title = f"Training {found.space.algorithm} on {instances}"
    for kind, content in outcome.parameters_picture(found, test, title).render().items():
        write_atomically(folder / f"parameters.{kind}", content)
    return f"{as_text(outcome.comparison(found, test))}\n{outcome.winning_flags(found)}"
