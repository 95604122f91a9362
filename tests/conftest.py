import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]
# Before anything is imported: the tests never touch the user's own cache or data.
os.environ["DMKP_CACHE"] = str(ROOT / ".test_cache")
os.environ["DMKP_DATA"] = str(ROOT / ".test_cache" / "no-data")
for name in ("DMKP_RESULTS", "DMKP_WORKERS", "DMKP_SCOOP_HOOK", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(name, None)

gc.set_threshold(100_000)  # as the scripts do, which shortens compiling
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def no_terminal(monkeypatch):
    """Output is laid out as for a pipe, whatever the terminal that the tests were started in."""
    monkeypatch.setenv("COLUMNS", "0")


@pytest.fixture(scope="session")
def data():
    """The reference data, which is not ours to ship."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no reference data in {folder}")
    return folder


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """An empty cache of optima, with the kernels that the other tests have compiled."""
    kernels = Path(os.environ["DMKP_CACHE"], "kernels")
    kernels.mkdir(parents=True, exist_ok=True)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "kernels").symlink_to(kernels)
    monkeypatch.setenv("DMKP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def workplace(tmp_path_factory):
    """An empty folder with the same path in each test, for a copy or an install of the project.

    Kernels are cached by their path, so only the first such test of a process compiles them.
    """
    (folder := tmp_path_factory.getbasetemp() / "a clone").mkdir()
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def copied(workplace):
    """A copy of the three packages, to edit."""
    for package in ("environments", "operators", "workflows"):
        shutil.copytree(ROOT / package, workplace / package)
    return workplace


@pytest.fixture
def dmkp(tmp_path, monkeypatch, capsys, caplog, request):
    """Call a script's main in this process, from an empty folder. Gives (status, out, err).

    A figure takes far longer than a tiny experiment, so only tests marked `draws` render them.
    """
    import importlib

    from environments.user_code.isolation import finish
    from workflows.commands.script import exit_status

    monkeypatch.chdir(tmp_path)
    if not request.node.get_closest_marker("draws"):
        blank = {"png": b"", "pdf": b""}
        monkeypatch.setattr("workflows.reporting.style.Picture.render", lambda _: blank)

    def call(job, *flags):
        caplog.clear()
        finish()  # a command loads the user's files anew
        main = importlib.import_module(f"workflows.{job}").main
        status = exit_status(lambda: main([str(flag) for flag in flags]))
        out, err = capsys.readouterr()
        return status, out, "\n".join([*caplog.messages, err]).strip()

    return call
