"""`evaluate` is the check on a run's answer, so it may rest on nothing that a search has left behind."""

import numpy as np
import pytest

import islands
from algorithms.catalogue import read_spec
from algorithms.toolkit import Toolkit
from problems.core.jit.random import stream
from tests import discrete_cases
from tests.cases import BUILT_IN

NAMES = [*discrete_cases.MAKERS, "qap asymmetric", "makespan", "flow time", "job shop", "job shop irregular"]


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)


@pytest.mark.parametrize("name", NAMES)
def test_it_agrees_with_a_search_and_shares_no_state_with_it(name):
    problem = BUILT_IN[name](12, 1).problem
    toolkit = Toolkit(problem, stream(0))
    state = [
        (array, array.copy())
        for array in arrays_in((toolkit.offers.neighbourhood.moves, toolkit.offers.evaluation.fitness))
    ]
    search = read_spec("tabu", problem.space).build(toolkit)
    for _ in range(3):
        search.step()
    violation, cost = toolkit.record.score(0)
    solution = problem.present(toolkit.record.solutions[0])
    written = [array for array, before in state if not np.array_equal(array, before)]
    assert written
    for array in written:
        array[...] = 1
    assert problem.evaluate(solution) == pytest.approx((problem.value_of(cost), violation), rel=1e-12)


@pytest.mark.parametrize("name", ["colouring", "registers", "constraints", "packing", "knapsack", "cover", "auction"])
def test_it_measures_the_violation_of_solutions_that_no_repair_has_seen(name):
    case, generator, violations = BUILT_IN[name](12, 1), np.random.default_rng(0), []
    size = len(case.problem.present(np.zeros(case.problem.space.size, np.int64)))
    for share in (0.05, 0.5, 0.95):
        solution = (generator.random(size) < share).astype(int).tolist()
        value, violation = case.problem.evaluate(solution)
        assert (violation, value) == pytest.approx(case.cost(solution))
        violations.append(violation)
    assert max(violations) > 0


def test_it_counts_wrong_hubs():
    problem = discrete_cases.hubs(4, 4)[0]
    solutions = ([0, 0, 2, 2], [0, 0, 0, 0], [0, 1, 2, 3], [1, 0, 0, 0])
    assert (problem.hubs, [problem.evaluate(each)[1] for each in solutions]) == (2, [0, 1, 2, 2])


@pytest.mark.parametrize("name", [*NAMES, "zdt1:5", "dtlz2:5", "mnk:8"])
def test_it_refuses_what_is_no_solution(name):
    problem = BUILT_IN[name](12, 1).problem if name in BUILT_IN else islands.load(name)
    solution = list(problem.present(Toolkit(problem, stream(0)).population(1).solutions[0]))
    firsts = [[[value, *solution[0][1:]] if problem.nested else value] for value in (-1, np.nan, "x", 2.0**60)]
    wrong = [solution[:-1], solution * 2, None, *(first + solution[1:] for first in firsts)]
    if name in ("qap asymmetric", "makespan", "flow time"):
        wrong.append(solution[1:2] + solution[1:])
    for each in wrong:
        with pytest.raises(islands.InputError):
            problem.evaluate(each)
