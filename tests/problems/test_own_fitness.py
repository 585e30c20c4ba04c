"""A user's fitness: compiled when that is safe, and treated the same either way."""

import math
import random
import time

import numba
import numpy as np
import pytest

import islands
from tests.cases import solve

BOX = islands.Real([-5] * 4, [5] * 4)
FAMILIES = ["de", "aco", "tabu", "memetic", "cellular", "annealing", "ils"]


def shifted(x, centre):
    return ((x - centre) ** 2).sum()


def test_plain_compiled_numba_and_vectorized_forms_give_the_same_run(caplog):
    def whole(x, centre):
        return np.abs(x - centre).sum()

    def batch(xs, centre):
        return np.abs(xs - centre).sum(axis=1)

    space, data = islands.Integer([-50] * 9, [50] * 9), (np.arange(9),)
    problems = [
        islands.Problem(whole, space, data=data),
        islands.Problem(numba.njit(whole), space, data=data),
        islands.Problem(whole, space, data=data, compile=False),
        islands.Problem(batch, space, data=data, vectorized=True),
    ]
    histories = [
        solve(problem, algorithms=FAMILIES, evaluations=9000).history.drop(["seconds", "busy"]) for problem in problems
    ]
    assert (histories[0], histories[2]) == (histories[1], histories[3])
    before_the_end = histories[0].num_rows - 3 * len(FAMILIES)  # only a compiled fitness ends its last step
    assert histories[0][:before_the_end] == histories[2][:before_the_end]
    assert before_the_end > 5 * len(FAMILIES)
    assert [problem.interpreted for problem in problems] == [False, False, True, True]
    assert not caplog.records


def uses_a_dictionary(x):
    return sum({"a": x[0], "b": "1"}.get(key, 0) ** 2 for key in ("a", "c"))


def overflows(x):
    return abs(x[0]) + (int(x[1] + 10) * 2**62 > 2**63)


def draws_from_numpy(x):
    return x[0] + 0 * np.random.random()


def draws_from_python(x):
    return x[0] + (random.random() if x[0] == 1.2345 else 0)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (uses_a_dictionary, "numba cannot compile it"),
        (overflows, "disagrees with Python"),
        (draws_from_numpy, "draws random numbers"),
        (draws_from_python, "draws random numbers"),
    ],
)
def test_what_cannot_be_trusted_compiled_runs_as_python_with_one_line(function, reason, caplog):
    problem = islands.Problem(function, BOX)
    assert solve(problem, evaluations=50).feasible
    assert problem.interpreted
    (notice,) = caplog.messages
    assert reason in notice
    assert "\n" not in notice


def test_a_fitness_whose_values_are_random_must_say_so():
    def simulate(x):
        return x[0] + np.random.random()

    with pytest.raises(islands.InputError, match=r"lucky draw.*noisy=True.*compile=False"):
        solve(islands.Problem(simulate, BOX))
    assert solve(islands.Problem(simulate, BOX, compile=False), evaluations=50).feasible


@pytest.mark.parametrize("compile", [True, False])
def test_maximising_under_constraints(compile):
    def limits(x, radius):
        return x[0] ** 2 + x[1] ** 2 - radius, -x[2]

    problem = islands.Problem(
        lambda x, radius: x[0] + x[1] - x[2], BOX, data=(2.0,), maximize=True, constraints=limits, compile=compile
    )
    result = solve(problem, algorithms="shade,cellular", evaluations=30_000)
    assert problem.interpreted != compile
    assert result.feasible
    assert max(limits(result.solution, 2.0)) <= 0
    assert result.best == pytest.approx(2, abs=1e-3)
    assert max(result.history["best"].to_pylist()[-2:]) == result.best
    assert solve(problem, target=1.5, evaluations=10**6).stopped_by == "target"


def test_an_impossible_problem_is_never_called_feasible():
    result = solve(
        islands.Problem(lambda x: x[0], BOX, constraints=lambda x: 1 + x[1] ** 2, compile=False),
        target=99,
        cooperation="migrate",
    )
    assert (result.feasible, result.stopped_by) == (False, "evaluations")
    assert result.violation == pytest.approx(1, abs=1e-2)
    assert "INFEASIBLE" in repr(result)


@pytest.mark.parametrize("algorithm", [*FAMILIES, "shade"])
@pytest.mark.parametrize("space", [BOX, islands.Categorical([9] * 4)], ids=["real", "categorical"])
def test_nan_and_infinity_never_win_and_are_counted(algorithm, space):
    def patchy(x):
        return math.nan if x[0] < 2 else math.inf if x[1] < 1 else float(x.sum()) - 9

    result = solve(islands.Problem(patchy, space, compile=False), algorithms=algorithm, islands=2)
    assert result.best == patchy(result.solution) < 0
    assert 0 < result.failed_evaluations < result.evaluations
    assert all(violation == 0 for violation in result.migrations["violation"].to_pylist())


