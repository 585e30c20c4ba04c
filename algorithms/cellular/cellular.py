"""The cellular genetic algorithm."""

import math

import numpy as np

from algorithms.generational import SIZE, Generational
from algorithms.operators.selection import keep_no_worse, pick_mates
from algorithms.parameters import Parameter
from problems.core.compile import Array

_CROSS = ((-1, 0), (1, 0), (0, -1), (0, 1))
NEIGHBOURHOODS = {"von-neumann": _CROSS, "moore": (*_CROSS, (-1, -1), (-1, 1), (1, -1), (1, 1))}


def torus_neighbours(size: int, neighbourhood: str) -> Array:
    """A row of neighbours for each cell of the squarest torus with this many cells."""
    height = max(rows for rows in range(1, math.isqrt(size) + 1) if size % rows == 0)
    grid = np.arange(size).reshape(height, -1)
    return np.column_stack([np.roll(grid, shift, (0, 1)).ravel() for shift in NEIGHBOURHOODS[neighbourhood]])


class Cellular(Generational):
    """Cellular genetic algorithm. A migrant takes a worse member's cell, and spreads through its neighbours.

    Each cell of a torus mates with the better of two neighbours, and takes the child unless it is worse.
    """

    size = SIZE.with_default(64)
    neighbourhood = Parameter("von-neumann", "the four or the eight cells around", choices=tuple(NEIGHBOURHOODS))
    update = Parameter("synchronous", "all cells at once, or one after another", choices=("synchronous", "line-sweep"))
    mutation = Parameter(0.5, "probability that a child is mutated", low=0, high=1)

    def start(self) -> None:
        super().start()
        self.cell = 0  # the first of those being updated
        self._neighbours = torus_neighbours(self.size, self.neighbourhood)
        self._pairs = np.zeros((self.trial.size, 2), np.int64)
        self._gains = np.zeros(self.trial.size)

    def brood(self) -> int:
        return self.size if self.update == "synchronous" else 1

    def vary(self) -> None:
        toolkit = self._toolkit
        pick_mates(self.members.scores, self._neighbours, self.cell, self._pairs, toolkit.random)
        toolkit.recombine(self.members.solutions, self._pairs, self.trial.solutions)
        toolkit.mutate(self.trial.solutions, self.mutation)

    def select(self) -> bool:
        cells = self.members.rows(slice(self.cell, self.cell + self.trial.size))
        self.cell = (self.cell + self.trial.size) % self.size
        return keep_no_worse(*cells, *self.trial, self._gains)
