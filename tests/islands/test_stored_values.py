"""A value from a folder or a table is reported only if the fitness still gives it."""

import datetime
import json
import subprocess
import sys
import time
import types

import numpy as np
import pytest

import islands
from tests.cases import solve

LINE = islands.Real([0, 0], [4, 4])
GRID = islands.Mixed({"depth": range(1, 6), "width": range(1, 6)})


def monthly(month, pause=0.0, **options):
    """Its data is a date, which no fingerprint sees. Returns the problem, and the list of its calls."""
    calls = []

    def cost(x, *rest):
        calls.append(x)
        time.sleep(pause) if pause else None
        level = rest[-1].month
        value = ((x - level) ** 2).sum() + 30 * level + (rest[0].normal() if options.get("noisy") else 0)
        return (x[0], value) if options.get("objectives") else value

    return islands.Problem(cost, LINE, data=(datetime.date(2030, month, 1),), compile=False, **options), calls


RUNS = {
    "trials": ({}, {"evaluations": 20}),
    "epochs": ({}, {"evaluations": 600, "algorithms": "de:size=8"}),
    "slow epochs": ({"pause": 0.011}, {"evaluations": 12, "algorithms": "de:size=8"}),
    "front of trials": ({"objectives": 2}, {"evaluations": 20}),
    "front of epochs": ({"objectives": 2}, {"evaluations": 600, "algorithms": "de:size=8"}),
    "noisy trials": ({"noisy": True}, {"evaluations": 30}),
    "noisy epochs": ({"noisy": True}, {"evaluations": 3000, "algorithms": "de:size=8"}),
}


@pytest.mark.parametrize("kind", RUNS)
def test_after_the_data_changed_resume_refuses_and_start_gives_the_new_values(kind, tmp_path):
    own, options = RUNS[kind]
    solve(monthly(1, **own)[0], out=tmp_path, **options)
    islands.resume(tmp_path, monthly(1, **own)[0], engine="inline")
    problem, calls = monthly(2, **own)
    with pytest.raises(islands.InputError, match=r"a stored solution of cost .* now has"):
        islands.resume(tmp_path, problem, engine="inline")
    calls.clear()
    result = solve(problem, start=tmp_path, **options)
    assert len(calls) == result.evaluations <= options["evaluations"]
    if result.objectives:
        assert result.front.tolist() == [problem.evaluate(each)[0] for each in result.solutions]
    else:
        assert result.best == pytest.approx(problem.evaluate(result.solution)[0], abs=4 if problem.noisy else 1e-9)
    if result.trials is not None:
        assert min(result.trials["f2" if result.objectives else "value"].to_pylist()) > 50


def test_refuted_trials_neither_reach_a_target_nor_return_later(tmp_path):
    solve(monthly(1)[0], evaluations=20, out=tmp_path / "a")
    problem, _ = monthly(2)
    second = solve(problem, evaluations=20, target=40, start=tmp_path / "a", out=tmp_path / "b")
    assert (second.stopped_by, second.best) == ("evaluations", pytest.approx(60, abs=0.1))
    for again in (islands.resume, islands.replay):
        assert again(tmp_path / "b", problem, engine="inline").best == second.best
    third = solve(problem, evaluations=2, start=tmp_path / "b")
    assert (third.trials.num_rows, third.warnings) == (22, [])


def test_a_changed_constraint_is_noticed(tmp_path):
    def bounded(least):
        limits = (types.SimpleNamespace(least=least),)
        return islands.Problem(lambda x, _: x.sum(), LINE, data=limits, constraints=lambda x, at: int(at.least) - x[0])

    solve(bounded("1"), evaluations=20, out=tmp_path)
    with pytest.raises(islands.InputError, match="with violation"):
        islands.resume(tmp_path, bounded("3"), engine="inline")
    assert solve(bounded("3"), evaluations=20, start=tmp_path).solution[0] >= 3


def test_an_unchanged_front_is_kept_for_two_calls(tmp_path):
    problem, _ = monthly(1, objectives=2)
    first = solve(problem, evaluations=30, out=tmp_path)
    assert len(first.front) > 2
    assert solve(problem, evaluations=2, start=tmp_path).front.tolist() == first.front.tolist()


def test_a_fitness_that_does_not_repeat_resumes_unless_it_has_moved(tmp_path):
    generator, level = np.random.default_rng(0), ["0"]
    problem = islands.Problem(lambda x: x[0] + int(level[0]) + generator.normal(0, 0.01), LINE, compile=False)
    solve(problem, evaluations=20, out=tmp_path)
    assert islands.resume(tmp_path, problem, evaluations=22, engine="inline").evaluations == 22
    level[0] = "1"
    with pytest.raises(islands.InputError, match="now has"):
        islands.resume(tmp_path, problem, engine="inline")


def test_another_instance_is_refused_even_if_the_best_solutions_cost_the_same(file, tmp_path):
    def qap(far):
        return islands.load(file(f"3\n0 1 0\n1 0 0\n0 0 0\n0 1 {far}\n1 0 5\n{far} 5 0\n", "three.dat"), "qap")

    solve(qap(9), out=tmp_path / "run")
    assert islands.resume(tmp_path / "run", qap(9), engine="inline").best == 2
    with pytest.raises(islands.InputError, match="which has other"):
        islands.resume(tmp_path / "run", qap(0), engine="inline")


