"""The default search reaches the optimum along equalities."""

import math

import numpy as np
import pytest

import islands
from tests.cases import assert_a_snapshot_continues_the_same_search, assert_same_run, solve
from tests.equality_cases import EQUALITY_CASES

HS71 = EQUALITY_CASES["hs71"]


@pytest.mark.parametrize("name", EQUALITY_CASES)
def test_the_default_team_reaches_the_optimum(name):
    case = EQUALITY_CASES[name]
    result = solve(case.problem(), evaluations=2400, cooperation="migrate")
    assert result.feasible
    assert result.best == pytest.approx(case.optimum, rel=2e-3)


def test_so_does_a_pool_on_a_compiled_fitness():
    result = solve(HS71.problem(compile=True), evaluations=4000, islands=4, cooperation="pool")
    assert (result.feasible, result.best, result.warnings) == (True, pytest.approx(HS71.optimum, rel=1e-4), [])


def test_the_fitness_need_not_be_defined_where_a_constraint_is_broken():
    def cost(x):
        return HS71.cost(x) if HS71.constraints(x) <= 0 and abs(HS71.equalities(x)) <= 1e-4 else math.nan

    result = solve(HS71._replace(cost=cost).problem(), evaluations=1500, cooperation="migrate")
    assert (result.feasible, result.best) == (True, pytest.approx(HS71.optimum, rel=1e-4))


def test_descents_leave_whole_variables_to_the_restarts():
    space = islands.Mixed({"a": (0, 5), "b": (0, 5), "count": range(1, 7)})
    problem = islands.Problem(
        lambda x: x["a"] + x["b"] + x["count"] / 2, space, equalities=lambda x: x["a"] * x["b"] * x["count"] - 16
    )
    result = solve(problem, evaluations=2400, cooperation="migrate")
    assert (result.feasible, result.solution["count"], result.best) == (True, 4, pytest.approx(6, abs=1e-3))


def test_each_equality_has_a_tolerance_that_suits_its_scale_unless_one_is_given():
    def build(**options):
        return islands.Problem(
            lambda x: x[0], islands.Real([0, 0], [1, 1]), equalities=lambda x: (x[0] - 0.5, 1e-6 * x[1]), **options
        )

    (problem := build()).prepare()
    points = np.array([[0.50009, 0], [0.5002, 0], [0.5, 0.01]])
    assert [problem.score(x)[0] == 0 for x in points] == [True, False, False]
    assert [problem.trial(x, 0.0, as_python=False).outcome[0] == 0 for x in points] == [True, False, False]
    assert [build(tolerance=1e-4).score(x)[0] == 0 for x in points] == [True, False, True]


def test_descents_call_each_function_once_for_an_evaluation_and_a_resumed_run_is_the_same(tmp_path):
    calls = []

    def equalities(x):
        calls.append(x)
        return HS71.equalities(x)

    problem, options = HS71.problem(equalities=equalities, tolerance=1e-4), {"algorithms": "shade-sqp,shade-sqp"}
    whole = solve(problem, evaluations=700, **options)
    assert whole.evaluations <= len(calls) <= 700
    solve(problem, evaluations=333, out=tmp_path, **options)
    assert_same_run(islands.resume(tmp_path, problem, evaluations=700, engine="inline"), whole)
    assert_a_snapshot_continues_the_same_search(problem, "shade-sqp", (5, 60, 400, 1500))


def test_with_several_objectives_or_noise_solutions_are_moved_onto_the_equality_and_that_is_charged():
    calls, space = [], islands.Real([0] * 4, [1] * 4)

    def on_sphere(x):
        calls.append(x)
        return x @ x - 1

    options = {"equalities": on_sphere, "compile": False, "tolerance": 1e-7}
    problem = islands.Problem(lambda x: (x[:2].sum(), x[2:].sum()), space, objectives=2, maximize=True, **options)
    result = solve(problem, evaluations=3000, cooperation="migrate")
    assert (result.feasible, len(result.front) > 20, len(calls) <= 3000) == (True, True, True)
    assert np.median(np.linalg.norm(result.front, axis=1)) > 0.98 * 2**0.5
    problem = islands.Problem(lambda x, random: -x.sum() + random.normal(0, 0.01), space, noisy=True, **options)
    result = solve(problem, evaluations=3000, cooperation="migrate")
    assert (result.feasible, result.solution.sum() > 1.95) == (True, True)


@pytest.mark.parametrize("name", ["hs71", "g03", "g05", "g11", "g15", "tiny"])
def test_searchers_reach_the_optimum_within_few_calls(name):
    case = EQUALITY_CASES[name]
    result = solve(case.problem(), evaluations=300)
    assert (result.feasible, len(result.trials)) == (True, 300)
    assert result.best == pytest.approx(case.optimum, rel=2e-3)
