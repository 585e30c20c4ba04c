"""Edge assembly crossover with entropy-preserving replacement (Nagata and Kobayashi, 2013)."""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, inline, kernel, routine
from problems.core.jit.random import below, random_order
from problems.core.moves.sequences import invert
from problems.core.scores import COST, SPENT
from problems.routing.child import Child, assemble, new_child, undo
from problems.routing.cycles import AFTER, Cycles, find_cycles, link_up, new_cycles
from problems.routing.moves import TourMoves

_MOST_CHILDREN = 30  # tried for each pair of parents
_MIXTURES = 8  # the most children made of several cycles, where single cycles give fewer than _MOST_CHILDREN


class Workspace(NamedTuple):
    cycles: Cycles
    child: Child
    first: Array  # the first parent's table of links
    second: Array  # the second parent's
    order: Array  # the numbers of the cycles, shuffled
    best_child: Array  # rows of a node and its two links, for the nodes where the best child may differ from its parent


class EdgeAssembly:
    def __init__(self, moves: TourMoves) -> None:
        size = moves.distances.size
        first, second = np.zeros((2, size, 2), np.int32)
        order, best_child = np.zeros(size, np.int32), np.zeros((size, 3), np.int32)
        self._moves = moves
        self._work = Workspace(new_cycles(size), new_child(size), first, second, order, best_child)
        # Indexed by node, side and member of the population. Edge frequencies are counted from these links.
        self._member_links = np.zeros((size, 2, 0), np.int32)
        self._known_tours = np.zeros((0, size), np.int64)  # the population that those links describe
        self._no_members = self._member_links  # stays empty, for crossing without a population

    def recombine(self, first: Array, second: Array, child: Array, random: Array) -> None:
        """Crosses the first parent with the second again and again, for as long as that shortens it.

        If even the first crossing brings no gain, its shortest child is the result.
        """
        child[:] = first
        changed = _cross(self._moves, self._work, child, second, self._no_members, random)
        while changed > self._moves.tolerance:
            before = child.copy()
            changed = _cross(self._moves, self._work, child, second, self._no_members, random)
            if changed < 0:
                child[:] = before

    def breed(self, tours: Array, scores: Array, pairs: Array, random: Array) -> None:
        if self._known_tours.shape != tours.shape:
            self._member_links = np.zeros((tours.shape[1], 2, len(tours)), np.int32)
            self._known_tours = np.full_like(tours, -1)
        _update_links(tours, self._known_tours, self._member_links)
        for first, second in pairs:
            scores[first, COST] -= _cross(
                self._moves, self._work, tours[first], tours[second], self._member_links, random
            )
            _update_links(
                tours[first : first + 1], self._known_tours[first : first + 1], self._member_links[:, :, first:]
            )


@kernel
def _update_links(tours: Array, known_tours: Array, member_links: Array) -> None:
    """Brings `member_links` and `known_tours` up to date for the tours that have changed."""
    for member in range(len(tours)):
        differences = 0
        for index in range(tours.shape[1]):
            differences += tours[member, index] != known_tours[member, index]
        if differences:
            copy(tours[member], known_tours[member])
            link_up(tours[member], member_links[:, :, member])


@kernel
def _cross(moves: TourMoves, work: Workspace, parent: Array, mate: Array, member_links: Array, random: Array) -> float:
    """Replaces the parent by its best child with the mate, and returns the gain in length.

    If `member_links` describes a population, the best child is the one that gains most per loss of edge entropy, and
    the parent stays unless some child is shorter. If it is empty, the shortest child is taken in any case.
    """
    child, size = work.child, len(parent)
    invert(parent, moves.position)
    link_up(parent, work.first)
    link_up(parent, child.links)
    link_up(mate, work.second)
    count = find_cycles(work.cycles, work.first, work.second, moves.symmetric, random)
    moves.meter[SPENT] += 2
    order = work.order[:count]
    random_order(random, order)
    highest, best_gain, changes = 0.0 if member_links.size else -math.inf, 0.0, 0
    for attempt in range(min(_MOST_CHILDREN, count + min(_MIXTURES, count - 2) if count > 2 else count)):
        start, stop = attempt, attempt + 1
        if attempt >= count:
            random_order(random, order)
            start, stop = 0, 2 + below(random, count - 2)
        gain = assemble(moves, child, work.cycles, order[start:stop], parent)
        rating = gain
        if member_links.size:
            rating = 0.0
            if gain > moves.tolerance and (count > 1 or not _equals_mate(child, work.second)):
                rating = gain / max(_entropy_loss(child, work.first, member_links, moves.symmetric), 1e-9)
        if rating > highest:
            highest, best_gain, changes = rating, gain, child.touched[0]
            for row in range(changes):
                node = child.touched[row + 1]
                work.best_child[row, 0] = node
                work.best_child[row, 1], work.best_child[row, 2] = child.links[node, 0], child.links[node, 1]
        undo(child, work.first)
    for row in range(changes):
        node = work.best_child[row, 0]
        child.links[node, 0], child.links[node, 1] = work.best_child[row, 1], work.best_child[row, 2]
    previous, node = child.links[0, 1 - AFTER], 0
    for index in range(size if changes else 0):
        parent[index] = node
        previous, node = node, child.links[node, 0] + child.links[node, 1] - previous
    return best_gain


@routine
def _equals_mate(child: Child, links: Array) -> bool:
    """Whether the child has the mate's links at the changed nodes, judged by the sum of each node's two links."""
    for node in child.touched[1 : child.touched[0] + 1]:
        if child.links[node, 0] + child.links[node, 1] != links[node, 0] + links[node, 1]:
            return False
    return True


@routine
def _entropy_loss(child: Child, parent_links: Array, member_links: Array, symmetric: bool) -> float:
    """By how much the entropy of the population's edges falls if the child replaces its parent."""
    loss = 0.0
    for node in child.touched[1 : child.touched[0] + 1]:
        for side in range(0 if symmetric else AFTER, 2):
            for change in (-1, 1):
                mine, theirs = (parent_links, child.links) if change < 0 else (child.links, parent_links)
                other = mine[node, side]
                if other == theirs[node, side] or (symmetric and (other == theirs[node, 1 - side] or other < node)):
                    continue
                uses = 0
                for column in range(0 if symmetric else AFTER, 2):
                    for member in range(member_links.shape[2]):
                        uses += member_links[node, column, member] == other
                loss += _entropy_term(uses, member_links.shape[2]) - _entropy_term(uses + change, member_links.shape[2])
    return loss


@inline
def _entropy_term(uses: int, members: int) -> float:
    """An edge's term in the entropy, times the size of the population."""
    return -uses * math.log(uses / members) if uses > 0 else 0.0
