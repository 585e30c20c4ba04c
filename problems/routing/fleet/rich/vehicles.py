"""Handing whole routes to other vehicles. Moving customers one by one would take long to get there."""

from problems.core.jit.compile import Array, inline, routine, wide
from problems.core.jit.random import below
from problems.routing.fleet.exchange import exchange
from problems.routing.fleet.network import COUNT, LENGTH, WARP, are_alike, lateness, leg, route_cost, segment_at
from problems.routing.fleet.plan import AFTER, BEFORE, EDGE, ENTRIES, SLOT, Plan, charge, refresh, slots_in_reach
from problems.routing.fleet.rebuilding import InsertionRules
from problems.routing.fleet.rich.insertion import is_worth_trying
from problems.routing.fleet.rich.network import EXCESS, FIXED, RATE, excess
from problems.routing.fleet.rich.summaries import CARRIED

_DRAWS = 8  # of slots, to find a vehicle of another kind


@routine
def _swap_routes(plan: Plan, slot: int, other: int) -> None:
    first, second = plan.network.size + slot, plan.network.size + other
    exchange(plan, ((first, first), (second, second), False))
    refresh(plan, slot)
    refresh(plan, other)


@inline
def swap_at_random(plan: Plan, slot: int, random: Array) -> None:
    for _ in range(_DRAWS):
        other = below(random, slots_in_reach(plan))
        if not are_alike(plan.network, slot, other) and is_worth_trying(plan, other):
            _swap_routes(plan, slot, other)
            return


@routine
def improve_vehicles(plan: Plan, rules: InsertionRules) -> None:
    """Finds the best vehicle for each route that has changed since the last commit. `keys` flags those routes."""
    slots = slots_in_reach(plan)
    plan.keys[:slots] = 0
    for entry in range(plan.counters[ENTRIES]):
        for stop in plan.journal[entry]:
            if plan.links[stop, SLOT] < slots:
                plan.keys[plan.links[stop, SLOT]] = 1
    for slot in range(slots):
        has_room = plan.counters[ENTRIES] + 2 * plan.network.size <= len(plan.journal)
        if plan.keys[slot] and plan.network.totals[slot, COUNT] and has_room:
            _improve_vehicle(plan, slot, rules)


@inline
def _improve_vehicle(plan: Plan, slot: int, rules: InsertionRules) -> None:
    """Chooses by an estimate that leaves out times, and takes the swap back if they make it a loss."""
    chosen, lowest, own = slot, -1e-9 * plan.unit, _estimate(plan, slot, slot, rules.load_price)
    for other in range(slots_in_reach(plan)):
        if not are_alike(plan.network, slot, other) and is_worth_trying(plan, other):
            change = _estimate(plan, slot, other, rules.load_price) - own
            if plan.network.totals[other, COUNT]:
                change += _estimate(plan, other, slot, rules.load_price)
                change -= _estimate(plan, other, other, rules.load_price)
            if change < lowest:
                chosen, lowest = other, change
    charge(plan, 4 * slots_in_reach(plan))
    if chosen != slot:
        before = _penalised(plan, slot, rules) + _penalised(plan, chosen, rules)
        _swap_routes(plan, slot, chosen)
        if _penalised(plan, slot, rules) + _penalised(plan, chosen, rules) >= before:
            _swap_routes(plan, slot, chosen)


@inline
def _estimate(plan: Plan, slot: int, vehicle: int, load_price: float) -> float:
    """The cost of a slot's route with the vehicle of another slot."""
    network, totals, mark = plan.network, plan.network.totals, plan.network.size + slot
    first, last, over = wide(plan.links[mark, AFTER]), wide(plan.links[mark, BEFORE]), 0.0
    length = totals[slot, LENGTH] - plan.segments[mark, EDGE] - plan.segments[last, EDGE]
    length += leg(network, network.size + vehicle, first) + leg(network, last, network.size + vehicle)
    for kind in range(network.fleet.loads.shape[2]):
        peak = max(totals[slot, CARRIED + 2 * kind], totals[slot, CARRIED + 2 * kind + 1])
        over += excess(network, vehicle, kind, peak)
    return network.fleet.vehicles[vehicle, FIXED] + network.fleet.vehicles[vehicle, RATE] * length + load_price * over


@inline
def _penalised(plan: Plan, slot: int, rules: InsertionRules) -> float:
    network, route = plan.network, segment_at(plan.network.totals, slot)
    late = network.fleet.rate * lateness(network, route[WARP])
    return route_cost(network, route, slot) + rules.load_price * route[EXCESS] + rules.time_price * late
