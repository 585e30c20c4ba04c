"""Who chooses the operators: the schedulers that Boomsma (2004) compares. They know operators only by number."""

import numpy as np

from algorithms.state import Stateful
from problems.core.jit.compile import Array

_FLOOR = 0.2  # this share of the choices is always uniform, so that no operator dies out
_WINDOW = 100  # children whose rewards count


def _draw(odds: Array, generator: np.random.Generator) -> Array:
    """One choice for each row."""
    totals = (odds + 1e-300).cumsum(axis=1)
    return (totals < totals[:, -1:] * generator.random((len(odds), 1))).sum(axis=1)


class Uniform(Stateful):
    """A scheduler is told `ranks`, which count from 0 for the best member, and each child's `gains` in cost."""

    def __init__(self, operators: int, size: int, trials_at_once: int) -> None:
        self._operators, self._size, self._brood = operators, size, trials_at_once
        self.odds = np.full(operators, 1 / operators)
        self.allocate()

    def allocate(self) -> None:
        pass

    def choose(self, pairs: Array, ranks: Array, generator: np.random.Generator) -> Array:
        """An operator for each pair. It may change the pairs."""
        return _draw(np.tile(self.odds, (self._brood, 1)), generator)

    def learn(self, choices: Array, pairs: Array, over_best: Array, over_median: Array) -> None:
        """The children were scored. For a mutation, both of a pair are its one parent."""

    def inherit(self, children: Array, rows: Array) -> None:
        """These children took these rows."""

    def _with_floor(self, weights: Array) -> Array:
        weights = weights if weights.any() else np.ones(self._operators)
        return (1 - _FLOOR) * weights / weights.sum() + _FLOOR / self._operators


class Davis(Uniform):
    """A child that beats the best earns the margin for its operator, and a fading part for its ancestors'."""

    depth, decay, shift = 10, 0.9, 0.15

    def allocate(self) -> None:
        self.ancestry = np.zeros((self._size, self.depth, self._operators), np.float32)
        self.rewards = np.zeros((-(-_WINDOW // self._brood), self._operators))
        self.turn = 0

    def learn(self, choices: Array, pairs: Array, over_best: Array, over_median: Array) -> None:
        born = self._born = np.zeros((self._brood, *self.ancestry.shape[1:]), np.float32)
        born[np.arange(self._brood), 0, choices] = 1
        born[:, 1:] = self.decay * self.ancestry[pairs, :-1].mean(axis=1)
        self.turn = (self.turn + 1) % len(self.rewards)
        self.rewards[self.turn] = (self._reward(over_best, over_median)[:, None] * born.sum(axis=1)).sum(axis=0)
        self.odds += self.shift * (self._with_floor(self.rewards.sum(axis=0)) - self.odds)

    def _reward(self, over_best: Array, over_median: Array) -> Array:
        return over_best

    def inherit(self, children: Array, rows: Array) -> None:
        self.ancestry[rows] = self._born[children]


class Adopp(Davis):
    """Julstrom's: beating the median is enough, and the odds follow the rewards at once."""

    depth, decay, shift = 4, 0.8, 1.0

    def _reward(self, over_best: Array, over_median: Array) -> Array:
        return (over_median > 0).astype(float)


class Subpopulations(Uniform):
    """Each operator breeds its own members. The one whose members are best grows, and then gives some away."""

    def allocate(self) -> None:
        self.owners = np.arange(self._size) % self._operators
        self.wins, self.choices = np.zeros(self._operators), np.zeros(self._brood, np.int64)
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


class IndividualEvolution(Uniform):
    """SIDEA: each member carries its own odds, and a child's come from three members' by DE's mutation."""

    def allocate(self) -> None:
        self.genes = np.tile(np.append(self.odds, 0.1), (self._size, 1))  # the last is a step size
        self.born = np.zeros((self._brood, self._operators + 1))

    def choose(self, pairs: Array, ranks: Array, generator: np.random.Generator) -> Array:
        born = self.born = self._vary(pairs, generator)
        born[:, :-1] = np.clip(born[:, :-1], _FLOOR / self._operators, 1)
        born[:, :-1] /= born[:, :-1].sum(axis=1, keepdims=True)
        return _draw(self._odds_for(born), generator)

    def _vary(self, pairs: Array, generator: np.random.Generator) -> Array:
        if not self.genes[:, 0].std() > 1e-9:  # differences need members that differ
            self.genes[:, :-1] = generator.dirichlet(np.ones(self._operators), self._size)
        base, one, other = self.genes[generator.integers(self._size, size=(3, self._brood))]
        return base + 0.5 * (one - other)

    def _odds_for(self, born: Array) -> Array:
        return born[:, :-1]

    def inherit(self, children: Array, rows: Array) -> None:
        self.genes[rows] = self.born[children]


class PopulationEvolution(IndividualEvolution):
    """SPDEA: as SIDEA, but operators are drawn by the mean odds of all members."""

    def _odds_for(self, born: Array) -> Array:
        return np.tile(self.genes[:, :-1].mean(axis=0), (self._brood, 1))


class IndividualStrategy(IndividualEvolution):
    """SIESA: a child's odds are its parent's with noise, whose size is inherited and varied too."""

    def _vary(self, pairs: Array, generator: np.random.Generator) -> Array:
        born = self.genes[pairs[:, 0]]
        born[:, -1] = np.minimum(born[:, -1] * np.exp(generator.normal(0, self._operators**-0.5, self._brood)), 1)
        born[:, :-1] += born[:, -1:] * generator.normal(size=(self._brood, self._operators))
        return born


SCHEDULERS = {
    "uniform": Uniform,
    "davis": Davis,
    "adopp": Adopp,
    "subpop": Subpopulations,
    "sidea": IndividualEvolution,
    "spdea": PopulationEvolution,
    "siesa": IndividualStrategy,
}
