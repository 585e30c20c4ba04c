"""Dynamic coordinate search with a radial-basis model (Regis and Shoemaker, 2013)."""

import math

import numpy as np

from algorithms.surrogate.cube import Cube
from algorithms.surrogate.models import distances
from algorithms.surrogate.observations import Observations, Searcher
from problems.core.jit.compile import Array

_WIDEST, _NOISY_STEP, _NARROWEST = 0.2, 0.05, 0.002  # steps
_WEIGHTS = (0.3, 0.5, 0.8, 0.95)  # of the model against the distance from known points, in turn
_MOST_VALUES = 20_000  # of all candidates together


class DYCORS(Searcher):
    """Changes a few variables of the best point in many ways, and tries the one that is both promising and new."""

    def __init__(self, cube: Cube, width: int) -> None:
        super().__init__(cube, width)
        self._step, self._turn, self._trials = _WIDEST, 0, 1

    def propose(self, observed: Observations) -> Array | None:
        cube = self._cube
        # The paper changes fewer variables as the budget runs out. The next power of two stands in for the budget here,
        # so that a longer run begins as a shorter one does.
        progress = self._trials / 2 ** self._trials.bit_length()
        if observed.sample.costs.shape[1] > 1:  # a front also needs the changes of many variables, to reach its ends
            progress = 2 * progress - 1
        share = min(20 / cube.size, 1) * (1 - math.log1p(100 * progress) / math.log(102))
        count = max(min(50 * cube.size, _MOST_VALUES // cube.size), 10)
        step = max(self._step, _NOISY_STEP * observed.noisy)
        candidates = cube.perturbed(observed.completed(observed.centre), count, step, share, observed.generator)
        return self._choose(candidates, observed.centre, observed)

    def _choose(self, candidates: Array, centre: Array, observed: Observations) -> Array:
        cube, self._turn = self._cube, self._turn + 1
        features = cube.features(candidates)
        predicted, room = observed.radial_model(observed.nearest(centre))(features)
        if len(observed.pending):
            room = np.minimum(room, distances(features, cube.features(observed.pending)).min(axis=1))
        is_useful = (room > 1e-6) | observed.noisy
        expected_violation = observed.expected_violation(candidates, predicted) + np.where(is_useful, 0, np.inf)
        allowed = np.flatnonzero(expected_violation <= expected_violation.min())
        weight = _WEIGHTS[self._turn % len(_WEIGHTS)]
        merit = weight * _scaled(predicted[allowed, 0]) - (1 - weight) * _scaled(room[allowed])
        return candidates[allowed[merit.argmin()]]

    def learn(self, point: Array, own: bool, gain: Array | None) -> None:
        self._trials += 1
        if own:
            factor = 1.3 if gain is not None else 0.5 ** (1 / max(self._cube.size, 5, self._width))
            self._step = min(self._step * factor, _WIDEST) if self._step > _NARROWEST else _WIDEST


def _scaled(values: Array) -> Array:
    return (values - values.min()) / (np.ptp(values) or 1)
