import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from environments.storage import write_checked
from tests.examples import TABLE, TINY
from tests.workflows.reporting.made_up import plain_manifest, results_of, run_of, store
from workflows.api import load_runs
from workflows.reporting.figures import convergence
from workflows.reporting.formats import Table, as_latex, as_markdown, as_text
from workflows.reporting.outputs import write_outputs
from workflows.reporting.report import write_report
from workflows.reporting.results import Lineup
from workflows.reporting.style import COLOURS, GREY, OWN_COLOURS, Picture, styles
from workflows.reporting.tables import measures_table
from workflows.storage import STUDY, Study

ONE = [*TINY, "--reinit", "0.3", "--algorithms"]
NASTY = "=a<b>&c_$d^{$%.csv"


def page(folder):
    return Path(folder, "report", "report.html").read_text()


@pytest.mark.draws
def test_a_full_report_stands_alone_and_needs_only_stored_runs(dmkp):
    dmkp("dynamic", *ONE, "ga", "fa2", "tracker", "--runs", 7, "--out", "out")
    Path("out/runs.csv").unlink()
    status, out, _ = dmkp("report", "out")
    assert status == 0
    assert "Friedman's chi-squared" in out
    assert "Tracker †" in out
    assert out.startswith("Tracker † has the lowest mean error")
    assert out.count("Reads the problem's") == page("out").count("Reads the problem") == 1
    assert re.findall(r"class=.finding|<img|<table", page("out"))[:2] == ['class="finding', "<img"]
    assert not re.search(r"Table \d|Fig\. \d|>fa2<", page("out"))
    assert len(list(Path("out/report/ioh/out").rglob("IOHprofiler*.json"))) == 3 * 3
    figures = {
        "convergence",
        "error-by-time",
        "error-by-evaluations",
        "boxes",
        "diversity",
        "items",
        "figure6",
        "critical-difference-0.3",
    }
    assert {p.name for p in Path("out/report/figures").iterdir()} == {
        f"out-{n}.{k}" for n in figures for k in ("png", "pdf", "tex")
    }
    assert {p.suffix for p in Path("out/report/tables").iterdir()} == {".csv", ".md", ".tex"}
    assert set(re.findall(r'(?:src|href)="(.{5})', page("out"))) == {"data:", "#sect", "#meth"}


@pytest.mark.slow
def test_one_algorithm_one_run_and_unfinished_folders_say_what_is_missing(dmkp):
    dmkp("dynamic", *ONE, "de", "--out", "out")
    first, second = Path("out/runs").rglob("*.npz")
    first.unlink()
    assert dmkp("report", "out")[0] == 0
    for text in (
        "Of 2 each, de at restart fraction 0.3 has 1",
        "only one algorithm",
        "single run has no interval",
    ):
        assert text in page("out")
    assert "nan" not in re.sub(r'"data:[^"]*"', "", page("out"))
    second.unlink()
    assert "has 0" in dmkp("report", "out")[1]
    assert load_runs("out").empty
    assert not list(Path("out/report").glob("*/*"))


def test_folders_are_compared_only_where_they_share_their_environments(dmkp):
    dmkp("dynamic", *ONE, "ga", "de", "--out", "a")
    dmkp("dynamic", *ONE, "de", "fa", "--out", "b")
    dmkp("dynamic", *ONE, "de", "--population", 9, "--out", "c")
    dmkp("dynamic", *ONE, "de", "--sigma", 0, "--out", "d")
    out = dmkp("report", "a", "b", "c", "d", "--out", "all")[1]
    together = pd.read_csv("all/tables/a-b-c-measures.csv")
    assert together["algorithm"].tolist() == ["ga", "de", "fa", "de (c)"]
    assert set(together["runs"]) == {2}
    assert "not compared" in out
    assert "The population differs" in out
    assert "p (Holm)" not in Path("all/report.html").read_text()


def test_runs_of_one_code_that_read_other_data_are_kept_apart(dmkp):
    Path("mine.py").write_text(
        "import numpy as np\nfrom workflows.toolboxes import ga\n"
        "def shift(one): return (np.multiply(one, float(open('rate').read())),)\n"
        "def mine():\n    (toolbox := ga()).register('mutate', shift)\n    return toolbox"
    )
    for out, rate in [("a", "0.5"), ("b", "-1.0")]:
        Path("rate").write_text(rate)
        dmkp("dynamic", *ONE, "mine", "--toolboxes", "mine.py", "--out", out)
    assert "Not all runs read the same file rate" in dmkp("report", "a", "b")[1]
    measures = pd.read_csv("a/report/tables/a-b-measures.csv")
    assert measures["algorithm"].tolist() == ["mine", "mine (b)"]


