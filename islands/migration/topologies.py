"""Who sends to whom. A topology takes its size from the islands."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from islands.options import TOPOLOGIES
from problems.core.errors import InputError, one_of, whole_number

Edge = tuple[int, int]


def _torus(island: int, count: int) -> list[int]:
    height = max(rows for rows in range(1, math.isqrt(count) + 1) if count % rows == 0)
    width = count // height
    row, column = divmod(island, width)
    return [
        (row + down) % height * width + (column + right) % width for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0))
    ]


_TARGETS: dict[str, Callable[[int, int], Iterable[int]]] = {
    "ring": lambda island, count: [(island + 1) % count],
    "two-way-ring": lambda island, count: [(island + 1) % count, (island - 1) % count],
    "torus": _torus,
    "star": lambda island, count: [0] if island else range(count),
    "complete": lambda island, count: range(count),
    "hypercube": lambda island, count: [island ^ 1 << bit for bit in range((count - 1).bit_length())],
    "random": lambda island, count: [],
    "none": lambda island, count: [],
}


def check_topology(topology: Any, count: int) -> str | list[Edge]:
    """A name, or the edges of text such as "0>1,1>2", of a list of pairs, or of a function of the count."""
    if isinstance(topology, str) and not re.match(r"\s*-?\d", topology):
        return one_of("--topology", topology, TOPOLOGIES)
    pairs = topology(count) if callable(topology) else topology
    if isinstance(pairs, str):
        pairs = [re.split("-?>", edge) for edge in pairs.split(",")]
    edges = []
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"--topology: got {pair!r}; allowed: a name, or edges such as '0>1,1>2'")
        label = f"--topology, with {count} islands, edge {pair[0]}>{pair[1]}"
        source, target = (whole_number(label, end, 0, count - 1) for end in pair)
        if source == target:
            raise InputError(f"{label}: an island cannot send to itself")
        edges.append((source, target))
    return edges


class Topology:
    def __init__(self, topology: str | list[Edge], count: int, seed: int) -> None:
        self._count, self._seed, self._random, self._epoch = count, seed, topology == "random", -1
        if isinstance(topology, str):
            topology = [(island, other) for island in range(count) for other in _TARGETS[topology](island, count)]
        self._connect(topology)
        self.connected = any(self._targets) or (self._random and count > 1)

    def _connect(self, edges: Iterable[Edge]) -> None:
        self._targets: list[list[int]] = [[] for _ in range(self._count)]
        for source, target in sorted({(source, target) for source, target in edges}):
            if source != target and target < self._count:
                self._targets[source].append(target)

    def targets(self, island: int, epoch: int) -> list[int]:
        if self._random and epoch != self._epoch:  # a ring in a fresh order, so that each sends and gets one
            order = np.random.default_rng([self._seed, epoch]).permutation(self._count).tolist()
            self._connect(zip(order, order[1:] + order[:1]))
            self._epoch = epoch
        return self._targets[island]
