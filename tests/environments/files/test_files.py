import pytest
from hypothesis import given

from environments.errors import InputError
from environments.files import read_problems, state_files
from environments.files.layouts import orlib
from environments.instances import Source, locate
from tests.examples import knapsacks

SINGLE = "3 2 12\n5 7 9\n1 2 3\n3 2 4\n4 5\n"
NAMED = "2 3 // resources first\n5 7 9\n4 5\n1 2 3\n3 2 4\n12\n"


def read(tmp_path, content):
    path = tmp_path / "problem.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problems(path)


@pytest.mark.slow
def test_all_325_or_library_problems_load_with_their_sizes(data):
    def sizes(name):
        return [k.weights.shape for k in read_problems(data / "orlib" / f"{name}.txt")]

    assert sizes("mknap1") == [(10, 6), (10, 10), (10, 15), (10, 20), (10, 28), (5, 39), (5, 50)]
    named = sizes("mknap2")
    assert (len(named), named[0], named[2], named[-1]) == (48, (30, 60), (2, 28), (4, 35))
    for number, size in enumerate([(m, n) for m in (5, 10, 30) for n in (100, 250, 500)], 1):
        assert sizes(f"mknapcb{number}") == [size] * 30


def test_every_single_file_loads_with_its_size(data):
    found = {
        path.stem: read_problems(path)[0].weights.shape for path in (data / "single").iterdir()
    }
    assert found == {
        "OR10x100-0.25_1": (10, 100), "gk01": (15, 100), "gk02": (25, 100), "gk03": (25, 150),
        "gk08": (50, 500), "gk11": (100, 2500), "pet2": (10, 10), "weing1": (2, 28),
    }  # fmt: skip


def test_the_reference_sequence_starts_with_the_papers_problem(data, monkeypatch):
    monkeypatch.setenv("DMKP_DATA", str(data / "orlib"))
    states = Source(locate(str(data / "sequence"))).environments()
    assert (len(states), states[0].optimum) == (10, 23064)
    assert states[0].fingerprint == Source(locate("mknapcb4:1")).environments()[0].fingerprint


@pytest.mark.parametrize(
    "content",
    [
        SINGLE,
        "1\n" + SINGLE,
        " ".join(("1 " + SINGLE).split()),
        "\n".join(SINGLE.split()),
        SINGLE.replace("3 2 12", "3 2\n12"),
        SINGLE.replace("\n", "\r"),
        SINGLE.replace("\n", "\r\n").encode("utf-16"),
        SINGLE.encode("utf-16-be"),
        SINGLE.encode("utf-8-sig") + b"\x1a",
        NAMED,
        " ".join(NAMED.replace("// resources first", "").split()),
        f"Some prose, and an example:\n1 1 5 5 5 5\n+++++\n problem ONE.DAT\n +++++\n{NAMED}",
    ],
)
def test_every_layout_gives_the_same_problem(tmp_path, content):
    (knapsack,) = read(tmp_path, content)
    assert knapsack.profits.tolist() == [5, 7, 9]
    assert knapsack.weights.tolist() == [[1, 2, 3], [3, 2, 4]]
    assert (knapsack.capacities.tolist(), knapsack.optimum) == ([4, 5], 12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("// only a comment", "cut short"),
        (SINGLE[:-3], "cut short: 3 items and 2 resources need 14 numbers, found 13"),
        (SINGLE + "1", "too long"),
        ("2\n" + SINGLE, "problem 2: the file is cut short"),
        (SINGLE.replace("7", "seven"), "line 2: found 'seven'"),
        (SINGLE.replace("7", "-7"), "line 2: found '-7'"),
        (SINGLE.replace("7", "nan"), "line 2: found 'nan'"),
        (SINGLE.replace("7", "1e999"), "line 2: found '1e999'"),
        (SINGLE.replace("7", "1_0"), "line 2: found '1_0'"),
        ("1000000000 5 0\n1 2 3", "over the limit of 100,000 items"),
        ("2.5 1 0\n1 1", "whole numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(200)), "not text"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    with pytest.raises(InputError, match=f"problem.dat: .*{message}"):
        read(tmp_path, content)


@given(knapsacks())
def test_what_is_written_reads_back(knapsack):
    assert orlib.parse(orlib.write_single(knapsack))[0].fingerprint == knapsack.fingerprint


def test_a_folder_skips_result_files_and_notices_a_gap(tmp_path):
    for name in ("State000.dat", "State001.dat", "State000result.csv"):
        (tmp_path / name).write_text(SINGLE)
    assert [path.name for path in state_files(tmp_path)] == ["State000.dat", "State001.dat"]
    (tmp_path / "State003.dat").write_text(SINGLE)
    with pytest.raises(InputError, match="expected state 2"):
        state_files(tmp_path)
