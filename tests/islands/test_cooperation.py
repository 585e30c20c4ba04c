"""The strategies `divide`, `merge`, `pool` and `auto`."""

import dataclasses

import numpy as np
import pytest

import islands
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from islands.backends.inline import InlineBackend
from islands.config.planning import configure_team
from islands.config.settings import check_settings
from islands.cooperation.coordinator import Coordinator
from islands.cooperation.strategy import EpochReport, Migrant, PartReport
from islands.driver.state import RunState
from islands.errors import IslandLost
from islands.island.kinds import new_island
from problems.core.jit.random import stream
from problems.graphs.maxcut import MaxCut
from problems.routing.tsp import TravellingSalesman
from tests.cases import BUILT_IN, SPACES, assert_same_run, solve


def torus(side):
    nodes = np.arange(side * side).reshape(side, side)
    edges = np.vstack([np.column_stack((nodes.ravel(), np.roll(nodes, 1, axis).ravel())) for axis in (0, 1)])
    return MaxCut(nodes.size, edges, np.random.default_rng(0).choice([-1.0, 1.0], len(edges)))


RUNS = {
    "divided tour": (lambda: BUILT_IN["tsp unrounded"](6000, 1).problem, "divide", None, 18_000),
    "divided fleet": (lambda: BUILT_IN["fleet capacity"](600, 1).problem, "divide", None, 450_000),
    "merged tour": (lambda: BUILT_IN["tsp unrounded"](2000, 1).problem, "merge", None, 54_000),
    "merged cut": (lambda: torus(70), "merge", "annealing", 30_000),
    "divided reals": (lambda: islands.load("rastrigin:200"), "divide", "de:size=20", 100_000),
    "pooled qap": (lambda: BUILT_IN["qap asymmetric"](60, 1).problem, "pool", "memetic:size=20", 400_000),
}


@pytest.fixture(params=RUNS)
def run(request):
    make, strategy, algorithms, evaluations = RUNS[request.param]
    return make(), {"cooperation": strategy, "algorithms": algorithms, "islands": 4, "evaluations": evaluations}


def test_it_beats_the_same_islands_apart_and_a_resumed_run_is_the_run_that_never_stopped(run, tmp_path):
    problem, options = run
    expected = solve(problem, **options)
    assert options["cooperation"] in {each["mechanism"] for each in expected.activities if each["gain"]}
    assert (problem.evaluate(expected.solution), expected.warnings) == ((expected.best, 0), [])
    apart = options | {"cooperation": "none", "algorithms": expected.islands[0].algorithm}
    gain = solve(problem, **apart).best - expected.best
    for seed in (2, 3) if options["cooperation"] == "pool" else ():  # a pool loses about one pair in five
        gain += solve(problem, seed=seed, **apart).best - solve(problem, seed=seed, **options).best
    assert gain * (-1 if problem.maximize else 1) > 0.1
    solve(problem, **options | {"evaluations": int(0.85 * options["evaluations"])}, out=tmp_path)
    assert_same_run(islands.resume(tmp_path, evaluations=options["evaluations"], engine="inline"), expected)


def test_a_timed_run_replays(run, tmp_path):
    problem, options = run
    result = solve(problem, **options | {"evaluations": None, "time": 0.3}, out=tmp_path)
    assert ("one shared population" if options["cooperation"] == "pool" else "parts searched") in repr(result)
    assert_same_run(islands.replay(tmp_path, engine="inline"), result)


@pytest.mark.parametrize(("name", "size"), [("tsp EUC_2D", 3), ("atsp", 20), ("fleet capacity", 1), ("fleet tight", 9)])
def test_more_islands_than_there_are_regions_do_no_harm(name, size):
    problem = BUILT_IN[name](size, 1).problem
    divided, plain = (solve(problem, cooperation=each, islands=5, evaluations=10**5) for each in ("divide", "migrate"))
    assert (divided.best, divided.feasible) == (plain.best, True)


@pytest.mark.parametrize("strategy", ["divide", "merge", "pool"])
@pytest.mark.parametrize("name", ["job shop irregular", "colouring", "fleet windows", "makespan", "rosenbrock"])
def test_every_strategy_gives_a_true_answer_on_every_kind_of_problem(name, strategy, unproved):
    case = BUILT_IN[name](60, 1)
    result = solve(case.problem, cooperation=strategy, islands=3, evaluations=None, time=0.4)
    assert strategy in result.history["mechanism"].to_pylist()
    assert (case.problem.evaluate(result.solution), result.warnings) == ((pytest.approx(result.best), 0), [])


