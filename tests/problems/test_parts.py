"""A part is a true smaller problem: its solutions lift to whole ones, whose cost changes by the same amount."""

import itertools

import numpy as np
import pytest

import islands
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from problems.core.jit.random import stream
from problems.core.parts import bisect
from problems.core.scores import SPENT
from problems.core.vector_parts import parts_of
from problems.graphs.maxcut import MaxCut
from problems.routing.tsp import TravellingSalesman
from tests.cases import BUILT_IN, SPACES, advance, new_island

TOURS = ["tsp EUC_2D", "tsp GEO", "tsp unrounded", "tsp matrix", "atsp"]
FLEETS = ["fleet capacity", "fleet limit", "fleet asymmetric", "fleet windows"]


def searched(problem, seed, start=None, evaluations=30):
    """The score and the solution of a short search, and the score of its start."""
    island, first = new_island(problem, "ils", seed=seed), None
    if start is not None:
        island.toolkit.evaluate(members := Population(start[None].copy(), np.zeros((1, 2))))
        island.algorithm.settle(start, first := members.score(0))
    return *advance(island, evaluations).best, first


def edges(tour, directed):
    return {pair if directed else frozenset(pair) for pair in zip(tour.tolist(), np.roll(tour, -1).tolist())}


def improved(case, part, score, seed):
    """Searches the part, and checks the lifted answer against the plain reference."""
    found, vector, first = searched(part.problem, seed, part.start, 300)
    case.check(part.lift(part.start), score)
    case.check(lifted := part.lift(vector), (0, score[1] + found[1] - first[1]))
    return lifted, first[1] - found[1]


def feasible_but_poor(case, name, seed):
    if name in FLEETS:  # a route for each customer, as far as there are vehicles
        score, solution, _ = searched(case.problem, seed, evaluations=1)
        return score, solution
    solution = np.random.default_rng(seed).permutation(case.problem.space.size)
    return case.problem.score(solution), solution


@pytest.mark.parametrize("name", TOURS + FLEETS)
def test_the_gains_of_regions_lift_and_join(name):
    gained = 0
    for seed in range(4):
        case = BUILT_IN[name](150 if name in TOURS else 200, seed)
        parts, (score, solution) = case.problem.decomposition(), feasible_but_poor(case, name, seed)
        regions, answers, gains = parts.regions(solution, 3, np.random.default_rng(seed)), {}, 0
        assert set(regions.tolist()) - {-1} == {0, 1, 2}
        for number in range(3):
            answers[number], gain = improved(case, parts.part(solution[None], regions == number), score, seed)
            gains += gain
        joined = parts.join(solution, regions, answers)
        case.check(joined, joined_score := case.problem.score(joined))
        case.check(parts.join(solution, regions, {}), score)
        if name in FLEETS:
            assert joined_score == (0, pytest.approx(score[1] - gains))
        else:  # subtours may have been joined, at the price of a few edges
            before, after = edges(solution, name == "atsp"), [edges(each, name == "atsp") for each in answers.values()]
            wanted = set.intersection(before, *after).union(*(each - before for each in after))
            assert len(wanted - edges(joined, name == "atsp")) <= 16
        gained += score[1] - joined_score[1]
    assert gained > 0


def long_routes(customers, per_route):
    points = np.random.default_rng(0).random((customers + 1, 2))
    problem = islands.routing(points=points, demands=[0] + [1] * customers, capacity=per_route)
    return problem, problem.check(np.arange(1, customers + 1).reshape(-1, per_route).tolist())


@pytest.mark.parametrize(("per_route", "count"), [(10, 8), (25, 4), (50, 4), (100, 2)])
def test_a_region_has_ten_routes_or_else_four_with_many_customers(per_route, count):
    problem, solution = long_routes(800, per_route)
    assert problem.decomposition().regions(solution, 64, np.random.default_rng(0)).max() + 1 == count


