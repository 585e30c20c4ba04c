"""Routing problems with random mixes of options, each with the value that the nearest-neighbour rule reaches."""

import math

import numpy as np

import islands
from scripts.benchmarks.fleets import nearest_neighbour

PLAIN, WINDOWS, ORIENTEERING, MIXED = FAMILIES = "plain", "windows", "orienteering", "mixed"


def random_points(generator, size, depots=1):
    """Even, in towns, or with many stops at each address."""
    layout, points = generator.integers(4), generator.uniform(0, 100, (depots + size, 2))
    if layout > 1:
        towns = generator.uniform(5, 95, (generator.integers(3, 5 + size // 20), 2))
        points[depots:] = generator.choice(towns, size) + generator.normal(0, 2 * (3 - layout), (size, 2))
    return points


def random_fleet(family, size, seed):
    """Returns the problem and the rule's value, which is None if the rule finds no feasible plan."""
    generator = np.random.default_rng([FAMILIES.index(family), size, seed])
    depots = int(generator.integers(1, 4)) if family == MIXED else 1
    options = {"points": random_points(generator, size, depots), "depots": depots}

    def at_stops(low, high):
        return np.append(np.zeros(depots), generator.integers(low, high, size))

    def chance(share):
        return generator.random() < share

    if family == WINDOWS or (family != PLAIN and chance(0.5)):
        opening = at_stops(0, 400)
        options["windows"] = np.column_stack((opening, np.maximum(opening + generator.choice([30, 120, 300]), 150)))
        options["windows"][:depots, 1] = 900
    options |= {"demands": at_stops(1, 20), "service": generator.choice([0, 3, 10])}
    capacity = generator.choice([50, 200, 800])
    if family == MIXED:
        options["fleet"] = [_random_kind(generator, depots, capacity) for _ in range(generator.integers(1, 5))]
        if chance(0.3):
            options["pickups"] = at_stops(0, 20)
        elif chance(0.2):
            options["backhauls"] = at_stops(1, 20) * (at_stops(0, 4) == 1)
            options["demands"] *= options["backhauls"] == 0
        if chance(0.5):
            prizes = at_stops(1, 10) * generator.choice([0.5, 3, 30, 3000])
            options["prizes"] = prizes * (at_stops(0, 4) > 0) if chance(0.5) else prizes
    elif family == ORIENTEERING:
        options |= {"profits": options.pop("demands"), "limit": generator.choice([150, 400])}
        options["vehicles"] = int(generator.integers(1, 3 + size // 50))
    else:
        options |= {"capacity": capacity, "limit": 700 if chance(0.3) else None}
    if family != ORIENTEERING and chance(0.5):
        _leave_no_spare_vehicle(options)
    problem = islands.routing(**options)
    value, violation = problem.evaluate(nearest_neighbour(problem.instance))
    return problem, None if violation else value


def _leave_no_spare_vehicle(options):
    """Gives each kind half the vehicles that the rule would use, but the last all that it needs for required stops."""
    if "fleet" not in options:
        options["vehicles"] = sum(map(bool, nearest_neighbour(islands.routing(**options).instance)))
        return
    kinds = sorted(options["fleet"], key=lambda kind: -kind["capacity"])
    for kind in kinds:
        instance = islands.routing(**options).instance
        owner = next(number for number, each in enumerate(options["fleet"]) if each is kind)
        routes = [route for route, each in zip(nearest_neighbour(instance), instance.owners) if each == owner and route]
        needed = sum(not instance.prize_list[route].all() for route in routes) if kind is kinds[-1] else 0
        kind["count"] = max(len(routes) // 2, needed, 1)


def _random_kind(generator, depots, capacity):
    share = generator.choice([0.5, 1, 2])
    kind = {"count": math.inf, "depot": int(generator.integers(depots)), "capacity": capacity * share}
    kind |= {"fixed_cost": generator.choice([0, 50, 400]) * share**0.5, "distance_cost": share**0.4}
    extras = [{}, {}, {"end": "open"}, {"limit": 600}, {"shift": (0, 650)}]
    return kind | extras[generator.integers(len(extras))]
