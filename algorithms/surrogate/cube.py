"""Any space as a unit cube, so that one model and one step size suit all its variables."""

import numpy as np

from problems.core.jit.compile import Array
from problems.core.spaces.basic import CATEGORICAL, PERMUTATION, REAL, Space

_MOST_LABELS = 32  # a variable with more gets this many features, which its labels share
_LABEL_DISTANCE = 0.5  # between two labels of a variable, where the ends of a range are 1 apart


class Cube:
    """A point has a coordinate for each variable that is not fixed. Whole values lie at the middles of equal cells."""

    def __init__(self, space: Space) -> None:
        self.space, self.permutes = space, space.kind == PERMUTATION
        whole = space.kinds != REAL
        widening = 0.0 if space.kind == REAL else 0.5  # the bounds of a mixed space have it already
        low, span = space.low - widening, space.high - space.low + 2 * widening
        self._free, self._base = np.where(whole, span > 1, span > 0), np.where(whole, low + 0.5, low)
        self._low, self._span, self.whole = low[self._free], span[self._free], whole[self._free]
        self.size, self.cell = len(self._low), self.whole / self._span  # the cell of a real variable is 0
        self.ordered = (space.kinds[self._free] != CATEGORICAL) & (not self.permutes)
        widths = np.minimum(self._span[~self.ordered], _MOST_LABELS).astype(int)
        self._widths = np.where(widths == 2, 1, widths)

    def points(self, solutions: Array) -> Array:
        return self.snap((solutions[..., self._free] - self._low) / self._span)

    def solution(self, point: Array) -> Array:
        values, solution = self._low + point * self._span, self._base.copy()
        solution[self._free] = np.where(self.whole, np.round(values), values)
        return np.clip(solution, self.space.low, self.space.high).astype(self.space.dtype)

    def snap(self, points: Array) -> Array:
        points = np.clip(points, 0, 1)
        return np.where(self.whole, (self._cells(points) + 0.5) * self.cell, points) if self.whole.any() else points

    def _cells(self, points: Array) -> Array:
        return np.minimum(np.floor(points * self._span), self._span - 1)

    def features(self, points: Array) -> Array:
        """What models see: the ordered coordinates first, then a flag for each label, or each item's place."""
        if self.ordered.all():
            return points
        if self.permutes:
            return np.argsort(points, axis=1) / self.size
        labels, widths = self._cells(points)[:, ~self.ordered].astype(int), self._widths
        flags = np.zeros((len(points), widths.sum()))
        heights = _LABEL_DISTANCE * np.where(widths == 1, labels, 0.5**0.5)
        np.put_along_axis(flags, widths.cumsum() - widths + labels % widths, heights, axis=1)
        return np.hstack((points[:, self.ordered], flags))

    def spread(self, count: int, generator: np.random.Generator) -> Array:
        """Random points that form a Latin hypercube, or random permutations."""
        if self.permutes:
            return (generator.random((count, self.size)).argsort(axis=1) + 0.5) / self.size
        strata = generator.random((count, self.size)).argsort(axis=0)
        return self.snap((strata + generator.random(strata.shape)) / count)

    def perturbed(self, point: Array, count: int, step: float, share: float, generator: np.random.Generator) -> Array:
        """Copies of the point, in which about this share of the variables has changed, and at least one."""
        if self.permutes:
            return np.array([_rearranged(point, generator) for _ in range(min(count, 200))])
        moved = generator.random((count, self.size)) < share * np.where(self.ordered, 1, min(1, 4 * step) / 2)
        moved[np.arange(count), generator.integers(self.size, size=count)] |= ~moved.any(axis=1)
        steps = generator.standard_normal(moved.shape)
        steps = steps * step + np.sign(steps) * self.cell / 2
        if not self.ordered.all():  # to any other label
            steps = np.where(self.ordered, steps, self.cell / 2 + generator.random(moved.shape) * (1 - self.cell))
        points = point + moved * steps
        return self.snap(np.where(self.ordered, points, points % 1))


def _rearranged(order: Array, generator: np.random.Generator) -> Array:
    """One or a few swaps, reversals and moves."""
    order = order.copy()
    for _ in range(generator.geometric(0.7)):
        first, last = np.sort(generator.integers(len(order), size=2))
        stretch, kind = order[first : last + 1], generator.integers(4)
        if kind == 0:
            stretch[[0, -1]] = stretch[[-1, 0]]
        else:
            stretch[:] = stretch[::-1].copy() if kind == 1 else np.roll(stretch, 1 if kind == 2 else -1)
    return order
