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

_BROOD = 30
_MIXTURES = 8  # children made of several cycles, when there are fewer cycles than the brood has room for


class Workspace(NamedTuple):
    cycles: Cycles
    child: Child
    first: Array  # the links of each parent
    second: Array
    order: Array
    favourite: Array  # rows of a node and its two links, where the best child differs from its parent


class EdgeAssembly:
    def __init__(self, moves: TourMoves) -> None:
        size = moves.distances.size
        first, second = np.zeros((2, size, 2), np.int32)
        order, favourite = np.zeros(size, np.int32), np.zeros((size, 3), np.int32)
        self._moves = moves
        self._work = Workspace(new_cycles(size), new_child(size), first, second, order, favourite)
        self._census = np.zeros((size, 2, 0), np.int32)  # per node and side, its link in each member
        self._counted = np.zeros((0, size), np.int64)  # the population that the census describes
        self._nobody = self._census

    def recombine(self, first: Array, second: Array, child: Array, random: Array) -> None:
        """The first parent with what the second does better; if that is nothing, the least harmful trade."""
        child[:] = first
        changed = _cross(self._moves, self._work, child, second, self._nobody, random)
        while changed > self._moves.tolerance:
            before = child.copy()
            changed = _cross(self._moves, self._work, child, second, self._nobody, random)
            if changed < 0:
                child[:] = before

    def breed(self, tours: Array, scores: Array, pairs: Array, random: Array) -> None:
        if self._counted.shape != tours.shape:
            self._census = np.zeros((tours.shape[1], 2, len(tours)), np.int32)
            self._counted = np.full_like(tours, -1)
        _recount(tours, self._counted, self._census)
        for first, second in pairs:
            scores[first, COST] -= _cross(self._moves, self._work, tours[first], tours[second], self._census, random)
            _recount(tours[first : first + 1], self._counted[first : first + 1], self._census[:, :, first:])


@kernel
def _recount(tours: Array, counted: Array, census: Array) -> None:
    for member in range(len(tours)):
        differences = 0
        for index in range(tours.shape[1]):
            differences += tours[member, index] != counted[member, index]
        if differences:
            copy(tours[member], counted[member])
            link_up(tours[member], census[:, :, member])


@kernel
def _cross(moves: TourMoves, work: Workspace, parent: Array, mate: Array, census: Array, random: Array) -> float:
    """Replaces the parent by its favourite child, and returns the gain.

    With a census, that is the child which gains most per loss of entropy, if any gains. Without one, it is
    the shortest.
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
    highest, best_gain, changes = 0.0 if census.size else -math.inf, 0.0, 0
    for attempt in range(min(_BROOD, count + min(_MIXTURES, count - 2) if count > 2 else count)):
        start, stop = attempt, attempt + 1
        if attempt >= count:
            random_order(random, order)
            start, stop = 0, 2 + below(random, count - 2)
        gain = assemble(moves, child, work.cycles, order[start:stop], parent)
        merit = gain
        if census.size:
            merit = 0.0
            if gain > moves.tolerance and (count > 1 or not _same(child, work.second)):
                merit = gain / max(_entropy_loss(child, work.first, census, moves.symmetric), 1e-9)
        if merit > highest:
            highest, best_gain, changes = merit, gain, child.touched[0]
            for row in range(changes):
                node = child.touched[row + 1]
                work.favourite[row, 0] = node
                work.favourite[row, 1], work.favourite[row, 2] = child.links[node, 0], child.links[node, 1]
        undo(child, work.first)
    for row in range(changes):
        node = work.favourite[row, 0]
        child.links[node, 0], child.links[node, 1] = work.favourite[row, 1], work.favourite[row, 2]
    previous, node = child.links[0, 1 - AFTER], 0
    for index in range(size if changes else 0):
        parent[index] = node
        previous, node = node, child.links[node, 0] + child.links[node, 1] - previous
    return best_gain


@routine
def _same(child: Child, links: Array) -> bool:
    for node in child.touched[1 : child.touched[0] + 1]:
        if child.links[node, 0] + child.links[node, 1] != links[node, 0] + links[node, 1]:
            return False
    return True


@routine
def _entropy_loss(child: Child, parent_links: Array, census: Array, symmetric: bool) -> float:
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
                    for member in range(census.shape[2]):
                        uses += census[node, column, member] == other
                loss += _surprise(uses, census.shape[2]) - _surprise(uses + change, census.shape[2])
    return loss


@inline
def _surprise(uses: int, members: int) -> float:
    return -uses * math.log(uses / members) if uses > 0 else 0.0
