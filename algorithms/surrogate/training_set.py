"""The trials that searchers see. Their number is bounded, and so is the time that choosing a point takes."""

import math

import numpy as np

from algorithms.surrogate.cube import Cube
from algorithms.surrogate.observations import Sample, ranking
from problems.core.jit.compile import Array
from problems.core.trials import Trial

_KEPT = 1200  # the latest, and the best of the others
_MOST_CONSTRAINTS = 40  # that get a model each; of more, only the sum does
_LARGEST = 1e150  # a model could not square a larger value


class TrainingSet:
    def __init__(self, cube: Cube, noisy: bool) -> None:
        self._cube, self._noisy = cube, noisy
        self.sample = Sample(*np.empty((6, 0)))  # the first trial gives it its columns

    def add(self, point: Array, trial: Trial) -> bool:
        """False if it was one more call at a known point, under noise."""
        row, sample = self._row(point, trial), self.sample
        if not sample:
            self.sample = row
            return True
        if self._noisy and (same := np.flatnonzero(np.abs(sample.points - point).max(axis=1, initial=0) < 1e-12)).size:
            sample.calls[same[0]] += 1
            sample.costs[same[0]] += (row.costs[0] - sample.costs[same[0]]) / sample.calls[same[0]]
            return False
        lesser, greater = sorted((sample, row), key=lambda each: each.excesses.shape[1])
        if lesser.excesses.shape[1] < (width := greater.excesses.shape[1]):  # it has only the sum
            lesser.excesses = _usable(lesser.violations)[:, None].repeat(width, axis=1)
        if len(sample) >= _KEPT:
            best = ranking(sample.violations, self._ranks())[: _KEPT // 4]
            sample = sample.rows(np.union1d(best, np.arange(_KEPT // 2, len(sample))))
        self.sample = sample.joined(row)
        return True

    def _row(self, point: Array, trial: Trial) -> Sample:
        (violation, *costs), points = trial.outcome, point[None]
        excesses = trial.excesses if 0 < len(trial.excesses) <= _MOST_CONSTRAINTS else (violation,)
        violations = np.array([math.inf if math.isnan(violation) else violation])
        features = self._cube.features(points)
        return Sample(
            np.ones(1), points, features, _usable(np.array([costs])), violations, _usable(np.array([excesses]))
        )

    def _ranks(self) -> Array:
        """The costs, or with several objectives the numbers of the fronts."""
        if (costs := self.sample.costs).shape[1] == 1:
            return costs[:, 0]
        import moocore

        ranks, known = np.full(len(costs), np.nan), ~np.isnan(costs).any(axis=1)
        ranks[known] = moocore.pareto_rank(costs[known]) if known.any() else 0
        return ranks

    def values(self, generator: np.random.Generator) -> Array:
        """The costs. Several are joined by Tchebycheff's function with random weights, as in ParEGO (Knowles, 2006)."""
        if (costs := self.sample.costs).shape[1] == 1 or np.isnan(ranks := self._ranks()).all():
            return costs.sum(axis=1)
        front = costs[ranks <= np.nanquantile(ranks, 0.2)]
        weighted = generator.dirichlet(np.full(costs.shape[1], 0.7)) * (costs - front.min(axis=0))
        weighted /= np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), 1)
        return weighted.max(axis=1) + 0.02 * weighted.sum(axis=1)

    def latest_gain(self) -> tuple[Array | None, float]:
        """If the latest trial is the best: the step to it, and from 0 to 1 how much of its lead is new."""
        sample = self.sample
        order = ranking(sample.violations, ranks := self._ranks())
        if sample.costs.shape[1] > 1:
            return (0 * sample.points[-1], 1) if ranks[-1] == ranks[order[0]] else (None, 0)
        if len(sample) == 1 or order[0] != len(sample) - 1:
            return None, 0
        values = sample.violations if sample.violations[order[1]] else ranks
        rival = values[order[min(3 * self._cube.size, len(order) - 1)]]
        with np.errstate(all="ignore"):
            share = np.nan_to_num((values[order[1]] - values[-1]) / abs(rival - values[-1]))
        return sample.points[-1] - sample.points[order[1]], float(np.clip(4 * share, 0, 1))


def _usable(values: Array) -> Array:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)
