"""Moves for tours through one node of each group, the SWAP local search, and the best choice of nodes.

A solution is a permutation of all nodes, and the tour visits the first node of each group in it. The moves write each
group's other nodes just behind the visited one, so that operators on plain permutations move whole groups.
"""

import math
from typing import NamedTuple

from problems.core.jit.compile import Array, copy, implements, inline, kernel, routine
from problems.core.jit.random import below, other_than, uniform
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.moves.sequences import insert, reverse
from problems.core.scores import COST, SPENT, Score, score_solution
from problems.core.walk import CURRENT, IDLE, LEFT, Walk
from problems.routing.distances import Distances, distance, tour_length

# (RELOCATE, node, place) takes the node's group out of the tour, and inserts the node at that place in the rest.
# (REVERSE, first, last) reverses the tour between two places.
RELOCATE, REVERSE = range(2)
# `_choose_nodes` starts from every node of the smallest group if it has at most this many, or else only from the node
# that is visited now.
_MOST_STARTS = 8


class Groups(NamedTuple):
    distances: Distances
    group_of: Array  # each node's group
    members: Array  # all nodes, sorted by group
    starts: Array  # where each group starts in `members`, followed by the number of nodes
    tour: Array  # workspace: the visited nodes in order
    seen: Array  # workspace: per group, whether `read_tour` has met it


class GroupMoves(NamedTuple):
    groups: Groups
    symmetric: bool
    tolerance: float  # gains below this are rounding errors
    lengths: Array  # for `_choose_nodes`: per node, the length of the shortest path to it
    previous: Array  # per node, its predecessor on that path
    meter: Array


@routine
def read_tour(groups: Groups, solution: Array) -> None:
    """Fills `groups.tour` with the nodes that the solution visits."""
    count = 0
    groups.seen[:] = False
    for node in solution:
        if not groups.seen[groups.group_of[node]]:
            groups.tour[count], groups.seen[groups.group_of[node]] = node, True
            count += 1


@inline
def _group_slice(groups: Groups, node: int) -> slice:
    """The slice of `members` that holds the node's group."""
    return slice(groups.starts[groups.group_of[node]], groups.starts[groups.group_of[node] + 1])


@routine
def _write_tour(groups: Groups, solution: Array) -> None:
    count = 0
    for node in groups.tour:
        solution[count] = node
        count += 1
        for other in groups.members[_group_slice(groups, node)]:
            if other != node:
                solution[count] = other
                count += 1


@implements(score_solution, Groups)
def score_tour(groups: Groups, solution: Array) -> Score:
    read_tour(groups, solution)
    return 0.0, tour_length(groups.distances, groups.tour)


@kernel
def nearest_neighbour_tour(moves: GroupMoves, solution: Array, random: Array) -> None:
    """Starts at a random node, and always goes on to the nearest node of a group that it has not visited."""
    groups, count = moves.groups, len(solution)
    groups.seen[:] = False
    copy(groups.members, solution)
    here = below(random, count)
    for place in range(len(groups.tour)):
        groups.tour[place], groups.seen[groups.group_of[here]] = here, True
        least, left = math.inf, 0
        for node in solution[:count]:
            if not groups.seen[groups.group_of[node]]:
                solution[left], left = node, left + 1
                length = distance(groups.distances, groups.tour[place], node)
                if length < least:
                    least, here = length, node
        moves.meter[SPENT] += count / len(groups.tour)
        count = left
    _write_tour(groups, solution)


@inline
def _place_of(groups: Groups, group: int) -> int:
    place = 0
    while groups.group_of[groups.tour[place]] != group:
        place += 1
    return place


@inline
def _detour(distances: Distances, before: int, node: int, after: int) -> float:
    return distance(distances, before, node) + distance(distances, node, after) - distance(distances, before, after)


@implements(contract.begin, GroupMoves)
def begin(moves: GroupMoves, solution: Array, settled: bool) -> None:
    read_tour(moves.groups, solution)


