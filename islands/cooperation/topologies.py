"""Who sends to whom. A topology takes its size from the islands."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from islands.config.topology import Edge, check_edges
from islands.config.user_code import UserCode
from islands.errors import RunError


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
    "none": lambda island, count: [],
}


class Topology:
    def __init__(self, topology: str | list[Edge] | UserCode, count: int, seed: int) -> None:
        self._topology, self._count, self._seed = topology, count, seed
        self._changes = topology == "random" or isinstance(topology, UserCode)
        self._connect(0)
        self.connected = any(self._targets) or (self._changes and count > 1)

    def targets(self, island: int, epoch: int) -> list[int]:
        if self._changes and epoch != self._epoch:
            self._connect(epoch)
        return self._targets[island]

    def _connect(self, epoch: int) -> None:
        edges, self._epoch = sorted({(source, target) for source, target in self._edges(epoch)}), epoch
        self._targets: list[list[int]] = [[] for _ in range(self._count)]
        for source, target in edges:
            if source != target and target < self._count:
                self._targets[source].append(target)

    def _edges(self, epoch: int) -> Iterable[Edge]:
        topology, count = self._topology, self._count
        if isinstance(topology, UserCode):
            try:
                return check_edges(topology.value(count, epoch), count)
            except Exception as error:
                raise RunError(f"the topology of epoch {epoch} failed: {error!r}") from error
        if topology == "random":  # a ring in a fresh order, so that each island sends once and receives once
            order = np.random.default_rng([self._seed, epoch]).permutation(count).tolist()
            return zip(order, order[1:] + order[:1])
        if isinstance(topology, str):
            return [(island, other) for island in range(count) for other in _TARGETS[topology](island, count)]
        return topology
