"""Equalities, warm starts, and a callback that stops the run."""

import numpy as np
import pytest

import islands
from tests.algorithms.test_contract import FAMILIES, FOR_REALS
from tests.cases import BUILT_IN, SPACES, assert_same_run, solve


def on_a_circle(**options):
    def rise(x):
        return x[0] + x[1]

    def off(x):
        return (x[0] ** 2 + x[1] ** 2 - 2,)

    return islands.Problem(rise, islands.Real([-3, -3], [3, 3]), equalities=off, **{"compile": False} | options)


def test_an_equality_holds_within_its_tolerance():
    result = solve(on_a_circle(compile=True), evaluations=200_000)
    assert result.feasible
    assert result.best == pytest.approx(-np.sqrt(2 * (2 + 1e-4)), abs=1e-7)
    both = on_a_circle(tolerance=0.5, constraints=lambda x: x[0] - 1)
    assert [both.evaluate(x)[1] for x in ([1, 1.2], [0, 0], [2, 0])] == [0, 1.5, 2.5]


@pytest.mark.parametrize("algorithm", [*FAMILIES, *FOR_REALS])
def test_every_algorithm_heeds_both_kinds_of_constraint(algorithm):
    result = solve(on_a_circle(tolerance=0.05, constraints=lambda x: -x[0]), algorithms=algorithm, evaluations=8000)
    assert (result.feasible, result.solution[0] >= 0, abs(result.solution @ result.solution - 2) <= 0.05) == (True,) * 3


def test_no_feasible_point_is_said(caplog):
    result = solve(on_a_circle(constraints=lambda x: 2.5 - x[0]))
    assert not result.feasible
    assert "INFEASIBLE" in repr(result)
    assert "no feasible solution was found" in caplog.text


@pytest.mark.parametrize("algorithm", [*FAMILIES, *FOR_REALS])
def test_a_start_is_evaluated_and_taken_in(algorithm):
    case = SPACES["real"]
    result = solve(case.problem, algorithms=algorithm, start=[np.zeros(8), case.optimum], evaluations=2)
    assert result.best == 0


@pytest.mark.parametrize("name", ["tsp EUC_2D", "fleet windows", "job shop"])
def test_a_run_starts_from_a_result_a_folder_a_file_or_a_solution(name, tmp_path):
    problem = BUILT_IN[name](60, 1).problem
    first, brief = (
        solve(problem, algorithms="ils", evaluations=20_000, out=tmp_path),
        {"algorithms": "de", "evaluations": 1},
    )
    assert solve(problem, **brief).best > first.best
    for start in (first, tmp_path, str(next(tmp_path.glob("best.*"))), first.solution, [first.solution, first]):
        assert solve(problem, start=start, **brief).best <= first.best


def test_a_front_starts_from_a_front_and_the_run_needs_its_source_no_more(tmp_path):
    first = solve("zdt1:30", evaluations=30_000, front_size=40, out=tmp_path / "first")
    options = {"algorithms": "nsga2,shade", "evaluations": 600}
    second = solve("zdt1:30", start=tmp_path / "first", out=tmp_path / "second", **options)
    assert all((second.front <= point).all(axis=1).any() for point in first.front)
    (tmp_path / "first" / "run.json").unlink()
    assert islands.replay(tmp_path / "second", engine="inline").front.tolist() == second.front.tolist()


def test_an_experiment_finds_its_start_beside_itself(file):
    file("0 0 0", "mine.txt")
    assert solve(file('problem = "sphere:3"\nstart = "mine.txt"\n', "experiment.toml"), evaluations=1).best == 0


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([1, 2], "--start: the solution has 2 values; the problem has 3"),
        ([[1, 2, 3], [1, 2, 300]], "--start, solution 1: value 2 of the solution is 300"),
        ("nowhere.txt", "nowhere.txt: cannot be read"),
        (7, "--start: the solution must be a list"),
    ],
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(islands.InputError, match=message):
        solve("sphere:3", start=start)


def test_a_callback_sees_each_epoch_and_stops_a_run_that_can_be_resumed(tmp_path):
    seen = []
    stopped = solve("rastrigin:9", evaluations=60_000, out=tmp_path, callback=lambda r: seen.append(r) or r.epochs == 4)
    assert (stopped.stopped_by, [each.epochs for each in seen]) == ("callback", [1, 2, 3, 4])
    assert (seen[-1].best, seen[-1].evaluations) == (stopped.best, stopped.evaluations)
    assert_same_run(islands.resume(tmp_path, engine="inline"), solve("rastrigin:9", evaluations=60_000))
    assert solve("zdt1:3", evaluations=10**9, callback=lambda result: len(result.front) > 99).stopped_by == "callback"


def test_a_callback_that_raises_loses_nothing():
    with pytest.raises(islands.RunError, match="the callback raised ZeroDivisionError") as caught:
        solve("sphere:3", callback=lambda result: 1 / 0)
    assert caught.value.result.best < 3e4
