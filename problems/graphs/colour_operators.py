"""Making new colourings, in the vectors of `conflicts`."""

from problems.core.jit.compile import Array, copy, kernel
from problems.core.jit.random import below, uniform
from problems.core.scores import SPENT
from problems.graphs.conflicts import Conflicts, allowed_colours, count_conflicts
from problems.graphs.graph import entries

_FREE, _BLOCKED = -1, -2


@kernel
def partition_crossover(model: Conflicts, parents: Array, child: Array, random: Array) -> None:
    """The parents take turns to pass on their largest remaining class (Galinier and Hao, 1999).

    The child has the best answer of any parent. Nodes that are left over are left to `repair`.
    """
    size, tally, best = len(child) // 2, model.tally, 0
    for row in range(len(parents)):
        best = row if allowed_colours(parents[row]) < allowed_colours(parents[best]) else best
    proper = not count_conflicts(model.graph, parents[best])
    copy(parents[best, :size] if proper else parents[best, size:], child[size:])
    allowed, spare = allowed_colours(child), len(tally) - 1
    child[:size] = spare
    for colour in range(allowed):
        parent = parents[colour % len(parents)]
        tally[:] = 0
        for node in range(size):
            tally[parent[node]] += child[node] == spare
        largest = offset = below(random, allowed)
        for turn in range(spare):
            label = (turn + offset) % spare
            largest = label if tally[label] > tally[largest] else largest
        for node in range(size):
            if child[node] == spare and parent[node] == largest:
                child[node] = colour
    left = 0
    for node in range(size):
        left += child[node] == spare
    # Parents that are nearly the same share their faults, which only a large change can melt.
    melted = max(1.6 * uniform(random) - 0.8, 0.0) * (left < 0.04 * size)
    for node in range(size):
        child[node] = below(random, allowed) if uniform(random) < melted else min(child[node], allowed)
    model.meter[SPENT] += 1 + allowed * size / (size + len(model.graph.ends) / 2)


@kernel
def recolour(vector: Array, random: Array) -> None:
    size = len(vector) // 2
    for _ in range(1 + int(size ** uniform(random)) // 4):
        vector[below(random, size)] = below(random, allowed_colours(vector))


@kernel
def largest_first(model: Conflicts, vector: Array, random: Array) -> None:
    """Leighton's (1979) recursive largest first, with each class begun at a random node."""
    size, graph, pull, colour, left = len(vector) // 2, model.graph, model.order, 0, len(vector) // 2
    vector[:size] = _FREE
    while left:
        pull[:] = 0
        while True:
            chosen, offset = -1, below(random, size)
            for turn in range(size):
                node = turn + offset - size * (turn + offset >= size)
                if vector[node] == _FREE and (chosen < 0 or pull[node] > pull[chosen]):
                    chosen = node
            if chosen < 0:
                break
            vector[chosen], left = colour, left - 1
            for entry in entries(graph, chosen):
                if vector[graph.ends[entry]] == _FREE:
                    vector[graph.ends[entry]] = _BLOCKED
                    for further in entries(graph, graph.ends[entry]):
                        pull[graph.ends[further]] += 1
        for node in range(size):
            vector[node] = max(vector[node], _FREE)
        colour += 1
    copy(vector[:size], vector[size:])
    model.meter[SPENT] += colour + size * size / (size + len(graph.ends) / 2)
