"""Undirected graphs as kernels see them."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline
from problems.core.jit.sparse import grouped


class Graph(NamedTuple):
    starts: Array  # per node, where its neighbours begin; the end comes last
    ends: Array


def link(size: int, edges: Array) -> tuple[Graph, Array]:
    """The graph, and the edge that each of its entries stands for."""
    starts, order = grouped(edges.ravel(), size)
    return Graph(starts, edges[:, ::-1].ravel()[order].astype(np.uint32)), order // 2


def distinct(edges: Array) -> Array:
    keys = np.unique(edges.min(axis=1) << 32 | edges.max(axis=1))
    return np.column_stack((keys >> 32, keys & 2**32 - 1))


def random_edges(size: int, density: float, generator: np.random.Generator) -> Array:
    return np.argwhere(np.triu(generator.random((size, size)) < density, 1))


@inline
def entries(graph: Graph, node: int) -> range:
    return range(graph.starts[node], graph.starts[node + 1])


@inline
def count_label(graph: Graph, labels: Array, node: int, label: int) -> int:
    """Among a node's neighbours."""
    count = 0
    for entry in entries(graph, node):
        count += labels[graph.ends[entry]] == label
    return count
