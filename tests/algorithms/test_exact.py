"""Bounds, and the searches that prove: each is held against trying everything in plain Python."""

import itertools
import math

import numpy as np
import pytest

import islands
from algorithms.beam_pass import BeamPass, level_of
from algorithms.exact import beam as beam_search
from islands.cooperation.strategy import Migrant
from problems.core.jit.random import stream
from problems.graphs.colouring import Colouring
from problems.packing.binpacking import BinPacking
from problems.scheduling.flowshop import FlowShop
from tests import references
from tests.cases import BUILT_IN, advance, assert_a_snapshot_continues_the_same_search, new_island, solve


def makespan(times, order):
    return max(references.finishing_times(times.tolist(), order))


@pytest.mark.parametrize("seed", range(6))
def test_a_beam_proves_the_least_makespan_and_no_bound_is_above_it(seed):
    times = np.random.default_rng(seed).integers(0, 40, (1 + seed % 2 * 6 + (seed == 2) * 5, 1 + seed))
    least = min(makespan(times, order) for order in itertools.permutations(range(len(times))))
    result = solve(FlowShop(times), algorithms="beam", evaluations=10**7)
    assert (result.best, result.bound, result.proved, result.stopped_by) == (least, least, True, "proof")
    assert FlowShop(times).lower_bound() <= least


def test_a_beams_guides_at_the_last_step_are_the_makespans():
    times = np.random.default_rng(1).integers(0, 99, (37, 7))
    steps = new_island(FlowShop(times), "beam").toolkit.offers.steps()
    nodes, moves, children = steps.root, [], np.zeros((steps.fan, 3))
    for level in range(steps.depth):
        assert steps.branch(nodes, level, 1.0, np.full(2, math.inf), children) == (1, steps.depth - level)
        moves.append(int(children[level % (steps.depth - level), 2]))
        nodes = steps.extend(nodes, np.zeros(1, np.int32), np.array(moves[-1:], np.int32))
    assert {move % 2 for move in moves} == {0, 1}
    assert children[0, 0] == makespan(times, steps.solution(np.array(moves)).tolist())


@pytest.mark.parametrize(("first", "length"), [(0, 5), (3, 6), (7, 5), (0, 12)])
def test_a_pass_in_a_window_finds_its_best_order_and_keeps_the_rest(first, length):
    generator = np.random.default_rng(first)
    times, order = generator.integers(1, 99, (12, 4)), generator.permutation(12)
    toolkit = new_island(FlowShop(times), "beam").toolkit
    beam = BeamPass(steps := toolkit.offers.steps(), toolkit.meter)
    beam.follow(steps.around(order, first, length))
    while len(beam.tree) < 12:
        beam.extend(level_of(children := beam.children(720, 0.0, math.inf)[0]))
    found, (head, window, tail) = beam.solution(children[:, 0].argmin()), np.split(order, [first, first + length])
    assert found.tolist() == [*head, *found[first : first + length], *tail]
    assert sorted(found) == list(range(12))
    if length <= 6:
        assert makespan(times, found) == min(
            makespan(times, [*head, *each, *tail]) for each in itertools.permutations(window)
        )


def test_most_gains_of_a_beam_come_from_windows_and_it_goes_on_from_a_migrant():
    beam, kinds = new_island(islands.load("taillard:84"), "beam").algorithm, []
    while beam.generations < 150:
        kind, before = beam.kind, beam.members.score(0)
        beam.step()
        kinds += [kind] if beam.members.score(0) < before else []
    assert kinds.count(beam_search._WINDOW) > len(kinds) / 2
    other = new_island(islands.load("taillard:84"), "beam", seed=2)
    other.algorithm.step()
    assert other.admit(Migrant(0, beam.members.solutions[0], beam.members.score(0)), 0)
    assert other.algorithm.members.score(0) == beam.members.score(0)


def test_a_beam_proves_nothing_while_it_drops_nodes_or_rounds():
    assert not solve("taillard:21", algorithms="beam", evaluations=50_000).proved
    times = np.random.default_rng(3).integers(1, 40, (7, 5)) / 7
    assert solve(FlowShop(times), algorithms="beam", evaluations=50_000).stopped_by == "evaluations"


def test_a_beam_goes_on_from_a_snapshot_in_the_middle_of_a_pass():
    problem = islands.load("taillard:51")
    assert_a_snapshot_continues_the_same_search(problem, "beam", (50, 20_000, 50_000, 90_000))
    report = advance(new_island(problem, "beam"), 90_000)
    assert len(report.snapshot["algorithm.sizes"]) > 2
    assert report.best[0] < advance(new_island(problem, "multistart:depth=1"), 1).best[0]


