"""The command line."""

import json
import os
import pty
import subprocess
import sys

import pytest

from tests.commands import ISLANDS, python, result_of, run
from tests.problems.test_files import QAP, TSP

pytestmark = pytest.mark.slow
INLINE = ("--engine", "inline", "--seed", 1, "--evaluations", 40_000)
OWN = """
import islands
from sibling import offset

def cost(x):
    print("chatter")
    return float(x.sum()) + offset()

def sized(n=2):
    return islands.Problem(cost, islands.Binary(n), compile=False)

problem = sized()
broken = islands.Problem(lambda x: 1 // 0, islands.Binary(2), compile=False)
"""


@pytest.fixture
def own(file):
    file("def offset():\n    return 7\n", "sibling.py")
    return file(OWN, "problems.py")


def test_run_prints_one_json_object_and_writes_a_folder_that_evaluate_reads(file, tmp_path):
    result = result_of("run", file(TSP, "square.tsp"), *INLINE, cwd=tmp_path)
    assert result.keys() >= {"best", "solution", "feasible", "seed", "evaluations", "epochs", "search_seconds"}
    assert " ".join(result["islands"][0]) == "algorithm best evaluations node sent accepted recoveries parts"
    assert (result["best"], result["stopped_by"], result["startup_seconds"] > 0) == (140, "evaluations", True)
    (folder,) = (tmp_path / "runs").iterdir()
    assert result_of("evaluate", tmp_path / "square.tsp", folder / "best.tour")["cost"] == 140
    (tmp_path / "square.tsp").unlink()
    assert result_of("resume", folder, "--engine", "inline", "--evaluations", 50_000)["evaluations"] >= 50_000
    assert result_of("replay", folder, "--engine", "inline")["best"] == 140


def test_the_summary_shows_the_gap_and_progress_goes_to_standard_error(tmp_path):
    done = run(*ISLANDS, "run", "taillard:1", *INLINE, "--no-save", cwd=tmp_path)
    assert "above the best known 1278" in done.stdout
    assert "Starting 2 islands" in done.stderr
    assert "migrants accepted" in done.stderr
    assert "\x1b" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_a_live_table():
    ours, theirs = pty.openpty()
    command = [*ISLANDS, "run", "sphere:3", "--algorithms", "de,tabu", "--no-save", *map(str, INLINE)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    ):
        os.close(theirs)
        screen = b""
        with open(ours, "rb", buffering=0) as terminal, pytest.raises(OSError, match="Input/output"):  # its end
            while True:
                screen += terminal.read(4096)
    assert all(word in screen.decode() for word in ("evaluations/s", "migrants accepted", "tabu", "━"))


def test_an_experiment_file_counts_paths_from_itself_and_yields_to_flags(file, tmp_path):
    file(QAP, "small.dat")
    experiment = file(
        'problem = "small.dat"\nalgorithms = ["tabu", "de"]\nislands = 3\nseed = 9\nout = "here"\n', "a.toml"
    )
    result = result_of("run", experiment, *INLINE)
    assert (result["seed"], [island["algorithm"] for island in result["islands"]]) == (1, ["tabu", "de", "tabu"])
    assert (tmp_path / "here" / "best.sln").exists()


def test_a_file_called_problems_py_works_on_ray_though_it_hides_our_package(own, tmp_path):
    done = run(
        *ISLANDS,
        "run",
        "problems.py:sized",
        "--set",
        "n=5",
        "--evaluations",
        2000,
        "--json",
        "--out",
        "a",
        cwd=tmp_path,
    )
    assert (json.loads(done.stdout)["best"], json.loads(done.stdout)["solution"]) == (7, [0] * 5)
    usual = ("Compiling", "Starting", "Waiting for", " ", "What your code prints on Ray is kept in")
    assert all(line.startswith(usual) for line in done.stderr.splitlines()), done.stderr
    assert result_of("resume", tmp_path / "a", "--engine", "inline", "--evaluations", 3000)["best"] == 7
    (tmp_path / "x.json").write_text("[1, 1]")
    assert "cost 9" in python("-m", "islands", "evaluate", "problems.py:problem", "x.json", cwd=tmp_path).stdout
    assert f"{own} hides the package 'problems'" in run(sys.executable, "-c", "import islands", cwd=tmp_path).stderr


