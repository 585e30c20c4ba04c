"""Building routes one at a time, each outwards from a seed.

A vehicle is judged by its finished route. Judged by its first customer alone, the smallest vehicle would always win,
and no vehicle would set out for optional customers who pay only together.
"""

import math

from problems.core.jit.compile import Array, inline, kernel, large_operation, routine, wide
from problems.core.jit.random import uniform
from problems.core.scores import Score
from problems.routing.fleet.crossover import clear
from problems.routing.fleet.network import COUNT, leg, route_cost, segment_at, total_score
from problems.routing.fleet.plan import (
    AFTER,
    GROWTHS,
    NOWHERE,
    PRIZE,
    SLOT,
    WORK,
    Plan,
    charge,
    commit,
    empty_route,
    place,
    pool_mark,
    refresh,
    store,
)
from problems.routing.fleet.rebuilding import cheapest_stop, feasible_only, recreate

ANY_COST = 1e50  # more than any feasible insertion costs
_BARRED = 2**62  # in `plan.offered`, for a customer whom no growing route may take
_MOST_KINDS = 12  # of vehicle that are tried for one seed
_PATIENCE = 40  # a route is complete when it has refused this many customers in a row

# The first empty slot of each kind of vehicle, and for each slot the next of its kind, or NOWHERE if there is none.
Slots = tuple[Array, Array]


@large_operation
def cheapest_in(plan: Plan, customer: int, slot: int, most: float, random: Array) -> int:
    """The customer's cheapest feasible place in one route, or NOWHERE if that costs `most` or more."""
    return cheapest_stop(plan, customer, feasible_only(plan, 1), (most, True), (slot, slot + 1), random)


@routine
def grow(plan: Plan, slot: int, seed: int, random: Array) -> tuple[float, float]:
    """Inserts the unserved seed into a route at any cost, and then those around it who fit and are worth the detour.

    A detour may cost as much as the route has so far cost for the same work. Each new customer in turn offers its
    neighbours to the route, and `lists[1]` is their queue. Returns their work and their prizes.
    """
    plan.counters[GROWTHS] += 1
    if not _offer(plan, seed, slot, ANY_COST, random):
        return 0.0, 0.0
    queue, members, refusals, turn = plan.lists[1], 1, 0, 0
    queue[0], work, prizes = seed, plan.worth[seed, WORK], plan.worth[seed, PRIZE]
    while refusals < _PATIENCE and turn <= members:
        # When the queue runs out, as at the end of a cluster, the route goes on at the nearest unserved customer.
        centre, known = wide(queue[turn]) if turn < members else _nearest_candidate(plan, seed), members
        if centre == NOWHERE:
            break
        for neighbour in plan.neighbours[centre]:
            customer = wide(neighbour)
            if refusals < _PATIENCE and _is_candidate(plan, customer):
                share = _cost(plan, slot) / work * plan.worth[customer, WORK] + 1e-9 * plan.unit
                refusals += 1
                if _offer(plan, customer, slot, min(share, plan.worth[customer, PRIZE]), random):
                    queue[members], members, refusals = customer, members + 1, 0
                    work, prizes = work + plan.worth[customer, WORK], prizes + plan.worth[customer, PRIZE]
        charge(plan, plan.neighbours.shape[1] / 8)
        if turn < known or members == known:
            turn += 1
    return work, prizes


@inline
def _cost(plan: Plan, slot: int) -> float:
    return route_cost(plan.network, segment_at(plan.network.totals, slot), slot)


@inline
def _is_candidate(plan: Plan, customer: int) -> bool:
    return plan.links[customer, SLOT] == plan.network.slots and plan.offered[customer] < plan.counters[GROWTHS]


@inline
def _nearest_candidate(plan: Plan, seed: int) -> int:
    nearest, least, node = NOWHERE, math.inf, wide(plan.links[pool_mark(plan), AFTER])
    while node < plan.network.size:
        length = leg(plan.network, seed, node)
        if length < least and _is_candidate(plan, node):
            nearest, least = node, length
        node = wide(plan.links[node, AFTER])
    charge(plan, plan.network.totals[plan.network.slots, COUNT])
    return nearest


@routine
def _offer(plan: Plan, customer: int, slot: int, most: float, random: Array) -> bool:
    """Inserts the customer into the route if that is feasible and costs less than `most`."""
    plan.offered[customer] = plan.counters[GROWTHS]
    stop = cheapest_in(plan, customer, slot, min(most, ANY_COST), random)
    if stop != NOWHERE:
        place(plan, customer, stop)
        refresh(plan, slot)
    return stop != NOWHERE


@kernel
def grow_routes(plan: Plan, order: Array, seeds: int, slots: Slots, solution: Array, random: Array) -> Score:
    """Grows routes among the first `seeds` customers of `order`, and then inserts the unserved in turn where they fit.

    `lists[0]` flags the customers from whom a route may still be grown.
    """
    (spare, successors), pool = slots, plan.network.slots
    clear(plan, solution)
    plan.offered[:] = _BARRED
    for seed in order[:seeds]:
        plan.offered[seed], plan.lists[0, seed] = 0, True
    for seed in order[:seeds]:
        if plan.links[seed, SLOT] == pool and plan.lists[0, seed]:
            kind = _open_route(plan, seed, spare, random)
            if kind != NOWHERE:
                spare[kind] = successors[spare[kind]]
    plan.offered[:] = count = 0
    for customer in order:
        plan.lists[0, count] = customer
        count += plan.links[customer, SLOT] == pool
    recreate(plan, count, feasible_only(plan, pool), random)
    store(plan, solution)
    return total_score(plan.network)


@inline
def _open_route(plan: Plan, seed: int, spare: Array, random: Array) -> int:
    """Tries the kinds with the nearest depots, and returns the one whose route pays and costs least for its work."""
    network, trips = plan.network, plan.keys
    for kind in range(len(spare)):
        trips[kind], mark = math.inf, network.size + spare[kind]
        if spare[kind] != NOWHERE:
            trips[kind] = (leg(network, mark, seed) + leg(network, seed, mark)) * (1 + 0.01 * uniform(random))
    chosen, lowest, longest = NOWHERE, math.inf, 0
    for left in range(min(len(spare), _MOST_KINDS) - 1, -1, -1):
        kind = 0
        for other in range(len(spare)):
            kind = other if trips[other] < trips[kind] else kind
        if trips[kind] == math.inf:
            break
        trips[kind], slot = math.inf, spare[kind]
        work, prizes = grow(plan, slot, seed, random)
        if prizes > _cost(plan, slot) and _cost(plan, slot) / work < lowest:
            chosen, lowest = kind, _cost(plan, slot) / work
            if not left:
                commit(plan)
                return chosen
        longest = max(longest, int(network.totals[slot, COUNT]))
        empty_route(plan, slot)
        refresh(plan, slot)
        commit(plan)
    if chosen != NOWHERE:
        grow(plan, spare[chosen], seed, random)
        commit(plan)
    else:  # seeds close by would grow much the same routes, and would not pay either
        for customer in plan.lists[1, : longest // 4]:
            plan.lists[0, customer] = False
    return chosen
