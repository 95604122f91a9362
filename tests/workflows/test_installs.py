"""The ways to install, each outside the checkout. pip fetches from the package index."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from tests.examples import ROOT, TINY, numbers
from tests.workflows.processes import Experiment

pytestmark = pytest.mark.slow


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(workplace):
    folder = workplace
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def environment_at(folder):
    """A new one that borrows this one's libraries, but not its .pth files, and so not us."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(site.getsitepackages()[0])
    return folder / "bin" / "python", packages


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_install_runs_a_users_toolbox_on_all_cores_and_goes_away(kind, clone, tmp_path, request):
    if kind == "git":
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-m", "t"],
        ):
            run("git", *words, cwd=clone)
        target = f"git+{clone.as_uri()}"
    else:
        pytest.importorskip("build")
        run(sys.executable, "-m", "build", f"--{kind}", cwd=clone)
        (target,) = (clone / "dist").iterdir()
    python, packages = environment_at(clone / ".venv")
    run(python, "-m", "pip", "install", "--no-deps", "--ignore-installed", target, cwd=tmp_path)
    before, dmkp = set(packages.rglob("*")), python.with_name("dmkp")
    for package in ("environments", "operators", "workflows"):
        sources = {path.relative_to(clone) for path in (clone / package).rglob("*.py")}
        assert sources == {
            path.relative_to(packages) for path in (packages / package).rglob("*.py")
        }
    assert len(list(packages.glob("*.pth"))) == 2  # the borrowed libraries, and SCOOP's hook
    experiment = Experiment(tmp_path)
    flags = ["--quick", *experiment.flags, "--out", "out"]
    run(dmkp, "dynamic", *flags, cwd=tmp_path, env=os.environ | {"DMKP_WORKERS": "2"})
    assert numbers(tmp_path / "out").equals(request.getfixturevalue("undisturbed"))
    assert len({pid for pid, _ in experiment.started()}) == 2
    assert set(packages.rglob("*")) == before  # it writes nothing where it is installed
    assert (
        subprocess.run(
            [dmkp, "dynamic", "--algorithms", "none"], cwd=tmp_path, capture_output=True
        ).returncode
        == 2
    )
    assert len(list(packages.glob("environments/known_optima/*.json"))) == 20
    assert len(list(packages.glob("*/py.typed"))) == 3
    assert (packages / "workflows" / "reporting" / "report.html").exists()
    run(python, "-m", "pip", "uninstall", "--yes", "firefly-dmkp", cwd=tmp_path)
    assert [path.name for path in packages.glob("*.pth")] == ["libraries.pth"]


def test_run_all_works_from_elsewhere_passes_flags_on_and_fails_with_a_step(clone, tmp_path):
    environment_at(clone / ".venv")
    flags = ["quick", *TINY, "--algorithms", "de", "fa2", "--reinit", "0.3"]
    out = run(clone / "run_all.sh", *flags, cwd=tmp_path)
    (folder,) = (clone / "results").glob("reproduce-*")
    assert all(text in out for text in ("by restart fraction", "solved alone", "Ranking"))
    assert set(numbers(folder / "dynamic")["algorithm"]) == {"de", "fa2"}
    assert Path(folder, "report", "figures", "static-figure10.pdf").exists()
    assert (
        subprocess.run([clone / "run_all.sh", "--runs", "0"], capture_output=True).returncode == 2
    )
