"""The manual: its examples run, its links lead somewhere, and its tables and reference are fresh.

A page's blocks run in order, in a folder that has docs/examples, unless `<!-- not run -->` stands
before one:

- `python` that starts with `# docs/examples/FILE` quotes that file. Any other is executed.
- In `sh`, a `dmkp` command is run if it has --quick or is one of `CHEAP`, and so is an example
  script, also under SCOOP. Other `dmkp` commands have their flags checked.
- In `console`, each `$ dmkp` command must print the lines below it.
"""

import ast
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

from docs.generate import parser_of
from docs.update import GENERATED, PAGES, PUBLISHED, publish, unpublished, updated, used_files
from tests.examples import ROOT

CHEAP = ("solve", "report", "export")
COMPLAINT = "runs in Python|no run called|has no effect"
QUOTED = re.compile(r"# (docs/examples/\S+)\n")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    pattern = r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```"
    found = re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for exempt, language, code in found if not exempt]


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if re.match("dmkp |python ", line)]


def statements(code):
    """Each top-level statement and each imported name, without comments."""
    for node in ast.parse(code).body:
        if isinstance(node, ast.ImportFrom):
            yield from (f"from {node.module} import {one.name}" for one in node.names)
        else:
            yield ast.unparse(node)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def figures(text):
    return set(re.findall(r"\b\d+(?:[.,]\d+)*\b", text))


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]


def shrunk(job, flags):
    """Smaller still than --quick, and on a knapsack whose optima take no time."""
    flags = [*flags, "--runs=2", "--population=20"]
    if "--instance" not in flags:
        flags.append("--instance=builtin:3x20")
    if "--frequency" not in flags and "peaks" not in flags:
        flags.append("--frequency=400" if "evaluations" in flags else "--frequency=4")
    if "--reinit" not in flags and job != "static":
        flags.append("--reinit=0.3")
    return [*flags, "--trials=2"] if job == "tune" else flags


@each_page
def test_a_page_is_up_to_date(page):
    is_fresh = updated(page) == page.read_text("utf-8")
    assert is_fresh, "run: python docs/update.py"


def test_the_published_files_are_those_that_the_pages_use():
    assert [name for page in PAGES for name in unpublished(page)] == []
    assert {file for file in PUBLISHED.rglob("*") if file.is_file()} == used_files()


@each_page
def test_a_page_names_only_what_exists(page):
    links = re.findall(r"\]\((?!http)(.+?)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []
    for language, code in blocks(page):
        if quoted := QUOTED.match(code):
            assert set(statements(code)) <= set(statements((ROOT / quoted[1]).read_text("utf-8")))
        for program, job, *flags in commands(code) if language == "sh" else ():
            if program == "dmkp" and not job.startswith("-"):
                parser_of(job).parse_args(flags)


def test_the_contents_list_every_page_and_the_pages_use_every_example():
    contents, text = prose(ROOT / "docs/index.md"), "".join(p.read_text("utf-8") for p in PAGES)
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]} - {"index.md"}
    assert pages == set(re.findall(r"\]\((.+\.md)\)", contents))
    assert [file.name for file in ROOT.glob("docs/examples/*.*") if file.name not in text] == []


def test_the_readmes_figures_stand_on_the_pages_that_they_link_to():
    rows = re.findall(r"^\| \[.+?\]\((docs/results/.+?)\) \| (.+)", prose(PAGES[0]), re.MULTILINE)
    assert rows
    for page, answer in rows:
        assert figures(answer) <= figures(prose(ROOT / page)), page


def test_the_source_names_only_pages_that_exist():
    packages = ("environments", "operators", "workflows", "tests", "docs")
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    named = {(f, to) for f in files for to in re.findall(r"docs/[\w/-]+\.md", f.read_text("utf-8"))}
    assert named
    assert [f"{file.name}: {to}" for file, to in named if not (ROOT / to).exists()] == []


def test_publishing_renews_what_a_page_uses_and_drops_the_rest(tmp_path, monkeypatch):
    own, tables, page = tmp_path / "published/page", tmp_path / "tables", tmp_path / "page.md"
    for folder, names, text in [
        (own, ["old.md", "benchmark.md", "idle.md"], "before"),
        (tables, ["old.md", "new.md", "new.csv", "idle.md"], "Title\n\n| A | B |\n|--|-:|\n|1|2|"),
    ]:
        folder.mkdir(parents=True)
        for name in names:
            (folder / name).write_text(text)
    blocks = (
        f"<!-- table: {one} -->\nstale\n<!-- end -->\n" for one in ("new: B", "old", "benchmark")
    )
    page.write_text("".join(blocks))
    monkeypatch.setattr("docs.update.PUBLISHED", own.parent)
    monkeypatch.setattr("docs.update.PAGES", [page])
    publish(tmp_path)
    assert {file.name: file.read_text() for file in own.iterdir()} == {
        "benchmark.md": "before",
        **dict.fromkeys(["old.md", "new.md", "new.csv"], text),
    }
    shown = next(GENERATED.finditer(updated(page)))[0]
    assert "Title ([CSV](published/page/new.csv))\n\n| B |\n|-:|\n|2|\n\n<!-- end -->" in shown


def steps(page):
    """What is run of a page: Python code, or a command's words with the output that it shows."""
    for language, code in blocks(page):
        if language == "python" and not QUOTED.match(code):
            yield code, None
        elif language == "console":
            for command, output in re.findall(r"^\$ (dmkp .*)\n((?:(?!\$ ).*\n)*)", code, re.M):
                yield shlex.split(command), output
        elif language == "sh":
            for words in commands(code):
                is_on_scoop = words[1:3] == ["-m", "scoop"] and "--quick" in words
                if words[1] in CHEAP or words[1].startswith("docs/examples/") or is_on_scoop:
                    yield words, None
                elif words[0] == "dmkp" and "--quick" in words and words[1] != "benchmark":
                    yield [*words[:2], *shrunk(words[1], words[2:])], None


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.stem)
def test_a_pages_examples_run_without_a_complaint(page, dmkp):
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    names = {"__name__": "__main__"}
    for step, shown in steps(page):
        if isinstance(step, str):
            exec(step, names)
        elif step[:2] == ["python", "-m"]:
            subprocess.run([sys.executable, *step[1:]], check=True)
        elif step[0] == "python":
            runpy.run_path(step[1], run_name="__main__")
        else:
            status, out, err = dmkp(*step[1:])
            if shown is None:
                assert status == 0, err
                assert not re.search(COMPLAINT, out + err)
            else:
                assert (out + err).strip() == shown.strip()
