"""A fleet's instance as kernels see it, the segments in which routes are summed up, and the score.

A solution is a cyclic permutation. Values below `size` are customers. Each other value is the mark of a slot,
and the customers that follow it are that slot's route. The last slot is the pool of those who are not served.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, implements, inline, routine
from problems.core.scores import Score, score_solution
from problems.routing.distances import EXPLICIT, Distances, distance, measure

DISTANCE, PROFIT, ARRIVALS = range(3)  # the objectives
DEMAND, READY, DUE, SERVICE = range(4)  # the columns of `stops`

# A route from the depot up to some stop. WARP is by how much the clock was turned back to meet due times
# (Nagata, Bräysy and Dullaert, 2010). GAIN is the sum of profits, or of arrival times.
Segment = tuple[float, float, float, float, float, float]
LENGTH, LOAD, CLOCK, WARP, COUNT, GAIN = range(6)
# What a route's duration depends on, up to some stop: the time spent driving and serving, the earliest departure
# that avoids all waiting, and the latest departure that meets all due times.
Timing = tuple[float, float, float]
_TOLERANCE = 1e-12  # relative; sums of decimal fractions are not exact


class Network(NamedTuple):
    """Lengths and times are multiplied by `scale`, which makes truncated ones whole."""

    distances: Distances  # with the depot last
    stops: Array
    profits: Array  # a row per period
    totals: Array  # workspace: a segment for each slot's whole route
    size: int
    slots: int  # without the pool
    group: int  # slots in a period, or trips of a vehicle
    objective: int
    capacity: float
    limit: float  # on a route's duration; without time windows it is part of the depot's due time instead
    vehicle_cost: float
    scale: float
    slack: float  # lateness below this is a rounding error
    timed: bool  # whether more than a route's length and load depends on its order
    symmetric: bool
    whole: bool  # whether scaled costs are whole numbers


def depot_legs(distances: Distances) -> tuple[Array, Array]:
    """Per customer, the distance from the depot and back to it."""
    size = distances.size - 1
    if distances.metric == EXPLICIT:
        matrix = distances.values.reshape(size + 1, -1)
        return matrix[size, :size], matrix[:size, size]
    home = np.empty((size, 1))
    measure(distances, np.full((size, 1), size, np.int32), home)
    return home[:, 0], home[:, 0]


@inline
def leg(network: Network, first: int, second: int) -> float:
    return distance(network.distances, min(first, network.size), min(second, network.size))


@inline
def departure(network: Network) -> Segment:
    return 0.0, 0.0, network.stops[network.size, READY], 0.0, 0.0, 0.0


@inline
def extend(network: Network, segment: Segment, travel: float, customer: int, slot: int) -> Segment:
    stops = network.stops
    start = max(segment[CLOCK] + travel, stops[customer, READY])
    late, gain = max(start - stops[customer, DUE], 0.0), start
    if network.objective == PROFIT:
        gain = profit(network, customer, slot)
    return (
        segment[LENGTH] + travel,
        segment[LOAD] + stops[customer, DEMAND],
        start - late + stops[customer, SERVICE],
        segment[WARP] + late,
        segment[COUNT] + 1.0,
        segment[GAIN] + gain,
    )


@inline
def close(network: Network, segment: Segment, travel: float) -> Segment:
    back = segment[CLOCK] + travel
    late = max(back - network.stops[network.size, DUE], 0.0)
    return segment[LENGTH] + travel, segment[LOAD], back, segment[WARP] + late, segment[COUNT], segment[GAIN]


@inline
def is_limited(network: Network) -> bool:
    """Only then are timings kept, so that other networks pay nothing for them."""
    return network.limit < math.inf


@inline
def first_timing(network: Network) -> Timing:
    return 0.0, network.stops[network.size, READY], network.stops[network.size, DUE]


@inline
def extend_timing(network: Network, timing: Timing, travel: float, node: int) -> Timing:
    stops, busy = network.stops, timing[0] + travel
    return (
        busy + stops[node, SERVICE],
        max(timing[1], stops[node, READY] - busy),
        min(timing[2], stops[node, DUE] - busy),
    )


@inline
def overtime(network: Network, timing: Timing, travel: float) -> float:
    """By how much a route is over the limit after its leg home, if the vehicle leaves as late as it can."""
    busy, earliest, latest = extend_timing(network, timing, travel, network.size)
    waiting = max(earliest - max(latest, network.stops[network.size, READY]), 0.0)
    return max(busy + waiting - network.limit, 0.0)


@inline
def with_overtime(route: Segment, excess: float) -> Segment:
    """Overtime counts as warp of the whole route."""
    return route[LENGTH], route[LOAD], route[CLOCK], route[WARP] + excess, route[COUNT], route[GAIN]


@inline
def profit(network: Network, customer: int, slot: int) -> float:
    periods = len(network.profits)
    return network.profits[min(slot // network.group, periods - 1) if periods > 1 else 0, customer]


@inline
def segment_at(table: Array, row: int) -> Segment:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@inline
def set_segment(table: Array, row: int, segment: Segment) -> None:
    table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5] = segment


@inline
def overload(network: Network, load: float) -> float:
    return load - network.capacity if load > network.capacity * (1 + _TOLERANCE) else 0.0


@inline
def lateness(network: Network, warp: float) -> float:
    return warp if warp > network.slack else 0.0


@inline
def route_violation(network: Network, route: Segment, slot: int) -> float:
    if slot == network.slots:
        return 0.0 if network.objective == PROFIT else route[COUNT]
    return overload(network, route[LOAD]) + lateness(network, route[WARP]) / network.scale


@inline
def route_cost(network: Network, route: Segment, slot: int) -> float:
    """Scaled, and without the wait for a vehicle's earlier trips."""
    if slot == network.slots or route[COUNT] == 0:
        return 0.0
    if network.objective == DISTANCE:
        return route[LENGTH] + network.vehicle_cost
    return route[GAIN] if network.objective == ARRIVALS else -route[GAIN] * network.scale


