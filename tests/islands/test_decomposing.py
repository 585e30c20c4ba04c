"""The strategies `divide` and `merge`."""

import numpy as np
import pytest

import islands
from islands.config.planning import make_plan
from islands.config.settings import check_settings
from problems.graphs.maxcut import MaxCut
from tests.cases import BUILT_IN, assert_same_run, solve


def torus(side):
    nodes = np.arange(side * side).reshape(side, side)
    edges = np.vstack([np.column_stack((nodes.ravel(), np.roll(nodes, 1, axis).ravel())) for axis in (0, 1)])
    return MaxCut(nodes.size, edges, np.random.default_rng(0).choice([-1.0, 1.0], len(edges)))


RUNS = {
    "divided tour": (lambda: BUILT_IN["tsp unrounded"](6000, 1).problem, "divide", None, 18_000),
    "divided fleet": (lambda: BUILT_IN["fleet capacity"](600, 1).problem, "divide", None, 450_000),
    "merged tour": (lambda: BUILT_IN["tsp unrounded"](2000, 1).problem, "merge", None, 54_000),
    "merged cut": (lambda: torus(60), "merge", "annealing", 24_000),
}


@pytest.fixture(params=RUNS)
def run(request):
    make, strategy, algorithms, evaluations = RUNS[request.param]
    return make(), {"cooperation": strategy, "algorithms": algorithms, "islands": 4, "evaluations": evaluations}


def test_it_beats_the_same_islands_apart_and_a_resumed_run_is_the_run_that_never_stopped(run, tmp_path):
    problem, options = run
    expected = solve(problem, **options)
    assert all(island.parts for island in expected.islands)
    assert (problem.evaluate(expected.solution), expected.warnings) == ((expected.best, 0), [])
    apart = solve(problem, **options | {"cooperation": "none", "algorithms": expected.islands[0].algorithm})
    assert (apart.best - expected.best) * (-1 if problem.maximize else 1) > 0.1
    solve(problem, **options | {"evaluations": int(0.85 * options["evaluations"])}, out=tmp_path)
    assert_same_run(islands.resume(tmp_path, evaluations=options["evaluations"], engine="inline"), expected)


def test_a_timed_run_replays(run, tmp_path):
    problem, options = run
    result = solve(problem, **options | {"evaluations": None, "time": 1.5}, out=tmp_path)
    assert "parts searched" in repr(result)
    assert_same_run(islands.replay(tmp_path, engine="inline"), result)


@pytest.mark.parametrize(("name", "size"), [("tsp EUC_2D", 3), ("atsp", 20), ("fleet capacity", 1), ("fleet tight", 9)])
def test_more_islands_than_there_are_regions_do_no_harm(name, size):
    problem = BUILT_IN[name](size, 1).problem
    divided, plain = (solve(problem, cooperation=each, islands=5, evaluations=10**5) for each in ("divide", "migrate"))
    assert (divided.best, divided.feasible) == (plain.best, True)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rastrigin", {"cooperation": "divide"}, "allowed for tours, and fleets"),
        ("fleet profits", {"cooperation": "divide"}, "objective of distance"),
        ("fleet capacity", {"cooperation": "merge"}, "allowed for tours and cuts"),
        ("cut", {"cooperation": "merge", "migration": "async"}, "work in rounds"),
    ],
)
def test_what_cannot_work_is_refused(name, options, message):
    with pytest.raises(islands.InputError, match=message):
        solve(BUILT_IN[name](9, 1).problem, **options)


def test_auto_uses_parts_only_for_large_instances_and_when_the_user_leaves_the_choice():
    def chosen(problem, **given):
        return make_plan(problem, check_settings({"time": 4, **given}, problem), 8).settings.cooperation

    tour = BUILT_IN["tsp EUC_2D"](20_000, 1).problem
    assert [chosen(each) for each in (tour, BUILT_IN["fleet capacity"](2000, 1).problem)] == ["divide"] * 2
    assert chosen(torus(100)) == "merge"
    scattered = np.random.default_rng(0).integers(10_000, size=(20_000, 2))
    assert chosen(MaxCut(10_000, scattered, np.ones(20_000))) == "migrate"
    small = [BUILT_IN[name](100, 1).problem for name in ("tsp EUC_2D", "fleet capacity", "cut")]
    assert {chosen(each) for each in small} == {"migrate"}
    wishes = [{"algorithms": "ils"}, {"interval": 2}, {"migration": "async"}, {"islands": 1}, {"time": 3600}]
    assert {chosen(tour, **wish) for wish in wishes} == {"migrate"}
