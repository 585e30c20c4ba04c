"""A user's own way to build a solution step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.core.errors import InputError, whole_number
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Space
from problems.custom.fitness import Fitness


@dataclass(frozen=True)
class Steps:
    """How to build a solution of a `Problem` step by step, so that beam search can build many side by side.

    A node is a partial solution, as a one-dimensional array whose meaning is up to you. All nodes have the same length.
    Both functions run as Python, and get the problem's `data` as further arguments. The problem must have one objective
    and no noise, and a space other than `Mixed`.

    Args:
        root: The node before the first step.
        branch: `branch(node, *data)` returns the node's children, as rows, and for each a bound: the best fitness that
            it may still reach. It must always give the same answer. A node that is complete early is its own one child.
        solution: `solution(node, *data)` returns the solution that a node stands for after the last step.
        depth: The number of steps.
    """

    root: Any
    branch: Callable[..., tuple[Any, Any]]
    solution: Callable[..., Any]
    depth: int

    def __post_init__(self) -> None:
        root = np.array(self.root)
        if root.ndim != 1 or not root.size or root.dtype.kind not in "biuf":
            raise InputError(f"Steps: root is {self.root!r:.60}; allowed: a list or an array of numbers")
        if not (callable(self.branch) and callable(self.solution)):
            raise InputError("Steps: branch and solution must be functions of a node and the data")
        object.__setattr__(self, "root", root)
        object.__setattr__(self, "depth", whole_number("Steps: depth", self.depth, 1))


class UserSteps:
    """A user's steps in the form of `problems.core.operators.Steps`. A move is the position of a child."""

    fan, work = 16, 0.25
    exact = False  # nothing vouches for a user's bounds
    around = None

    def __init__(self, steps: Steps, fitness: Fitness, space: Space) -> None:
        self._steps, self._data, self._sign, self._space = steps, fitness.data, fitness.signs[0], space
        self.root, self.depth = steps.root[None], steps.depth
        self._level, self._branched = 0, dict[bytes, tuple[Array, Array]]()

    def _children(self, node: Array) -> tuple[Array, Array]:
        if (key := node.tobytes()) not in self._branched:
            children, bounds = self._steps.branch(node.copy(), *self._data)
            children, bounds = np.array(children), self._sign * np.array(bounds, float)
            if bounds.ndim != 1 or (children.shape != (len(bounds), len(node)) and children.size + bounds.size):
                raise ValueError(
                    f"branch must return a row of {len(node)} numbers and a bound for each child, but returned the"
                    f" shapes {children.shape} and {bounds.shape}"
                )
            self._branched[key] = children, bounds
        return self._branched[key]

    def branch(self, nodes: Array, level: int, weight: float, limits: Array, children: Array) -> tuple[int, int]:
        """The weight only breaks ties, each in its own way."""
        if level != self._level:
            self._level, self._branched = level, {}
        count = 0
        for row, node in enumerate(nodes):
            bounds = self._children(node)[1]
            guides = bounds + 1e-12 * np.nan_to_num(np.abs(bounds)) * np.sin(1e6 * weight * np.arange(len(bounds)))
            moves = np.flatnonzero((bounds < limits[0]) & (guides < limits[1]))
            if count + len(moves) > len(children):
                return row, count
            listed, count = children[count : count + len(moves)], count + len(moves)
            listed[:, 0], listed[:, 1], listed[:, 2] = guides[moves], row, moves
        return len(nodes), count

    def extend(self, nodes: Array, parents: Array, moves: Array) -> Array:
        children = {parent: self._children(nodes[parent])[0] for parent in set(parents.tolist())}
        return np.array([children[parent][move] for parent, move in zip(parents.tolist(), moves.tolist())])

    def solution(self, moves: Array) -> Array:
        node = self.root[0]
        for move in moves:
            node = self._children(node)[0][move]
        return self._space.check(self._steps.solution(node.copy(), *self._data))
