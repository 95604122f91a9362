"""The report: its sections, one self-contained page, and its tables, figures and runs as files."""

import base64
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import jinja2
import pandas as pd

from environments.errors import InputError, unknown
from environments.storage import write_atomically
from workflows.reporting import caveats, diagrams, figures, tables
from workflows.reporting.claims import beside_the_paper
from workflows.reporting.finding import Finding, finding
from workflows.reporting.formats import (
    Table,
    as_csv,
    as_latex,
    as_markdown,
    as_paragraph,
    as_text,
    capital,
)
from workflows.reporting.ioh import ioh_files
from workflows.reporting.merging import Experiment, gather
from workflows.reporting.naming import problems, restart, starred
from workflows.reporting.paper import differences, is_papers
from workflows.reporting.ranking import rank
from workflows.reporting.results import Lineup, Results
from workflows.reporting.style import Picture
from workflows.reporting.trends import trends
from workflows.storage import RANKABLE, Manifest

WRITTEN = ".written"  # lists the last report's files, so that none of them outlives it
FOLDERS = ("tables", "figures", "ioh")
Files = dict[str, str | bytes]


@dataclass(eq=False)
class Section:
    name: str  # which its files are named after
    heading: str
    subject: str
    about: str
    notes: list[str] = field(default_factory=list)  # on the runs behind all of its parts
    finding: Finding | None = None
    parts: list[Table | Picture] = field(default_factory=list)
    closing: list[Table] = field(default_factory=list)  # what a study prints of it
    is_comparison: bool = False
    sources: dict[str, Results] = field(default_factory=dict)  # by the subfolder of their export

    @property
    def title(self) -> str:
        return f"{self.heading}: {self.subject}" if self.subject else self.heading

    @property
    def caveats(self) -> list[str]:
        return [*self.finding.caveats, *self.notes] if self.finding else self.notes


def _reference(section: Section, lineup: Lineup, against: str | None) -> str:
    """The label that the standard tables test against."""
    if against is not None and (chosen := lineup.names.find(against)):
        return chosen
    best = lineup.best_first[0]
    if against is not None:
        section.notes.append(
            f"--against {against} names no single algorithm here, "
            f"so the tests are against the best, {lineup.names.shown[best]}."
        )
    return best


def _add_tests(
    section: Section,
    lineup: Lineup,
    fraction: float,
    title: str,
    rows: dict[str, pd.DataFrame],
    reference: str,
) -> None:
    """At one restart fraction: the ranking, the standard table with these `rows`, and the pairs."""
    values, name, notes = lineup.at(fraction), f"{fraction:g}", section.notes
    blocks, measure = lineup.by_block(values), tables.HEADINGS[lineup.measure]
    heading, what = "scenario" if section.is_comparison else "environment", capital(measure)
    if lineup.measure == "error" and not lineup.scenarios[0].static:
        what = "Best-error-before-change"
    words, shown = (f"standard-{name}", f"{what}: {title}"), lineup.names.shown
    standard = tables.standard_table(*words, rows, heading, reference, shown, notes, lineup.sign)

    ranking = rank(lineup.sign * blocks, lineup.block)
    over_scenarios = lineup.block == "scenario"
    means = (blocks if over_scenarios and ranking.runs else values).mean().rename(measure)
    ranks, *pairs = tables.ranking_tables(
        ranking, means, name, title, notes, lineup, standard if over_scenarios else None
    )
    section.parts.append(ranks)
    if ranking.friedman:
        section.parts.append(diagrams.critical_differences(ranking, lineup, name, title))
    if section.is_comparison:
        section.closing.append(ranks)
    section.parts += [standard, *pairs]


def _by_environment(results: Results, fraction: float) -> dict[str, pd.DataFrame]:
    """For each row of the standard table: the errors, by unit and label."""
    errors = results.by_environment(results.measure).xs(fraction, level="reinit")
    proven, rows = results.optima_by_sequence("proven"), tables.stretches(results)
    means = {
        starred(name, bool(proven[:, own].all())): errors.to_numpy()[:, own].mean(axis=1)
        for name, own in rows.items()
    }
    by_label = pd.DataFrame(means, errors.index).unstack("algorithm").sort_index(axis=1)
    return {name: pd.DataFrame(by_label[name]) for name in means}


def _about(manifest: Manifest) -> str:
    versions = ", ".join(f"{library} {number}" for library, number in manifest.versions.items())
    return (
        f"{manifest.environments} environments, population {manifest.settings.population}, "
        f"seed {manifest.settings.seed}. {versions}."
    )


