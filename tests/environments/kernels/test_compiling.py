import os
import subprocess
import sys

import pytest

from tests.examples import ROOT

HEADER = "from environments.kernels import kernel\n"


@pytest.mark.slow
def test_the_cache_is_used_until_a_called_file_is_edited_or_it_is_damaged(tmp_path):
    def call():
        code = "from outer import twice; print(twice(), len(twice.stats.cache_hits))"
        variables = os.environ | {"DMKP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", code],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.split(), done.stderr

    (tmp_path / "inner.py").write_text(f"{HEADER}@kernel\ndef one(): return 1\n")
    (tmp_path / "outer.py").write_text(
        f"{HEADER}from inner import one\n@kernel\ndef twice(): return 2 * one()\n"
    )
    printed, notices = call()
    assert (printed, notices.count("Compiling")) == (["2", "0"], 1)
    assert call() == (["2", "1"], "")
    (tmp_path / "inner.py").write_text(f"{HEADER}@kernel\ndef one(): return 5\n")
    assert call()[0] == ["10", "0"]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(b"damaged")
    printed, notices = call()
    assert printed == ["10", "0"]
    assert "damaged" in notices
    assert call() == (["10", "1"], "")


@pytest.mark.slow
def test_processes_that_compile_at_once_lose_no_entry_and_get_their_own(tmp_path):
    def start(*values):
        code = f"from own import half; print(*map(half, {values}), len(half.stats.cache_misses))"
        variables = os.environ | {"DMKP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        words = [sys.executable, "-B", "-c", code]
        return subprocess.Popen(words, cwd=tmp_path, env=variables, stdout=subprocess.PIPE)

    (tmp_path / "own.py").write_text(f"{HEADER}@kernel\ndef half(x): return x / 2\n")
    for process in [start(value) for value in (True, 3, 5.0, 7j)]:
        process.communicate()
    assert start(True, 3, 5.0, 7j).communicate()[0].strip() == b"0.5 1.5 2.5 3.5j 0"
