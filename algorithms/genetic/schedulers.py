"""Adaptive operator selection: the schedulers that Boomsma (2004) compares. They know operators only by number."""

import numpy as np

from algorithms.state import Stateful
from problems.core.jit.compile import Array

_FLOOR = 0.2  # this share of the choices is always uniform, so that no operator dies out
_WINDOW = 100  # how many of the latest children count towards the rewards


def _draw(weights: Array, generator: np.random.Generator) -> Array:
    """Draws a column for each row, in proportion to the row's weights."""
    totals = (weights + 1e-300).cumsum(axis=1)
    return (totals < totals[:, -1:] * generator.random((len(weights), 1))).sum(axis=1)


class Uniform(Stateful):
    """Chooses all operators with equal probability. It is also the base of the adaptive schedulers."""

    def __init__(self, operators: int, size: int, offspring_size: int) -> None:
        self._operators, self._size, self._batch_size = operators, size, offspring_size
        self.probabilities = np.full(operators, 1 / operators)
        self.allocate()

    def allocate(self) -> None:
        """Creates the state of a subclass."""

    def choose(self, pairs: Array, ranks: Array, generator: np.random.Generator) -> Array:
        """Returns an operator for each pair of parents, and may change the pairs. `ranks` is 0 for the best member."""
        return _draw(np.tile(self.probabilities, (self._batch_size, 1)), generator)

    def learn(self, choices: Array, pairs: Array, over_best: Array, over_median: Array) -> None:
        """Takes note of the margins, 0 or more, by which each child beat the best and the median member.

        For a mutation, both entries of the pair are its one parent.
        """

    def inherit(self, children: Array, rows: Array) -> None:
        """Takes note that these children have replaced the members in these rows."""

    def _with_floor(self, weights: Array) -> Array:
        weights = weights if weights.any() else np.ones(self._operators)
        return (1 - _FLOOR) * weights / weights.sum() + _FLOOR / self._operators


