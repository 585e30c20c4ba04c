"""Global SEMO, the simplest evolutionary algorithm for several objectives."""

import numpy as np

from algorithms.generational import MOST_MEMBERS
from algorithms.operators.mutation import relabel_rows
from algorithms.operators.selection import draw_rows
from algorithms.parameters import Parameter
from algorithms.pareto.base import ParetoAlgorithm
from problems.core.spaces.basic import CATEGORICAL


class GSEMO(ParetoAlgorithm):
    """Global SEMO. A migrant joins the archive, which is its population.

    The archive begins with one solution, and each child is a mutant of a random solution from it. With n binary or
    categorical variables, each changes with probability 1/n.
    """

    size = Parameter(100, "children that are made at a time; 1 is the original", low=1, high=MOST_MEMBERS)
    cr = Parameter(0.0, "probability that a child has a second parent, which is near the first", low=0, high=1)

    def start(self) -> None:
        super().start()
        self._rows = np.zeros(self.size, np.int64)

    def step(self) -> None:
        toolkit = self._toolkit
        if toolkit.archive.size:
            self.filled = self.size
            super().step()
            return
        toolkit.create((first := self.members.rows(slice(1))).solutions)
        toolkit.evaluate_objectives(first)
        self.filled = 1

    def vary(self) -> None:
        toolkit, archive, children = self._toolkit, self._toolkit.archive, self._offspring.solutions
        draw_rows(self._rows, archive.size, 1, toolkit.random)
        children[:] = archive.front.solutions[self._rows]
        if crossed := round(self.cr * self.size):
            rivals, costs = toolkit.generator().integers(archive.size, size=(crossed, 4)), archive.front.costs
            scales = np.ptp(costs[:, : archive.size], axis=1)[:, None, None] + 1e-300
            gaps = np.abs(costs[:, rivals] - costs[:, self._rows[:crossed], None]) / scales
            nearest = gaps.sum(axis=0).argmin(axis=1)
            pairs = np.column_stack((self._rows[:crossed], rivals[np.arange(crossed), nearest]))
            toolkit.recombine(archive.front.solutions, pairs, children[:crossed])
        if toolkit.space.kind == CATEGORICAL:
            relabel_rows(self._bounds, children, toolkit.random)
        else:
            toolkit.mutate(children)

    def select(self) -> None:
        """The archive has already selected, during evaluation. The members are just the latest children."""
        self.members.solutions[:], self.members.scores[:] = self._offspring
