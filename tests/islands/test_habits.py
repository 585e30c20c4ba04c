"""Ask and tell, and an external program."""

import json
import sys
import time

import numpy as np
import psutil
import pytest

import islands
from tests.cases import advance, new_island, solve

SPACE = islands.Mixed({"rate": islands.Log(1e-4, 1), "kind": ["a", "b"]})


def worth(x):
    return (x["kind"] == "b") - np.log10(x["rate"] / 0.002) ** 2


def test_a_search_is_told_in_any_order_and_goes_on_from_its_folder(tmp_path):
    search, asked = islands.Search(SPACE, 48, seed=1, maximize=True, out=tmp_path), []
    assert search.result is None
    search.tell({"rate": 1, "kind": "a"}, None)
    for _ in range(2):
        for _ in range(6):
            asked += (batch := [search.ask() for _ in range(4)])
            for solution in reversed(batch):
                search.tell(solution, worth(solution))
        search = islands.Search(SPACE, 48, maximize=True, out=tmp_path)
    result = search.result
    assert len({tuple(each.values()) for each in asked}) == 48
    assert (result.evaluations, result.failed_evaluations, result.seed) == (49, 1, 1)
    assert result.best == worth(result.solution) == max(map(worth, asked)) > 0.999
    assert islands.report(tmp_path).exists()
    with pytest.raises(islands.InputError, match="maximize=True"):
        islands.Search(SPACE, out=tmp_path)


def test_a_search_refuses_what_is_wrong_and_says_when_it_has_run_out():
    search = islands.Search(islands.Binary(2))
    assert len({tuple(search.ask()) for _ in range(4)}) == 4
    with pytest.raises(islands.RunError, match="every solution"):
        search.ask()
    for solution, value, message in (
        ([0, 2], 1, "allowed: 0 to 1"),
        ([0, 1], "1", "a number"),
        ([0, 1], [1, 2], "a number"),
    ):
        with pytest.raises(islands.InputError, match=message):
            search.tell(solution, value)
    search.tell([0, 1], 5)
    search.tell([0, 1], 3)
    assert search.result.best == 3


@pytest.mark.parametrize("rate", [1e-4, 0.015, 0.3, 1])
def test_a_value_on_a_logarithmic_scale_comes_back_as_it_was_told(rate):
    (search := islands.Search(SPACE)).tell({"rate": rate, "kind": "a"}, 1)
    assert search.result.solution["rate"] == rate


@pytest.mark.parametrize(("low", "high"), [(0, 1), (-1, 1), (2, 1), (1, np.inf), ("a", 1)])
def test_a_logarithmic_scale_needs_positive_bounds(low, high):
    with pytest.raises(islands.InputError, match="Log: "):
        islands.Log(low, high)


SIMULATOR = """
import json, os, subprocess, sys, time
values = json.load(open("input.json"))
assert sys.argv[1:] == [f"--rate={values['rate']!r}", values["kind"], '{"json": 1}'] and not os.path.exists("scratch")
open("scratch", "w").close()
if values["layers"] == 1:
    sys.exit("too thin")
if values["layers"] == 2:
    open("child", "w").write(str(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid))
    time.sleep(600)
print("starting")
print("done" if values["layers"] == 3 else f"{values['rate']}, {values['rate'] - 0.5}")
"""
EXPERIMENT = f"""
evaluations = 12
on-failure = "last"
start = [{", ".join(f'{{rate = 0.25, layers = {layers}, kind = "a b"}}' for layers in range(1, 5))}]
[variables]
rate = {{low = 1e-3, high = 1, type = "log"}}
layers = {{low = 1, high = 400, type = "integer"}}
kind = ["a b", "$(touch hacked); {{rate}}"]
[program]
command = [{json.dumps(sys.executable)}, "-S", "simulator.py", "--rate={{rate}}", "{{kind}}", '{{"json": 1}}']
maximize = true
constraints = 1
timeout = 2
folder = "calls"
"""


def test_an_external_program_gets_its_values_as_text_in_a_folder_of_its_own(file, tmp_path):
    file(SIMULATOR, "simulator.py")
    result = islands.solve(file(EXPERIMENT, "bridge.toml"), engine="inline", seed=1, out=tmp_path / "run")
    rows = result.trials.to_pylist()
    assert [row["status"] for row in rows[:4]] == ["failed", "timeout", "failed", "ok"]
    for row, cause in zip(rows, ("too thin", "longer than 2 s", "must be 2 numbers, but is")):
        assert cause in row["error"]
    assert 0.25 <= result.best == result.solution["rate"] <= 0.5
    assert {row["kind"] for row in rows if row["status"] == "ok"} == {"a b", "$(touch hacked); {rate}"}
    assert (len(list(tmp_path.glob("calls/*/scratch"))), list(tmp_path.rglob("hacked"))) == (12, [])
    child, deadline = int(next(tmp_path.glob("calls/*/child")).read_text()), time.monotonic() + 10
    while psutil.pid_exists(child) and psutil.Process(child).status() != "zombie":
        assert time.monotonic() < deadline
    assert islands.resume(tmp_path / "run", evaluations=13, engine="inline").evaluations == 13
    assert len(list(tmp_path.glob("calls/*"))) == 14  # a resumed run checks its stored best


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("={rate}", "={rat}", "a name in braces"),
        (json.dumps(sys.executable), '"simulator.py"', "marked executable"),
        ("low = 1e-3", "low = 0", "the low of rate"),
        ("low = 1,", "low = 1.5,", "the low of layers"),
        ('type = "log"', "log = true", "a key of rate"),
        ("timeout", "time", "did you mean"),
        ("[variables]", "[program.variables]", r"\[variables\] is missing"),
        ("evaluations", 'problem = "sphere:2"\nevaluations', "both a problem and a program"),
    ],
)
def test_a_bad_experiment_is_refused_with_the_cause(old, new, message, file):
    file(SIMULATOR, "simulator.py")
    with pytest.raises(islands.InputError, match=f"(?i)bridge.toml: .*{message}"):
        islands.solve(file(EXPERIMENT.replace(old, new), "bridge.toml"), engine="inline")


def test_with_many_counted_calls_separate_variables_are_searched_one_by_one_and_the_run_ends_in_retries():
    def rugged(x):
        return float((x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum())

    problem = islands.Problem(rugged, islands.Real([-4] * 4, [6] * 4), compile=False)
    assert [
        island.algorithm for island in solve(problem, evaluations=20_000, target=9, cooperation="pool").islands
    ] == [
        "thrifty-cma",
        "thrifty-cma:small=0:lines=0",
    ]
    mixed = islands.Problem(lambda x: rugged(np.cumsum(x)), problem.space, compile=False)
    separate, tangled = (new_island(each, "thrifty-cma:length=500") for each in (problem, mixed))
    assert advance(separate, 6000).best[0][1] < 1e-3
    advance(tangled, 100)
    assert (separate.algorithm.spent.sum(), tangled.algorithm.spent.sum() > 0) == (0, True)
    advance(tangled, 40_000)
    assert tangled.algorithm.retry.searches > 0
