"""Generated mixed fleets of growing size, against the nearest-neighbour rule."""

import math
from statistics import mean
from typing import Any

import numpy as np

import islands
from problems.core.jit.compile import Array
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.network import DUE, READY, SERVICE
from scripts.benchmarks.bench import Bench, Rows

SIZES = (1000, 3000, 10_000, 30_000)
_WAITING = 0.1  # the weight of waiting against driving, in the choice of the nearest stop


def mixed_fleet(size: int) -> Any:
    """Stops with four-hour windows in a square of 120 km, and three kinds of vehicle at two depots."""
    generator = np.random.default_rng(size)
    opening = 30 * generator.integers(14, 27, size)
    return islands.routing(
        points=np.vstack(([40, 45], [85, 80], generator.uniform(0, 120, (size, 2)))),
        depots=2,
        demands=np.append([0, 0], generator.integers(1, 20, size)),
        windows=np.vstack(([[300, 1260]] * 2, np.column_stack((opening, opening + 240)))),
        service=4,
        speed=60,
        fleet=[
            {"count": size // 10, "capacity": 120, "fixed_cost": 25, "distance_cost": 0.5},
            {"count": size // 25, "capacity": 300, "fixed_cost": 55, "distance_cost": 0.9, "depot": 1},
            {"count": size // 25, "capacity": 520, "fixed_cost": 95, "distance_cost": 1.2},
        ],
    )


def nearest_neighbour(instance: Instance) -> list[list[int]]:
    """A route for each vehicle. The largest set out first, and each drives on to the nearest stop that it can serve.

    Required stops come before optional ones, and a route that does not pay is not driven.
    """
    left, routes = np.arange(instance.depots, len(instance.stops)), [list[int]() for _ in instance.owners]
    for owner in sorted(range(len(instance.fleet)), key=lambda owner: -sum(instance.fleet[owner].capacity)):
        for vehicle in np.flatnonzero(instance.owners == owner):
            routes[vehicle] = _route(instance, instance.fleet[owner], left)
            if not routes[vehicle]:
                break
            left = np.setdiff1d(left, routes[vehicle], assume_unique=True)
    return routes


def _route(instance: Instance, kind: Kind, left: Array) -> list[int]:
    ready, due, service = instance.stops[left][:, [READY, DUE, SERVICE]].T
    (deliveries, pickups), prizes = instance.amounts[left].transpose(1, 0, 2), instance.prize_list[left]
    home = np.zeros(len(left)) if kind.end == OPEN else instance.travel(left, kind.end)
    clock, _, closing = instance.hours_of(kind)
    due = np.minimum(due, min(closing, clock + kind.limit) - home - service)
    route, here, driven, unvisited = list[int](), kind.depot, 0.0, np.ones(len(left), bool)
    peak = collected = np.zeros(len(kind.capacity))
    while True:
        drive = instance.travel(here, left)
        start, peaks = np.maximum(clock + drive, ready), np.maximum(peak + deliveries, collected + pickups)
        fits = unvisited & (start <= due) & (peaks <= kind.capacity).all(axis=1)
        if instance.backhauls:  # they come after the last delivery
            delivers = fits & ~pickups.any(axis=1) & ~collected.any()
            fits = delivers if delivers.any() or not route else fits & pickups.any(axis=1)
        if (fits & (prizes == 0)).any():
            fits &= prizes == 0
        if not fits.any():
            break
        effort = drive + _WAITING * (start - clock - drive)
        if instance.profits is not None:
            effort = (start - clock + service) / instance.profits[0, left]
        at = int(np.argmin(np.where(fits, effort, np.inf)))
        here, clock, driven, unvisited[at] = left.item(at), start[at] + service[at], driven + drive[at], False
        peak, collected = peaks[at], collected + pickups[at]
        route.append(here)
    if not route:
        return route
    cost = kind.fixed_cost + kind.distance_cost * (driven + home[left == here][0]) * instance.pace
    return route if np.where(prizes, prizes, math.inf)[~unvisited].sum() > cost else []


def measure(bench: Bench) -> Rows:
    """Every setting but the seed is the default."""
    yield ["Stops", "Nearest neighbour", "islands, mean", "Saved, mean", "Saved, least"]
    for size in SIZES:
        problem = mixed_fleet(size)
        greedy, violation = problem.evaluate(nearest_neighbour(problem.instance))
        results = [islands.solve(problem, seed=seed) for seed in bench.seeds]
        assert violation == 0 and not any(result.violation for result in results)
        costs = [result.best for result in results]
        saved = (f"{1 - cost / greedy:.1%}" for cost in (mean(costs), max(costs)))
        yield [f"{size:,}", f"{greedy:,.0f}", f"{mean(costs):,.0f}", *saved]
