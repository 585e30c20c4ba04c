"""A trust region with a quadratic model, after Powell's NEWUOA (2006)."""

import numpy as np

from algorithms.surrogate.cube import Cube
from algorithms.surrogate.models import Quadratic, Regression, nearest_for_quadratic
from algorithms.surrogate.observations import Observations, Searcher
from algorithms.surrogate.steps import bounded_step, constrained_step
from problems.core.jit.compile import Array

_LEAST_RADIUS, _FIRST_RADIUS, _MOST_RADIUS = 1e-11, 0.2, 0.5
_SHRINKING = 0.3  # of the radius, after about one miss for each variable
_RESHAPING = 0.3  # how far the region goes towards the model's shape in as many steps


class TrustRegion(Searcher):
    """Goes to the lowest point of the model near the best point. Labels, orders and branches stay as they are there.

    The region is an ellipsoid that slowly takes the shape of the model's level sets, so that it can follow a valley.
    """

    def __init__(self, cube: Cube, width: int) -> None:
        super().__init__(cube, width)
        self._running = 0
        self._begin(cube.ordered)

    def _begin(self, varied: Array) -> None:
        self._varied, self._size, self._misses = varied, int(varied.sum()), 0
        self._axes, self._radius = np.eye(self._size), _FIRST_RADIUS  # a step is the radius times axes @ unit

    def propose(self, observed: Observations) -> Array | None:
        cube, centre, sample = self._cube, observed.centre, observed.sample
        if ((ordered := cube.ordered & cube.active(centre) & ~cube.parents) != self._varied).any():
            self._begin(ordered)
        if self._radius < _LEAST_RADIUS or not self._size:
            return None
        # Calls that run together try regions of different sizes.
        radius = self._radius * (2 ** observed.generator.uniform(-1.5, 1.5) if self._running else 1)
        axes, offsets = radius * self._axes, sample.features - sample.features[observed.best]
        own = np.flatnonzero(ordered[cube.ordered])
        steps = np.hstack((np.linalg.solve(axes, offsets[:, own].T).T, np.delete(offsets, own, axis=1) / radius))
        lengths = np.linalg.norm(steps, axis=1)
        if len(rows := nearest_for_quadratic(lengths, observed.values, self._size)) < 2:
            return None
        reach = float(lengths[rows[min(2 * self._size, len(rows) - 1)]]) or 1.0
        # What a quadratic leaves out grows with the cube of the distance.
        regression = Regression(steps[rows] / reach, (lengths[rows] / reach) ** 3 + 0.01)
        model = regression.fit_order(observed.values[rows]).narrowed(self._size, reach)
        bounds = -centre[ordered], 1 - centre[ordered]
        if observed.constrained:
            excesses, at_centre = sample.excesses[rows], sample.excesses[observed.best]
            known = np.isfinite(excesses).all(axis=0) & np.isfinite(at_centre)
            limits = [regression.fit(column)[1].narrowed(self._size, reach) for column in excesses.T[known]]
            limits = [each._replace(constant=at) for each, at in zip(limits, at_centre[known])]
            step = constrained_step(model, limits, axes, bounds)
        else:
            step = bounded_step(model, axes, bounds)
        pending = np.linalg.solve(axes, (observed.pending - centre)[:, ordered].T).T
        seen = np.vstack((steps[rows, : self._size], pending))
        step = self._informative(step, seen, model, observed.generator)
        self._reshape(model)
        point, self._running = centre.copy(), self._running + 1
        point[ordered] += axes @ step
        return self._cube.snap(point)

    def _informative(self, step: Array, seen: Array, model: Quadratic, generator: np.random.Generator) -> Array:
        """After misses, or if the step has been tried, it also goes the way that the points nearby tell least about."""
        lengths = np.linalg.norm(seen, axis=1, keepdims=True)
        tried = np.linalg.norm(seen - step, axis=1).min() < 0.05 * np.linalg.norm(step) + 1e-6
        if not tried and self._misses % 2 == 0:
            return step
        near = seen / (1 + lengths**3)
        direction = np.linalg.solve(near.T @ near + 1e-3 * np.eye(len(step)), generator.standard_normal(len(step)))
        direction *= 0.5 * max(float(np.linalg.norm(step)), 0.1) / np.linalg.norm(direction)
        return min(0.5 * step + direction, 0.5 * step - direction, key=lambda each: float(model(each)))

    def _reshape(self, model: Quadratic) -> None:
        curvatures, directions = np.linalg.eigh(model.hessian)
        logs = np.log(np.abs(curvatures) + 0.05 * np.abs(curvatures).mean() + 1e-300)
        axes = self._axes @ directions * np.exp(-_RESHAPING / self._size * (logs - logs.mean()))
        if np.linalg.cond(axes) < 1e5:
            self._axes = axes

    def learn(self, point: Array, own: bool, gain: Array | None) -> None:
        self._running = max(self._running - own, 0)
        if gain is not None:
            length = float(np.linalg.norm(np.linalg.solve(self._axes, gain[self._varied])))
            wanted = max(1.5 * length, 0.7 * self._radius) if own else max(0.5 * length, self._radius)
            self._radius, self._misses = min(wanted, _MOST_RADIUS), 0
        elif own:
            self._radius, self._misses = self._radius * _SHRINKING ** (1 / (self._size + 2)), self._misses + 1
