"""Small problems of every kind, each with its plain-Python cost."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

import islands
from islands.engine.island import Island
from islands.engine.messages import Order, Plan
from islands.settings import check_settings
from islands.team import form_team
from problems.assignment.qap import QuadraticAssignment
from problems.routing.tsp import TravellingSalesman
from problems.scheduling.flowshop import FlowShop
from tests import references


class Case(NamedTuple):
    problem: Any
    cost: Any
    optimum: Any = None

    def check(self, solution, cost):
        """The solution is valid, and this is its cost."""
        self.problem.space.check(solution)
        assert math.isclose(self.cost(solution.tolist()), self.problem.value_of(cost), rel_tol=1e-9, abs_tol=1e-9)


def coordinates(metric, size, seed, rounding="tsplib"):
    points = np.random.default_rng(seed).uniform(-80, 80, (size, 3 if metric == "EUC_3D" else 2)).round(2)
    measure = references.METRICS[metric] if rounding == "tsplib" else math.dist
    cost = functools.partial(references.tour_length, lambda a, b: measure(points[a], points[b]) if a != b else 0)
    return Case(TravellingSalesman(points, metric, rounding), cost)


def matrix(symmetric, size, seed):
    weights = np.random.default_rng(seed).integers(-5, 60, (size, size))
    weights = weights + weights.T if symmetric else weights
    cost = functools.partial(references.tour_length, lambda a, b: weights[a, b] if a != b else 0)
    return Case(TravellingSalesman(weights, "EXPLICIT"), cost)


def assignment(kind, size, seed):
    flow, distance = np.random.default_rng(seed).integers(-3, 20, (2, size, size))
    flow = {"symmetric flow": flow + flow.T, "wide": flow * 10**9, "real": flow / 7}.get(kind, flow)
    distance = {"symmetric distance": distance + distance.T, "offset": distance + 10**9}.get(kind, distance)
    cost = functools.partial(references.assignment_cost, flow.tolist(), distance.tolist())
    return Case(QuadraticAssignment(flow, distance), cost)


def shop(objective, scale, size, seed):
    times = np.random.default_rng(seed).integers(0, 50, (size, 1 + (seed + 4) % 6)) * scale
    total = max if objective == "makespan" else sum
    return Case(FlowShop(times, objective), lambda order: total(references.finishing_times(times.tolist(), order)))


def function(name, size, seed):
    return Case(islands.load(f"{name}:{max(size, 2)}"), references.FUNCTIONS[name])


def rotated(name, size, seed):
    problem = islands.load(f"{name}:{max(size, 2)}", rotate=seed + 1)
    shift, *rotation = problem.arrays()["placement"]
    assert np.allclose(np.array(rotation) @ np.transpose(rotation), np.eye(len(shift)))
    return Case(
        problem, lambda x: references.FUNCTIONS[name]((rotation @ (x - shift) + (name == "rosenbrock")).tolist())
    )


BUILT_IN = {
    **{f"tsp {metric}": functools.partial(coordinates, metric) for metric in references.METRICS},
    "tsp unrounded": functools.partial(coordinates, "EUC_2D", rounding="none"),
    "tsp matrix": functools.partial(matrix, True),
    "atsp": functools.partial(matrix, False),
    **{
        f"qap {kind}": functools.partial(assignment, kind)
        for kind in ("asymmetric", "symmetric flow", "symmetric distance", "offset", "wide", "real")
    },
    "makespan": functools.partial(shop, "makespan", 1),
    "flow time": functools.partial(shop, "flowtime", 1),
    "makespan real": functools.partial(shop, "makespan", 0.37),
    **{f"{name} rotated": functools.partial(rotated, name) for name in ("rastrigin", "rosenbrock")},
    **{name: functools.partial(function, name) for name in references.FUNCTIONS},
}


def towards(space, optimum, ordered):
    """A user's plain fitness that measures the way to a known optimum."""
    optimum = np.array(optimum)

    def cost(x):
        return float(np.abs(x - optimum).sum() if ordered else (x != optimum).sum())

    return Case(islands.Problem(cost, space, compile=False), cost, optimum.astype(space.dtype))


SPACES = {
    "real": towards(islands.Real([-5] * 8, [9] * 8), np.linspace(-4, 8, 8), True),
    "integer": towards(islands.Integer([-40] * 8, [900] * 8), np.arange(8) * 100 - 40, True),
    "categorical": towards(islands.Categorical([1, 2, 3, 4, 5] * 4), [0, 1, 0, 2, 4] * 4, False),
    "binary": towards(islands.Binary(48), [0, 1, 1] * 16, False),
    "permutation": towards(islands.Permutation(14), np.arange(14) * 5 % 14, True),
}


def new_island(problem, algorithm, **options):
    settings = check_settings({"algorithms": [algorithm], "seed": 1, "engine": "inline", **options}, problem)
    return Island(Plan(problem, form_team(problem, settings, 1), settings), 0)


def advance(island, evaluations, **order):
    """Runs an island until it has made this many evaluations in all."""
    return island.advance(Order(**{"epoch": 10**6, "migrants": [], "emigrate": True, "share": evaluations, **order}))


def solve(problem, **options):
    return islands.solve(problem, **{"engine": "inline", "seed": 1, "evaluations": 4000, **options})
