"""New solutions, by greedy insertion or by selective route exchange (Nagata and Kobayashi, 2010)."""

from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import below, shuffle
from problems.routing.fleet.network import COUNT, are_alike, first_mark
from problems.routing.fleet.plan import (
    SLOT,
    Plan,
    commit,
    empty_route,
    load,
    place,
    pool_mark,
    refresh_changed,
    slots_in_reach,
    store,
)
from problems.routing.fleet.rebuilding import feasible_only, list_pool, recreate


@routine
def clear(plan: Plan, solution: Array) -> None:
    """Empties all routes, so that every customer is in the pool."""
    for index in range(len(solution)):
        solution[index] = index
    load(plan, solution, True)


@routine
def complete(plan: Plan, routes: int, solution: Array, random: Array) -> None:
    """Inserts the unserved customers in random order where they fit, and writes the result to `solution`.

    With the objective DISTANCE, at most `routes` new routes are opened.
    """
    commit(plan)
    refresh_changed(plan, False)
    count = list_pool(plan, plan.network.size)
    shuffle(random, plan.lists[0, :count])
    recreate(plan, count, feasible_only(plan, routes), random)
    store(plan, solution)


@kernel
def insert_everybody(plan: Plan, solution: Array, random: Array) -> None:
    clear(plan, solution)
    complete(plan, plan.network.slots, solution, random)


@kernel
def exchange_routes(plan: Plan, first: Array, second: Array, child: Array, random: Array) -> None:
    """The second parent's routes around a random customer replace those of the first that they overlap most.

    Customers who lose their route in this way are reinserted greedily.
    """
    # `donors` holds each customer's slot in the second parent, and `chosen` flags the slots that the child inherits.
    # The flags borrow the end of the journal, which the moves made here do not reach.
    network, size, donors, chosen = (
        plan.network,
        plan.network.size,
        plan.lists[1],
        plan.journal[3 * plan.network.size :],
    )
    load(plan, second, True)
    wanted, count = 1 + below(random, max(slots_in_reach(plan) // 2, 1)), 0
    chosen[:] = False
    for customer in range(size):
        donors[customer] = plan.links[customer, SLOT]
    for customer in plan.neighbours[below(random, size)]:
        slot = donors[customer]
        if slot < network.slots and not chosen[slot, 0] and count < wanted:
            chosen[slot, 0] = True
            count += 1
    load(plan, first, True)
    for slot in range(slots_in_reach(plan)):
        plan.keys[slot] = network.totals[slot, COUNT]
    for customer in range(size):
        if donors[customer] < network.slots and chosen[donors[customer], 0]:
            place(plan, customer, pool_mark(plan))
        else:
            donors[customer] = network.slots
    for _ in range(count):
        _dissolve_most_depleted(plan)
    _adopt_routes(plan, second)
    complete(plan, network.slots, child, random)


@inline
def _dissolve_most_depleted(plan: Plan) -> None:
    """Empties the route that has lost the largest share of its customers. `keys` holds each route's former size."""
    depleted, least = -1, 1.0
    for slot in range(slots_in_reach(plan)):
        if plan.keys[slot] and plan.network.totals[slot, COUNT] / plan.keys[slot] < least:
            depleted, least = slot, plan.network.totals[slot, COUNT] / plan.keys[slot]
    if depleted >= 0:
        plan.keys[depleted] = 0
        empty_route(plan, depleted)


@inline
def _adopt_routes(plan: Plan, parent: Array) -> None:
    """Copies the parent's chosen routes into empty slots of their kind. `lists[1]` has their customers' slots."""
    network, start, slot, stop = plan.network, first_mark(plan.network, parent), 0, -1
    for index in range(start, start + len(parent)):
        node = parent[index % len(parent)]
        if node >= network.size:
            slot, stop = 0, -1
        elif plan.lists[1, node] < network.slots:
            while stop < 0 and slot < network.slots:
                if not network.totals[slot, COUNT] and are_alike(network, slot, plan.lists[1, node]):
                    stop = network.size + slot
                slot += 1
            if stop >= 0:
                place(plan, node, stop)
                stop = node
