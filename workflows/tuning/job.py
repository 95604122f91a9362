"""Tuning from start to end: check everything, search, test, and write what was found."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec

from environments.errors import InputError, log
from environments.storage import digest, write_atomically
from workflows.conducting import begin_study, carry_out
from workflows.parallel import TaskError
from workflows.planning import notices
from workflows.planning.catalogue import Catalogue
from workflows.planning.experiment import Experiment
from workflows.running.reuse import check_folder
from workflows.storage import STUDY, Study, check_usable, occupied, results_root
from workflows.tuning.search import NEEDS_EXTRA, search
from workflows.tuning.space import read_space
from workflows.tuning.split import training_and_test


def tune(experiment: Experiment, ranges: Sequence[str], trials: int, batch: int, tests: int) -> str:
    """Tune the experiment's one algorithm, and return what to print.

    ranges, trials, batch: as the flags of `dmkp tune`.
    tests: its `--test-sequences`.
    """
    if not find_spec("sklearn"):  # Optuna would miss it only after the search
        raise InputError(NEEDS_EXTRA)
    (algorithm,) = experiment.algorithms or ()
    catalogue = Catalogue(experiment.toolboxes)
    space = read_space(catalogue, algorithm, experiment.set, ranges, experiment.population)
    training, test = training_and_test(experiment, tests)
    notices.warn_of_unused_settings(experiment, training)
    identity, name = f"tune {training.experiment}", training.variants[0].name
    own = digest([training.fingerprint, list(ranges), batch])[:8]
    folder = experiment.out or results_root() / f"tune-{name}-{training.slug}-{own}"
    member = f"test-{tests}"
    check_usable(folder, STUDY, identity)
    check_folder(folder / member, test)
    with occupied(folder):
        training, test = begin_study(Study(identity, [member], []), folder, [training, test])
        for old in ("trials.csv", "parameters.png", "parameters.pdf"):
            (folder / old).unlink(missing_ok=True)
        found = search(training, space, trials, batch, folder / "training")
        both = {v.label: v for v in map(space.variant, [{}, found.winner.values])}
        test = replace(test, variants=list(both.values()))
        if failures := carry_out(test, folder / member, borrow=False).failures:
            raise TaskError(failures)

        from workflows.reporting.formats import as_csv, as_text  # these are slow to import
        from workflows.reporting.results import load_results
        from workflows.tuning import outcome

        results = load_results(folder / member)
        write_atomically(folder / "trials.csv", as_csv(outcome.trials_table(found, results)))
        title = f"Training {algorithm} on {training.source.instance.name}"
        for kind, content in outcome.parameters_picture(found, results, title).render().items():
            write_atomically(folder / f"parameters.{kind}", content)
    if len({trial.fitness for trial in found.trials}) == 1:
        log.warning(f"Every trial scored as the default did. Does {algorithm} use these values?")
    log.warning(f"Results are in {folder}, and parameters.png shows which parameters mattered")
    return f"{as_text(outcome.comparison(found, results))}\n{outcome.winning_flags(found)}"