def _experiment(experiment: Experiment, against: str | None) -> Section:
    name, heading, results, _ = experiment
    section = Section(name, heading, results.title, _about(results.manifest), [*results.notes])
    if not results.runs:
        return section
    section.sources, lineup = {"": results}, Lineup([results])
    section.finding, reference = finding(lineup), _reference(section, lineup, against)
    first, *pictures = figures.experiment_pictures(results)
    section.parts += [first, *tables.main_tables(results)]
    section.parts += [*pictures, *figures.statistics_pictures(results).values()]
    if any(one.name == "fa2" for one in results.algorithms.values()) and not results.static:
        section.parts.append(diagrams.move_chances(results))
    for fraction in results.fractions:
        title = results.title if results.static else f"{results.title}, {restart(fraction)}"
        _add_tests(section, lineup, fraction, title, _by_environment(results, fraction), reference)
    return section


def _comparison_notes(scenarios: list[Results]) -> list[str]:
    """The scenarios' notes, each once. Long generations and detectors are summed up over all."""
    own: dict[str, list[str]] = {}
    for one in scenarios:
        own.setdefault(one.title, []).extend(one.own_notes)
    notes = caveats.once(own) + caveats.on_long_generations([one.by_label for one in scenarios])
    notes += caveats.on_detectors([one.detections for one in scenarios])
    return [*notes, caveats.NOT_BLACK_BOX] if any(one.names.readers for one in scenarios) else notes


def comparison_section(sources: dict[str, Results], against: str | None = None) -> Section:
    """The section on scenarios that are ranked together, by --measure or their family's."""
    scenarios = list(sources.values())
    first, having = scenarios[0].manifest, [one for one in scenarios if one.runs]
    all_have_it = all(one.has(first.ranked_by) for one in having)
    lineup = Lineup(having, first.ranked_by if all_have_it else first.terms.ranked_by)
    problem, instances = first.problem, problems(one.manifest.instance for one in scenarios)
    about = f"Ranked by {tables.HEADINGS[lineup.measure]} in each {lineup.block or 'run'}."
    if lineup.block == "scenario":
        about += (
            " Each scenario counts once, with its mean, as in Demšar (2006). The standard table "
            f"has each scenario's own test over {lineup.unit}s."
        )
    words = f"compare-{problem}", f"{problem} ranking", f"{instances}, at equal evaluations"
    section = Section(*words, about, _comparison_notes(scenarios), is_comparison=True)
    if not lineup.scenarios:
        return section
    section.sources = {name: one for name, one in sources.items() if one.runs}
    section.finding, reference = finding(lineup), _reference(section, lineup, against)
    for fraction in lineup.fractions:
        rows = lineup.by_scenario(lineup.at(fraction))
        noun = "scenarios" if len(rows) > 1 else "scenario"
        title = f"{len(rows)} {noun} on {instances} at equal evaluations, {restart(fraction)}"
        section.parts += figures.convergence_by_scenario(lineup, fraction, title)
        _add_tests(section, lineup, fraction, title, rows, reference)
        section.parts += trends(lineup, fraction)
        section.parts.append(tables.scenario_means(lineup, fraction, title, section.notes))
    return section


def _paper(experiments: list[Experiment]) -> list[Section]:
    """The section on the paper, for the experiments of `reproduce` or any that is the paper's."""
    found = [one for one in experiments if one.results.runs]
    chosen = [one.results for one in found if one.is_reproduction or is_papers(one.results)]
    dynamic = next((one for one in chosen if not one.static), None)
    static = next((one for one in chosen if one.static), None)
    if not (parts := beside_the_paper(dynamic, static, [one.results for one in found])):
        return []
    about = "Baykasoğlu and Ozsoydan (2014), Expert Systems with Applications."
    claims = parts[-1]
    if all(map(differences, chosen)):  # a terminal gets the reason alone
        return [Section("paper", "Beside the paper", "", about, claims.notes[:1], parts=[claims])]
    cells = claims.data[["claim", "ours", "verdict"]].rename(columns=capital)
    # The first note says what the rows are, or that the experiment is not the paper's.
    brief = replace(claims, cells=cells, notes=claims.notes[:1], labels=3)
    return [Section("paper", "Beside the paper", "", about, parts=list(parts), closing=[brief])]


def _rank_by(measure: str, experiments: list[Results]) -> None:
    """Put --measure in place of the one that each experiment was run with."""
    if measure not in RANKABLE:
        raise unknown("--measure", str(measure), RANKABLE)
    if not any(results.has(measure) for results in experiments):
        others = [name for name in RANKABLE if any(one.has(name) for one in experiments)]
        raise InputError(f"--measure {measure}: these runs have {', '.join(others) or 'none'}")
    for results in experiments:
        results.manifest = replace(results.manifest, measure=measure)


