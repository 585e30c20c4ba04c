"""Gene-pool optimal mixing with a linkage tree (Thierens and Bosman, 2011)."""

import math
from typing import Any

import numpy as np

from algorithms.generational import SIZE, Generational
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.requirements import count_labels
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Space

_MOST_LABELS = 4000  # summed over all variables; the table of joint counts grows with the square of this


def linkage_tree(solutions: Array) -> tuple[Array, Array]:
    """Clusters the variables by their average mutual information, and returns the groups of the tree.

    The result is an order of the variables, and a row of start and stop in that order for each node except the root.
    """
    from scipy.cluster import hierarchy

    size = solutions.shape[1]
    if size < 3:
        return np.arange(size), np.column_stack((np.arange(size), np.arange(size) + 1))
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in solutions.T]).T
    offsets = np.append(0, (ranks.max(axis=0) + 1).cumsum())
    one_hot = np.zeros((len(solutions), offsets[-1]), np.float32)  # exact, since all sums are small counts
    np.put_along_axis(one_hot, ranks + offsets[:-1], 1, axis=1)
    shares = np.arange(len(solutions) + 1) / len(solutions)
    entropy_terms = (-shares * np.log(np.maximum(shares, 1e-300)))[(one_hot.T @ one_hot).astype(np.int32)]
    entropy = np.add.reduceat(np.add.reduceat(entropy_terms, offsets[:-1], axis=0), offsets[:-1], axis=1)
    information = (entropy.diagonal()[:, None] + entropy.diagonal() - entropy)[np.triu_indices(size, 1)]
    tree = hierarchy.linkage(information.max() - information, "average")
    order = hierarchy.leaves_list(tree).astype(np.int64)
    spans = [(place, place + 1) for place in np.argsort(order).tolist()]
    for left, right in tree[:-1, :2].astype(int).tolist():
        spans.append((spans[left][0], spans[right][1]))
    return order, np.array(spans)


class GOMEA(Generational):
    """Gene-pool optimal mixing, for discrete vectors. A migrant replaces a worse member, and is a donor to all.

    For each group of linked variables, each member tries the values of a random donor, and keeps them unless its score
    gets worse. A member that this leaves unchanged tries the best member's values (forced improvement), and if that
    fails too, it becomes a copy of the best.
    """

    size = SIZE.with_default(200)
    search = Parameter("none", "local search on the first solutions", choices=("none", "descent"))
    patience = Parameter(10, "generations without any gain before a restart", low=1, high=10**15)
    linkage = Parameter(
        "tree", "groups from a tree of mutual information, or single variables", choices=("tree", "single")
    )

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        super().check(space, parameters)
        labels = int(np.minimum(count_labels(space), parameters["size"]).sum())
        if parameters["linkage"] == "tree" and labels > _MOST_LABELS:
            raise InputError(f"a linkage tree takes {_MOST_LABELS:,} labels in all, not {labels:,}; use linkage=single")

    def start(self) -> None:
        super().start()
        size = self._toolkit.space.size
        self.order, self.spans = np.arange(size), np.column_stack((np.arange(size), np.arange(size) + 1))
        self.donors = Population.blank(self._toolkit.space, self.size)  # the members as the generation began
        self.stuck = np.zeros(self.size, bool)  # the members that still need a forced improvement
        self.turn = 0  # counts through the groups twice: first for mixing, then for forced improvement
        self.stagnation = 0
        self.gained = False

    def step(self) -> None:
        if self.pending or self.filled < self.size:
            super().step()
            return
        self.vary()
        self.gained |= self.select()
        if self.turn == len(self.spans):
            stagnated = self.stagnation > 1 + int(math.log10(self.size))
            self.stuck[:] = stagnated | (self.members.solutions == self.donors.solutions).all(axis=1)
        if self.turn == 2 * len(self.spans) or (self.turn >= len(self.spans) and not self.stuck.any()):
            self._end_generation()

    def _begin_generation(self, generator: np.random.Generator) -> None:
        self.donors.solutions[:], self.donors.scores[:] = self.members
        if self.linkage == "tree":
            winners = self.members.ranking()[generator.integers(self.size, size=(2, self.size)).min(axis=0)]
            self.order[:], self.spans = linkage_tree(self.members.solutions[winners])
            self._toolkit.charge(self.size * len(self.order) ** 2 / 64)  # the matrix product counts many pairs at once
        self.spans = generator.permutation(self.spans)

    def vary(self) -> None:
        generator, children = self._toolkit.generator(), self.offspring.solutions
        if self.turn == 0:
            self._begin_generation(generator)
        group = self.order[slice(*self.spans[self.turn % len(self.spans)])]
        children[:] = self.members.solutions
        if self.turn < len(self.spans):
            children[:, group] = self.donors.solutions[np.ix_(generator.integers(self.size, size=self.size), group)]
        else:
            children[np.ix_(self.stuck, group)] = children[self.members.ranking()[0], group]

    def select(self) -> bool:
        members, forced = self.members, self.turn >= len(self.spans)
        rows = np.flatnonzero((self.offspring.solutions != members.solutions).any(axis=1))
        changed = self.offspring.rows(rows)
        self._toolkit.evaluate(changed)
        old, new = members.scores[rows].T, changed.scores.T
        gains = (new[0] < old[0]) | ((new[0] == old[0]) & (new[1] < old[1]))
        kept = gains if forced else gains | (new == old).all(axis=0)
        members.solutions[rows[kept]], members.scores[rows[kept]] = changed.rows(kept)
        self.stuck[rows[gains]] = False
        self.turn += 1
        return bool(gains.any())

    def _end_generation(self) -> None:
        members, best = self.members, int(self.members.ranking()[0])
        members.solutions[self.stuck], members.scores[self.stuck] = members.solutions[best], members.scores[best]
        improved = members.score(best) < self.donors.score(self.donors.ranking()[0])
        self.stagnation = 0 if improved else self.stagnation + 1
        converged = (members.solutions == members.solutions[0]).all()
        self.conclude(self.gained and not converged, self.size * (self.patience if converged else 1))
        self.turn, self.gained = 0, False

    def adopt(self, row: int, migrant: bool) -> None:
        self.donors.put(row, self.members.solutions[row], self.members.score(row))

    def forget(self) -> None:
        self.stagnation = 0
