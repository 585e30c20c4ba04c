"""`minimize`, beside SciPy's `differential_evolution`."""

import inspect
import multiprocessing

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, differential_evolution, rosen

import islands
from tests.equality_cases import EQUALITY_CASES

SQUARE = [(-5, 5)] * 2
QUICK = {"maxiter": 3, "rng": 1}
both = pytest.mark.parametrize("search", [differential_evolution, islands.minimize], ids=["scipy", "islands"])


def bowl(x, first=1.0, second=2.0):
    return 1 + (x[0] - first) ** 2 + (x[1] - second) ** 2


CALLS = {
    "plain": {"bounds": [(0, 2)] * 3, "strategy": "rand1bin", "polish": True},
    "linear": {"bounds": Bounds([0, 0], [2, 2]), "constraints": LinearConstraint([[1, 1]], -np.inf, 1.9), "x0": [0, 1]},
    "whole": {
        "bounds": [(-2.5, 4.2)] * 3,
        "integrality": [True, False, True],
        "constraints": [NonlinearConstraint(lambda x: x[0] * x[2], 2, 8), Bounds([-9, 0, 0], 9)],
        "x0": [1.2, 1, 3],
        "polish": False,  # SciPy's own polishing cannot take Bounds as a constraint
    },
    "vectorized": {"bounds": [(0, 2)] * 2, "vectorized": True, "updating": "deferred"},
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_of_scipys_differential_evolution_works_by_changing_the_name(name):
    calls = []

    def scaled(x, factor):
        calls.append(x)
        return factor * rosen(x) + 1

    expected = differential_evolution(scaled, args=(2,), rng=1, **CALLS[name])
    calls.clear()
    found = islands.minimize(scaled, args=(2,), rng=np.random.default_rng(1), **CALLS[name])
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.nfev, found.maxcv) == (True, len(calls), 0)
    assert found.fun == 2 * rosen(found.x) + 1 <= expected.fun + 1e-6
    assert found.x == pytest.approx(expected.x, abs=0.05)
    assert found.nfev < 1001 * 15 * len(found.x) / 2


def test_minimize_calls_back_in_both_styles_raises_what_the_function_does_and_repeats():
    seen, bounds = [], [(0, 2)] * 2

    def modern(intermediate_result):
        seen.append(intermediate_result.fun)
        if len(seen) == 3:
            raise StopIteration

    stopped = islands.minimize(rosen, bounds, callback=modern, rng=1, polish=False)
    assert (stopped.success, stopped.fun, len(seen)) == (False, seen[-1], 3)
    assert islands.minimize(func=rosen, bounds=bounds, callback=lambda xk, convergence: xk.shape == (2,)).nit == 1
    few = [islands.minimize(rosen, bounds, seed=3, evaluations=20) for _ in range(2)]
    assert (few[0].nfev, few[0].fun) == (20, few[1].fun)
    with pytest.raises(KeyError, match="mine"):
        islands.minimize(lambda x: {}["mine"], bounds)
    hopeless = islands.minimize(rosen, bounds, constraints=NonlinearConstraint(np.sum, 5, 6), maxiter=40)
    assert (hopeless.success, hopeless.maxcv) == (False, pytest.approx(1, abs=0.01))
    with pytest.raises(islands.InputError, match="bounds: got"):
        islands.minimize(rosen, [1, 2, 3])


def test_arguments_have_scipys_names_and_positions():
    theirs, ours = (list(inspect.signature(each).parameters) for each in (differential_evolution, islands.minimize))
    assert ours[1:-1] == [name for name in theirs[1:] if name != "seed"]


@both
@pytest.mark.parametrize(("args", "centre"), [(None, [1, 2]), (np.array([3.0, -1]), [3, -1]), ([4], [4, 2])])
def test_args_are_unpacked(search, args, centre):
    assert search(bowl, SQUARE, args, "rand1bin", 3, rng=1).x == pytest.approx(centre, abs=1e-4)


@both
def test_a_run_that_maxiter_cuts_short_is_no_success_and_counts_generations(search):
    seen = []
    found = search(rosen, [(-5, 5)] * 6, popsize=4, callback=lambda x, convergence: seen.append(convergence), **QUICK)
    assert (found.success, found.nit, len(seen)) == (False, 3, 3)
    assert found.message == "Maximum number of iterations has been exceeded."
    assert 0 < max(seen) < 1
    assert search(rosen, [(-5, 5)] * 6, popsize=4, polish=False, **QUICK).nfev == 4 * 24 < found.nfev


@both
def test_a_run_that_has_converged_by_maxiter_is_a_success_but_not_one_without_a_finite_value(search):
    assert search(bowl, SQUARE, maxiter=25, rng=1).success
    assert not search(lambda x: np.inf, SQUARE, maxiter=25, popsize=3, rng=1, polish=False).success


@both
def test_a_tolerance_ends_a_run_sooner(search):
    loose, absolute, none = (
        search(lambda x: rosen(x) + 1, SQUARE, popsize=5, rng=1, **each)
        for each in ({"tol": 0.1}, {"tol": 0, "atol": 0.1}, {"tol": 0})
    )
    assert (loose.success, absolute.success) == (True, True)
    assert max(loose.nit, absolute.nit) < none.nit


@both
@pytest.mark.parametrize("maxiter", [0, 40])
def test_the_population_has_its_true_values_with_the_best_first(search, maxiter):
    def check(intermediate_result):
        found = intermediate_result
        assert found.population.shape == (30, 2)
        assert found.population_energies.tolist() == pytest.approx(list(map(bowl, found.population)))
        assert found.population_energies[0] == found.population_energies.min() == found.fun
        assert found.population[0] == pytest.approx(found.x)

    check(search(bowl, SQUARE, maxiter=maxiter, rng=1, callback=check, polish=False, integrality=[False, True]))


