"""The parts that the papers' recipes are made of."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from algorithms.aco.castes import regroup
from algorithms.catalogue import read_spec
from algorithms.de import differences
from algorithms.de.codes import GroupedPosition
from algorithms.genetic.schedulers import SCHEDULERS
from algorithms.operator_pool import OPERATORS, OperatorPool
from algorithms.operators import edges
from algorithms.toolkit import Toolkit
from problems.core.jit.compile import kernel
from problems.core.jit.random import stream
from tests.cases import BUILT_IN, SPACES, advance, new_island, solve


def children_of(operator, size, seed, count=20):
    toolkit = Toolkit(BUILT_IN["tsp EUC_2D"](size, 0).problem, stream(seed))
    parents, children = toolkit.population(2).solutions, toolkit.population(count).solutions
    OperatorPool(toolkit, operator).apply(np.zeros(count, int), parents, np.tile([0, 1], (count, 1)), children)
    return parents, children


def edges_of(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1))}


@pytest.mark.parametrize("operator", OPERATORS)
@given(size=st.integers(1, 12), seed=st.integers(0, 99))
def test_every_operator_makes_permutations(operator, size, seed):
    assert (np.sort(children_of(operator, size, seed)[1]) == np.arange(size)).all()


@pytest.mark.parametrize(
    ("operator", "most"),
    [("exchange", 4), ("insertion", 3), ("simple-inversion", 2), ("displacement", 3), ("inversion", 3)],
)
def test_a_mutation_breaks_its_number_of_edges(operator, most):
    parents, children = children_of(operator, 30, 1)
    assert max(len(edges_of(child) - edges_of(parents[0])) for child in children) == most


@pytest.mark.parametrize("operator", ["erx", "edge-3", "edge-t", "heuristic", "cycle"])
def test_a_crossover_inherits_what_it_is_named_for(operator):
    parents, children = children_of(operator, 100, 1)
    if operator == "cycle":
        assert (children[:, None] == parents).any(axis=1).all()
    else:
        assert min(len(edges_of(child) & (edges_of(parents[0]) | edges_of(parents[1]))) for child in children) > 78


@kernel
def first_priority(first, second, work, other):
    edges.list_edges(first, second, work)
    edges.take(work, 0)
    return edges.priority(edges.EDGE_T, work, 0, other, 0)


def test_tings_example():
    parents = [np.array([ord(city) - ord("A") for city in tour]) for tour in ("ABCDEFGHIJ", "AJDEFCGIBH")]
    work = np.zeros((edges.ROWS, 10), np.int64)
    assert [first_priority(*parents, work, ord(city) - ord("A")) for city in "BJH"] == [1, 6, 1]


def test_the_handbooks_two_differences():
    one, other, generator = np.array([0, 2, 3, 4, 1]), np.array([0, 3, 2, 4, 1]), np.random.default_rng(0)
    assert differences.position_difference(one, other).tolist() == [0, 2, 1, 3, 4]
    assert differences.add_positions(one, one, other, 1, generator).tolist() == other.tolist()
    assert differences.add_positions(one, one, one[::-1], 0, generator).tolist() == one.tolist()
    found = differences.edge_difference(np.array([0, 1, 3, 2, 4]), np.arange(5))
    assert (found + 1).tolist() == [[2, 3], [2, 4], [3, 5], [4, 5]]


@given(seed=st.integers(0, 99))
def test_grouped_keys_decode_to_the_tour_that_they_were_made_from(seed):
    problem, generator = BUILT_IN["gtsp"](9, seed).problem, np.random.default_rng(seed)
    code, order, decoded = (
        GroupedPosition(problem.space, problem.fitness.group_of),
        generator.permutation(27),
        np.zeros((1, 27), int),
    )
    code.decode(code.encode(order, generator.random(27))[None], decoded, None)
    assert problem.present(decoded[0]).tolist() == problem.present(order).tolist()


def test_spdea_draws_by_the_mean_odds_of_all_members():
    """So a child's own odds have no say in its success, and they only drift."""
    scheduler, generator = SCHEDULERS["spdea"](2, 4, 4000), np.random.default_rng(1)
    scheduler.genes[:, :2] = [(0.9, 0.1), (0.9, 0.1), (0.9, 0.1), (0.5, 0.5)]
    choices = scheduler.choose(np.full((4000, 2), 3), np.arange(4), generator)
    assert choices.mean() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("name", [name for name in SCHEDULERS if name != "spdea"])