def bowl(x):
    return (x["depth"] - 4) ** 2 + (x["width"] - 3) ** 2 + 1 / 3


def test_rounded_values_guide_the_search_but_are_no_answer(file):
    table = file("depth,width,value\n4,3,0.33\n1,1,13.33\n2,2,5.33\n", "trials.csv")
    result = solve(islands.Problem(bowl, GRID), evaluations=3, start=table)
    assert (result.best, result.trials.num_rows, result.warnings) == (1 / 3, 6, [])


def test_if_the_best_earlier_point_now_fails_the_next_is_checked(file):
    table = file(f"depth,width,value\n4,3,-9\n4,2,{1 + 1 / 3}\n1,1,{13 + 1 / 3}\n", "trials.csv")
    problem = islands.Problem(lambda x: np.nan if (x["depth"], x["width"]) == (4, 3) else bowl(x), GRID)
    assert solve(problem, evaluations=2, islands=1, start=table).solution == {"depth": 4, "width": 2}


@pytest.mark.parametrize("order", [1, -1])
def test_a_retry_counts_over_a_failed_row(order, file):
    rows = ["4,3,,FAIL", f"4,3,{1 / 3},COMPLETE"][::order]
    table = file("\n".join(["params_depth,params_width,value,state", *rows, ""]), "trials.csv")
    assert solve(islands.Problem(bowl, GRID), evaluations=2, start=table).best == 1 / 3


def test_the_call_that_stopped_a_run_is_tried_again_on_resume(tmp_path):
    broken = [{"depth": 4, "width": 3}]
    problem = islands.Problem(lambda x: 1 / 0 if x in broken else bowl(x), GRID)
    with pytest.raises(islands.RunError, match="ZeroDivisionError"):
        solve(problem, evaluations=40, out=tmp_path)
    broken.clear()
    result = islands.resume(tmp_path, problem, engine="inline")
    assert (result.best, result.stopped_by, result.evaluations) == (1 / 3, "exhausted", 26)
    assert islands.replay(tmp_path, problem, engine="inline").best == 1 / 3


class Layer:
    def __init__(self, width):
        self.width, self.uses = width, 0


def with_objects():
    def cost(x):
        x["layer"].uses += 1
        return x["rate"] + x["layer"].width + x["shape"](1)

    shapes = [lambda x: 5 * x, lambda x: 0 * x, lambda x: 2 * x]
    return islands.Problem(cost, islands.Mixed({"rate": (0, 1), "layer": [Layer(8), Layer(2)], "shape": shapes}))


def test_choices_that_are_objects_resume_and_start_a_run(tmp_path):
    first = solve(with_objects(), evaluations=30, out=tmp_path)
    assert first.best < 3
    assert set(first.trials["shape"].to_pylist()) == {"<lambda>", "<lambda> #2", "<lambda> #3"}
    for start in (tmp_path, tmp_path / "trials.parquet"):
        assert solve(with_objects(), evaluations=1, start=start).best == first.best
    journal = tmp_path / "trials.jsonl"
    older = journal.read_text().replace("Layer(width=2, uses=0)", "<Layer object at 0x7f00>").replace(" #2", "")
    journal.write_text(older)
    assert islands.resume(tmp_path, with_objects(), evaluations=32, engine="inline").best <= first.best


def test_searches_on_one_folder_act_as_one(tmp_path):
    space = islands.Mixed({"heat": (0, 1), "batch": [16, 32]})
    first, second = (islands.Search(space, seed=1, out=tmp_path) for _ in range(2))
    for search, other in [(first, second), (second, first)] * 4:
        other.tell(point := search.ask(), 1 + point["heat"])
    asked = [islands.Search(space, out=tmp_path).ask() for _ in range(4)]
    assert first.outstanding == asked
    assert len({tuple(each.values()) for each in asked}) == 4
    second.tell({key: np.float64(value) for key, value in asked[0].items()}, None)
    assert islands.Search(space, out=tmp_path).outstanding == asked[1:]
    for value, best in ((0.5, 0.5), (None, 0.5), (0.75, 0.75)):
        first.tell(asked[0], value)
        assert json.loads((tmp_path / "run.json").read_text())["result"]["best"] == best == second.result.best


WORKER = """
import islands
search = islands.Search(islands.Real([0, 0], [1, 1]), seed=1, out="lab")
for _ in range(15):
    point = search.ask()
    search.tell(point, point.sum())
"""


@pytest.mark.slow
def test_processes_that_share_a_search_lose_and_repeat_nothing(tmp_path):
    workers = [subprocess.Popen([sys.executable, "-c", WORKER], cwd=tmp_path) for _ in range(2)]
    assert [each.wait(300) for each in workers] == [0, 0]
    trials = islands.Search(islands.Real([0, 0], [1, 1]), out=tmp_path / "lab").result.trials
    assert trials.num_rows == len(set(zip(trials["x0"].to_pylist(), trials["x1"].to_pylist()))) == 30