@pytest.mark.parametrize("name", ["atsp", "qap asymmetric", "flow time"])
def test_the_best_of_all_orders_is_found_and_proved(name):
    case = BUILT_IN[name](6, 2)
    least = min(case.cost(list(order)) for order in itertools.permutations(range(6)))
    result = solve(case.problem, evaluations=None, time=10)
    assert (result.best, result.proved, result.stopped_by) == (least, True, "proof")


@pytest.mark.parametrize("name", ["fleet capacity", "fleet asymmetric", "fleet vehicles", "rich everything"])
def test_no_plan_of_a_tiny_fleet_beats_the_proved_one(name):
    problem = BUILT_IN[name](4, 0).problem
    result = solve(problem, evaluations=None, time=10)
    assert (result.stopped_by, result.islands[0].algorithm) == ("proof", "exhaustive")
    assert min(map(problem.score, problem.space.sample(stream(1), 20_000))) == pytest.approx((0, result.best))


def test_a_tiny_fleet_without_a_feasible_plan_ends_at_once():
    problem = islands.routing(points=[(0, 0), (1, 0), (2, 0), (3, 0)], demands=[0, 6, 6, 6], capacity=9, vehicles=2)
    result = solve(problem, evaluations=None, time=10)
    assert (result.feasible, result.proved, result.bound, result.stopped_by) == (False, False, None, "exhausted")


def test_a_fleet_whose_rounded_legs_favour_more_routes_than_it_has_room_for_is_not_enumerated():
    points = [(0, 0), (0.4, 0), (-0.4, 0), (0, 0.4), (0, -0.4)]
    assert islands.routing(points=points, demands=[0, 1, 1, 1, 1], capacity=9).enumeration()
    assert not islands.routing(points=points, demands=[0, 1, 1, 1, 1], capacity=9, rounding="tsplib").enumeration()


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"), [("taillard:1", "exhaustive", "at most 9"), ("qap:9", "beam", "a flow shop")]
)
def test_a_search_that_does_not_suit_is_refused(problem, algorithm, message):
    with pytest.raises(islands.InputError, match=message):
        solve(problem, algorithms=algorithm)


def partitions(items):
    if not items:
        yield []
    for groups in partitions(items[1:]) if items else ():
        yield [[items[0]], *groups]
        yield from ([*groups[:at], [items[0], *group], *groups[at + 1 :]] for at, group in enumerate(groups))


def test_the_bounds_of_bins_and_colourings_are_true_and_mostly_tight():
    generator, slack = np.random.default_rng(0), []
    for _ in range(40):
        sizes, edges = generator.integers(1, 21, 7), np.argwhere(np.triu(generator.random((7, 7)) < 0.6, 1))
        every, forbidden = list(partitions(range(7))), set(map(tuple, edges.tolist()))
        bins = min(len(each) for each in every if all(sizes[group].sum() <= 20 for group in each))
        colours = min(
            len(each) for each in every if not any(forbidden & set(itertools.combinations(group, 2)) for group in each)
        )
        slack.append((bins - BinPacking(sizes, 20).lower_bound(), colours - Colouring(7, edges).lower_bound()))
    assert np.min(slack) == 0
    assert np.mean(slack, axis=0).max() < 0.2


@pytest.mark.parametrize("name", ["job shop", "job shop irregular", "flexible makespan", "flexible tardiness", "cut"])
def test_no_solution_is_below_the_bound_and_some_meet_it(name):
    slack = []
    for size, seed in itertools.product((1, 2, 4), range(6)):
        problem = BUILT_IN[name](size, seed).problem
        slack.append(min(map(problem.score, problem.space.sample(stream(seed), 500)))[1] - problem.lower_bound())
    assert min(slack) == pytest.approx(0, abs=1e-9)
    assert np.mean(np.abs(slack) < 1e-9) > 0.3


def test_bins_that_must_all_be_full_are_found_and_end_the_run():
    generator = np.random.default_rng(0)
    large = generator.integers(380, 491, 20)
    middle = generator.integers(250, (1000 - large) // 2 + 1)
    sizes = generator.permutation(np.concatenate((large, middle, 1000 - large - middle)))
    result = solve(BinPacking(sizes, 1000), evaluations=10**7)
    assert (result.best, result.stopped_by) == (20, "proof")
    assert set(np.bincount(result.solution, sizes)) == {1000}
