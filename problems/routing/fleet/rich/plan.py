"""The steps in which the search of a rich plan differs from that of a plain one."""

import numpy as np

from problems.core.jit.compile import Array, copy, implements, inline, kernel, wide
from problems.core.jit.random import below, uniform
from problems.core.scores import better
from problems.routing.fleet import annealing, exchange, growing, rebuilding
from problems.routing.fleet import plan as plain
from problems.routing.fleet.crossover import complete
from problems.routing.fleet.network import (
    COUNT,
    GAIN,
    WARP,
    Segment,
    lateness,
    leg,
    route_cost,
    route_violation,
    segment_at,
    total_score,
)
from problems.routing.fleet.plan import (
    AFTER,
    BEFORE,
    EDGE,
    NOWHERE,
    SLOT,
    TOP,
    Plan,
    charge,
    load,
    place,
    pool_mark,
    refresh,
    refresh_changed,
    slots_in_reach,
)
from problems.routing.fleet.rebuilding import MOST_FROM_POOL, InsertionRules, feasible_only
from problems.routing.fleet.rich.insertion import cheapest_in_route, cheapest_stop, least_overload
from problems.routing.fleet.rich.network import EXCESS, FIXED, RATE, REQUIRED, drive
from problems.routing.fleet.rich.summaries import PEAKS, summarise
from problems.routing.fleet.rich.vehicles import improve_vehicles, regroup, swap_at_random

_SWAPS = 0.05  # the share of ruins that begin by giving a route another vehicle
_REGROUPINGS = 0.005  # the share that begin by closing and growing whole routes
# Optional customers may pay only together. So in this share of annealing's steps, prizes are overrated by up to the
# second number, and in the third share the first customer is inserted whatever that costs.
_HOPEFUL, _MOST_HOPE, _FORCED = 0.5, 2.0, 0.1


class RichPlan(Plan):
    """It has a third row of `lists` for a whole route, and a journal with room for swapping routes."""

    @classmethod
    def of(cls, plan: Plan) -> "RichPlan":
        size, kinds = plan.network.size, plan.network.fleet.loads.shape[2]
        return cls(*plan)._replace(
            segments=np.zeros((len(plan.segments), PEAKS + 2 * kinds)),
            journal=np.zeros((len(plan.journal) + 6 * size, 2), np.uint32),
            lists=np.zeros((3, size), np.uint32),
        )


@implements(plain.slots_in_reach, RichPlan)
def _slots_in_reach(plan: RichPlan) -> int:
    return plan.network.fleet.reach[plan.counters[TOP]]


@implements(plain.refresh, RichPlan)
def _refresh(plan: RichPlan, slot: int) -> None:
    summarise(plan, slot)


@implements(annealing.costs_of, RichPlan)
def _costs_of(plan: RichPlan) -> annealing.Costs:
    network = plan.network
    cost, overloads, warps = network.totals[network.slots, GAIN], 0.0, 0.0
    for slot in range(slots_in_reach(plan)):
        route = segment_at(network.totals, slot)
        cost, overloads = cost + route_cost(network, route, slot), overloads + route[EXCESS]
        warps += lateness(network, route[WARP])
    return cost, overloads, network.fleet.rate * warps


@implements(growing.cheapest_in, RichPlan)
def _cheapest_in(plan: RichPlan, customer: int, slot: int, most: float, random: Array) -> int:
    if least_overload(plan, customer, slot):
        charge(plan, 1)
        return NOWHERE
    charge(plan, plan.network.totals[slot, COUNT] + 1)
    return cheapest_in_route(plan, customer, slot, feasible_only(plan, 1), (0.0, 0.0, most), random)[0]