def test_the_parts_of_a_python_fitness_count_each_call_and_keep_to_its_space():
    calls = []

    def cost(x):
        calls.append(x)
        return sum(abs(x[f"real {k}"] - 0.5) + abs(x[f"whole {k}"] - 3) for k in range(4))

    space = islands.Mixed(
        {f"{kind} {k}": each for k in range(4) for kind, each in (("real", (0, 2)), ("whole", range(9)))}
    )
    result = solve(islands.Problem(cost, space), cooperation="divide", algorithms="de:size=10", islands=2)
    assert all(island.parts for island in result.islands)
    assert result.evaluations == len(calls)
    assert result.best == cost(result.solution)
    assert result.activities[-1]["gain"] > 0


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("zdt1:5", {"cooperation": "divide"}, "one objective and no noise"),
        ("sphere:5", {"cooperation": "pool", "set": {"noise": 1}}, "one objective and no noise"),
        ("sphere:5", {"cooperation": "merge", "migration": "async"}, "work in rounds"),
    ],
)
def test_what_cannot_work_is_refused(problem, options, message):
    with pytest.raises(islands.InputError, match=message):
        solve(problem, **options)


@pytest.mark.parametrize("name", BUILT_IN)
def test_parts_are_not_made_from_the_space_where_only_repaired_solutions_are_scored_truly(name):
    problem = BUILT_IN[name](30, 1).problem
    if Toolkit(problem, stream(0)).offers.evaluation.repair and not problem.decomposition():
        with pytest.raises(islands.InputError, match="has no parts"):
            config_of(problem, cooperation="divide")
        assert not {"divide", "merge"} & {stage.mechanism for stage in config_of(problem).stages}
    else:
        assert config_of(problem, cooperation="divide").stages


def config_of(problem, **given):
    return configure_team(problem, check_settings({"time": 4, **given}, problem), 8)


def test_auto_begins_with_what_suits_the_instance_if_the_user_leaves_the_choice():
    def chosen(problem, **given):
        stages = config_of(problem, **given).stages
        return stages[-1].mechanism if stages else "migrate"

    tour = BUILT_IN["tsp EUC_2D"](30_000, 1).problem
    assert [chosen(each) for each in (tour, BUILT_IN["fleet capacity"](2000, 1).problem)] == ["divide"] * 2
    assert chosen(tour, cooperation="none", time=10) == "divide"
    edges = np.random.default_rng(0).integers(10_000, size=(30_000, 2))
    cuts = [torus(100), *(MaxCut(10_000, edges[:count], np.ones(count)) for count in (10_000, 30_000))]
    assert [chosen(each) for each in cuts] == ["merge", "merge", "migrate"]
    assert {chosen(BUILT_IN[name](100, 1).problem) for name in ("tsp EUC_2D", "fleet capacity", "cut")} == {"migrate"}
    assert {chosen(BUILT_IN[name](30, 1).problem) for name in ("job shop", "qap real", "rastrigin")} == {"pool"}
    assert {chosen(islands.load(name)) for name in ("taillard:51", "qap:30")} == {"migrate"}
    wishes = [{"algorithms": "ils"}, {"interval": 2}, {"migration": "async"}, {"time": 3600}]
    assert {chosen(tour, **wish) for wish in wishes} == {"migrate"}


@pytest.mark.parametrize(
    ("name", "size", "count", "divides"),
    [
        ("fleet capacity", 700, 4, True),
        ("fleet capacity", 900, 2, False),
        ("fleet windows", 900, 1, True),
        ("fleet windows", 700, 2, False),
        ("rich everything", 900, 4, False),
    ],
)
def test_a_plain_fleet_is_divided_sooner_with_times_or_with_many_islands(name, size, count, divides):
    assert bool(config_of(BUILT_IN[name](size, 1).problem, islands=count, time=10).stages) == divides


def dividing(problem, tour, **given):
    """Returns a function that ends a round with these answers at this share of the run, and returns the next tasks."""
    config = config_of(problem, cooperation="divide", **given)
    coordinator = Coordinator(config, lambda island: Migrant(island, tour, problem.score(tour)), None)

    def end_round(share, answers=None):
        parts = [PartReport(Migrant(at, each, problem.score(each)), 0, True) for at, each in enumerate(answers or ())]
        parts = parts or [None] * config.count
        coordinator.decide([EpochReport(at, 0, [], 1, share, 0, 1, share, part) for at, part in enumerate(parts)])
        return [coordinator.collect(island)[2] for island in range(config.count)]

    return end_round