def test_the_search_of_a_fleets_part_is_as_slow_to_break_routes_as_that_of_the_whole():
    whole, solution = long_routes(800, 20)
    parts = whole.decomposition()
    part = parts.part(solution[None], parts.regions(solution, 4, np.random.default_rng(0)) == 0).problem
    falls = [
        Toolkit(each, stream(0)).offers.neighbourhood.moves.routes.tuning.fall
        for each in (whole, part, long_routes(200, 20)[0])
    ]
    assert falls[0] == falls[1] < falls[2] / 10


def test_subtours_are_joined_by_the_cheapest_exchange():
    """Each answer turns one stretch round, and is a tour. The stretches overlap, so together they make two cycles."""
    case = BUILT_IN["tsp EUC_2D"](9, 1)
    answers = {0: np.array([0, 4, 3, 2, 1, 5, 6, 7, 8]), 1: np.array([0, 1, 2, 6, 5, 4, 3, 7, 8])}
    joined = case.problem.decomposition().join(np.arange(9), np.array([0, 0, 1, 1, 0, 0, 1, 1, 1]), answers)
    first, second = [0, 4, 3, 7, 8], [1, 2, 6, 5]
    tours = [[*np.roll(first, a), *np.roll(second, b)[::way]] for a in range(5) for b in range(4) for way in (1, -1)]
    assert case.cost(joined.tolist()) == min(map(case.cost, tours))


@pytest.mark.parametrize("name", TOURS)
def test_a_merge_of_tours_keeps_the_shared_edges(name):
    case = BUILT_IN[name](200, 1)
    found = sorted((searched(case.problem, seed, evaluations=1)[:2] for seed in range(3)), key=lambda each: each[0])
    parents = np.array([solution for _, solution in found[::-1]])  # the first is the worst, so there is room to gain
    part = case.problem.decomposition().part(parents, np.ones(200, bool))
    child, gain = improved(case, part, case.problem.score(parents[0]), 1)
    shared = set.intersection(*(edges(parent, name == "atsp") for parent in parents))
    assert shared <= edges(child, name == "atsp")
    assert shared
    assert gain > 0
    assert part.problem.space.size < 200
    assert case.problem.decomposition().part(parents[[0, 0]], np.ones(200, bool)) is None