@routine
def waiting_cost(network: Network) -> float:
    """By how much trips delay the customers of later ones. The best order is by duration per customer."""
    totals, cost = network.totals, 0.0
    for later in range(network.slots if network.objective == ARRIVALS else 0):
        for earlier in range(later - later % network.group, later):
            cost += min(totals[earlier, CLOCK] * totals[later, COUNT], totals[later, CLOCK] * totals[earlier, COUNT])
    return cost


@routine
def total_score(network: Network) -> Score:
    """Of the routes in `totals`."""
    violation, cost = 0.0, waiting_cost(network)
    for slot in range(network.slots + 1):
        route = segment_at(network.totals, slot)
        violation += route_violation(network, route, slot)
        cost += route_cost(network, route, slot)
    return violation, cost / network.scale


@inline
def first_mark(network: Network, solution: Array) -> int:
    index = 0
    while solution[index] < network.size:
        index += 1
    return index


@routine
def score_routes(network: Network, solution: Array) -> Score:
    index = first_mark(network, solution)
    previous, segment, timing = solution[index], departure(network), first_timing(network)
    slot = previous - network.size
    for _ in range(len(solution)):
        index = index + 1 if index + 1 < len(solution) else 0
        node = solution[index]
        travel = leg(network, previous, node)
        if node < network.size:
            segment = extend(network, segment, travel, node, slot)
            if is_limited(network):
                timing = extend_timing(network, timing, travel, node)
        else:
            excess = overtime(network, timing, travel) if is_limited(network) else 0.0
            set_segment(network.totals, slot, with_overtime(close(network, segment, travel), excess))
            slot, segment, timing = node - network.size, departure(network), first_timing(network)
        previous = node
    return total_score(network)


@implements(score_solution, Network)
def score(network: Network, solution: Array) -> Score:
    return score_routes(network, solution)


@inline
def shifted(network: Network, cost: float, change: float) -> float:
    """A cost after a scaled change, with no drift where costs are whole."""
    return np.rint(cost * network.scale + change) / network.scale if network.whole else cost + change / network.scale