def read_sections(
    folders: list[Path], against: str | None = None, measure: str | None = None
) -> tuple[list[Section], list[str]]:
    """The sections, and notes on the report as a whole."""
    experiments, comparisons, notes = gather(folders)
    groups = [[one.results] for one in experiments] + [[*one.values()] for one in comparisons]
    if measure is not None:
        _rank_by(measure, [results for group in groups for results in group])
    lineups = [Lineup([one for one in group if one.runs]) for group in groups]
    if against is not None and not any(lineup.names.find(against) for lineup in lineups):
        labels = dict.fromkeys(label for lineup in lineups for label in lineup.names.algorithms)
        raise unknown("algorithm for --against", against, labels)
    sections = [_experiment(one, against) for one in experiments]
    sections += [comparison_section(sources, against) for sources in comparisons]
    return [*_paper(experiments), *sections], notes


def _stems(sections: list[Section]) -> list[str]:
    """What the names of each section's files begin with."""
    stems: list[str] = []
    for number, section in enumerate(sections, 1):
        stem = re.sub(r"[^A-Za-z0-9]+", "-", section.name).strip("-")[:60] or "experiment"
        stems.append(f"{stem}-{number}" if stem in stems else stem)
    return stems


def _files_of(section: Section, stem: str) -> Files:
    files: Files = {}
    for part in section.parts:
        name = f"{stem}-{part.name}"
        if isinstance(part, Table):
            forms = {"csv": as_csv(part.data), "md": as_markdown(part), "tex": as_latex(part, name)}
            files |= {f"tables/{name}.{kind}": text for kind, text in forms.items()}
        else:
            files |= {f"figures/{file}": data for file, data in part.files(name).items()}
    for subfolder, results in section.sources.items():
        folder = Path("ioh", stem, subfolder)
        files |= {(folder / file).as_posix(): text for file, text in ioh_files(results).items()}
    return files


def _opening(sections: list[Section]) -> list[Section]:
    """Those whose finding opens the report: the first experiment, and the comparisons."""
    found = [section for section in sections if section.finding]
    return [section for section in found if section is found[0] or section.is_comparison]


def _findings(sections: list[Section], is_brief: bool) -> list[str]:
    """A single finding in full. Of several, each has its heading, and if brief one sentence."""
    found = [(section.heading, section.finding) for section in sections if section.finding]
    if len(found) == 1:
        return [str(found[0][1])]
    return [f"{heading}: {one.headline if is_brief else one}" for heading, one in found]


def _caveats(sections: list[Section]) -> list[str]:
    notes: dict[str, list[str]] = {}
    for section in sections:
        if section.finding or section.notes:
            notes.setdefault(section.heading, []).extend(section.caveats)
    return caveats.once(notes)


def _page(sections: list[Section], stems: list[str], notes: list[str], files: Files) -> str:
    template = Path(__file__).with_name("report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    images = {
        name: base64.b64encode(data).decode()
        for name, data in files.items()
        if name.endswith(".png") and isinstance(data, bytes)
    }
    opening = _opening(sections)
    return page.render(
        sections=list(zip(sections, stems, strict=True)),
        opening=opening,
        findings=_findings(opening, is_brief=True),
        notes=notes + _caveats(opening),
        images=images,
    )


def _text(sections: list[Section], notes: list[str], is_brief: bool) -> str:
    """For a terminal. A brief text has the closing tables, and ends with the opening findings."""
    shown = [
        as_text(part.without(section.notes))
        for section in sections
        for part in (section.closing if is_brief else section.parts)
        if isinstance(part, Table) and not part.folded
    ]
    if is_brief:
        opening = _opening(sections)
        sections = [one for one in sections if one in opening or not (one.finding or one.closing)]
    paragraphs = [_findings(sections, is_brief), notes + _caveats(sections)]
    words = ["".join(as_paragraph(text) + "\n" for text in own) for own in paragraphs if own]
    return "\n".join([*shown, *words] if is_brief else [*words, *shown])


def _replace_files(out: Path, files: Files) -> None:
    """Write the `files`, and delete the last report's others. The user's own files stay."""
    index = out / WRITTEN
    earlier = set(index.read_text("utf-8", "replace").split("\n")) if index.exists() else set()
    outdated = earlier - set(files)
    for path in [path for folder in FOLDERS for path in (out / folder).rglob("*")]:
        if path.relative_to(out).as_posix() in outdated:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # it still holds something
                for parent in path.relative_to(out).parents[:-1]:
                    (out / parent).rmdir()
    write_atomically(index, "\n".join(files))
    for name, content in files.items():  # they can be made again, so we do not wait for the disk
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(content.encode() if isinstance(content, str) else content)


def write_report(
    folders: list[Path],
    out: Path,
    show_rankings_only: bool = False,
    against: str | None = None,
    measure: str | None = None,
) -> str:
    """Write the report on these folders to `out`. Returns its findings and tables as text."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: found a file, expected a folder")
    sections, notes = read_sections(folders, against, measure)
    stems, files = _stems(sections), Files()
    for section, stem in zip(sections, stems, strict=True):
        files |= _files_of(section, stem)
    _replace_files(out, files)
    write_atomically(out / "report.html", _page(sections, stems, notes, files))
    return _text(sections, notes, show_rankings_only)
