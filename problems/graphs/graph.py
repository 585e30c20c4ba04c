"""Undirected graphs as kernels see them."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline
from problems.core.jit.sparse import grouped

_THIN_LAYER = 0.05  # as a share of all nodes
_CLIQUE_WORK, _MOST_COUNTED = 10_000, 500  # lists of neighbours that are looked at: in all, and for one start


class Graph(NamedTuple):
    """Adjacency lists in one array. Each edge has two entries, one in the list of each of its ends."""

    starts: Array  # node i has the entries from starts[i] up to starts[i + 1]
    ends: Array  # per entry, the neighbour


def link(size: int, edges: Array) -> tuple[Graph, Array]:
    """Builds the adjacency lists. Also returns, for each entry, the row of `edges` that it came from."""
    starts, order = grouped(edges.ravel(), size)
    return Graph(starts, edges[:, ::-1].ravel()[order].astype(np.uint32)), order // 2


def distinct(edges: Array) -> Array:
    """The edges without repeats, sorted, and each with its lower node first."""
    keys = np.unique(edges.min(axis=1) << 32 | edges.max(axis=1))
    return np.column_stack((keys >> 32, keys & 2**32 - 1))


def is_like_a_grid(graph: Graph) -> bool:
    """Whether a breadth-first search reaches most nodes in thin layers. In a random graph the layers soon grow wide."""
    size, degrees = len(graph.starts) - 1, np.diff(graph.starts).astype(np.int64)
    reached, layer = np.zeros(size, bool), np.array([degrees.argmax()])
    while 0 < len(layer) <= _THIN_LAYER * size:
        reached[layer], counts = True, degrees[layer]
        offsets = np.repeat(graph.starts[layer].astype(np.int64) - (counts.cumsum() - counts), counts)
        neighbours = graph.ends[offsets + np.arange(counts.sum())]
        layer = np.unique(neighbours[~reached[neighbours]])
    return not len(layer) and 2 * int(reached.sum()) > size


def large_clique(graph: Graph) -> int:
    """The size of the largest clique that is found greedily, from each of the nodes with the most neighbours."""
    degrees, largest, work = np.diff(graph.starts).astype(np.int64), 1, 0

    def neighbours(node: int) -> Array:
        return graph.ends[graph.starts[node] : graph.starts[node + 1]]

    links = np.zeros(len(degrees), np.int64)
    for start in np.argsort(-degrees, kind="stable").tolist():
        candidates, size = neighbours(start), 1
        if len(candidates) < largest or work > _CLIQUE_WORK:
            break
        for node in candidates[:_MOST_COUNTED].tolist():  # those in the most triangles with the start come first
            links[neighbours(node)] += 1
        ranked = candidates[np.argsort(-links[candidates], kind="stable")]
        links[:], work = 0, work + min(len(candidates), _MOST_COUNTED) + len(links) // 1000
        while len(ranked):
            links[adjacent := neighbours(ranked[0])] = 1
            ranked, size, work = ranked[links[ranked] > 0], size + 1, work + 3
            links[adjacent] = 0
        largest = max(largest, size)
    return largest


def random_edges(size: int, density: float, generator: np.random.Generator) -> Array:
    return np.argwhere(np.triu(generator.random((size, size)) < density, 1))


@inline
def entries(graph: Graph, node: int) -> range:
    return range(graph.starts[node], graph.starts[node + 1])


@inline
def count_label(graph: Graph, labels: Array, node: int, label: int) -> int:
    """How many of the node's neighbours have this label."""
    count = 0
    for entry in entries(graph, node):
        count += labels[graph.ends[entry]] == label
    return count
