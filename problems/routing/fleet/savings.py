"""The savings heuristic (Clarke and Wright, 1964), with merges chosen by ants (Doerner and others, 2004)."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, kernel
from problems.core.jit.random import uniform
from problems.core.scores import SPENT
from problems.routing.distances import measure
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE, Network, depot_legs, lateness, leg, overload

# The columns of `chains`: a customer's successor and predecessor and, at the end of a route, the route's other end. In
# a symmetric network routes have no direction, and the first two are interchangeable.
_NEXT, _PREVIOUS, _OTHER_END = range(3)
_FREE = -1  # in place of a successor or predecessor: the depot is there, so a merge is possible
_LARGEST_WINDOW = 50  # the most merges among which one is chosen


class Savings(NamedTuple):
    network: Network
    meter: Array
    merges: Array  # by falling saving, rows of a customer, a column of its neighbour list, and the neighbour there
    amounts: Array  # the length that each merge saves
    chains: Array  # workspace: a row per customer
    sums: Array  # workspace: for a customer at either end of a route, the route's load and duration
    window: Array  # workspace: the feasible merges that save most, as indices into `merges`


def find_savings(network: Network, candidates: Array, meter: Array) -> tuple[Savings, Array]:
    """Lists the possible merges. Also returns the saving of each entry of `candidates`, scaled from 0 to 1."""
    size, (outward, home), between = network.size, depot_legs(network.distances), np.empty(candidates.shape)
    measure(network.distances, candidates.astype(np.int32), between)
    saved = home[:, None] + outward[candidates] - between
    rows, columns = np.nonzero(saved + network.vehicle_cost >= 0)
    if network.symmetric:
        others = candidates[rows, columns].astype(np.int64)
        once = np.unique(np.minimum(rows, others) * size + np.maximum(rows, others), return_index=True)[1]
        rows, columns = rows[once], columns[once]
    order = np.argsort(-saved[rows, columns], kind="stable")
    rows, columns, window = rows[order], columns[order], np.zeros(min(size // 4 + 1, _LARGEST_WINDOW), np.int64)
    merges = np.column_stack((rows, columns, candidates[rows, columns])).astype(np.int64)
    work = np.zeros((size, 3), np.int64), np.zeros((size, 2)), window
    return Savings(network, meter, merges, saved[rows, columns], *work), np.maximum(saved, 0) / saved.max(
        initial=1e-300
    )


@kernel
def merge_routes(savings: Savings, strengths: Array, greed: float, solution: Array, random: Array) -> None:
    """Starts with a route per customer, and merges routes for as long as any merge is feasible.

    Each merge is chosen among the feasible ones that save most. With probability `greed` it is the one with the highest
    value in `strengths`, and otherwise it is drawn in proportion to those values.
    """
    network, chains, sums, window, merges = (
        savings.network,
        savings.chains,
        savings.sums,
        savings.window,
        savings.merges,
    )
    for customer in range(network.size):
        chains[customer, _NEXT], chains[customer, _PREVIOUS], chains[customer, _OTHER_END] = _FREE, _FREE, customer
        both_ways = leg(network, network.size, customer) + leg(network, customer, network.size)
        sums[customer, 0], sums[customer, 1] = (
            network.stops[customer, DEMAND],
            both_ways + network.stops[customer, SERVICE],
        )
    width = cursor = 0
    while True:
        kept, total, strongest, chosen, index = 0, 0.0, -1.0, 0, 0
        while kept < len(window) and (index < width or cursor < len(merges)):
            merge = window[index] if index < width else cursor
            cursor, index = cursor + (index >= width), index + 1
            if _is_feasible(savings, merge):
                strength = strengths[merges[merge, 0], merges[merge, 1]]
                window[kept], total, kept = merge, total + strength, kept + 1
                chosen, strongest = (merge, strength) if strength > strongest else (chosen, strongest)
        savings.meter[SPENT] += index / network.size
        if not (width := kept):
            break
        roulette = total * uniform(random) if uniform(random) >= greed else -1.0
        for index in range(width):
            if roulette > 0:
                chosen = window[index]
                roulette -= strengths[merges[chosen, 0], merges[chosen, 1]]
        _merge(savings, chosen)
    _write(savings, solution)


@inline
def _free_side(savings: Savings, customer: int, side: int) -> int:
    """The side on which a customer is next to the depot, or _FREE if there is none.

    It must be `side`, unless the network is symmetric.
    """
    if savings.chains[customer, side] == _FREE:
        return side
    return 1 - side if savings.network.symmetric and savings.chains[customer, 1 - side] == _FREE else _FREE


@inline
def _is_feasible(savings: Savings, merge: int) -> bool:
    first, second, network, sums = savings.merges[merge, 0], savings.merges[merge, 2], savings.network, savings.sums
    if _free_side(savings, first, _NEXT) == _FREE or _free_side(savings, second, _PREVIOUS) == _FREE:
        return False
    longest = network.stops[network.size, DUE] - network.stops[network.size, READY]
    return not (
        savings.chains[first, _OTHER_END] == second
        or overload(network, sums[first, 0] + sums[second, 0]) > 0
        or lateness(network, sums[first, 1] + sums[second, 1] - savings.amounts[merge] - longest) > 0
    )


@inline
def _merge(savings: Savings, merge: int) -> None:
    first, second, chains, sums = savings.merges[merge, 0], savings.merges[merge, 2], savings.chains, savings.sums
    one, other = chains[first, _OTHER_END], chains[second, _OTHER_END]
    chains[first, _free_side(savings, first, _NEXT)] = second
    chains[second, _free_side(savings, second, _PREVIOUS)] = first
    chains[one, _OTHER_END], chains[other, _OTHER_END] = other, one
    sums[one, 0] = sums[other, 0] = sums[first, 0] + sums[second, 0]
    sums[one, 1] = sums[other, 1] = sums[first, 1] + sums[second, 1] - savings.amounts[merge]


@inline
def _write(savings: Savings, solution: Array) -> None:
    """Encodes the routes as a solution. Those for which there is no slot end up in the pool."""
    network, chains, count, mark = savings.network, savings.chains, 0, savings.network.size
    for start in range(network.size):
        if chains[start, _OTHER_END] != _FREE and _free_side(savings, start, _PREVIOUS) != _FREE:
            if mark < len(solution):
                solution[count], count, mark = mark, count + 1, mark + 1
            previous, node = _FREE, start
            while node != _FREE:
                solution[count], chains[node, _OTHER_END], count = node, _FREE, count + 1
                previous, node = node, chains[node, _NEXT if chains[node, _NEXT] != previous else _PREVIOUS]
    for index in range(count, len(solution)):
        solution[index] = index
