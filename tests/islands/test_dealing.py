"""One population of edge assembly for all islands. Steps stand in for the clock, as they do in a replay."""

from collections import deque

import numpy as np
import pytest

import islands
from algorithms.population import Population
from algorithms.stages import HAND
from islands.backends.inline import InlineBackend
from islands.config.planning import configure_team
from islands.config.settings import check_settings
from islands.cooperation.coordinator import Coordinator
from islands.cooperation.strategy import EpochReport, Migrant
from islands.driver import checkpoint
from islands.driver.pool import JobPool
from islands.driver.state import RunState
from islands.driver.stopping import Stopping
from islands.driver.work import Epochs
from islands.island.kinds import new_island
from islands.island.messages import Limits, Order
from tests.cases import BUILT_IN, assert_same_run, solve

STEPS = [4] * 30


def tour(size):
    return BUILT_IN["tsp EUC_2D"](size, 1).problem


def config_of(problem, count, **given):
    return configure_team(problem, check_settings({"islands": count, "seed": 1, **given}, problem), count)


def search(config, steps, forgets=False):
    """Returns the last state, and each epoch's hands. `steps` has an island's steps in each epoch."""
    state, team, hands = RunState(config), {}, []
    for epoch, total in enumerate(np.cumsum(steps).tolist()):
        done = []
        for index, status in enumerate(state.islands):
            order = Order(epoch, Limits(steps=total, progress=(epoch + 1) / len(steps)), status.delivery)
            if forgets or not epoch:
                team[index], order.snapshot = new_island(config, index), status.snapshot
            done.append((order, team[index].advance(order)))
        state.enter(done, together=True)
        hands.append([status.delivery.task for status in state.islands if status.delivery.task])
        if forgets:
            values, state = checkpoint.flatten(state), RunState(config)
            checkpoint.restore(state, values)
    return state, hands


def owned(hands):
    """For each round, the costs of the members that are dealt. There are none while islands make new members."""
    return [[cost for hand in each for cost in hand.scores[: int(hand.own), 1]] for each in hands if each]


@pytest.fixture(scope="module")
def shared():
    return config_of(BUILT_IN["tsp unrounded"](3000, 1).problem, 4, time=1, cooperation="pool")


@pytest.fixture(scope="module")
def steady(shared):
    return search(shared, STEPS)


def test_it_beats_the_same_islands_apart(shared, steady):
    apart, _ = search(shared.but(cooperation="none"), STEPS)
    assert steady[0].best[0] < apart.best[0]


def test_a_member_has_one_owner_and_its_true_score_and_no_hand_grows_with_the_population(shared, steady):
    rounds = [hands for hands in steady[1] if hands and hands[0].own]
    assert len(rounds) > 5
    own = [each.tobytes() for hand in rounds[0] for each in hand.solutions[: int(hand.own)]]
    assert len(set(own)) == len(own) > HAND == max(len(hand.solutions) for hands in rounds for hand in hands)
    for hand in (rounds[1][0], rounds[5][-1]):
        np.testing.assert_allclose([shared.problem.score(each.astype(int)) for each in hand.solutions], hand.scores)


def test_it_is_the_same_if_islands_and_driver_are_lost_in_every_epoch(shared, steady):
    state, hands = search(shared, STEPS, forgets=True)
    assert owned(hands) == owned(steady[1])
    np.testing.assert_equal(state.best, steady[0].best)


def test_the_population_shrinks_if_the_machine_slows_down(shared):
    quick, slow = (list(filter(None, owned(search(shared, [2] * 6 + [steps] * 24)[1]))) for steps in (6, 1))
    assert len(quick[0]) == len(slow[0]) == len(quick[4]) > 1.3 * len(slow[4])


def test_a_population_that_gains_nothing_gets_the_best_of_the_run_and_then_makes_way_for_a_new_one(shared):
    tours = np.array([np.roll(np.arange(3000), shift) for shift in range(11)])
    members = Population(tours[1:], np.column_stack((np.zeros(10), np.arange(1, 11))))
    config = config_of(shared.problem, 1, time=1, cooperation="pool")
    coordinator, hands = Coordinator(config, lambda island: Migrant(0, tours[0], (0, 0)), lambda island: members), []
    for epoch, share in enumerate((0.1, 0.25, 0.3, 0.35)):
        coordinator.decide([EpochReport(0, epoch, [], 1, share, 0, 1000 * epoch, share)])
        hands.append([hand := coordinator.collect(0)[2]])
        members = Population(hand.solutions, hand.scores) if hand.own else members
    assert list(map(sorted, owned(hands))) == [[], list(range(1, 11)), list(range(10)), []]


def test_the_solution_that_all_islands_start_from_is_one_member(shared, steady):
    (_, cost), solution = steady[0].best
    config = config_of(shared.problem, 4, time=1, cooperation="pool", start=shared.problem.present(solution))
    assert next(costs for costs in owned(search(config, [4] * 10)[1]) if costs).count(cost) == 1


@pytest.mark.parametrize(
    ("size", "count", "given", "mechanism"),
    [
        (14_000, 8, {"time": 4}, "pool"),
        (14_000, 1, {"time": 24}, "pool"),
        (14_000, 2, {"time": 2}, "divide"),
        (14_000, 2, {"time": 600}, None),
        (14_000, 1024, {"time": 0.2}, "divide"),  # no island could bring even one member to converge
        (14_000, 8, {"evaluations": 10**6}, "divide"),
        (14_000, 8, {"time": 4, "algorithms": "memetic"}, None),
        (500, 8, {"time": 0.1}, None),
    ],
)
def test_auto_takes_it_where_one_island_lacks_time_and_all_have_enough(size, count, given, mechanism):
    stages = config_of(tour(size), count, **given).stages
    assert (stages[0].mechanism if stages else None, any(each.deals for each in stages)) == (
        mechanism,
        mechanism == "pool",
    )


@pytest.mark.parametrize(("name", "size"), [("tsp EUC_2D", 3), ("atsp", 1000)])
def test_a_timed_run_on_a_cluster_resumes_and_replays(name, size, shared_ray, tmp_path):
    problem = BUILT_IN[name](size, 1).problem
    solve(problem, cooperation="pool", islands=2, engine="ray", evaluations=None, time=0.4, out=tmp_path)
    result = islands.resume(tmp_path, time=0.8, engine="inline")
    assert problem.evaluate(result.solution) == (result.best, 0)
    assert_same_run(islands.replay(tmp_path, engine="inline"), result)


@pytest.mark.parametrize(("count", "seconds"), [(1, 0.2), (2, 0.4), (16, 1)])
def test_few_islands_get_new_hands_more_often(count, seconds):
    config, backend = config_of(tour(1000), count, time=60, cooperation="pool"), InlineBackend()
    state, backend.width = RunState(config), count
    state.seconds = 30
    epochs = Epochs(state, backend, JobPool(config, backend), Stopping(config, state))
    assert next(epochs.jobs(deque([0])))[1].limits.seconds == pytest.approx(seconds)
