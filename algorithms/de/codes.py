"""Encodings that let differential evolution search discrete spaces: each decodes a vector of real keys to a solution.

The codes for permutations follow Onwubolu and Davendra (eds.), "Differential Evolution: A Handbook for Global
Permutation-Based Combinatorial Optimization", 2009, counting from 0 where the book counts from 1.
"""

import numpy as np

from problems.core.jit.compile import Array, kernel
from problems.core.jit.random import below, shuffle
from problems.core.moves.sequences import swap
from problems.core.spaces.basic import Space

FRONT, BACK, RANDOM, ASCENDING = range(4)
REPAIRS = {"front": FRONT, "back": BACK, "random": RANDOM}
_UNBOUNDED = 1e100  # only keeps drifting keys finite


class Code:
    """The base class, and the code for discrete vectors: a key is rounded down to give its variable's value.

    The book calls this discrete set handling. The keys themselves keep their fractions.
    """

    redraws = True  # whether a key outside `box` is drawn anew, rather than put halfway from its parent to the bound
    exact = False  # whether a surviving child's keys are replaced by the encoding of its solution

    def __init__(self, space: Space, repair: str = "random") -> None:
        self.space, self.repair = space, REPAIRS[repair]
        self.work = np.zeros((2, space.size), np.int64)

    def box(self) -> tuple[Array | float, Array | float]:
        """Returns the lower and upper bounds of the keys."""
        return self.space.low, self.space.high + 1

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = np.minimum(np.floor(keys), self.space.high)

    def encode(self, solution: Array, noise: Array) -> Array:
        """Returns keys that decode to the solution. `noise`, uniform in [0, 1), picks one of the many such vectors."""
        return solution + 0.1 + 0.8 * noise


class Argsort(Code):
    """Relative position indexing: the solution lists the positions by increasing key."""

    redraws = False

    def box(self) -> tuple[Array | float, Array | float]:
        return -_UNBOUNDED, _UNBOUNDED

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = np.argsort(keys, axis=1, kind="stable")

    def encode(self, solution: Array, noise: Array) -> Array:
        return (np.argsort(solution) + noise) / len(solution)


class SmallestPosition(Argsort):
    """Smallest position value: as `Argsort`, but keys lie between -1 and 1, and are drawn anew if they leave."""

    redraws = True

    def box(self) -> tuple[Array | float, Array | float]:
        return -1.0, 1.0

    def encode(self, solution: Array, noise: Array) -> Array:
        return 2 * super().encode(solution, noise) - 1


class GroupedPosition(Code):
    """Smallest position value for permutations in which only the first value of each group counts.

    An example is the generalised TSP. Each group uses one key: the magnitude of its integer part picks the group's
    value, and its signed fractional part gives the group's position.
    """

    def __init__(self, space: Space, groups: Array) -> None:
        super().__init__(space)
        self._groups, self._counts = groups, np.bincount(groups)
        self._members, self._starts = np.argsort(groups, kind="stable"), self._counts.cumsum() - self._counts

    def box(self) -> tuple[Array | float, Array | float]:
        reach = np.pad(self._counts, (0, self.space.size - len(self._counts)), constant_values=1)
        return -reach, reach

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        fractions, wholes = np.modf(keys[:, : len(self._counts)])
        chosen = self._members[self._starts + np.minimum(np.abs(wholes).astype(np.int64), self._counts - 1)]
        ranks = np.argsort(np.argsort(fractions, axis=1, kind="stable"), axis=1)
        others = chosen[:, self._groups] != np.arange(self.space.size)
        solutions[:] = np.argsort(2 * ranks[:, self._groups] + others, axis=1, kind="stable")

    def encode(self, solution: Array, noise: Array) -> Array:
        firsts, keys = np.unique(self._groups[solution], return_index=True)[1], np.zeros(len(solution))
        fractions = 2 * (np.argsort(np.argsort(firsts)) + 0.1 + 0.8 * noise[: len(firsts)]) / len(firsts) - 1
        wholes = np.argsort(self._members)[solution[firsts]] - self._starts
        keys[: len(firsts)] = fractions + np.copysign(wholes, fractions)
        return keys


