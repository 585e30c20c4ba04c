"""The special kernels of each problem, against plain references."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from algorithms.toolkit import Toolkit
from algorithms.trajectory.walker import Walker
from problems.assignment.swaps import layers, table_type
from problems.core.jit.compile import kernel
from problems.core.jit.random import below, normal, stream, uniform
from problems.routing.neighbours import find_neighbours
from problems.routing.tsp import TravellingSalesman
from problems.scheduling.flowshop import FlowShop
from problems.scheduling.insertion import PLACE, SPAN, TARGET, best_place, best_places
from tests.cases import BUILT_IN, solve


@kernel
def draw(random, uniforms, dice, normals):
    for index in range(len(uniforms)):
        uniforms[index], dice[index], normals[index] = uniform(random), below(random, 6), normal(random)


def test_the_stream_is_splitmix64_and_its_draws_have_the_right_moments():
    uniforms, dice, normals = np.zeros(60_000), np.zeros(60_000, np.int64), np.zeros(60_000)
    draw(np.array([1234567], np.uint64), uniforms, dice, normals)
    assert uniforms[0] == (6457827717110365317 >> 11) / 2**53  # the reference implementation's first output
    assert abs(uniforms.mean() - 0.5) < 0.005
    assert abs(np.corrcoef(uniforms[1:], uniforms[:-1])[0, 1]) < 0.015
    assert np.abs(np.bincount(dice) - 10_000).max() < 400
    assert abs(normals.mean()) < 0.015
    assert abs(normals.std() - 1) < 0.015


@given(size=st.integers(12, 200), seed=st.integers(0, 99), grid=st.sampled_from([3, 1000]))
def test_neighbour_lists_start_with_the_nearest_node(size, seed, grid):
    points = np.random.default_rng(seed).integers(0, grid, (size, 2))
    nodes, lengths = find_neighbours(TravellingSalesman(points, rounding="none").fitness, 10)
    for node in range(size):
        assert len({node, *nodes[node]}) == nodes.shape[1] + 1
        assert lengths[node].tolist() == pytest.approx(sorted(math.dist(points[node], points[n]) for n in nodes[node]))
        assert lengths[node, 0] == pytest.approx(min(math.dist(points[node], p) for p in np.delete(points, node, 0)))


@given(size=st.integers(2, 90), seed=st.integers(0, 99), least=st.sampled_from([0, 10**9]), span=st.integers(1, 99))
def test_neighbours_in_a_matrix_are_the_nearest_and_ties_go_to_the_next_nodes(size, seed, least, span):
    matrix = least + np.random.default_rng(seed).integers(span, size=(size, size))
    nodes = find_neighbours(TravellingSalesman(matrix, "EXPLICIT").fitness, 10).nodes
    negative = find_neighbours(TravellingSalesman(-matrix, "EXPLICIT").fitness, 10).lengths
    for node in range(size):
        others = [other % size for other in range(node + 1, node + size)]
        assert nodes[node].tolist() == sorted(others, key=matrix[node].item)[:10]
        assert negative[node].tolist() == sorted(-matrix[node, others])[:10]


def test_a_large_tour_needs_no_matrix():
    problem = TravellingSalesman(np.random.default_rng(0).uniform(0, 1e5, (5000, 2)), "ATT")
    assert Toolkit(problem, stream(0)).offers.neighbourhood.moves.distances.values.size == 3 * 5000


def test_a_tour_is_the_same_from_any_start_and_only_a_symmetric_one_backwards():
    tour = np.arange(10)
    others = np.array([np.roll(tour, 3), tour[::-1]])
    assert BUILT_IN["tsp matrix"](10, 0).problem.distances(tour, others).tolist() == [0, 0]
    assert BUILT_IN["atsp"](10, 0).problem.distances(tour, others).tolist() == [0, 1]


def test_edge_assembly_joins_the_good_halves_of_two_tours():
    angles = np.arange(40) * 2 * np.pi / 40
    problem = TravellingSalesman(1000 * np.column_stack((np.cos(angles), np.sin(angles))))
    parents, child = np.tile(np.arange(40), (2, 1)), np.zeros((1, 40), np.int64)
    parents[0, 3:8], parents[1, 23:29] = parents[0, 3:8][::-1], parents[1, 23:29][::-1]
    Toolkit(problem, stream(0)).recombine(parents, np.array([[0, 1]]), child)
    assert problem.evaluate(child[0]) == problem.evaluate(np.arange(40))


@pytest.mark.parametrize("name", ["tsp EUC_2D", "atsp", "qap asymmetric", "makespan", "flow time"])
@pytest.mark.parametrize("size", [1, 2, 3, 8])
def test_the_default_team_finds_what_enumeration_does(name, size):
    case = BUILT_IN[name](size, 5)
    assert solve(case.problem, evaluations=20_000).best == min(map(case.cost, itertools.permutations(range(size))))


@given(size=st.integers(2, 20), seed=st.integers(0, 99))
def test_no_swap_improves_on_the_end_of_a_qap_descent(size, seed):
    case = BUILT_IN["qap asymmetric"](size, seed)
    toolkit = Toolkit(case.problem, stream(seed))
    walker = Walker(toolkit, 1)
    walker.start(np.arange(size), (0, case.cost(range(size))))
    assert walker.advance(1e9)
    for first, second in itertools.combinations(range(size), 2):
        places = walker.best.solutions[0].tolist()
        places[first], places[second] = places[second], places[first]
        assert case.cost(places) >= walker.best.score(0)[1]


@pytest.mark.parametrize(
    ("kind", "dtype", "count"),
    [
        ("symmetric flow", np.int32, 1),
        ("symmetric distance", np.int32, 1),
        ("offset", np.int32, 2),
        ("wide", np.int64, 2),
    ],
)
def test_the_swap_table_is_as_narrow_and_as_thin_as_it_can_be(kind, dtype, count):
    matrices = BUILT_IN[f"qap {kind}"](10, 0).problem.fitness
    assert table_type(*matrices[:2]) is dtype
    assert len(layers(*matrices[:2])[0]) == count


@kernel
def place_both_ways(shop, order, random):
    best_places(shop, order, 2)
    return best_place(shop, order[1:], order[0], random)


@given(size=st.integers(2, 22), seed=st.integers(0, 99), name=st.sampled_from(["makespan", "flow time"]))
def test_accelerated_insertion_finds_the_best_place(size, seed, name):
    case = BUILT_IN[name](size, seed)
    toolkit = Toolkit(case.problem, stream(seed))
    order, shop = toolkit.population(1).solutions[0], toolkit.offers.neighbourhood.moves
    shop.batch[PLACE] = np.arange(16) % size

    def moved(source, target):
        return case.cost(np.insert(np.delete(order, source), target, order[source]))

    place, cost = place_both_ways(shop, order, toolkit.random)
    assert cost == moved(0, place) == min(moved(0, target) for target in range(size))
    for source, span, target in shop.batch[[PLACE, SPAN, TARGET]].T if name == "makespan" else ():
        assert span == moved(source, target) == min(moved(source, other) for other in range(size) if other != source)


def test_the_handbooks_flow_shop():
    problem = FlowShop(np.array([[6, 4, 4, 5, 1], [4, 6, 2, 4, 3], [3, 3, 4, 1, 3], [4, 4, 5, 3, 1]]).T)
    orders = ([1, 2, 3, 4, 5], [2, 1, 4, 3, 5], [2, 1, 3, 5, 4], [3, 2, 1, 5, 4])
    assert [problem.evaluate(np.array(order) - 1)[0] for order in orders] == [32, 31, 30, 29]
    assert solve(problem, algorithms="ede").best == 29


def test_the_handbooks_five_cities():
    lengths = np.zeros((5, 5))
    lengths[np.triu_indices(5, 1)] = 5, 10, 14, 24, 5, 9, 19, 10, 14, 10
    problem = TravellingSalesman(lengths + lengths.T, "EXPLICIT")
    tours = ([1, 4, 2, 5, 3], [4, 2, 1, 3, 5], [5, 3, 4, 1, 2], [5, 2, 3, 4, 1], [3, 4, 2, 1, 5])
    assert [problem.evaluate(np.array(tour) - 1)[0] for tour in tours] == [66, 48, 62, 72, 62]
    assert solve(problem, algorithms="de-dsh").best == 48


@pytest.mark.parametrize(("name", "at"), [("rastrigin", 0), ("ackley", 0), ("griewank", 0), ("rosenbrock", 1)])
def test_a_function_is_exactly_zero_at_its_minimum(name, at):
    assert islands.load(f"{name}:30").evaluate([at] * 30) == (0, 0)