def test_nothing_but_nan_is_a_failure():
    with pytest.raises(islands.RunError, match="evaluations gave NaN"):
        solve(islands.Problem(lambda x: math.nan, BOX, compile=False), algorithms=FAMILIES)


def late_index_error(x):
    return x[9] if (x**2).sum() < 0.01 else (x**2).sum()


@numba.njit
def late_refusal(x):
    if (x**2).sum() < 0.01:
        raise ValueError("too close")
    return (x**2).sum()


@pytest.mark.parametrize(
    ("function", "line"), [(late_index_error, "return x[9] if"), (late_refusal, "raise ValueError")]
)
def test_an_exception_in_compiled_code_comes_back_with_its_line_and_island(function, line):
    problem = islands.Problem(function, BOX)
    with pytest.raises(islands.RunError, match=r"island 0 \(de\): the fitness raised") as caught:
        solve(problem, algorithms="de", evaluations=50_000)
    assert not problem.interpreted
    assert line in str(caught.value)
    assert caught.value.result.stopped_by == "error"
    assert solve(problem, algorithms="de", evaluations=20_000, on_failure="last").best >= 0.01


@pytest.mark.parametrize("value", [None, "1", [1.0, 2.0], 1j])
def test_a_fitness_must_return_one_number(value):
    with pytest.raises(islands.RunError, match="must return one real number"):
        solve(islands.Problem(lambda x: value, BOX, compile=False))


@pytest.mark.parametrize("compile", [True, False])
def test_a_fitness_may_change_its_argument_and_its_data(compile):
    def destructive(x, calls):
        calls[0] += 1
        x -= 1
        return (x**2).sum()

    calls = np.zeros(1, np.int64)
    result = solve(islands.Problem(destructive, BOX, data=(calls,), compile=compile), algorithms=FAMILIES)
    assert result.best == pytest.approx(shifted(result.solution, 1))
    assert result.evaluations == calls[0]
    assert 4000 <= sum(island.evaluations for island in result.islands) <= 4000 + 160 * len(FAMILIES) * compile


def test_a_time_limit_stops_a_slow_fitness_between_calls():
    calls = []

    def slow(x):
        calls.append(time.sleep(0.05))
        return float(x.sum())

    result = solve(islands.Problem(slow, BOX, compile=False), algorithms="de:size=1000", evaluations=None, time=0.5)
    assert 1 <= result.evaluations == len(calls) <= 11
    assert result.failed_evaluations == 0


def weighted(x, weights):
    return (weights * x).sum()


def swap_change(x, i, j, weights):
    return (weights[i] - weights[j]) * (x[j] - x[i])


def swap(x, i, j, weights):
    x[i], x[j] = x[j], x[i]


def with_moves(delta=swap_change, apply=swap):
    moves = islands.Moves(delta, apply, ranges=(30, 30))
    return islands.Problem(weighted, islands.Permutation(30), data=(np.arange(30) / 7,), maximize=True, moves=moves)


def test_own_moves_are_charged_as_fractions_and_reach_the_optimum():
    result = solve(with_moves(), algorithms="tabu,annealing,ils,memetic", evaluations=8000)
    assert [island.best for island in result.islands] == [result.best] * 4
    assert result.solution.tolist() == list(range(30))
    assert result.best == pytest.approx(weighted(result.solution, np.arange(30) / 7), rel=1e-14)


def overwrite(x, i, j, weights):
    x[i] = x[j]


@pytest.mark.parametrize(
    ("parts", "message"),
    [({"delta": lambda x, i, j, w: 1.0}, "but the fitness changes by"), ({"apply": overwrite}, "more than once")],
)
def test_wrong_moves_are_refused(parts, message):
    with pytest.raises(islands.InputError, match=message):
        solve(with_moves(**parts))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: islands.Real([0, 2], [1, 1]), "variable 1 has low 2 above high 1"),
        (lambda: islands.Real([0], [1, 1]), "low has 1 values and high has 2"),
        (lambda: islands.Real(0, 1), "one number per variable"),
        (lambda: islands.Real([0], [math.inf]), "value 0 is inf"),
        (lambda: islands.Integer([0.5], [3]), "whole numbers"),
        (lambda: islands.Categorical([2, 0]), "variable 1 has size 0"),
        (lambda: islands.Binary(0), "from 1 to"),
        (lambda: islands.Permutation(2.5), "a whole number"),
        (lambda: islands.Problem(shifted, BOX), "missing a required argument: 'centre'"),
        (lambda: islands.Problem(shifted, BOX, data=np.zeros(4)), r"data=\(matrix,\)"),
        (lambda: islands.Problem(shifted, [(0, 1)]), "allowed: Real"),
        (lambda: islands.Problem(3, BOX), "allowed: a function"),
    ],
)
def test_a_bad_definition_is_refused_at_once(make, message):
    with pytest.raises(islands.InputError, match=message):
        make()