def test_a_scheduler_comes_to_prefer_the_operator_whose_children_win(name):
    scheduler, generator, counts, qualities = (
        SCHEDULERS[name](4, 80, 20),
        np.random.default_rng(1),
        np.zeros(4),
        np.zeros(80),
    )
    for generation in range(1, 300):
        pairs, order = generator.integers(80, size=(20, 2)), np.argsort(-qualities, kind="stable")
        choices = scheduler.choose(pairs, np.argsort(order), generator)
        winners = np.flatnonzero(choices == 2)
        scheduler.learn(choices, pairs, 1.0 * (choices == 2), 1.0 * (choices == 2))
        scheduler.inherit(winners, rows := order[80 - len(winners) :])
        qualities[rows] = generation
        counts += np.bincount(choices, minlength=4)
    assert (counts[2] > 0.33 * counts.sum()) == (name != "uniform")


@pytest.mark.parametrize(("rule", "final"), [("const", 5), ("jump", 8), ("super-jump", 9), ("greedy-jump", 9)])
def test_the_better_caste_grows_but_the_other_survives(rule, final):
    size, generator = 5, np.random.default_rng(0)
    for _ in range(100):
        size = regroup(rule, size, np.arange(10), generator)
    assert size == final


def test_a_colony_carries_its_pheromone_into_a_period_with_other_costs():
    problem = BUILT_IN["tsp EUC_2D"](40, 0).problem
    former = new_island(problem, "multi-caste")
    advance(former, 20_000)
    later = problem.in_traffic(0.25, 1)
    colony = read_spec("multi-caste", later.space).build(Toolkit(later, stream(0)))
    colony.inherit(former.algorithm)
    assert colony.members.score(0)[1] == later.evaluate(former.algorithm.members.solutions[0])[0]
    assert colony.pheromone.max() > 10 * colony.pheromone.min()


@pytest.mark.parametrize("flows", ["random", "structured", "structured-plus"])
def test_generated_assignments_have_the_sparsity_and_dominance_asked_for(flows):
    even, uneven = (
        islands.load("qap:50", distances="grid", flows=flows, spread=spread, sparsity=zeros)
        for spread, zeros in (("100,1", 0), ("2,7", 0.8))
    )
    assert even.options["flow_dominance"] == pytest.approx(61, abs=4)  # 100 / sqrt(3), and the diagonal's zeros
    assert uneven.options["flow_dominance"] == pytest.approx(450, rel=0.15)  # 100 sqrt(64 / 15 / 0.2 - 1)
    assert uneven.options["sparsity"] == pytest.approx(0.78 if flows == "structured-plus" else 0.81, abs=0.025)
    assert even.fitness.distance[0, :10].tolist() == [0, 1, 2, 3, 4, 5, 6, 7, 1, 2]


def test_cma_es_learns_a_rotated_narrow_valley_in_the_usual_number_of_evaluations():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0] * np.logspace(0, 3, 10)
    space = islands.Real([-5] * 10, [5] * 10)
    problem = islands.Problem(lambda x: float((((x - 1) @ rotation) ** 2).sum()), space, compile=False)
    assert solve(problem, algorithms="cma-es", evaluations=6000).best < 1e-8


def test_room_keeps_a_population_spread_until_time_runs_out():
    def diversity(progress):
        island = new_island(SPACES["binary"].problem, "memetic:room=0.8:search=none:patience=1000000")
        return advance(island, 4000, progress=progress).diversity

    assert diversity(0) > 2 * diversity(1)
