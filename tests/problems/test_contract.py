"""What every problem promises, whatever it offers."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.catalogue import choose
from algorithms.toolkit import Toolkit
from algorithms.trajectory.walker import Walker
from problems import catalogue
from problems.core import moves as contract
from problems.core.compile import kernel
from problems.core.random import stream
from problems.core.scores import SPENT
from tests.cases import BUILT_IN

# These types of number need their own compile of every search.
RARE = ("qap wide", "qap real", "makespan real")
every_problem = pytest.mark.parametrize("name", BUILT_IN)
common_problems = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in RARE)) for name in BUILT_IN]
)
sizes_and_seeds = given(size=st.integers(1, 37), seed=st.integers(0, 1000))


@kernel
def wander(moves, solution, cost, random, solutions, costs):
    """Takes turns between a sampled move, the best move and a kick, and notes where each leads."""
    contract.begin(moves, solution, True)
    score, anything = (0.0, cost), contract.Taboo(solution[:1], 2**60, (math.inf, math.inf), 4)
    for turn in range(len(costs)):
        move = contract.NO_MOVE
        if turn % 3 == 0:
            move = contract.sample_move(moves, solution, random)
            score = contract.score_move(moves, solution, score, move)
        elif turn % 3 == 1:
            move, after = contract.best_move(moves, solution, score, anything, random)
            score = score if move == contract.NO_MOVE else after
        else:
            score = contract.perturb(moves, solution, score, 2, random)
        if move != contract.NO_MOVE:
            contract.apply_move(moves, solution, move)
        for index in range(len(solution)):
            solutions[turn, index] = solution[index]
        costs[turn] = score[1]


def prepared(name, size, seed, count=1):
    case = BUILT_IN[name](size, seed)
    toolkit = Toolkit(case.problem, stream(seed))
    population = toolkit.population(count)
    toolkit.evaluate(population)
    return case, toolkit, population


@every_problem
@sizes_and_seeds
def test_the_cost_is_that_of_the_plain_reference(name, size, seed):
    case, toolkit, population = prepared(name, size, seed, 4)
    toolkit.create(population.solutions[:2])
    toolkit.evaluate(population)
    for solution, (_, cost) in zip(*population):
        case.check(solution, cost)
        case.check(solution, case.problem.evaluate(solution)[0])


@every_problem
@sizes_and_seeds
def test_each_incremental_cost_is_the_full_difference(name, size, seed):
    case, toolkit, start = prepared(name, size, seed)
    solutions, costs, before = np.repeat(start.solutions, 18, axis=0), np.zeros(18), toolkit.meter[SPENT]
    wander(toolkit.offers.moves, start.solutions[0], start.score(0)[1], toolkit.random, solutions, costs)
    for solution, cost in zip(solutions, costs):
        case.check(solution, cost)
    assert toolkit.meter[SPENT] > before


@every_problem
@sizes_and_seeds
def test_local_search_is_charged_and_never_makes_things_worse(name, size, seed):
    case, toolkit, start = prepared(name, size, seed)
    walker, before = Walker(toolkit, 200), toolkit.meter[SPENT]
    walker.start(start.solutions[0], start.score(0))
    while not walker.advance(20):
        pass
    case.check(walker.best.solutions[0], walker.best.score(0)[1])
    assert walker.best.score(0) <= start.score(0)
    assert toolkit.meter[SPENT] > before


@every_problem
@sizes_and_seeds
def test_children_are_valid(name, size, seed):
    case, toolkit, parents = prepared(name, size, seed, 6)
    pairs, children = np.array([[0, 1], [1, 2], [3, 3], [5, 4]]), toolkit.population(4).solutions
    toolkit.recombine(parents.solutions, pairs, children)
    for child in children:
        case.problem.space.check(child)
    for _ in range(10 if toolkit.offers.breed else 0):
        before = parents.scores.copy()
        toolkit.offers.breed(*parents, pairs, toolkit.random)
        assert (parents.scores <= before).all()
        for solution, (_, cost) in zip(*parents):
            case.check(solution, cost)


@common_problems
@pytest.mark.parametrize("algorithm", ["de", "aco", "tabu", "memetic", "cellular", "annealing", "ils"])
def test_every_family_runs_on_it_and_beats_random_sampling(name, algorithm):
    case, toolkit, sample = prepared(name, 24, 1, 20_000)
    toolkit = Toolkit(case.problem, stream(0))
    search = choose(algorithm.replace("de", "de:size=16:cr=0.1"), case.problem.space).build(toolkit)
    while toolkit.meter[SPENT] < sample.size:
        search.step()
    for solution, (_, cost) in [*zip(*toolkit.record), *zip(*search.residents())]:
        case.check(solution, cost)
    assert toolkit.record.score(0) < sample.score(sample.ranking()[0])


@every_problem
def test_it_survives_storage_and_so_does_a_solution(name, tmp_path):
    case, _, population = prepared(name, 12, 1)
    problem, solution = catalogue.rebuild(case.problem.type, case.problem.arrays()), population.solutions[0]
    cost, _ = problem.evaluate(solution)
    case.check(solution, cost)
    (tmp_path / "best").write_text(problem.format_solution(solution, cost))
    assert problem.read_solution(tmp_path / "best")[0].tolist() == solution.tolist()


@every_problem
def test_distance_is_zero_only_to_itself(name):
    case, _, population = prepared(name, 20, 1, 5)
    apart = case.problem.distances(population.solutions[0], population.solutions)
    assert apart[0] == 0
    assert ((apart[1:] > 0) & (apart[1:] <= 1)).all()
