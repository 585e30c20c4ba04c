"""A part is a true smaller problem: its solutions lift to whole ones, whose cost changes by the same amount."""

import numpy as np
import pytest

from algorithms.population import Population
from problems.core.parts import bisect
from tests.cases import BUILT_IN, advance, new_island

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


@pytest.mark.parametrize("count", [1, 2, 5, 64, 2000])
def test_regions_are_even_and_none_is_empty(count):
    generator = np.random.default_rng(count)
    sizes, places = generator.integers(1, 9, 1000), generator.random(1000)
    groups = bisect(sizes, count, lambda items: places[items], generator)
    assert np.unique(groups).tolist() == list(range(min(count, 1000)))
    assert (np.diff(groups[places.argsort()]) >= 0).all()
    assert np.ptp(np.bincount(groups, sizes)) <= 24
