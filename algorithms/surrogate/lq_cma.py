"""CMA-ES with a quadratic model (Hansen, 2019), for calls that end in any order."""

import math

import numpy as np

from algorithms.cma.gaussian import MEAN, SIGMA, Gaussian, learn, standard_rates
from algorithms.surrogate.cube import Cube
from algorithms.surrogate.models import Quadratic, Regression, nearest_for_quadratic
from algorithms.surrogate.observations import Observations, Searcher, ranking
from problems.core.jit.compile import Array

_MOST_SAMPLES = 512
_FIRST_SIGMA = 0.15
_TRUSTED = 0.85  # Kendall's tau, from which the model ranks a generation


class LqCMAES(Searcher):
    """Tries the members of a generation that the model likes best. Once that ranks them rightly, it ranks the rest too.

    Until its first restart, another searcher's best point joins its generation. After that it explores by itself.
    """

    def __init__(self, cube: Cube, width: int) -> None:
        super().__init__(cube, width)
        self._size = int(cube.ordered.sum())
        self._count = max(4 + int(3 * math.log(self._size)), min(width // 2, _MOST_SAMPLES))
        self._begun = False
        self._members: Array = np.zeros((0, cube.size))
        self._asked: list[int] = []
        self._known = self._restarts = 0
        self._overtaken = False  # whether another searcher has found the best point during this generation

    def propose(self, observed: Observations) -> Array:
        if not self._begun:
            self._begin(observed)
        model, agreement = self._model(observed)
        if self._known and (self._known >= self._count or agreement >= _TRUSTED):
            self._update(observed, model)
            model = self._model(observed)[0] if not len(self._members) else model
        if len(self._asked) == len(self._members):
            self._members = np.vstack((self._members, self._sampled(observed, model)))
        order = np.lexsort((model(self._draws(self._members)), observed.expected_violation(self._members)))
        self._asked.append(next(row for row in order.tolist() if row not in self._asked))
        return self._members[self._asked[-1]]

    def _begin(self, observed: Observations) -> None:
        size, self._begun = self._size, True
        self._gaussian = Gaussian(np.zeros((5, size)), np.array([_FIRST_SIGMA, 0.0]), np.eye(size), np.eye(size))
        start = observed.generator.uniform(0.1, 0.9, self._cube.size) if self._restarts else observed.centre
        self._gaussian.vectors[MEAN] = start[self._cube.ordered]

    def _draws(self, points: Array) -> Array:
        """The points in the coordinates in which the distribution is standard."""
        steps = (points[:, self._cube.ordered] - self._gaussian.vectors[MEAN]) / self._gaussian.scalars[SIGMA]
        return np.linalg.solve(self._gaussian.factor, steps.T).T

    def _model(self, observed: Observations) -> tuple[Quadratic, float]:
        """The model, and Kendall's tau between it and the latest values."""
        draws, values = self._draws(observed.sample.points), observed.values
        lengths = np.linalg.norm(draws, axis=1) / (root := math.sqrt(self._size))
        if len(rows := nearest_for_quadratic(lengths, values, self._size)) < 3:
            return Quadratic(0, np.zeros(self._size), np.zeros((self._size,) * 2)), 0
        regression = Regression(draws[rows] / root, 1 + lengths[rows] ** 3)
        model = regression.fit_order(values[rows]).narrowed(self._size, root)
        latest = np.sort(rows)[-max(15, self._known) :]
        orders = [np.sign(each[:, None] - each) for each in (model(draws[latest]), values[latest])]
        return model, float((orders[0] * orders[1]).sum()) / (len(latest) ** 2 - len(latest))

    def _sampled(self, observed: Observations, model: Quadratic) -> Array:
        """A generation. Its first member lies towards the model's lowest point."""
        draws = observed.generator.standard_normal((self._count, self._size))
        curvatures, directions = np.linalg.eigh(model.hessian)
        if model.gradient.any() and not len(self._members):
            least = 1e-6 * np.linalg.norm(model.gradient)
            draws[0] = self._shortened(-directions @ (directions.T @ model.gradient / (np.abs(curvatures) + least)))
        members = np.tile(observed.centre, (self._count, 1))
        steps = self._gaussian.scalars[SIGMA] * draws @ self._gaussian.factor.T
        members[:, self._cube.ordered] = self._gaussian.vectors[MEAN] + steps
        return self._cube.snap(members)

    def _shortened(self, draws: Array) -> Array:
        """A point that was not drawn from the distribution must not move it further than one that was could."""
        longest = math.sqrt(self._size) + 2 * self._size / (self._size + 2)
        return draws * np.minimum(1, longest / (np.linalg.norm(draws, axis=-1, keepdims=True) + 1e-300))

    def _update(self, observed: Observations, model: Quadratic) -> None:
        gaussian = self._gaussian
        sample, members = observed.sample, self._members
        rows = {point.tobytes(): row for row, point in enumerate(sample.points[-4 * len(members) :][::-1])}
        tried = [len(sample) - 1 - rows[key] for key in map(np.ndarray.tobytes, members) if key in rows]
        if len(tried) >= self._count:
            points = sample.points[tried][ranking(sample.violations[tried], observed.values[tried])]
        else:
            points = members[np.lexsort((model(self._draws(members)), observed.expected_violation(members)))]
        if self._overtaken and not (self._restarts or (points == observed.centre).all(axis=1).any()):
            points = np.vstack((observed.centre, points[:-1]))
        draws = self._shortened(self._draws(points)) + 1e-12
        rates = standard_rates(self._size, len(draws))
        sound = learn(gaussian, rates._replace(lag=1), draws, draws @ gaussian.factor.T, np.arange(len(draws)))
        spreads = gaussian.scalars[SIGMA] * np.sqrt(gaussian.covariance.diagonal())
        self._members, self._asked, self._known, self._overtaken = members[:0], [], 0, False
        if not sound or (spreads < np.maximum(self._cube.cell[self._cube.ordered] / 10, 1e-10)).all():
            self._restarts, self._count = self._restarts + 1, min(2 * self._count, _MOST_SAMPLES)
            self._begin(observed)

    def learn(self, point: Array, own: bool, gain: Array | None) -> None:
        self._known += own and bool(np.isclose(self._members, point, rtol=0, atol=1e-14).all(axis=1).any())
        self._overtaken |= gain is not None and not own