@implements(contract.sample_move, GroupMoves)
def sample_move(moves: GroupMoves, solution: Array, random: Array) -> Move:
    size, kind = len(moves.groups.tour), uniform(random)
    first = below(random, size)
    if kind < 0.3:
        last = other_than(random, size, first)
        return REVERSE, min(first, last), max(first, last)
    members = moves.groups.members[_group_slice(moves.groups, moves.groups.tour[first])]
    return RELOCATE, members[below(random, len(members))], first if kind < 0.6 else below(random, size)


@routine
def _reversal_change(moves: GroupMoves, first: int, last: int) -> float:
    tour, distances, change = moves.groups.tour, moves.groups.distances, 0.0
    before, after = tour[first - 1], tour[(last + 1) % len(tour)]
    if last - first + 1 == len(tour):
        change = distance(distances, tour[first], tour[last]) - distance(distances, tour[last], tour[first])
    else:
        change = distance(distances, before, tour[last]) + distance(distances, tour[first], after)
        change -= distance(distances, before, tour[first]) + distance(distances, tour[last], after)
    for place in range(first, first if moves.symmetric else last):
        change += distance(distances, tour[place + 1], tour[place]) - distance(distances, tour[place], tour[place + 1])
    return change


@implements(contract.score_move, GroupMoves)
def score_move(moves: GroupMoves, solution: Array, score: Score, move: Move) -> Score:
    (kind, node, target), groups, tour = move, moves.groups, moves.groups.tour
    moves.meter[SPENT] += (6 if moves.symmetric or kind == RELOCATE else 6 + 2 * (target - node)) / len(tour)
    if kind == REVERSE or len(tour) == 1:
        return 0.0, score[1] + (_reversal_change(moves, node, target) if len(tour) > 1 else 0.0)
    place, rest = _place_of(groups, groups.group_of[node]), len(tour) - 1
    before, after = (target - 1) % rest, target % rest
    added = _detour(groups.distances, tour[before + (before >= place)], node, tour[after + (after >= place)])
    return 0.0, score[1] + added - _detour(
        groups.distances, tour[place - 1], tour[place], tour[(place + 1) % len(tour)]
    )


@implements(contract.apply_move, GroupMoves)
def apply_move(moves: GroupMoves, solution: Array, move: Move) -> None:
    (kind, node, target), groups = move, moves.groups
    if kind == REVERSE:
        reverse(groups.tour, node, target)
    else:
        insert(groups.tour, _place_of(groups, groups.group_of[node]), target)
        groups.tour[target] = node
    _write_tour(groups, solution)


@implements(contract.move_attributes, GroupMoves)
def move_attributes(moves: GroupMoves, solution: Array, move: Move) -> Attributes:
    """The edge that leads into the moved node or the reversed path, after the move and before it."""
    (kind, node, target), tour, size = move, moves.groups.tour, len(solution)
    place = node if kind == REVERSE else _place_of(moves.groups, moves.groups.group_of[node])
    lost = tour[place - 1] * size + tour[place]
    gained = tour[node - 1] * size + tour[target] if kind == REVERSE else tour[target - (target <= place)] * size + node
    return gained, gained, lost, lost


@routine
def _reinsert(moves: GroupMoves, count: int, chosen: int) -> None:
    """Inserts the group at place `count` where it costs least in the tour of the first `count` groups.

    The group is visited at the node `chosen`, or at its cheapest node if `chosen` is negative.
    """
    groups, tour = moves.groups, moves.groups.tour
    lowest, best, target = math.inf, tour[count], count
    for node in groups.members[_group_slice(groups, tour[count])]:
        for place in range(count if chosen < 0 or node == chosen else 0):
            cost = _detour(groups.distances, tour[place - 1 if place else count - 1], node, tour[place])
            if cost < lowest:
                lowest, best, target = cost, node, place
        moves.meter[SPENT] += 3 * count / len(tour) if chosen < 0 or node == chosen else 0.0
    tour[count] = best
    insert(tour, count, target)


