"""The two constructions of a cut in Duarte, Fernández, Sánchez and Sanz (2004)."""

import math
from typing import NamedTuple

from problems.core.jit.compile import Array, kernel, routine
from problems.core.jit.random import below, random_order, uniform
from problems.core.scores import SPENT
from problems.graphs.graph import Graph, entries

_MOST_ROUNDS = 200


class Site(NamedTuple):
    graph: Graph
    weights: Array
    sums: Array  # two per node
    work: Array
    meter: Array


@kernel
def grasp(site: Site, sides: Array, random: Array) -> None:
    """The next node is any whose pull to one side is near the strongest. It goes to the other."""
    size, pulls, left, greed = len(sides), site.sums, site.work[0], uniform(random)
    pulls[:] = 0
    random_order(random, left)
    for count in range(size, 0, -1):
        low, high = math.inf, -math.inf
        for node in left[:count]:
            value = max(pulls[2 * node], pulls[2 * node + 1])
            low, high = min(low, value), max(high, value)
        place, threshold = below(random, count), min(low + greed * (high - low), high)
        while max(pulls[2 * left[place]], pulls[2 * left[place] + 1]) < threshold:
            place = (place + 1) % count
        node, left[place] = left[place], left[count - 1]
        sides[node] = pulls[2 * node] > pulls[2 * node + 1]
        for entry in entries(site.graph, node):
            pulls[2 * site.graph.ends[entry] + sides[node]] += site.weights[entry]
    site.meter[SPENT] += 1 + size * size / (2 * size + len(site.weights))


@kernel
def social(site: Site, sides: Array, random: Array) -> None:
    """Groups cut themselves. Nodes of all but the best group defect, until one group is left or no node moves."""
    size, places = len(sides), site.work[1]  # twice the group, plus the side
    groups = max(size // 80 + below(random, size // 2 - size // 80 + 1), 1)
    for node in range(size):
        places[node] = below(random, 2 * groups)
    for _ in range(_MOST_ROUNDS):
        for _ in range(1 + below(random, 11)):
            if not _settle(site, random):
                break
        if not _compete(site, _best_group(site), random):
            break
    for _ in range(_MOST_ROUNDS):
        for node in range(size):
            places[node] &= 1
        if not _settle(site, random):
            break
    for node in range(size):
        sides[node] = places[node]


@routine
def _settle(site: Site, random: Array) -> bool:
    """Nodes change sides within their groups; the neighbours of one that did stay put. Says if any gained."""
    order, places, frozen, gained = site.work[0], site.work[1], site.work[2], False
    random_order(random, order)
    frozen[:] = 0
    for node in order:
        gain = 0.0
        for entry in entries(site.graph, node):
            other = places[site.graph.ends[entry]] ^ places[node]
            gain += site.weights[entry] * ((other == 0) - (other == 1))
        if gain >= 0 and not frozen[node]:
            places[node] ^= 1
            gained |= gain > 0
            for entry in entries(site.graph, node):
                frozen[site.graph.ends[entry]] = 1
    site.meter[SPENT] += 2
    return gained


@routine
def _best_group(site: Site) -> int:
    places, cuts, best = site.work[1], site.sums, site.work[1, 0] // 2
    cuts[:] = 0
    for node in range(len(places)):
        for entry in entries(site.graph, node):
            cuts[places[node] // 2] += site.weights[entry] * (places[site.graph.ends[entry]] ^ places[node] == 1)
    for place in places:
        best = place // 2 if cuts[place // 2] > cuts[best] else best
    cuts[:] = 0
    return best


@routine
def _compete(site: Site, winner: int, random: Array) -> bool:
    """Each node outside the winner goes opposite the side that pulls it most. Says if any changed its group."""
    order, places, pulls, moved = site.work[0], site.work[1], site.sums, False
    random_order(random, order)
    for node in order:
        if places[node] // 2 == winner:
            continue
        for entry in entries(site.graph, node):
            place, weight = places[site.graph.ends[entry]], site.weights[entry]
            pulls[place ^ (weight < 0)] += abs(weight)
        chosen, strongest = places[node] ^ 1, 0.0
        for entry in entries(site.graph, node):
            place = places[site.graph.ends[entry]] ^ (site.weights[entry] < 0)
            pull = pulls[place] * (1 + 1e-6 * (uniform(random) + (place // 2 == winner)))
            if pull > strongest:
                chosen, strongest = place, pull
            pulls[place] = 0
        moved |= chosen // 2 != places[node] // 2
        places[node] = chosen ^ 1
    site.meter[SPENT] += 4
    return moved
