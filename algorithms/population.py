"""Solutions with their scores."""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array
from problems.core.scores import Outcome, Score, ranking
from problems.core.spaces.basic import Space


class Population(NamedTuple):
    """A row of `solutions` has the same row of `scores`: its violation, then its cost, always minimised."""

    solutions: Array
    scores: Array

    @classmethod
    def blank(cls, space: Space, size: int) -> "Population":
        """Rows that hold no solution yet, and rank last."""
        return cls(np.zeros((size, space.size), space.dtype), np.full((size, 2), math.inf))

    @property
    def size(self) -> int:
        return len(self.scores)

    def rows(self, which: slice | Array | list[int]) -> "Population":
        """A view for a slice, a copy otherwise."""
        return Population(self.solutions[which], self.scores[which])

    def score(self, row: int) -> Score:
        """Tuples compare by the rule for solutions: the smaller is the better."""
        return self.scores.item(row, 0), self.scores.item(row, 1)

    def put(self, row: int, solution: Array, score: Outcome) -> None:
        self.solutions[row], self.scores[row] = solution, score

    def ranking(self) -> Array:
        """Row numbers from best to worst."""
        return ranking(self.scores)
