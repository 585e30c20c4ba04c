"""The clustered estimation of distribution algorithm of Li, Zhang, Tsang and Ford (2004)."""

import numpy as np

from algorithms.generational import SIZE
from algorithms.parameters import Parameter
from algorithms.pareto.base import ParetoAlgorithm
from algorithms.pareto.sorting import pareto_ranking
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import VIOLATION
from problems.core.spaces.basic import PERMUTATION


class ClusteredEDA(ParetoAlgorithm):
    """Clustered EDA with weighted local search. A migrant replaces a member of the lowest rank.

    Parents from the population and the archive are clustered into boxes in objective space. A child takes each variable
    from a random parent of one box, except that a permutation is a crossover of two such parents. Half the children
    then get local search on a weighted sum that favours the objectives in which they are already good.
    """

    size = SIZE.with_default(150)
    boxes = Parameter(15, "clusters of parents, each with its own model", low=1, high=10_000)
    depth = Parameter(4, "neighbours that the local search tries, one after another", low=0, high=10**6)

    def start(self) -> None:
        super().start()
        self.rounds = 0  # rounds of local search that are left in this generation
        self.weights = np.zeros((self.size // 2, self.members.scores.shape[1] - 1))
        self.offspring = self._offspring  # public, so that it is saved: local search on it spans several steps

    def step(self) -> None:
        if not self.rounds:
            super().step()
            return
        self._descend(self.offspring.rows(slice(len(self.weights))))
        self.rounds -= 1
        if not self.rounds:
            super().select()

    def vary(self) -> None:
        toolkit, archive, generator = self._toolkit, self._toolkit.archive, self._toolkit.generator()
        drawn = archive.rows(generator.permutation(archive.size)[: self.size])
        everyone = Population(*map(np.concatenate, zip(self.members, drawn)))
        parents = everyone.rows(pareto_ranking(everyone.scores)[: self.size])
        order, edges = cut_boxes(np.clip(parents.scores[:, 1:], -1e300, 1e300), self.boxes, generator)
        box = np.searchsorted(edges, np.arange(self.size), side="right") - 1  # as many children as parents
        width = 2 if toolkit.space.kind == PERMUTATION else toolkit.space.size
        places = edges[box, None] + generator.random((self.size, width)) * np.diff(edges)[box, None]
        donors = generator.permutation(order[places.astype(int)])
        if toolkit.space.kind == PERMUTATION:
            toolkit.recombine(parents.solutions, donors, self.offspring.solutions)
        else:
            self.offspring.solutions[:] = parents.solutions[donors, np.arange(width)]
        toolkit.mutate(self.offspring.solutions[len(self.weights) :], 0.5)

    def select(self) -> None:
        self.rounds = self.depth
        if not self.rounds:
            super().select()
            return
        costs = np.clip(self._pool.scores[:, 1:], -1e300, 1e300)
        valid = costs[self._pool.scores[:, VIOLATION] < np.inf]
        worst, best = valid.max(axis=0, initial=-1e300), valid.min(axis=0, initial=1e300)
        span = np.where(worst > best, worst - best, 1)
        self.weights[:] = (np.clip(worst - costs[self.size :][: len(self.weights)], 0, span) / span + 1e-3) / span

    def _descend(self, children: Population) -> None:
        neighbours = Population(children.solutions.copy(), children.scores.copy())
        self._toolkit.mutate(neighbours.solutions)
        self._toolkit.evaluate_objectives(neighbours)
        with np.errstate(invalid="ignore"):  # failed solutions give inf - inf
            rises = neighbours.scores - children.scores
            no_worse = (rises[:, VIOLATION] == 0) & ((rises[:, 1:] * self.weights).sum(axis=1) <= 0)
        moved = np.flatnonzero((rises[:, VIOLATION] < 0) | no_worse)
        children.solutions[moved], children.scores[moved] = neighbours.rows(moved)


def cut_boxes(costs: Array, count: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """Splits the points into at most `count` boxes, and returns the rows in order of box and the boxes' boundaries.

    Each split cuts the longest side of any box, relative to its objective's range, at random in its middle third.
    """
    shares = (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-300)
    boxes, sides = [np.arange(len(costs))], [np.ptp(shares, axis=0)]
    while len(boxes) < count and np.max(sides) > 1e-9:
        box, axis = np.unravel_index(np.argmax(sides), np.shape(sides))
        rows, side = boxes.pop(box), sides.pop(box)[axis]
        lower = shares[rows, axis] <= shares[rows, axis].min() + side * (1 + generator.random()) / 3
        boxes += [rows[lower], rows[~lower]]
        sides += [np.ptp(shares[part], axis=0) for part in boxes[-2:]]
    return np.concatenate(boxes), np.cumsum([0, *map(len, boxes)])
