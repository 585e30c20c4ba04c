"""Moves for vehicle routing, with a descent over granular neighbourhoods (Toth and Vigo, 2003)."""

from typing import NamedTuple

from problems.core.jit.compile import Array, implements, inline, routine
from problems.core.jit.random import below, uniform
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.scores import SPENT, Score, score_at, set_score
from problems.core.walk import CURRENT, IDLE, LEFT, Walk
from problems.routing.fleet.exchange import KINDS, NO_ENDS, Strings, assess, exchange, find_strings, may_shorten
from problems.routing.fleet.network import COST, COUNT, DISTANCE, are_alike, route_violation, segment_at, total_score
from problems.routing.fleet.plan import (
    AFTER,
    BEFORE,
    CHANGED,
    SLOT,
    Plan,
    charge,
    commit,
    load,
    refresh_changed,
    slots_in_reach,
    store,
)
from problems.routing.fleet.rebuilding import feasible_only, recreate, ruin, sort_removed

GRANULARITY = 16  # how many of its nearest neighbours a customer is tried next to


class FleetMoves(NamedTuple):
    plan: Plan
    meter: Array


@implements(contract.begin, FleetMoves)
def begin(moves: FleetMoves, solution: Array, settled: bool) -> None:
    load(moves.plan, solution, settled)


@implements(contract.sample_move, FleetMoves)
def sample_move(moves: FleetMoves, solution: Array, random: Array) -> Move:
    plan = moves.plan
    customer, choices = below(random, plan.network.size), min(plan.neighbours.shape[1] - 1, GRANULARITY)
    if not choices or uniform(random) < 0.05:
        return below(random, KINDS), customer, plan.network.size + below(random, slots_in_reach(plan))
    neighbour = plan.neighbours[customer, 1 + below(random, choices)]
    return below(random, KINDS), customer, int(neighbour if uniform(random) < 0.7 else plan.links[neighbour, BEFORE])


@implements(contract.score_move, FleetMoves)
def score_move(moves: FleetMoves, solution: Array, score: Score, move: Move) -> Score:
    return _score(moves.plan, score, move)


@routine
def _score(plan: Plan, score: Score, move: Move) -> Score:
    strings = find_strings(plan, move)
    charge(plan, 1)
    return score if strings[0] == NO_ENDS else assess(plan, score, strings)[0]


@implements(contract.apply_move, FleetMoves)
def apply_move(moves: FleetMoves, solution: Array, move: Move) -> None:
    strings = find_strings(moves.plan, move)
    if strings[0] != NO_ENDS:
        _apply(moves.plan, strings)
        store(moves.plan, solution)


@routine
def _apply(plan: Plan, strings: Strings) -> None:
    exchange(plan, strings)
    commit(plan)
    refresh_changed(plan, True)


@implements(contract.move_attributes, FleetMoves)
def move_attributes(moves: FleetMoves, solution: Array, move: Move) -> Attributes:
    """The move adds the leg from the stop to the customer. It removes those into the customer and out of the stop."""
    plan, (_, customer, stop), size = moves.plan, move, moves.plan.network.size
    if find_strings(plan, move)[0] == NO_ENDS:
        return 0, 0, 0, 0
    gained = min(stop, size) * (size + 1) + customer
    lost = min(plan.links[customer, BEFORE], size) * (size + 1) + customer
    return gained, gained, lost, min(stop, size) * (size + 1) + min(plan.links[stop, AFTER], size)


@implements(contract.perturb, FleetMoves)
def perturb(moves: FleetMoves, solution: Array, score: Score, strength: int, random: Array) -> Score:
    plan = moves.plan
    count = ruin(plan, strength, random)
    sort_removed(plan, count, random)
    recreate(plan, count, feasible_only(plan, plan.network.slots), random)
    commit(plan)
    refresh_changed(plan, True)
    store(plan, solution)
    return total_score(plan.network)


@implements(contract.descend, FleetMoves)
def descend(moves: FleetMoves, walk: Walk, random: Array, limit: float) -> bool:
    """Takes the customers in turn, until a whole round brings no gain.

    The counter LEFT says whose turn it is, so that a paused descent goes on where it stopped.
    """
    plan, counters, score = moves.plan, walk.counters, score_at(walk.scores, CURRENT)
    while counters[IDLE] < plan.network.size and moves.meter[SPENT] < limit:
        customer, gained = counters[LEFT] % plan.network.size, False
        if plan.links[customer, CHANGED]:
            plan.links[customer, CHANGED] = False
            score, gained = _improve(plan, customer, score)
        counters[IDLE] = 0 if gained else counters[IDLE] + 1
        counters[LEFT] -= not gained
    store(plan, walk.solutions[CURRENT])
    set_score(walk.scores, CURRENT, score)
    return counters[IDLE] >= plan.network.size


@routine
def _improve(plan: Plan, customer: int, score: Score) -> tuple[Score, bool]:
    """Makes the first improving move of a customer. Returns the score, and whether there was such a move.

    The customer is tried after each neighbour, and also before it if the neighbour begins a route or the network is
    `timed`. Then it is tried in one empty slot of each group.
    """
    network, near = plan.network, min(plan.neighbours.shape[1] - 1, GRANULARITY)
    plain, opened = network.objective in (DISTANCE, COST) and not network.vehicle_cost, -1
    for turn in range(2 * near + slots_in_reach(plan)):
        if turn < 2 * near:
            stop = int(plan.neighbours[customer, 1 + turn // 2])
            stop = int(plan.links[stop, BEFORE]) if turn % 2 else stop
            if turn % 2 and stop < network.size and not network.timed:
                continue
        else:
            slot = turn - 2 * near
            if network.totals[slot, COUNT] or slot // network.group == opened:
                continue
            stop, opened = network.size + slot, slot // network.group
        # Between feasible routes whose cost is their length at one rate, a move can only help by shortening them.
        only_length = plain and _on_feasible_route(plan, customer) and _on_feasible_route(plan, stop)
        only_length &= are_alike(network, plan.links[customer, SLOT], plan.links[stop, SLOT])
        charge(plan, 2 * KINDS)
        for kind in range(KINDS):
            strings = find_strings(plan, (kind, customer, stop))
            if strings[0] != NO_ENDS and (not only_length or may_shorten(plan, strings)):
                after, longer = assess(plan, score, strings)
                if _helps(plan, score, after, longer):
                    _apply(plan, strings)
                    return after, True
    return score, False


@inline
def _on_feasible_route(plan: Plan, node: int) -> bool:
    slot = plan.links[node, SLOT]
    return slot < plan.network.slots and route_violation(plan.network, segment_at(plan.network.totals, slot), slot) == 0


@inline
def _helps(plan: Plan, score: Score, after: Score, longer: float) -> bool:
    """Whether the score improves. At an equal score, shorter routes count as better: they leave room for customers."""
    if abs(after[0] - score[0]) > 1e-11 * score[0]:
        return after[0] < score[0]
    return after[1] < score[1] - 1e-13 * abs(score[1]) or (after[1] == score[1] and longer < -1e-9 * plan.unit)