@pytest.mark.parametrize("name", ["cut", "cut real"])
def test_a_merge_of_cuts_keeps_the_agreed_edges_whichever_side_is_which(name):
    case = BUILT_IN[name](60, 1)
    size, (first, second), parts = case.problem.space.size, case.problem.edges.T, case.problem.decomposition()
    parents = np.random.default_rng(1).integers(2, size=(8, size))
    parents[:, : size // 2] = parents[0, : size // 2] ^ parents[:, -1:]
    part = parts.part(parents, np.ones(size, bool))
    child, gain = improved(case, part, case.problem.score(parents[0]), 1)
    is_cut = parents[:, first] != parents[:, second]
    agreed = (is_cut == is_cut[0]).all(axis=0)
    assert ((child[first] != child[second]) == is_cut[0])[agreed].all()
    assert agreed.any()
    assert gain > 0
    assert parts.part(np.array([parents[0], 1 - parents[0]]), np.ones(size, bool)) is None


@pytest.mark.parametrize("seed", range(6))
def test_the_best_cut_of_a_reduced_graph_lifts_to_the_best_of_the_whole(seed):
    generator = np.random.default_rng(seed)
    edges = generator.integers(11, size=(12 + 4 * seed, 2))
    problem = MaxCut(11, edges, weights := generator.normal(size=len(edges)).round(seed % 2))
    cut = lambda sides: weights[sides[edges[:, 0]] != sides[edges[:, 1]]].sum()  # noqa: E731
    every = lambda size: map(np.array, itertools.product((0, 1), repeat=size))  # noqa: E731
    part = problem.decomposition().part(generator.integers(2, size=(1, 11)), np.ones(11, bool))
    assert part.problem.space.size < 11
    totals = [(part.problem.score(each)[1], cut(part.lift(each))) for each in every(part.problem.space.size)]
    assert np.ptp(np.sum(totals, axis=1)) < 1e-9
    assert min(totals)[1] == pytest.approx(max(map(cut, every(11))))


@pytest.mark.parametrize("name", ["qap asymmetric", "qap offset", "qap real", "cut real"])
def test_a_region_changes_nothing_outside_it_and_gains_what_its_part_does(name):
    case = BUILT_IN[name](40, 1)
    parts, generator = case.problem.decomposition(), np.random.default_rng(1)
    solution = case.problem.space.sample(stream(1), 1)[0]
    regions = parts.regions(solution, 2, generator)
    part, score = parts.part(solution[None], regions == 1), case.problem.score(solution)
    found, vector, first = searched(part.problem, 1, part.start, 300)
    before, after = part.lift(part.start), part.lift(vector)
    case.check(after, (0, case.problem.score(before)[1] + found[1] - first[1]))
    assert case.problem.score(after) < score >= case.problem.score(before)
    assert (after == solution)[regions == 0].all()
    assert (parts.join(solution, regions, {1: after, 0: solution}) == after).all()


@pytest.mark.parametrize("name", ["job shop", "job shop irregular"])
def test_a_window_of_a_job_shop_gains_what_its_part_does_unless_a_longer_path_goes_round_it(name):
    exact = 0
    for seed in range(5):
        case = BUILT_IN[name](60, seed)
        parts, solution = case.problem.decomposition(), case.problem.space.sample(stream(seed), 1)[0]
        regions, score, answers = (
            parts.regions(solution, 2, np.random.default_rng(seed)),
            case.problem.score(solution),
            {},
        )
        for number in np.unique(regions).tolist():
            part = parts.part(solution[None], regions == number)
            found, vector, first = searched(part.problem, seed, part.start, 300)
            case.check(part.lift(part.start), score)
            case.check(answers.setdefault(number, part.lift(vector)), after := case.problem.score(answers[number]))
            assert 0 <= score[1] - after[1] <= first[1] - found[1]
            exact += 0 < score[1] - after[1] == first[1] - found[1]
        joined = parts.join(solution, regions, answers)
        assert all((joined == answer)[regions == number].all() for number, answer in answers.items())
    assert exact >= 3


@pytest.mark.parametrize("parents", [1, 2])
def test_a_part_of_a_colouring_lifts_to_a_proper_one_and_keeps_together_what_it_must(parents):
    case = BUILT_IN["colouring"](60, 1)
    size, generator = case.problem.size, np.random.default_rng(1)
    solutions = np.array([case.problem.vector(generator.permutation(size)) for _ in range(parents)])
    parts = case.problem.decomposition()
    region = parts.regions(solutions[0], 3 - parents, generator) == 0
    part = parts.part(solutions, region)
    colours = case.problem.present(part.lift(vector := searched(part.problem, 1, part.start, 3000)[1]))
    assert case.problem.evaluate(colours) == (part.problem.evaluate(part.problem.present(vector))[0], 0)
    assert colours.max() <= solutions[0].max()
    held = ~region[:size] | (parents > 1)
    together = (solutions[:, :size, None] == solutions[:, None, :size]).all(axis=0) & held & held[:, None]
    assert (colours[:, None] == colours)[together].all()
    assert together.sum() > held.sum()


@pytest.mark.parametrize("name", ["real", "integer", "permutation"])
def test_a_part_of_any_space_is_scored_and_counted_by_the_whole_problem(name):
    case, whole = SPACES[name], new_island(SPACES[name].problem, "ils").toolkit
    parts, solutions = parts_of(case.problem), case.problem.space.sample(stream(1), 2)
    parts.attach(whole.offers.evaluation, whole.meter)
    region = parts.regions(solutions[0], 2, np.random.default_rng(1)) == 0
    part = parts.part(solutions[:1], region)
    toolkit = Toolkit(part.problem, stream(1))
    toolkit.evaluate(members := toolkit.population(150))
    lifted = np.array([part.lift(each) for each in members.solutions])
    for row, solution in enumerate(lifted):
        case.check(solution, members.score(row))
    assert ((lifted != solutions[0]).any(axis=0) == region).all()
    assert (whole.meter[SPENT], part.lift(part.start).tolist()) == (150, solutions[0].tolist())


def test_a_merge_of_reals_freezes_what_agrees_and_puts_a_box_around_the_rest():
    whole = new_island(problem := SPACES["real"].problem, "ils").toolkit
    (parts := parts_of(problem)).attach(whole.offers.evaluation, whole.meter)
    space = parts.part(np.array([[0.0] * 7 + [8], [0] * 6 + [1, 7]]), np.ones(8, bool)).problem.space
    assert (space.low.tolist(), space.high.tolist()) == ([-2, 6], [2, 9])


@pytest.mark.parametrize("symmetric", [True, False])
def test_partition_crossover_takes_the_shorter_side_of_each_piece(symmetric):
    points = np.exp(2j * np.pi * np.arange(30) / 30)
    matrix = np.round(1000 * np.abs(points[:, None] - points)) + (0 if symmetric else np.tri(30, k=-1))
    first, second = np.tile(np.arange(30), (2, 1))
    first[[3, 5]], second[[13, 15]], first[[23, 25]] = (5, 3), (15, 13), (25, 23)
    parents = np.array([first, np.roll(second[:: -1 if symmetric else 1], 7)])
    child = TravellingSalesman(matrix, "EXPLICIT").decomposition().recombine(parents)
    assert edges(child, not symmetric) == edges(np.arange(30), not symmetric)


def test_partition_crossover_leaves_a_piece_that_would_split_the_tour():
    """A double bridge is two pieces, and only both together give one cycle."""
    bridged, matrix = np.array([0, 1, 2, 9, 10, 11, 6, 7, 8, 3, 4, 5]), np.full((12, 12), 5)
    matrix[[2, 9], [9, 2]] = 1
    child = TravellingSalesman(matrix, "EXPLICIT").decomposition().recombine(np.array([np.arange(12), bridged]))
    assert edges(child, False) == edges(np.arange(12), False)


def test_a_merge_of_fleets_takes_the_best_routes_of_each_and_fixes_those_that_they_share():
    corners = [(0, 0)] + [(100 * x, y) for x in (1, -1) for y in (0, 1, 50, 51)] + [(0, 90), (1, 90)]
    problem = islands.routing(points=corners, demands=[0] + [1] * 10, capacity=2)
    plans = [[[1, 2], [3, 4], [5, 7], [6, 8], [9, 10]], [[1, 3], [2, 4], [5, 6], [7, 8], [10, 9]]]
    parts, parents = problem.decomposition(), np.array([problem.vector(plan) for plan in plans])
    assert sorted(map(sorted, problem.present(parts.recombine(parents)))) == [[k, k + 1] for k in (1, 3, 5, 7, 9)]
    part = parts.part(parents, np.ones(problem.space.size, bool))
    assert part.problem.fitness.size == 8
    assert problem.score(part.lift(part.start)) == problem.score(parents[0])


@pytest.mark.parametrize("count", [1, 2, 5, 64, 2000])
def test_regions_are_even_and_none_is_empty(count):
    generator = np.random.default_rng(count)
    sizes, places = generator.integers(1, 9, 1000), generator.random(1000)
    groups = bisect(sizes, count, lambda items: places[items], generator)
    assert np.unique(groups).tolist() == list(range(min(count, 1000)))
    assert (np.diff(groups[places.argsort()]) >= 0).all()
    assert np.ptp(np.bincount(groups, sizes)) <= 24