@implements(rebuilding.begin_ruin, RichPlan)
def _begin_ruin(plan: RichPlan, seed: int, random: Array) -> tuple[int, int]:
    """It lists unserved customers who are required, and optional ones near the seed."""
    network, fleet, links, pool = plan.network, plan.network.fleet, plan.links, plan.network.slots
    if fleet.varied and links[seed, SLOT] != pool and uniform(random) < _SWAPS:
        refresh_changed(plan, False)  # the pool's row is right only if all routes are refreshed, or none
        swap_at_random(plan, wide(links[seed, SLOT]), random)
    elif uniform(random) < _REGROUPINGS:
        refresh_changed(plan, False)
        regroup(plan, seed, random)
    count, node = 0, links[pool_mark(plan), BEFORE]
    while count < min(network.totals[pool, REQUIRED], MOST_FROM_POOL):
        plan.lists[0, count] = node
        count, node = count + (fleet.prizes[node] == 0), links[node, BEFORE]
    seed = wide(plan.lists[0, below(random, count)]) if count and uniform(random) < 0.5 else seed
    if fleet.optional:
        most = count + 1 + below(random, MOST_FROM_POOL // 2)
        for customer in plan.neighbours[seed]:
            if links[customer, SLOT] == pool and fleet.prizes[customer] and count < most:
                plan.lists[0, count] = customer
                count += 1
    return count, seed


@implements(rebuilding.recreate, RichPlan)
def _recreate(plan: RichPlan, count: int, rules: InsertionRules, random: Array) -> None:
    fleet, hope, forced = plan.network.fleet, 1.0, False
    if fleet.optional and rules.blink and uniform(random) < _HOPEFUL:
        hope, forced = 1 + _MOST_HOPE * uniform(random), uniform(random) < _FORCED / _HOPEFUL
    for index in range(count):
        customer = wide(plan.lists[0, index])
        most = hope * fleet.prizes[customer] if fleet.prizes[customer] and not (forced and index == 0) else rules.most
        stop = cheapest_stop(plan, customer, rules, most, random)
        if stop != NOWHERE:
            place(plan, customer, stop)
            refresh(plan, wide(plan.links[stop, SLOT]))
    for index in range(count if hope > 1 else 0):
        _drop_if_unprofitable(plan, wide(plan.lists[0, index]))
    if fleet.varied:
        improve_vehicles(plan, rules)


@inline
def _drop_if_unprofitable(plan: Plan, customer: int) -> None:
    network, fleet, links = plan.network, plan.network.fleet, plan.links
    before, after, slot = wide(links[customer, BEFORE]), wide(links[customer, AFTER]), wide(links[customer, SLOT])
    if fleet.prizes[customer] and slot < network.slots:
        detour = plan.segments[before, EDGE] + plan.segments[customer, EDGE] - leg(network, before, after)
        if (
            fleet.vehicles[slot, RATE] * detour + fleet.vehicles[slot, FIXED] * (before == after)
            > fleet.prizes[customer]
        ):
            place(plan, customer, pool_mark(plan))
            refresh(plan, slot)


@implements(exchange.route_with, RichPlan)
def _route_with(plan: RichPlan, stretch: exchange.Stretch, row: int) -> Segment:
    """It drives the whole route. For the pool, which may be long, it looks only at what leaves and what comes."""
    (head, tail, count), network, route = stretch, plan.network, plan.lists[2]
    slot, length = wide(plan.links[tail, SLOT]), 0
    if slot == network.slots:
        lost = drive(network, slot, route, 0, exchange.append_string(plan.links, route, 0, (head, tail), False))
        new, old = drive(network, slot, plan.lists[row], 0, count), segment_at(network.totals, slot)
        required, prizes = old[REQUIRED] + new[REQUIRED] - lost[REQUIRED], old[GAIN] + new[GAIN] - lost[GAIN]
        return 0.0, 0.0, required, 0.0, old[COUNT] + count - lost[COUNT], prizes
    mark = node = network.size + slot
    while node != head:
        node = route[length] = wide(plan.links[node, AFTER])
        length += 1
    copy(plan.lists[row, :count], route[length:])
    length = exchange.append_string(plan.links, route, length + count, (wide(plan.links[tail, BEFORE]), mark), False)
    charge(plan, length)
    return drive(network, slot, route, 0, length)


@kernel
def repair_rows(plan: Plan, trial: Array, solutions: Array, random: Array) -> None:
    """Shortens routes until they are feasible, and inserts the unserved where they fit, if that is better."""
    network = plan.network
    for row in range(len(solutions)):
        load(plan, solutions[row], True)
        charge(plan, solutions.shape[1])  # for linking its stops
        score = total_score(network)
        if score[0] == 0:
            continue
        for slot in range(network.slots):
            while route_violation(network, segment_at(network.totals, slot), slot) > 0:
                place(plan, wide(plan.links[network.size + slot, BEFORE]), pool_mark(plan))
                refresh(plan, slot)
        complete(plan, network.slots, trial, random)
        if better(total_score(network), score):
            copy(trial, solutions[row])
