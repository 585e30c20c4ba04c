"""The cost and violation of routes, worked out from the instance alone, as a check on the search."""

import math

import numpy as np

from problems.routing.fleet.instance import Instance
from problems.routing.fleet.kinds import Kind
from problems.routing.fleet.network import TOLERANCE
from problems.routing.fleet.solutions import RouteList, trips_of
from problems.routing.legs import ROUNDINGS, leg_lengths


def audit(instance: Instance, routes: RouteList, vehicle_cost: float) -> tuple[float, float]:
    """The objective's value, with profit not negated, and the violation. No customer may be in the routes twice."""
    scale, periods = ROUNDINGS[instance.rounding], instance.periods
    unit = instance.pace if instance.objective == "arrivals" else scale  # in which lateness is counted
    fleet, capacity = instance.vehicles or len(routes), instance.capacity or math.inf
    routes = routes if periods > 1 else [route for route in routes if route]
    violation = float(sum(map(bool, routes[fleet * periods :])))
    length = arrivals = profit = 0.0
    windows, time_tolerance = instance.has_windows, instance.time_tolerance
    for number, route in enumerate(routes):
        elapsed = 0.0
        for trip in filter(None, trips_of(route)):
            nodes = np.array([0, *trip, 0])
            legs = leg_lengths(instance.metric, instance.values, instance.rounding, nodes[:-1], nodes[1:]).tolist()
            times, late, overtime = drive(instance, instance.fleet[0], trip, legs)
            late = late + overtime if windows else max(late, overtime)  # without windows they are one constraint
            load = sum(instance.stops[trip, 0].tolist())
            violation += load - capacity if load > capacity * (1 + TOLERANCE) else 0.0
            violation += late / unit if late > time_tolerance else 0.0
            length += sum(legs)
            arrivals += sum(times[:-1]) + elapsed * len(trip)
            elapsed += times[-1]
            if instance.profits is not None:
                profit += float(instance.profits[min(number // fleet, periods - 1), trip].sum())
    if instance.profits is not None:
        return profit, violation
    violation += len(instance.stops) - len({0}.union(*routes))
    return (arrivals if instance.objective == "arrivals" else length + vehicle_cost * len(routes)) / unit, violation


def drive(instance: Instance, kind: Kind, trip: list[int], legs: list[float]) -> tuple[list[float], float, float]:
    """Simulates a trip. Returns the times at which service starts and the trip ends, its lateness and its overtime."""
    opens, closes, returns = (time * instance.pace for time in instance.hours_of(kind))
    visits = [*(instance.stops[trip, 1:] * instance.pace).tolist(), (0.0, returns, 0.0)]
    times, clock, late = [], opens, 0.0
    busy, without_waiting, last_start = 0.0, opens, closes
    for leg, (ready, due, service) in zip(legs, visits):
        clock, busy = max(clock + leg, ready), busy + leg
        times.append(clock)
        late += max(clock - due, 0.0)
        without_waiting, last_start = max(without_waiting, ready - busy), min(last_start, due - busy)
        clock, busy = min(clock, due) + service, busy + service  # after a late stop it goes on as if just in time
    # The vehicle leaves as late as the due times allow, which saves it waiting on the way.
    duration = busy + max(without_waiting - max(last_start, opens), 0.0)
    return times, late, max(duration - kind.limit * instance.pace, 0.0)