class Davis(Uniform):
    """Davis's scheduler: a child that beats the best member earns the margin as credit for its operator.

    The operators that made its ancestors get a part too, which shrinks by `decay` in each of `depth` generations. After
    each batch, the probabilities move by the share `shift` towards the operators' shares of the recent credit.
    """

    depth, decay, shift = 10, 0.9, 0.15

    def allocate(self) -> None:
        # By member, generation back and operator: the share of a reward that the operator gets.
        self.ancestry = np.zeros((self._size, self.depth, self._operators), np.float32)
        self.rewards = np.zeros((-(-_WINDOW // self._batch_size), self._operators))
        self.turn = 0

    def learn(self, choices: Array, pairs: Array, over_best: Array, over_median: Array) -> None:
        ancestry = self._child_ancestry = np.zeros((self._batch_size, *self.ancestry.shape[1:]), np.float32)
        ancestry[np.arange(self._batch_size), 0, choices] = 1
        ancestry[:, 1:] = self.decay * self.ancestry[pairs, :-1].mean(axis=1)
        self.turn = (self.turn + 1) % len(self.rewards)
        self.rewards[self.turn] = (self._reward(over_best, over_median)[:, None] * ancestry.sum(axis=1)).sum(axis=0)
        self.probabilities += self.shift * (self._with_floor(self.rewards.sum(axis=0)) - self.probabilities)

    def _reward(self, over_best: Array, over_median: Array) -> Array:
        return over_best

    def inherit(self, children: Array, rows: Array) -> None:
        self.ancestry[rows] = self._child_ancestry[children]


class ADOPP(Davis):
    """Julstrom's ADOPP: a child earns credit by beating the median, and the probabilities follow the credit at once."""

    depth, decay, shift = 4, 0.8, 1.0

    def _reward(self, over_best: Array, over_median: Array) -> Array:
        return (over_median > 0).astype(float)


class Subpopulations(Uniform):
    """Each operator breeds its own subpopulation.

    The operator that has lately held the best member most often takes members from the others, and then passes its best
    few to a random operator.
    """

    def allocate(self) -> None:
        self.owners = np.arange(self._size) % self._operators  # each member's operator
        self.wins, self.choices = np.zeros(self._operators), np.zeros(self._batch_size, np.int64)
        self.turn = 0

    def choose(self, pairs: Array, ranks: Array, generator: np.random.Generator) -> Array:
        self.turn += 1
        self.wins *= 0.9
        self.wins[self.owners[ranks.argmin()]] += 1
        if self.turn % 4 == 0:
            self._shift_members(ranks, generator)
        choices = self.choices = self.owners[pairs[:, 0]]
        by_owner, counts = np.argsort(self.owners, kind="stable"), np.bincount(self.owners, minlength=self._operators)
        pairs[:, 1] = by_owner[counts.cumsum()[choices] - 1 - generator.integers(counts[choices])]
        return choices

    def _shift_members(self, ranks: Array, generator: np.random.Generator) -> None:
        winner, fewest = int(self.wins.argmax()), max(_FLOOR * self._size / self._operators, 2)
        counts = np.bincount(self.owners, minlength=self._operators)
        self.owners[(generator.random(self._size) < 0.1) & (counts[self.owners] > fewest)] = winner
        own = np.flatnonzero(self.owners == winner)
        self.owners[own[np.argsort(ranks[own])[:5]]] = generator.integers(self._operators)

    def inherit(self, children: Array, rows: Array) -> None:
        self.owners[rows] = self.choices[children]


class SIDEA(Uniform):
    """SIDEA: each member carries operator probabilities. A child's come from three members' by DE's mutation."""

    def allocate(self) -> None:
        # A row for each member: its probability for each operator, and then a step size, which only SIESA uses.
        self.genes = np.tile(np.append(self.probabilities, 0.1), (self._size, 1))
        self.new_genes = np.zeros((self._batch_size, self._operators + 1))

    def choose(self, pairs: Array, ranks: Array, generator: np.random.Generator) -> Array:
        genes = self.new_genes = self._vary(pairs, generator)
        genes[:, :-1] = np.clip(genes[:, :-1], _FLOOR / self._operators, 1)
        genes[:, :-1] /= genes[:, :-1].sum(axis=1, keepdims=True)
        return _draw(self._probabilities_for(genes), generator)

    def _vary(self, pairs: Array, generator: np.random.Generator) -> Array:
        if not self.genes[:, 0].std() > 1e-9:  # differences need members that differ
            self.genes[:, :-1] = generator.dirichlet(np.ones(self._operators), self._size)
        base, one, other = self.genes[generator.integers(self._size, size=(3, self._batch_size))]
        return base + 0.5 * (one - other)

    def _probabilities_for(self, genes: Array) -> Array:
        return genes[:, :-1]

    def inherit(self, children: Array, rows: Array) -> None:
        self.genes[rows] = self.new_genes[children]


class SPDEA(SIDEA):
    """SPDEA: as SIDEA, but operators are drawn with the mean probabilities of all members."""

    def _probabilities_for(self, genes: Array) -> Array:
        return np.tile(self.genes[:, :-1].mean(axis=0), (self._batch_size, 1))


class SIESA(SIDEA):
    """SIESA: a child gets its parent's probabilities plus Gaussian noise, whose step size is self-adapted."""

    def _vary(self, pairs: Array, generator: np.random.Generator) -> Array:
        genes = self.genes[pairs[:, 0]]
        factors = np.exp(generator.normal(0, self._operators**-0.5, self._batch_size))
        genes[:, -1] = np.minimum(genes[:, -1] * factors, 1)
        genes[:, :-1] += genes[:, -1:] * generator.normal(size=(self._batch_size, self._operators))
        return genes


SCHEDULERS = {
    "uniform": Uniform,
    "davis": Davis,
    "adopp": ADOPP,
    "subpop": Subpopulations,
    "sidea": SIDEA,
    "spdea": SPDEA,
    "siesa": SIESA,
}
