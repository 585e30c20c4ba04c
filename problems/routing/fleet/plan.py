"""Routes as rings of links, with the segment up to each stop and a journal by which changes are undone."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, routine, wide
from problems.core.scores import SPENT
from problems.routing.fleet.network import (
    COUNT,
    DEMAND,
    DISTANCE,
    DUE,
    LENGTH,
    LOAD,
    READY,
    SERVICE,
    WARP,
    Network,
    close,
    departure,
    extend,
    extend_timing,
    first_mark,
    first_timing,
    is_limited,
    leg,
    overtime,
    set_segment,
)

# The columns of `links`. A customer is CHANGED until descent has looked at it, a mark until its route is refreshed.
AFTER, BEFORE, SLOT, CHANGED = range(4)
# The columns of `segments` after a segment's own: the length of the leg that follows, the latest arrival that
# adds no warp, and the warp of the rest of the route.
EDGE, LATEST, REST_WARP = range(6, 9)
ENTRIES, TOP = range(2)  # of `counters`: the journal's length, and a bound on the slots in use
NOWHERE = -1


class Plan(NamedTuple):
    network: Network
    neighbours: Array  # per customer: itself, then the nearest others
    links: Array
    segments: Array
    journal: Array  # per change: a customer, and the stop that it followed before
    lists: Array  # two rows of workspace for customers
    keys: Array
    counters: Array
    meter: Array
    unit: float  # a typical change in the scaled cost
    thrift: float  # the weight of length beside the objective, where that is another


def new_plan(network: Network, neighbours: Array, meter: Array, unit: float, thrift: float) -> Plan:
    size, nodes = network.size, network.size + network.slots + 1
    return Plan(
        network._replace(totals=np.zeros_like(network.totals)),
        neighbours,
        links=np.zeros((nodes, 4), np.uint32),
        segments=np.zeros((nodes, 9)),
        journal=np.zeros((4 * size, 2), np.uint32),
        lists=np.zeros((2, size), np.uint32),
        keys=np.zeros(size),
        counters=np.zeros(2, np.int64),
        meter=meter,
        unit=float(unit),
        thrift=float(thrift),
    )


@inline
def charge(plan: Plan, terms: float) -> None:
    plan.meter[SPENT] += terms / plan.network.size


@inline
def pool_mark(plan: Plan) -> int:
    return plan.network.size + plan.network.slots


@inline
def slots_in_reach(plan: Plan) -> int:
    """Those in use and one more, or all where it matters which slot a route has."""
    return min(plan.counters[TOP] + 1, plan.network.slots)


@routine
def overtime_with(plan: Plan, head: int, tail: int, customer: int, row: int, count: int) -> float:
    """The overtime of a route if only these stood between two of its stops: `customer` unless that is NOWHERE,
    and the first `count` in a row of `lists`.
    """
    network, links = plan.network, plan.links
    previous, timing, steps = network.size + wide(links[head, SLOT]), first_timing(network), count
    while previous != head:
        travel, previous = plan.segments[previous, EDGE], wide(links[previous, AFTER])
        timing, steps = extend_timing(network, timing, travel, previous), steps + 1
    for index in range(0 if customer == NOWHERE else -1, count):
        node = customer if index < 0 else wide(plan.lists[row, index])
        timing, previous = extend_timing(network, timing, leg(network, previous, node), node), node
    travel, node = leg(network, previous, tail), tail
    while node < network.size:
        timing, steps = extend_timing(network, timing, travel, node), steps + 1
        travel, node = plan.segments[node, EDGE], wide(links[node, AFTER])
    charge(plan, steps)
    return overtime(network, timing, travel)


@routine
def refresh(plan: Plan, slot: int) -> None:
    network, links, segments = plan.network, plan.links, plan.segments
    mark, segment = network.size + slot, departure(network)
    set_segment(segments, mark, segment)
    previous, node = mark, wide(links[mark, AFTER])
    while node != mark:
        segment = extend(network, segment, segments[previous, EDGE], node, slot)
        set_segment(segments, node, segment)
        previous, node = node, wide(links[node, AFTER])
    set_segment(network.totals, slot, close(network, segment, segments[previous, EDGE]))
    if is_limited(network):
        network.totals[slot, WARP] += overtime_with(plan, mark, wide(links[mark, AFTER]), NOWHERE, 0, 0)
    latest, warp, node = network.stops[network.size, DUE], 0.0, previous
    segments[mark, LATEST], segments[mark, REST_WARP], links[mark, CHANGED] = latest, warp, False
    while node != mark:
        ready = network.stops[node, READY]
        latest -= segments[node, EDGE] + network.stops[node, SERVICE]
        warp += max(ready - latest, 0.0)
        latest = min(max(latest, ready), network.stops[node, DUE])
        segments[node, LATEST], segments[node, REST_WARP] = latest, warp
        node = wide(links[node, BEFORE])
    charge(plan, 2 * segment[COUNT] + 1)


@routine
def settle(plan: Plan, fully: bool) -> None:
    """Refreshes the changed routes. Unless `fully`, only as far as ruin and recreate need it."""
    for slot in range(slots_in_reach(plan)):
        if plan.links[plan.network.size + slot, CHANGED] and (fully or plan.network.timed):
            refresh(plan, slot)
    if fully and plan.links[pool_mark(plan), CHANGED]:
        refresh(plan, plan.network.slots)


@inline
def _join(plan: Plan, first: int, second: int) -> float:
    length = plan.segments[first, EDGE] = leg(plan.network, first, second)
    plan.links[first, AFTER], plan.links[second, BEFORE] = second, first
    return length


@routine
def load(plan: Plan, solution: Array, settled: bool) -> None:
    """Where slots are alike, routes move up into the first ones."""
    network, links, size = plan.network, plan.links, plan.network.size
    index, mark, previous, used = first_mark(network, solution), NOWHERE, NOWHERE, 0
    for node in range(size, len(solution)):
        _join(plan, node, node)
        links[node, SLOT] = node - size
    for _ in range(len(solution)):
        node = solution[index]
        index = index + 1 if index + 1 < len(solution) else 0
        if node >= size:
            mark = previous = node
            if network.objective == DISTANCE and node != pool_mark(plan) and solution[index] < size:
                mark = previous = size + used
                used += 1
        else:
            _join(plan, previous, node)
            links[node, SLOT], links[node, CHANGED], previous = mark - size, not settled, node
            if solution[index] >= size:
                _join(plan, node, mark)
    plan.counters[ENTRIES], plan.counters[TOP] = 0, used if network.objective == DISTANCE else network.slots
    for slot in range(network.slots + 1):
        refresh(plan, slot)


@routine
def store(plan: Plan, solution: Array) -> None:
    index = 0
    for mark in range(plan.network.size, len(solution)):
        solution[index], node = mark, plan.links[mark, AFTER]
        index += 1
        while node != mark:
            solution[index], node = node, plan.links[node, AFTER]
            index += 1


@inline
def _shift(plan: Plan, customer: int, stop: int) -> None:
    links, segments, totals, size = plan.links, plan.segments, plan.network.totals, plan.network.size
    before, after, old, new = links[customer, BEFORE], links[customer, AFTER], links[customer, SLOT], links[stop, SLOT]
    removed, demand = segments[before, EDGE] + segments[customer, EDGE], plan.network.stops[customer, DEMAND]
    totals[old, LENGTH] += _join(plan, before, after) - removed
    totals[old, LOAD] -= demand
    totals[old, COUNT] -= 1
    following, removed = links[stop, AFTER], segments[stop, EDGE]
    totals[new, LENGTH] += _join(plan, stop, customer) + _join(plan, customer, following) - removed
    totals[new, LOAD] += demand
    totals[new, COUNT] += 1
    links[customer, SLOT] = new
    links[before, CHANGED] = links[after, CHANGED] = links[stop, CHANGED] = links[following, CHANGED] = True
    links[customer, CHANGED] = links[size + old, CHANGED] = links[size + new, CHANGED] = True


@inline
def place(plan: Plan, customer: int, stop: int) -> None:
    """Moves a customer to just after a stop. Lengths, loads and counts stay right; the rest needs `refresh`."""
    entry, slot = plan.counters[ENTRIES], plan.links[stop, SLOT]
    plan.journal[entry, 0], plan.journal[entry, 1] = customer, plan.links[customer, BEFORE]
    plan.counters[ENTRIES] = entry + 1
    if plan.counters[TOP] <= slot < plan.network.slots:
        plan.counters[TOP] = slot + 1
    _shift(plan, customer, stop)


@inline
def commit(plan: Plan) -> None:
    plan.counters[ENTRIES] = 0


@routine
def undo(plan: Plan) -> None:
    """Back to the last `commit`."""
    for entry in range(plan.counters[ENTRIES] - 1, -1, -1):
        _shift(plan, plan.journal[entry, 0], plan.journal[entry, 1])
    commit(plan)
    settle(plan, False)
