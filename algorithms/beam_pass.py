"""One pass of beam search: partial solutions that grow side by side, a step at a time."""

import math

import numpy as np

from problems.core.jit.compile import Array
from problems.core.operators import Steps
from problems.core.scores import SPENT

PARENT, MOVE = 0, 1  # the rows of a level of the tree


class BeamPass:
    def __init__(self, steps: Steps, meter: Array) -> None:
        self._steps, self._meter = steps, meter
        self.nodes, self.tree = steps.root, list[Array]()

    def children(self, width: int, weight: float, limit: float) -> tuple[Array, bool]:
        """The most promising children below the limit, as `Steps.branch` lists them, and whether more were dropped."""
        steps, nodes, limits = self._steps, self.nodes, np.array([limit, math.inf])
        children = np.empty((2 * min(width, len(nodes) * steps.fan) + 8 * steps.fan, 3))
        first, count, dropped = 0, 0, False
        while first < len(nodes):
            done, added = steps.branch(nodes[first:], len(self.tree), weight, limits, children[count:])
            children[count : count + added, 1] += first
            first, count = first + done, count + added
            if not done:
                children = np.resize(children, (4 * len(children), 3))
            if count > width:
                kept = np.sort(np.argpartition(children[:count, 0], width - 1)[:width])
                children[:width], count, dropped = children[kept], width, True
                limits[1] = children[:width, 0].max()
        # A level also costs some work in Python, which matters in narrow passes.
        self._meter[SPENT] += (len(nodes) + 32) * steps.work
        return children[:count], dropped

    def extend(self, level: Array) -> None:
        """Goes on to the nodes that a level names."""
        self.tree.append(level)
        if level.size:
            self.nodes = self._steps.extend(self.nodes, level[PARENT], level[MOVE])

    def follow(self, moves: Array) -> None:
        """Takes these moves from its one node."""
        for move in moves.tolist():
            self.extend(np.array([[0], [move]], np.int32))
        self._meter[SPENT] += 4 * len(moves) * self._steps.work

    def keep(self, rows: Array) -> None:
        self.nodes, self.tree[-1] = self.nodes[rows], self.tree[-1][:, rows]

    def solution(self, row: int) -> Array:
        """That of a node of the last level."""
        moves = np.empty(len(self.tree), np.int64)
        for depth in reversed(range(len(moves))):
            row, moves[depth] = self.tree[depth][:, row]
        return self._steps.solution(moves)


def level_of(children: Array) -> Array:
    return children[:, 1:].T.astype(np.int32, order="C")
