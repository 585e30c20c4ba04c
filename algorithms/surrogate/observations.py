"""What the trials say, in the form in which searchers read it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithms.surrogate.cube import Cube
from algorithms.surrogate.models import Radial, distances
from problems.core.jit.compile import Array

_RADIAL_POINTS = 150
_LIKELY_FAILURE = 0.4


@dataclass
class Sample:
    """A row for each trial."""

    calls: Array  # under noise, a row is the mean of all calls at its point
    points: Array
    features: Array
    costs: Array  # a column for each objective; NaN where the call failed or gave no finite value
    violations: Array  # infinite where that is unknown
    excesses: Array  # a column for each constraint; NaN where that is unknown

    def __len__(self) -> int:
        return len(self.calls)

    def rows(self, which: Array) -> "Sample":
        return Sample(*(column[which] for column in vars(self).values()))

    def joined(self, other: "Sample") -> "Sample":
        return Sample(*map(np.concatenate, zip(vars(self).values(), vars(other).values())))


def ranking(violations: Array, values: Array) -> Array:
    """A feasible trial that failed comes after all others."""
    return np.lexsort((values, np.where(np.isnan(values) & (violations == 0), np.inf, violations)))


@dataclass
class Observations:
    """All that the choice of one point may depend on."""

    cube: Cube
    sample: Sample
    values: Array  # the cost, or a weighted one with several objectives
    best: int  # the row to search around
    pending: Array  # the points of calls that are still running
    noisy: bool
    generator: np.random.Generator

    @property
    def centre(self) -> Array:
        return self.sample.points[self.best]

    @cached_property
    def ranked_points(self) -> Array:
        return self.sample.points[ranking(self.sample.violations, self.values)]

    def completed(self, point: Array) -> Array:
        """Gives each variable that the point lacks its value from the best trial that had it."""
        if (active := self.cube.active(point)).all():
            return point
        rows = self.cube.active(self.ranked_points).argmax(axis=0)
        return np.where(active, point, self.ranked_points[rows, np.arange(len(point))])

    @cached_property
    def constrained(self) -> bool:
        return bool(self.sample.violations.any())

    def nearest(self, point: Array) -> Array:
        apart = distances(self.sample.features, self.cube.features(point[None]))[:, 0]
        return np.argsort(apart, kind="stable")[:_RADIAL_POINTS]

    def radial_model(self, rows: Array) -> Radial:
        """Its columns are the value, the chance of failure, and the constraints.

        Values above the median are flattened, since a few huge ones would make the whole surface swing.
        """
        values, excesses = self.values[rows], self.sample.excesses[rows]
        failed = np.isnan(values)
        gaps = values - (values[~failed].min() if not failed.all() else 0)
        gaps /= 1 if failed.all() else np.median(gaps[~failed]) or 1
        gaps = np.where(failed, 1, np.where(gaps > 1, 1 + 0.3 * np.log(np.maximum(gaps, 1)), gaps))
        worst = np.nan_to_num(np.fmax.reduce(np.abs(excesses), axis=0))
        columns = np.column_stack((gaps, failed, np.where(np.isnan(excesses), worst, excesses)))
        return Radial(self.sample.features[rows], columns, self.noisy)

    def leaders(self) -> Array:
        """The rows near the best one, ranked by the model's value, which luck affects less than their own."""
        rows = self.nearest(self.centre)
        predicted = self.radial_model(rows)(self.sample.features[rows])[0][:, 0]
        return rows[ranking(self.sample.violations[rows], np.where(np.isnan(self.values[rows]), np.nan, predicted))]

    def expected_violation(self, points: Array, predicted: Array | None = None) -> Array:
        """The expected violation at each point, where a likely failure counts as one. 0 is what is wanted."""
        if predicted is None and not (self.constrained or np.isnan(self.values).any()):
            return np.zeros(len(points))
        if predicted is None:
            predicted = self.radial_model(self.nearest(points.mean(axis=0)))(self.cube.features(points))[0]
        return np.maximum(predicted[:, 2:], 0).sum(axis=1) + np.maximum(predicted[:, 1] - _LIKELY_FAILURE, 0)


class Searcher(ABC):
    """Proposes one point at a time, and sees every trial, whoever proposed it."""

    def __init__(self, cube: Cube, width: int) -> None:
        """`width` is how many calls run at once."""
        self._cube, self._width = cube, width

    @abstractmethod
    def propose(self, observed: Observations) -> Array | None:
        """A point, or None if it has nothing to try now."""

    @abstractmethod
    def learn(self, point: Array, own: bool, gain: Array | None) -> None:
        """Notes a trial. `gain` is the step from the former best point to this one, if this one is better."""