def test_every_block_of_a_wide_table_has_the_restart_fraction(monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    blocks = as_text(measures_table(results_of(plain_manifest()))).split("\n\n")[1:]
    assert len(blocks) > 1
    assert all(re.search(r"^DE +30 %", block, re.MULTILINE) for block in blocks)


def test_only_a_study_gives_its_members_titles(dmkp):
    store(Path("s/readings"), plain_manifest())
    released = {"experiment": "reproduce", "members": ["readings"], "ranked": [], "format": 2}
    for write, folder, title in [
        (lambda: None, "s/readings", "readings"),
        (lambda: Study("mine", ["readings"], [], {"readings": "Own"}).write(Path("s")), "s", "Own"),
        (lambda: write_checked(Path("s", STUDY), released), "s", "interpretations"),
    ]:
        write()
        assert dmkp("report", folder)[0] == 0
        assert f">{title}: builtin" in page(folder)


def test_a_study_closes_with_a_sentence_for_each_finding_and_each_caveat_once(dmkp):
    manifest = plain_manifest(["de", "ga"], runs=2)
    for member in ("dynamic", "scenarios/1"):
        store(
            Path("s", member), manifest, lambda label, _, n: run_of(manifest, n + (label == "ga"))
        )
    Study("compare", ["dynamic", "scenarios/1"], ["scenarios/1"]).write(Path("s"))
    assert write_report([Path("s")], Path("s/report"), True).splitlines()[-4:] == [
        "dynamic: DE has the lowest mean error, 1.50, and GA is next with 2.50.",
        "knapsack ranking: DE has the lowest mean gap, 0.0075 %, and GA is next with 0.013 %.",
        "",
        "There are too few runs to tell whether the lead is significant: 10 are enough.",
    ]


def test_a_long_sequence_is_summarised_but_for_its_csv_files(dmkp):
    sizes = []
    for count in (200, 2000):
        manifest = plain_manifest(environments=count)
        run = run_of(manifest)
        run.best[:] -= np.arange(count)  # the error is the environment's number
        folder = store(Path(f"n{count}"), manifest, lambda *_, run=run: run)
        text = write_outputs(folder, figure=True) + dmkp("report", folder)[1]
        sizes.append((len(text.splitlines()), len(list(folder.rglob("*")))))
    assert sizes[0] == sizes[1]
    assert re.search(r"^1801 to 2000 +20000 +1,900$", text, re.MULTILINE)
    assert len(page(folder)) < 20_000
    assert len(pd.read_csv(folder / "runs.csv")) == 2000
    assert len(pd.read_csv(folder / "report/tables/n2000-table4.csv")) == 2000


def test_a_long_sequences_figure_has_the_mean_after_a_change_and_a_window():
    manifest = plain_manifest(environments=100)
    run = run_of(manifest, error=0)
    run.best_so_far[:] -= np.arange(100)[:, None]
    convergence(results_of(manifest, lambda *_: run)).draw(figure := Figure())
    mean, window = (axes.lines[0].get_xydata() for axes in figure.axes)
    assert set(mean[:-1, 1]) == {20_000 - 50}
    assert (window[0].tolist(), window[-2].tolist()) == ([95_020, 19_905], [100_000, 19_901])


def test_against_chooses_the_reference_and_a_narrow_terminal_loses_no_column(dmkp, monkeypatch):
    store(Path("out"), plain_manifest(["ga", "de[f=0.5]", "de[f=0.8]"], reinit=[0.0, 0.3, 0.7]))
    monkeypatch.setenv("COLUMNS", "60")
    out = dmkp("report", "out", "--against", "GA")[1]
    assert max(map(len, out.splitlines())) <= 60
    table4 = out[out.index("Mean best-error") : out.index("Measures")]
    assert [table4.count(text) for text in ("re-initialised", "DE (f=0.5)", "GA")] == [3, 3, 3]
    assert set(pd.read_csv("out/report/tables/out-standard-0.csv")["against"]) == {"ga"}
    assert list(pd.read_csv("out/report/tables/out-table4.csv"))[4:6] == ["ga 0 %", "de[f=0.5] 0 %"]
    status, _, err = dmkp("report", "out", "--against", "de")
    assert (status, "de[f=0.5], de[f=0.8]" in err) == (2, True)


def test_a_folder_that_is_no_experiment_is_bad_input(dmkp):
    assert dmkp("report", ".")[0] == dmkp("report", "nowhere")[0] == 2


@pytest.mark.draws
@pytest.mark.slow
def test_names_stay_text_everywhere(dmkp):
    Path(NASTY).write_text(TABLE)
    Path("mine.py").write_text("from workflows.toolboxes import ga\ndef my_ga(tag=''): return ga()")
    flags = ["--toolboxes", "mine.py", "--set", "my_ga.tag=<i>$\\x{$", "--instance", NASTY]
    assert dmkp("dynamic", *ONE, "my_ga", "de", *flags, "--out", "=out")[0] == 0
    assert dmkp("report", "=out")[0] == 0  # as mathematics, these names would not even draw
    assert "=a&lt;b&gt;&amp;c_$d" in page("=out")
    assert not re.search("<[bi]>", page("=out"))
    for path in Path("=out").rglob("*.csv"):
        assert not any(
            cell.startswith("=")
            for row in csv.reader(path.read_text().splitlines())
            for cell in row
        )
    assert set(load_runs("=out")["instance"]) == {NASTY}


def nasty_table(times=1):
    cells = pd.DataFrame({"a|b": ["[x] <&_$#%{}~^\\", "*"] * times, "n": ["1 ± 2", "†"] * times})
    return Table("t", NASTY, cells, cells, ["50 % of <b>"])


def test_latex_and_markdown_are_escaped():
    assert r"{[}x{]} \textless{}\&\_\$\#\%\{\}\textasciitilde{}" in as_latex(nasty_table())
    assert r"\[x\] \<\&\_\$" in as_markdown(nasty_table())
    assert r"a\|b" in as_markdown(nasty_table())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(tmp_path):
    head = r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
    files = Picture("p", NASTY, "ξ ≈ 1", Figure.subplots).files("p-0.7")
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    wide = pd.DataFrame(
        [["a", *["1.5e-09 ± 2 +"] * 20]] * 2, columns=[f"β₀ {n}" for n in range(21)]
    )
    wide = Table("w", "w", wide, wide, groups={1: "a", 2: "a"}, best={(0, 1)}, foot=1)
    body = "".join(map(as_latex, [nasty_table(), nasty_table(50), wide]))
    (tmp_path / "t.tex").write_text(head + body + r"\input{p-0.7.tex}\end{document}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout
    assert b"too large" not in done.stdout


def test_an_algorithm_keeps_its_colour_and_no_two_lines_look_alike():
    def looks_of(*labels):
        return styles(Lineup([results_of(plain_manifest(labels))]), list(labels))

    looks = looks_of(*(f"fa2[alpha={n}]" for n in range(4)), "fa2", "mine")
    assert looks["fa2"]["color"] == COLOURS["fa2"]
    assert looks["mine"]["color"] == looks_of("mine", "ga")["mine"]["color"]
    assert len({look["dashes"] for look in looks.values()}) == 6
    assert pdist([to_rgb(look["color"]) for look in looks.values()]).min() > 0.25
    papers = np.array([to_rgb(COLOURS[name]) for name in ("ga", "de", "fa", "fa2")])
    assert min(np.linalg.norm(papers - to_rgb(own), axis=1).min() for own in OWN_COLOURS) > 0.38


def test_of_many_lines_the_best_are_named_and_the_others_grey():
    manifest = plain_manifest([f"a{n}" for n in range(14)])
    results = results_of(manifest, lambda label, *_: run_of(manifest, 99 - int(label[1:])))
    convergence(results).draw(figure := Figure())
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["a13", "a12", "a11", "a10", "a9", "9 others", "Optimum"]
    is_grey = [line.get_color() == GREY["color"] for line in figure.axes[0].lines]
    assert is_grey == [True] * 9 + [False] * 5


@pytest.mark.slow
def test_an_experiments_outputs_do_without_the_slowest_imports(tmp_path):
    store(tmp_path, plain_manifest(["de", "ga"], runs=7))
    code = (
        "import pathlib, sys; from workflows.reporting.outputs import write_outputs\n"
        "write_outputs(pathlib.Path(sys.argv[1]), True); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True).split()
    assert not {"scipy.stats", "matplotlib.pyplot", "jinja2"} & set(modules)
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in (tmp_path / "convergence.pdf").read_bytes()  # publishers refuse those


@pytest.mark.draws
@pytest.mark.slow
def test_compare_ranks_at_equal_evaluations_with_peaks_apart(dmkp):
    flags = [
        "--instance",
        "builtin:3x20",
        "peaks",
        "--sigma",
        0.05,
        0.1,
        "--frequency",
        200,
        "--environments",
        2,
        "--runs",
        3,
    ]
    status, out, _ = dmkp(
        "compare",
        *flags,
        "--algorithms",
        "de",
        "random",
        "tracker",
        "--reinit",
        0,
        "--population",
        20,
        "--out",
        "out",
    )
    runs = load_runs("out")
    assert status == 0
    assert set(runs["evaluations"]) == {200}
    assert runs.groupby("experiment")["algorithm"].nunique().tolist() == [3, 3, 2]
    assert "No test: too few scenarios" in out
    assert "at equal evaluations" in out
    assert Path("out/report/figures/compare-knapsack-convergence-0.png").exists()
    assert Path("out/report/figures/compare-knapsack-by-severity-0.png").stat().st_size > 5000
    assert (
        pd.read_csv("out/report/tables/compare-knapsack-ranks-0.csv")["algorithm"][0] == "tracker †"
    )
    shutil.copytree("out", "copy")
    assert "deviation over 3 runs" in dmkp("report", "out", "copy")[1]  # and not each run twice
    shutil.rmtree(peaks := next(Path("out/scenarios").glob("peaks-*")))
    assert f"{peaks.name} is missing" in dmkp("report", "out")[1]