def test_a_failing_fitness_gives_status_1_and_its_traceback(own, tmp_path):
    done = run(*ISLANDS, "run", f"{own}:broken", "--algorithms", "tabu", "--no-save", "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert all(part in done.stderr for part in ("island 0 (tabu)", "lambda x: 1 // 0", "ZeroDivisionError"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.tsp", "missing.tsp: cannot be read"),
        ("run cut.tsp", "cut.tsp, line 7: NODE_COORD_SECTION needs 12 numbers"),
        ("run rastrign:3", "did you mean 'rastrigin'"),
        ("run taillard:121", "got '121'; allowed: a whole number from 1 to 120"),
        ("run taillard:1 --set colour=red", "--set: 'colour' is unknown; allowed: objective"),
        ("run taillard:1 --set objective=late", "allowed: makespan, flowtime"),
        ("run cut.tsp --type sudoku", "--type: 'sudoku' is unknown; allowed: qubo, ising, knapsacks"),
        ("run sphere:2 --algorithms de,tabo", "--algorithms: 'tabo' is unknown (did you mean 'tabu'?)"),
        ("run sphere:2 --algorithms de:colour=1", "'colour' is unknown; allowed: size"),
        ("run sphere:2 --algorithms de:cr=1.5", "de: cr: got '1.5'; allowed: a finite number from 0 to 1"),
        ("run sphere:2 --algorithms de:size=3", "at least 4"),
        ("run sphere:2 --algorithms dde", "needs a Permutation space"),
        ("run sphere:2 --algorithms de,aco --islands 1", "at least 2"),
        ("run sphere:2 --islands 0", "--islands: got '0'; allowed: a whole number from 1"),
        ("run sphere:2 --time nan", "--time: got 'nan'"),
        ("run sphere:2 --topology web", "allowed: ring"),
        ("run sphere:2 --address nowhere", "HOST:PORT"),
        ("run sphere:2 --out cut.tsp", "cannot use cut.tsp"),
        ("run sphere:2 --tme 3", "--tme"),
        ("run bad.toml", "bad.toml: key: 'tim' is unknown"),
        ("run bad.py:problem", "bad.py, line 2: ZeroDivisionError"),
        ("resume nowhere", "no such folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_before_ray_starts(arguments, message, file, tmp_path):
    file(TSP[: TSP.index("3 30")], "cut.tsp")
    file('problem = "sphere:2"\ntim = 3', "bad.toml")
    file("\n1 / 0", "bad.py")
    done = run(*ISLANDS, *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert message in line
    assert not list(tmp_path.glob("runs/*"))


def test_list_shows_names_defaults_and_edges():
    assert all(
        word in run(*ISLANDS, "list").stdout for word in ("taillard:N", "rounding=auto", "size=64", "shade", "torus")
    )
    assert "migrant" in run(*ISLANDS, "list", "aco").stdout
    assert run(*ISLANDS, "list", "ring", "--islands", 3).stdout == "0>1,1>2,2>0\n"


def test_help_imports_nothing_heavy():
    imported = python("-X", "importtime", "-m", "islands", "run", "--help").stderr
    assert "click" in imported
    assert not any(f" {name}\n" in imported for name in ("numpy", "numba", "ray", "rich"))


def test_a_full_disk_still_prints_the_result_and_leaves_earlier_files_whole(tmp_path):
    result_of("run", "rastrigin:200", *INLINE, "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("checkpoint/*")}
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)); import islands.__main__"
    done = run(
        sys.executable, "-c", limited, "resume", tmp_path, "--engine", "inline", "--evaluations", 60_000, "--json"
    )
    assert (done.returncode, json.loads(done.stdout)["evaluations"] >= 60_000) == (1, True)
    assert "cannot write to" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.glob("checkpoint/*")} == before