@both
@pytest.mark.parametrize("maxiter", [0, 3])
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_answer_is_no_worse_than_a_start(search, maxiter, vectorized):
    def needle(x):
        return np.abs(x).sum(axis=0) - 20 * (np.abs(x - 5).max(axis=0) < 1e-9) * (x[0] < 6)

    options = {"maxiter": maxiter, "rng": 1, "polish": False, "vectorized": vectorized, "updating": "deferred"}
    init = np.append(np.random.default_rng(0).uniform(-5, 4, (6, 2)), [[7, 5]], axis=0)  # the last is clipped
    found = search(needle, SQUARE, init=init, **options)
    assert (found.fun, len(found.population)) == (-10, 7)
    assert search(needle, SQUARE, x0=[5, 5], **options).fun == -10


@both
def test_violations_are_the_real_ones_for_each_constraint(search):
    limits = [NonlinearConstraint(lambda x: [x[0], x[1]], [7, -9], [7, 9]), LinearConstraint([[0, 1]], -9, 9)]
    found = search(bowl, SQUARE, constraints=limits, polish=False, **QUICK)
    assert [each.tolist() for each in found.constr] == [[7 - found.x[0], 0], [0]]
    assert (found.success, found.fun, found.nfev) == (False, np.inf, 0)
    assert found.maxcv == found.constr_violation == 7 - found.x[0]
    assert "MAXCV" in found.message


@both
@pytest.mark.parametrize("integrality", [None, [True, False]])
def test_a_vectorized_function_and_its_constraints_get_many_columns(search, integrality):
    shapes = []

    def limit(x):
        return np.array([x[0] + x[1], x[0]])

    def cost(x):
        shapes.append(x.shape)
        assert (limit(x) <= 2).all()
        return bowl(x)

    options = {"vectorized": True, "updating": "deferred", "integrality": integrality, "polish": False, "rng": 1}
    found = search(cost, SQUARE, constraints=NonlinearConstraint(limit, -np.inf, 2), **options)
    assert found.fun == pytest.approx(2 if integrality else 1.5, rel=0.02)
    assert ({rows for rows, _ in shapes}, found.nfev) == ({2}, len(shapes))
    assert max(columns for _, columns in shapes) > 10


@both
def test_a_map_gets_batches_and_overrides_vectorized(search, recwarn):
    sizes = []

    def mapper(function, points):
        sizes.append(len(points := list(points)))
        assert {x.shape for x in points} == {(2,)}
        return map(function, points)

    found = search(bowl, SQUARE, workers=mapper, vectorized=True, updating="deferred", **QUICK)
    assert (found.nfev, max(sizes) > 10) == (sum(sizes), True)


@pytest.mark.slow
def test_calls_are_spread_over_a_pool_or_over_cpus():
    with multiprocessing.Pool(2) as pool:
        assert islands.minimize(rosen, SQUARE, workers=pool.map, **QUICK).fun < 1e-6
    found = islands.minimize(rosen, SQUARE, workers=np.int64(2), **QUICK)
    assert (found.fun < 1e-6, found.nfev > 120, found.nit) == (True, True, 3)


@both
def test_polishing_can_be_left_out_or_replaced(search):
    def simplex(function, x, bounds, constraints):
        return scipy.optimize.minimize(function, x, bounds=bounds, method="Nelder-Mead", tol=1e-10)

    rough, usual, own = (search(rosen, SQUARE, polish=each, maxiter=0, rng=1) for each in (False, True, simplex))
    assert own.fun < 1e-16 < usual.fun < 1e-8 < rough.fun
    assert ("jac" in rough, usual.jac.shape) == (False, (2,))


@both
def test_without_a_seed_numpys_global_one_counts(search):
    found = []
    for seed in (5, 5, 6):
        np.random.seed(seed)
        found.append(search(rosen, SQUARE, maxiter=1, polish=False).fun)
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize(
    "given",
    [
        {"strategy": lambda candidate, population, rng: population[0]},
        {"strategy": "best3bin"},
        {"mutation": (0.5, 3)},
        {"updating": "later"},
        {"init": "grid"},
        {"init": np.zeros((9, 3))},
        {"x0": [0, 6]},
        {"workers": 0},
        {"tol": -1},
        {"seed": 2},
        {"constraints": {"type": "eq", "fun": sum}},
    ],
    ids=lambda given: next(iter(given)),
)
def test_what_cannot_keep_its_meaning_is_refused_by_name(given):
    with pytest.raises(islands.InputError, match=f"^{next(iter(given))}"):
        islands.minimize(bowl, SQUARE, **QUICK, **given)


@pytest.mark.parametrize("name", ["hs71", "g05", "tiny", "huge"])
def test_equalities_hold_closely_at_the_optimum_and_maxcv_is_the_real_miss(name):
    case = EQUALITY_CASES[name]

    def cost(x):
        assert not case.constraints or case.constraints(x) <= 0
        return case.cost(x)

    limits = [NonlinearConstraint(case.equalities, 0, 0)]
    if case.constraints:
        limits.append(NonlinearConstraint(case.constraints, -np.inf, 0))
    found = islands.minimize(cost, Bounds(case.low, case.high), constraints=limits, maxiter=25, rng=1)
    assert (found.success, found.fun) == (True, pytest.approx(case.optimum, rel=1e-5))
    assert found.maxcv == np.abs(case.equalities(found.x)).max() < 1.01e-6