def test_the_gains_of_islands_that_had_the_same_region_of_a_tour_add_up():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    circle = TravellingSalesman(np.column_stack((np.cos(angles), np.sin(angles))), rounding="none")
    one, other, both = np.tile(np.arange(60), (3, 1))
    one[[5, 6]], other[[35, 36]], both[[5, 6, 35, 36]] = [6, 5], [36, 35], [6, 5, 36, 35]
    end_round = dividing(circle, both, islands=2, algorithms="ils")
    assert all(task.region.all() for task in end_round(0))
    tour = end_round(0.1, [one, other])[0].solutions[0].astype(np.int64)
    assert circle.score(tour) == pytest.approx(circle.score(np.arange(60)))


@pytest.mark.parametrize("speed", [1, 2])
def test_later_sweeps_over_a_tour_grow_to_fill_the_time_on_any_machine(speed):
    problem = BUILT_IN["tsp EUC_2D"](14_000, 1).problem
    end_round, share, sizes = dividing(problem, np.arange(14_000)), 0.05, []
    end_round(0)
    for _ in range(8):
        sizes.append(int(end_round(share)[0].members))
        share += 0.004 * sizes[-1] / speed
    assert sizes[:4] == [10] * 4
    assert min(sizes[4:]) > 30 * speed
    assert 0.9 < share < 0.98


def test_the_pool_keeps_its_members_apart_at_first_and_lets_the_best_crowd_in_the_end():
    def survivors(progress):
        config = config_of(SPACES["binary"].problem, cooperation="pool", algorithms="memetic:size=8", islands=1)
        near, far = np.eye(8, 24, dtype=int).repeat(2, axis=1), np.random.default_rng(0).integers(2, size=(8, 48))
        members = Population(np.vstack((near, far)), np.column_stack((np.zeros(16), np.arange(16))))
        coordinator = Coordinator(config, lambda island: None, lambda island: members)
        for share in (0, progress):
            coordinator.decide([EpochReport(0, 0, [], 1, share, 0, 1, share)])
        return coordinator.collect(0)[2].scores[:, 1].tolist()

    assert survivors(0.1) == [0, *range(8, 15)]
    assert survivors(0.99) == list(range(8))


@pytest.mark.parametrize("strategy", ["divide", "merge", "pool"])
def test_a_run_is_the_same_if_islands_are_lost_all_the_time_and_it_is_resumed(strategy, monkeypatch, tmp_path):
    options = {"cooperation": strategy, "islands": 4, "evaluations": 200_000, "set": {"rotate": 1}}
    expected = solve("rosenbrock:100", **options)
    assert strategy in {each["mechanism"] for each in expected.activities}
    assert sum(each["share"] for each in expected.activities) == pytest.approx(1)
    first = min(expected.history["best"].to_pylist()[:4])
    assert sum(each["gain"] for each in expected.activities) == pytest.approx(first - expected.best)
    receive, generator = InlineBackend.receive, np.random.default_rng(1)

    def lose_some(backend):
        report = receive(backend)
        if generator.random() > 0.3:
            return report
        raise IslandLost(report.island, "injected")

    def replace(backend, island):
        backend._islands[island] = new_island(backend._islands[island].config, island)

    monkeypatch.setattr(InlineBackend, "receive", lose_some)
    monkeypatch.setattr(InlineBackend, "replace", replace)
    solve("rosenbrock:100", **options | {"evaluations": 150_000}, out=tmp_path)
    found = islands.resume(tmp_path, evaluations=options["evaluations"], engine="inline")
    assert all(island.recoveries for island in found.islands)
    assert_same_run(dataclasses.replace(found, islands=expected.islands), expected)


@pytest.mark.parametrize(("strategy", "informed"), [("auto", range(200, 257)), ("migrate", [21])])
def test_news_crosses_many_islands_in_a_few_epochs(strategy, informed):
    config = config_of(SPACES["binary"].problem, cooperation=strategy, islands=256, topology="two-way-ring", seed=1)
    coordinator, knowing = RunState(config).coordinator, {0}
    for epoch in range(10):
        news = [[Migrant(k, None, (0, 0))] * (k in knowing) for k in range(256)]
        coordinator.decide([EpochReport(k, epoch, news[k], 0, 0, 0) for k in range(256)])
        knowing |= {k for k in range(256) if coordinator.collect(k)[0]}
    assert len(knowing) in informed
