"""Default searches against plans that anyone could make, over random mixes of options."""

import math

import numpy as np
import pytest

import islands
from problems.routing.generalised.problem import GeneralisedTour
from scripts.benchmarks.fleets import mixed_fleet, nearest_neighbour
from tests.random_fleets import MIXED, ORIENTEERING, PLAIN, WINDOWS, random_fleet, random_points


def solved(problem, evaluations):
    result = islands.solve(problem, evaluations=evaluations, engine="inline", islands=1, seed=1)
    assert problem.evaluate(result.solution) == (pytest.approx(result.best), 0)
    return result


def around(generator, centre, count):
    return generator.normal(centre, 1, (count, 2))


@pytest.mark.parametrize(
    ("family", "seed"),
    [(MIXED, seed) for seed in range(12)]
    + [(each, seed) for each in (PLAIN, WINDOWS, ORIENTEERING) for seed in range(3)],
)
def test_a_fleet_does_no_worse_than_the_nearest_neighbour_rule(family, seed):
    size = (25, 120, 400)[seed % 3]
    problem, greedy = random_fleet(family, size, seed)
    best = solved(problem, 30_000).best
    assert best >= greedy if problem.maximize else best <= greedy * (1 + 1e-9)


def test_a_large_mixed_fleet_beats_the_rule_by_a_tenth_with_little_search():
    problem = mixed_fleet(3000)
    greedy, violation = problem.evaluate(nearest_neighbour(problem.instance))
    assert violation == 0
    assert solved(problem, 2000).best < 0.9 * greedy


def test_vans_set_out_although_each_costs_more_than_any_one_prize():
    points = np.vstack(([0, 0], np.random.default_rng(3).uniform(-50, 50, (90, 2))))
    fleet = [{"count": 12, "capacity": 15, "fixed_cost": 200}]
    problem = islands.routing(points=points, demands=[0] + [1] * 90, prizes=[0] + [120] * 90, fleet=fleet)
    assert list(map(len, solved(problem, 20_000).solution)) == [15] * 6


def test_towns_that_pay_only_as_a_whole_are_served_and_others_are_not():
    """The van passes near the second town on its way to the first, and the third is too small for its distance."""
    generator = np.random.default_rng(0)
    towns = around(generator, (300, 0), 70), around(generator, (150, 200), 50), around(generator, (-300, 0), 45)
    problem = islands.routing(points=np.vstack(([0, 0], *towns)), prizes=[0] + [10] * 165, fleet=[{"count": 1}])
    assert sorted(solved(problem, 50_000).solution[0]) == list(range(1, 121))


@pytest.mark.parametrize(("stops", "lorries"), [(60, 0), (100, 1)])
def test_a_lorry_is_used_only_if_it_is_full_enough_to_pay(stops, lorries):
    """A van's five stops cost about 210, so the lorry pays from about 77 stops."""
    points = np.vstack(([0, 0], around(np.random.default_rng(0), (100, 0), stops)))
    fleet = [{"count": 2, "capacity": 100, "fixed_cost": 3000}, {"count": math.inf, "capacity": 5, "fixed_cost": 10}]
    problem = islands.routing(points=points, demands=[0] + [1] * stops, fleet=fleet)
    assert sum(map(bool, solved(problem, 20_000).solution[:2])) == lorries


def nearest_neighbour_length(legs, groups):
    tour = [0]
    while len(left := np.flatnonzero(~np.isin(groups, groups[tour]))):
        tour.append(left[np.argmin(legs[tour[-1], left])])
    return legs[tour, np.roll(tour, -1)].sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_tour_is_no_longer_than_that_of_the_nearest_neighbour_rule(seed):
    generator, size = np.random.default_rng(seed), (40, 600)[seed % 2]
    points = random_points(generator, size, 0)
    legs = np.linalg.norm(points[:, None] - points, axis=2)
    if seed > 1:
        legs *= generator.uniform(1, 1.3, legs.shape)
    problem = islands.routing(distances=legs) if seed > 1 else islands.routing(points=points)
    assert solved(problem, 5000).best <= nearest_neighbour_length(legs, np.arange(size))


@pytest.mark.parametrize("groups", [20, 900])
def test_a_generalised_tour_is_no_longer_than_that_of_the_nearest_neighbour_rule(groups):
    points = np.random.default_rng(groups).uniform(0, 100, (3 * groups, 2))
    members = np.arange(3 * groups) % groups
    problem = GeneralisedTour(members, values=points, rounding="none")
    legs = np.linalg.norm(points[:, None] - points, axis=2)
    assert solved(problem, 20_000).best <= nearest_neighbour_length(legs, members)