@implements(contract.perturb, GroupMoves)
def perturb(moves: GroupMoves, solution: Array, score: Score, strength: int, random: Array) -> Score:
    """Removes `strength` groups, either consecutive or scattered, and reinserts each where it costs least.

    With probability 0.6 a group comes back with a random node, and otherwise with the one that it had.
    """
    groups, tour = moves.groups, moves.groups.tour
    kept, place, together = max(len(tour) - strength, 1), below(random, len(tour)), uniform(random) < 0.5
    for last in range(len(tour) - 1, kept - 1, -1):
        insert(tour, min(place, last) if together else below(random, last + 1), last)
    for count in range(kept, len(tour)):
        insert(tour, count + below(random, len(tour) - count), count)
        members = groups.members[_group_slice(groups, tour[count])]
        _reinsert(moves, count, members[below(random, len(members))] if uniform(random) < 0.6 else tour[count])
    _write_tour(groups, solution)
    moves.meter[SPENT] += 1
    return 0.0, tour_length(groups.distances, tour)


@implements(contract.descend, GroupMoves)
def descend(moves: GroupMoves, walk: Walk, random: Array, limit: float) -> bool:
    """Improves the tour around each group in turn, and ends each round with the best choice of nodes.

    The counter LEFT says whose turn it is, so that a paused descent goes on where it stopped.
    """
    groups, counters, size = moves.groups, walk.counters, len(moves.groups.tour)
    while counters[IDLE] <= size and moves.meter[SPENT] < limit:
        turn, before = counters[LEFT] % (size + 1), walk.scores[CURRENT, COST]
        if turn == size:
            _choose_nodes(moves)
        else:
            _improve_around(moves, _place_of(groups, turn))
        after = walk.scores[CURRENT, COST] = tour_length(groups.distances, groups.tour)
        counters[IDLE] = 0 if after < before - moves.tolerance else counters[IDLE] + 1
        counters[LEFT] -= 1
        moves.meter[SPENT] += 1
    _write_tour(groups, walk.solutions[CURRENT])
    return counters[IDLE] > size


@routine
def _improve_around(moves: GroupMoves, place: int) -> None:
    """Makes the best 2-opt move that starts or ends at this place, if one helps, and then a SWAP move.

    SWAP takes the place's group out, and puts it back with its best node at its best place.
    """
    tour, lowest, chosen = moves.groups.tour, -moves.tolerance, (place, place)
    for other in range(len(tour)):
        first, last = min(place, other), max(place, other)
        change = _reversal_change(moves, first, last)
        if change < lowest:
            lowest, chosen = change, (first, last)
    moves.meter[SPENT] += 4 if moves.symmetric else len(tour)
    reverse(tour, chosen[0], chosen[1])
    insert(tour, chosen[0] + chosen[1] - place, len(tour) - 1)
    _reinsert(moves, len(tour) - 1, -1)


@routine
def _choose_nodes(moves: GroupMoves) -> None:
    """Keeps the order of the groups, and chooses their nodes by a shortest path through one group after another."""
    groups, tour, lengths, origin = moves.groups, moves.groups.tour, moves.lengths, 0
    for place in range(len(tour)):
        origin = (
            place
            if len(groups.members[_group_slice(groups, tour[place])])
            < len(groups.members[_group_slice(groups, tour[origin])])
            else origin
        )
    shortest, starts, own = (
        tour_length(groups.distances, tour) - moves.tolerance,
        groups.members[_group_slice(groups, tour[origin])],
        tour[origin],
    )
    for index in range(len(starts)):
        if len(starts) > _MOST_STARTS and starts[index] != own:
            continue
        layer, lengths[starts[index]] = starts[index : index + 1], 0.0
        for step in range(1, len(tour) + 1):
            following = (
                groups.members[_group_slice(groups, tour[(origin + step) % len(tour)])]
                if step < len(tour)
                else starts[index : index + 1]
            )
            for node in following:
                lowest = math.inf
                for other in layer:
                    length = lengths[other] + distance(groups.distances, other, node)
                    if length < lowest:
                        lowest, moves.previous[node] = length, other
                lengths[node] = lowest
            moves.meter[SPENT] += len(layer) * len(following) / len(tour)
            layer = following
        if lengths[starts[index]] < shortest:
            shortest, last = lengths[starts[index]], starts[index]
            for step in range(len(tour), 0, -1):
                tour[(origin + step) % len(tour)], last = last, moves.previous[last]