class Rank(Argsort):
    """Each key becomes its rank."""

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        np.put_along_axis(solutions, np.argsort(keys, axis=1, kind="stable"), np.arange(keys.shape[1]), axis=1)

    def encode(self, solution: Array, noise: Array) -> Array:
        return (solution + noise) / len(solution)


class Rounded(Code):
    """Discrete set handling for permutations: keys are rounded, repeated values repaired, and the result kept."""

    exact = True

    def box(self) -> tuple[Array | float, Array | float]:
        return -0.499, self.space.size - 0.501

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = np.rint(keys)
        repair_rows(solutions, self.repair, self.work, random)

    def encode(self, solution: Array, noise: Array) -> Array:
        return solution + (0.0 if self.exact else 0.9 * (noise - 0.5))


class FirstOccurrence(Rounded):
    """A rounded value stays where it first appears, and the gaps take the unused values in ascending order."""

    exact = redraws = False

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = np.rint(keys)
        repair_rows(solutions, ASCENDING, self.work, random)


class Shuffle(Rounded):
    """Key j, rounded, names the position that is exchanged with position j, starting from the identity."""

    exact = redraws = False

    def box(self) -> tuple[Array | float, Array | float]:
        return np.arange(self.space.size) - 0.499, self.space.size - 0.501

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        _apply_swaps(keys, solutions)

    def encode(self, solution: Array, noise: Array) -> Array:
        order, place, partners = list(range(len(solution))), list(range(len(solution))), []
        for index, value in enumerate(solution.tolist()):
            partners.append(place[value])
            order[place[value]], place[order[index]] = order[index], place[value]
        return super().encode(np.array(partners), noise)


def forward(labels: Array) -> Array:
    """The book's forward transformation, from labels that count from 1 to keys."""
    return labels * (500 / 999) - 1


def backward(keys: Array) -> Array:
    return np.rint((1 + keys) * (999 / 500))


class Transformed(Code):
    """The book's forward and backward transformation. A decoded vector need not be a permutation."""

    exact, redraws = True, False

    def box(self) -> tuple[Array | float, Array | float]:
        return -1e15, 1e15

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = backward(keys) - 1

    def encode(self, solution: Array, noise: Array) -> Array:
        return forward(solution + 1)


class Enhanced(Transformed):
    """As `Transformed`, then clamped and repaired."""

    def decode(self, keys: Array, solutions: Array, random: Array) -> None:
        solutions[:] = np.clip(backward(keys) - 1, 0, keys.shape[1] - 1)
        repair_rows(solutions, self.repair, self.work, random)


DECODERS = {
    "argsort": Argsort,
    "rank": Rank,
    "swap": Shuffle,
    "first": FirstOccurrence,
    "spv": SmallestPosition,
    "set": Rounded,
    "forward": Transformed,
    "enhanced": Enhanced,
}


@kernel
def repair_rows(solutions: Array, rule: int, work: Array, random: Array) -> None:
    """Makes each row a permutation: one occurrence of each repeated value stays, and the rest get the missing values.

    The first occurrence stays under FRONT and ASCENDING, the last under BACK, and a random one under RANDOM. The
    missing values are used in random order, except under ASCENDING.
    """
    # `holder` is the position at which each value stays. `spare` first counts occurrences, and then lists the missing
    # values.
    holder, spare = work[0], work[1]
    for row in range(len(solutions)):
        values, missing = solutions[row], 0
        spare[:] = 0
        holder[:] = -1
        for index in range(len(values)):
            value = values[index]
            spare[value] += 1
            if spare[value] == 1 or rule == BACK or (rule == RANDOM and below(random, spare[value]) == 0):
                holder[value] = index
        for value in range(len(values)):
            if holder[value] < 0:
                spare[missing] = value
                missing += 1
        if rule != ASCENDING:
            shuffle(random, spare[:missing])
        missing = 0
        for index in range(len(values)):
            if holder[values[index]] != index:
                values[index] = spare[missing]
                missing += 1


@kernel
def _apply_swaps(keys: Array, solutions: Array) -> None:
    for row in range(len(keys)):
        for index in range(keys.shape[1]):
            solutions[row, index] = index
        for index in range(keys.shape[1]):
            swap(solutions[row], index, round(keys[row, index]))
