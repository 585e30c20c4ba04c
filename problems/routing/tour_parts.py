"""Parts of a tour. Each path of fixed edges shrinks to its two ends, or to one node if the costs are asymmetric."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from problems.core.jit.compile import Array, inline, kernel, routine, wide
from problems.core.jit.sparse import grouped
from problems.core.parts import Decomposition, Part, bisect
from problems.core.problem import BaseProblem
from problems.routing.cycles import AFTER, BEFORE
from problems.routing.distances import EXPLICIT, Distances, distance, measure
from problems.routing.neighbours import find_neighbours
from problems.routing.regions import random_positions, restricted

_FEWEST_PATHS = 8  # which the moves of a tour need
_FEWEST_NODES = 50  # in a region
_NEIGHBOURS = 5  # through which subtours are joined


class TourParts(Decomposition):
    adds, layers = True, 8

    def __init__(self, distances: Distances, symmetric: bool, new_problem: Callable[[Distances], BaseProblem]) -> None:
        self._distances, self._symmetric, self._new_problem = distances, symmetric, new_problem

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        count = min(count, max(len(solution) // _FEWEST_NODES, 1))
        return bisect(
            np.ones(len(solution)), count, lambda nodes: random_positions(self._distances, nodes, generator), generator
        )

    def part(self, solutions: Array, region: Array) -> Part | None:
        tour, following = solutions[0], np.roll(solutions[0], -1)
        free = region[tour] & region[following]  # by position: the edge that leaves it
        if len(solutions) > 1:
            free &= ~np.logical_and.reduce([self._has_edges(other, tour, following) for other in solutions[1:]])
        if free.sum() < _FEWEST_PATHS:
            return None
        shift = -1 - int(free.argmax())  # so that the tour begins with a path, and ends with a free edge
        tour, lasts = np.roll(tour, shift), np.flatnonzero(np.roll(free, shift))
        firsts = np.append(0, lasts[:-1] + 1)
        return (self._symmetric_part if self._symmetric else self._asymmetric_part)(tour, firsts, lasts)

    def _has_edges(self, tour: Array, starts: Array, ends: Array) -> Array:
        links = _links(tour)[starts]
        return (links[:, AFTER] == ends) | (self._symmetric & (links[:, BEFORE] == ends))

    def _asymmetric_part(self, tour: Array, firsts: Array, lasts: Array) -> Part:
        matrix = self._distances.values.reshape(len(tour), -1)[np.ix_(tour[lasts], tour[firsts])]
        np.fill_diagonal(matrix, 0)
        problem = self._new_problem(Distances(EXPLICIT, False, len(firsts), matrix.ravel()))
        return Part(problem, np.arange(len(firsts)), lambda order: _expand(tour, firsts[order], lasts[order]))

    def _symmetric_part(self, tour: Array, firsts: Array, lasts: Array) -> Part:
        """The two ends of a path are nodes 2k and 2k + 1, with an edge so cheap that no good tour leaves it out."""
        long = lasts > firsts
        tied = 2 * int(long.sum())
        places = np.append(np.column_stack((firsts[long], lasts[long])), firsts[~long])  # per node, in `tour`
        start, distances = np.argsort(places), restricted(self._distances, tour[places])
        distances = distances._replace(tied=tied, tie_length=-_longer_than_any_gain(distances))
        if distances.metric == EXPLICIT:
            ends = np.arange(tied)
            distances.values.reshape(len(places), -1)[ends, ends ^ 1] = distances.tie_length

        def lift(order: Array) -> Array:
            order = np.roll(order, 1) if order[0] < tied and order[-1] == order[0] ^ 1 else order
            others = np.where(order < tied, order ^ 1, order)  # the other end of each node's path
            entering = (order >= tied) | (others == np.append(order[1:], -1))
            if entering.sum() != len(firsts):  # a path has been torn apart
                return tour
            return _expand(tour, places[order[entering]], places[others[entering]])

        return Part(self._new_problem(distances), start, lift)

    def recombine(self, solutions: Array) -> Array:
        """Partition crossover (Whitley, Hains and Howe, 2009), with each of the other tours in turn.

        Without their shared edges, two tours fall into independent pieces. A piece is taken from the other tour if it
        is shorter there, and the result is still one cycle.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        tour, size = solutions[0].copy(), solutions.shape[1]
        for mate in solutions[1:]:
            links, others = _links(tour), _links(mate)
            starts = [
                each[~self._has_edges(rival, each, np.roll(each, -1))] for each, rival in ((tour, mate), (mate, tour))
            ]
            edges = np.concatenate(starts), np.append(links[starts[0], AFTER], others[starts[1], AFTER])
            pieces = connected_components(coo_array((np.ones(len(edges[0])), edges), (size, size)), directed=False)[1]
            gains = np.bincount(pieces, self._lengths(links) - self._lengths(others))
            wanted = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 1e-9)]
            _take_pieces(links, others, grouped(pieces, len(gains)), wanted, np.empty_like(tour), tour)
        return tour

    def _lengths(self, links: Array) -> Array:
        """Per node, its share of the tour's length."""
        measure(self._distances, links.astype(np.int32), lengths := np.empty(links.shape))
        return lengths.mean(axis=1) if self._symmetric else lengths[:, AFTER]

    @cached_property
    def _neighbours(self) -> Array:
        """Every island waits for these, and a tree finds them sooner than the search's own lists are made."""
        distances = self._distances
        if distances.metric == EXPLICIT:
            return find_neighbours(distances, _NEIGHBOURS).nodes
        from scipy.spatial import KDTree

        points = distances.values.reshape(-1, 3)
        tree, ranks = KDTree(points, balanced_tree=False), np.arange(1, min(_NEIGHBOURS, len(points)) + 1)
        # Nodes that follow each other in the tree lie close together, so two share a list.
        lists = tree.query(points[tree.indices[::2]], ranks, eps=1)[1]
        near = np.empty((len(points), len(ranks)), np.int32)
        near[tree.indices] = lists[np.arange(len(points)) // 2]
        return near

    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        """Each answer is one cycle, but together their changes can make several, which are then joined."""
        links = _links(solution)
        for number, answer in answers.items():
            places = np.flatnonzero(regions[answer] == number)
            nodes = answer[places]
            links[nodes, BEFORE], links[nodes, AFTER] = answer[places - 1], answer[places + 1 - len(answer)]
        tour = np.empty_like(solution)
        _one_tour(self._distances, self._neighbours, links, self._symmetric, np.empty_like(solution), tour)
        return tour


def _links(tour: Array) -> Array:
    links = np.empty((len(tour), 2), np.int64)
    links[tour, BEFORE], links[tour, AFTER] = np.roll(tour, 1), np.roll(tour, -1)
    return links


def _longer_than_any_gain(distances: Distances) -> float:
    """Four times the longest edge or more. With coordinates, no edge is longer than two edges from node 0."""
    if distances.metric == EXPLICIT:
        return 4 * float(np.abs(distances.values).max()) + 1
    measure(distances, np.zeros((distances.size, 1), np.int32), lengths := np.empty((distances.size, 1)))
    return 8 * float(lengths.max()) + 8


def _expand(tour: Array, entries: Array, exits: Array) -> Array:
    """The paths of the tour from each entry to its exit, forwards or backwards, one after another."""
    counts, directions = np.abs(exits - entries) + 1, np.where(exits < entries, -1, 1)
    steps = np.arange(len(tour)) - np.repeat(counts.cumsum() - counts, counts)
    return tour[np.repeat(entries, counts) + np.repeat(directions, counts) * steps]


@kernel
def _one_tour(distances: Distances, near: Array, links: Array, symmetric: bool, cycles: Array, tour: Array) -> None:
    """Joins the smallest cycle of the links to another by the cheapest exchange of two edges, until one is left."""
    while True:
        first, end = _list_cycles(links, cycles, tour)
        if end - first == len(tour):
            return
        cheapest, chosen = math.inf, (0, 0, 0, 0)
        for node in tour[first:end]:
            # One node of another cycle is always tried, in case all near ones are in this cycle.
            for rank in range(-1, near.shape[1]):
                other = near[node, rank] if rank >= 0 else tour[first - 1]
                for sides in range(0 if cycles[other] == cycles[node] else 4 if symmetric else 1):
                    # The edges from `node` to `after` and from `before` to `other` give way to two across.
                    after, before = links[node, AFTER ^ sides & 1], links[other, BEFORE ^ sides >> 1]
                    change = distance(distances, node, other) + distance(distances, before, after)
                    change -= distance(distances, node, after) + distance(distances, before, other)
                    if change < cheapest:
                        cheapest, chosen = change, (node, after, before, wide(other))
        node, after, before, other = chosen
        _relink(links, node, AFTER, after, other)
        _relink(links, other, BEFORE, before, node)
        _relink(links, before, AFTER, other, after)
        _relink(links, after, BEFORE, node, before)


@kernel
def _take_pieces(
    links: Array, others: Array, pieces: tuple[Array, Array], wanted: Array, cycles: Array, tour: Array
) -> None:
    """Gives the nodes of each wanted piece their other links, unless that splits the cycle. Fills `tour`."""
    starts, nodes = pieces
    for piece in wanted:
        for attempt in range(2):  # the second undoes the first
            for node in nodes[starts[piece] : starts[piece + 1]]:
                for side in range(2):
                    links[node, side], others[node, side] = others[node, side], links[node, side]
            if attempt == 0 and _list_cycles(links, cycles, tour)[1] == len(tour) and cycles[tour[-1]] == 0:
                break
    _list_cycles(links, cycles, tour)


@routine
def _list_cycles(links: Array, cycles: Array, tour: Array) -> tuple[int, int]:
    """Fills `tour` with one cycle after another, and `cycles` with each node's. Returns the range of the smallest."""
    cycles[:] = -1
    filled, smallest = 0, (0, len(tour) + 1)
    for start in range(len(tour)):
        first, previous, node = filled, links[start, BEFORE], start
        while cycles[node] < 0:
            cycles[node], tour[filled] = start, node
            filled += 1
            previous, node = node, links[node, AFTER] if links[node, BEFORE] == previous else links[node, BEFORE]
        if 0 < filled - first < smallest[1] - smallest[0]:
            smallest = first, filled
    return smallest


@inline
def _relink(links: Array, node: int, side: int, old: int, new: int) -> None:
    """In a symmetric tour, the old link may be on either side."""
    links[node, side if links[node, side] == old else 1 - side] = new
