"""Local search for tours: Lin-Kernighan chains and Or-opt over neighbour lists, with don't-look bits.

`moves` is a `TourMoves`. The search starts only from the nodes in its queue. Each change wakes the ends of the edges
that it replaces, which puts them back into the queue.
"""

from typing import Any

from problems.core.jit.bits import count_ones
from problems.core.jit.compile import Array, inline, routine, wide
from problems.core.scores import SPENT
from problems.routing.distances import distance
from problems.routing.tour import beside, exchange_paths, reverse_path, steps, wrap

DEEPEST = 30  # the most 2-opt moves in a chain
_BREADTH = (5, 3, 2)  # alternatives tried at the first levels of a chain; one at each deeper level
HEAD, LENGTH = 0, 1  # the entries of `queue_state`: where the circular queue starts, and how long it is
# The columns of `chain`, which has a row per step. A step adds an edge from the path's free _END to the node _JOINED,
# and removes the edge between _JOINED and _FREED, which becomes the next free end. This reverses the first _PREFIX
# nodes of the path. _TRIED is a bit mask of the neighbours of _END that have been tried.
_END, _JOINED, _FREED, _PREFIX, _TRIED = range(5)


@inline
def wake(moves: Any, node: int) -> None:
    if not moves.awake[node]:
        moves.awake[node] = True
        moves.queue[wrap(moves.queue_state[HEAD] + moves.queue_state[LENGTH], len(moves.queue))] = node
        moves.queue_state[LENGTH] += 1


@routine
def improve_queued(moves: Any, tour: Array, deepest: int, limit: float) -> float:
    """Improves the tour around queued nodes until none is left or the meter reaches `limit`. Returns the gain.

    A chain has at most `deepest` moves.
    """
    total, queue_state = 0.0, moves.queue_state
    while queue_state[LENGTH] > 0 and moves.meter[SPENT] < limit:
        node = wide(moves.queue[queue_state[HEAD]])
        queue_state[HEAD] = wrap(queue_state[HEAD] + 1, len(tour))
        queue_state[LENGTH] -= 1
        moves.awake[node] = False
        for attempt in range(4 if moves.symmetric else 1):
            direction = 1 - 2 * (attempt & 1)
            if moves.symmetric and attempt < 2:
                gain = _chain(moves, tour, node, direction, deepest)
            else:
                gain = _or_opt(moves, tour, node, direction)
            if gain > 0:
                total += gain
                break
    return total


@routine
def _or_opt(moves: Any, tour: Array, node: int, direction: int) -> float:
    """Moves a path of any length elsewhere without reversing it, which also suits asymmetric costs."""
    position, (near, lengths), distances = moves.position, moves.neighbours, moves.distances
    after, terms = beside(tour, position, node, direction), 1
    removed = distance(distances, node, after)
    for rank in range(near.shape[1]):
        if lengths[node, rank] >= removed:
            break
        second = wide(near[node, rank])
        before_second = beside(tour, position, second, -direction)
        opened = removed - lengths[node, rank] + distance(distances, before_second, second)
        reach = steps(position, after, second, direction)
        terms += 2
        for other_rank in range(near.shape[1]):
            if lengths[before_second, other_rank] >= opened:
                break
            third = wide(near[before_second, other_rank])
            if steps(position, after, third, direction) <= reach:
                continue
            before_third = beside(tour, position, third, -direction)
            gain = opened - lengths[before_second, other_rank] + distance(distances, before_third, third)
            gain -= distance(distances, before_third, after)
            terms += 3
            if gain > moves.tolerance:
                if direction == 1:
                    exchange_paths(tour, position, after, second, third)
                else:
                    exchange_paths(tour, position, before_third, before_second, node)
                for touched in (node, after, second, before_second, third, before_third):
                    wake(moves, touched)
                moves.meter[SPENT] += terms / len(tour)
                return gain
    moves.meter[SPENT] += terms / len(tour)
    return 0.0


@routine
def _chain(moves: Any, tour: Array, anchor: int, direction: int, deepest: int) -> float:
    """Tries a chain of 2-opt moves that starts by removing the edge beside `anchor`. Returns the gain.

    Without that edge the tour is a path that ends at the anchor, and each step reverses a prefix of the path. During
    the search the reversals are only recorded, and an index on the path is found by mapping it through them. Most
    chains fail, and this way they cost nothing to undo. If one succeeds, its steps are applied up to the one that gives
    the shortest tour.
    """
    position, (near, lengths), distances = moves.position, moves.neighbours, moves.distances
    chain, gains, size = moves.chain, moves.gains, len(tour)
    end = beside(tour, position, anchor, direction)
    origin = position[end]
    chain[0, _END], chain[0, _TRIED], gains[0] = end, 0, distance(distances, anchor, end)
    depth, terms, best_gain, best_depth = 0, 1, moves.tolerance, 0
    while depth >= 0:
        end, tried = chain[depth, _END], chain[depth, _TRIED]
        chosen, open_gain = -1, 0.0
        if depth < deepest and count_ones(tried) < (_BREADTH[depth] if depth < len(_BREADTH) else 1):
            for rank in range(near.shape[1]):
                remaining = gains[depth] - lengths[end, rank]
                if remaining <= best_gain:
                    break
                if tried >> rank & 1:
                    continue
                joined = near[end, rank]
                prefix = wrap((position[joined] - origin) * direction, size)
                for level in range(depth):
                    flipped = chain[level, _PREFIX] - 1 - prefix
                    prefix = flipped if flipped >= 0 else prefix
                if prefix < 2 or joined == anchor:
                    continue
                index = prefix - 1
                for level in range(depth - 1, -1, -1):
                    flipped = chain[level, _PREFIX] - 1 - index
                    index = flipped if flipped >= 0 else index
                freed = tour[wrap(origin + index * direction, size)]
                remaining += distance(distances, joined, freed)
                terms += 2
                if remaining > open_gain and not _was_added(chain, depth, joined, freed):
                    chosen, open_gain = rank, remaining
                    chain[depth, _JOINED], chain[depth, _FREED], chain[depth, _PREFIX] = joined, freed, prefix
        if chosen < 0:
            if best_depth > 0:
                break
            depth -= 1
            continue
        chain[depth, _TRIED] = tried | 1 << chosen
        end = chain[depth, _FREED]
        depth += 1
        chain[depth, _END], chain[depth, _TRIED], gains[depth] = end, 0, open_gain
        closed = open_gain - distance(distances, end, anchor)
        terms += 1
        if closed > best_gain:
            best_gain, best_depth = closed, depth
    moves.meter[SPENT] += terms / size
    for level in range(best_depth):
        end, freed = chain[level, _END], chain[level, _FREED]
        if beside(tour, position, anchor, 1) == end:
            reverse_path(tour, position, end, freed)
        else:
            reverse_path(tour, position, freed, end)
        for touched in (anchor, end, chain[level, _JOINED], freed):
            wake(moves, touched)
    return best_gain if best_depth > 0 else 0.0


@inline
def _was_added(chain: Array, depth: int, first: int, second: int) -> bool:
    """Whether the chain has added this edge, which it may then not remove."""
    for level in range(depth):
        end, joined = chain[level, _END], chain[level, _JOINED]
        if (end == first and joined == second) or (end == second and joined == first):
            return True
    return False
