"""Feasible sequential quadratic programming (after Wright and Tenny, 2004), with slopes from finite differences."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.population import Population
from algorithms.state import Stateful
from problems.core.constraints import LinearModel, Projection, free_reals, least_distance
from problems.core.jit.compile import Array
from problems.core.linear_algebra import one_thread
from problems.core.scores import FAILED, Score
from problems.core.spaces.basic import REAL, Space

_FIRST_LENGTH = 0.1  # of a descent's first step, as a share of the ranges
_SHORTER, _LONGER = (0.3, 0.1, 0.02, 2e-3, 1e-4, 1e-6), (4, 16, 64, 256)  # tried in turn, as multiples of a full step
_NEGLIGIBLE = 1e-9  # a gain, as a share of the cost


class _NoSlopes(Exception):
    """The first point of a descent has failed, or the number of constraints varies."""


class Descent(Stateful):
    """Goes from one feasible point to a better one, so the fitness need not be defined anywhere else."""

    def __init__(self, space: Space, evaluate: Callable[[Array], tuple[Score, Array]]) -> None:
        """`evaluate` returns a point's score, and the value of each constraint unless the score is FAILED."""
        self._evaluate, self._projection = evaluate, Projection(space, lambda point: self._measure(point)[1:])
        self._size, self._scores = len(free_reals(space)), dict[bytes, Score]()
        self.here = Population.blank(space, 1)
        self.begin(self.here.solutions[0])

    def begin(self, point: Array) -> None:
        self.here.put(0, point, FAILED)
        self.excesses = self.multipliers = np.zeros(0)
        self.hessian = np.eye(self._size)
        self.last = np.zeros((2, self._size))  # the step that led here, and the Lagrangian's gradient before it
        self.steps = self.stalls = 0

    def advance(self) -> bool:
        """Takes a step, and returns whether the descent goes on."""
        self._scores.clear()
        try:
            with one_thread(), np.errstate(all="ignore"):
                return self._reach_feasibility() if self.here.score(0) == FAILED else self._descend()
        except (_NoSlopes, np.linalg.LinAlgError):
            return False

    def _measure(self, point: Array) -> Array:
        """Evaluates a point, and returns its cost followed by its excesses."""
        score, excesses = self._evaluate(point)
        self._scores[point.tobytes()] = score
        count = len(self.excesses)
        if score == FAILED and count:
            return np.full(1 + count, math.inf)
        if score == FAILED or not len(excesses) or count not in (0, len(excesses)):
            raise _NoSlopes
        return np.append(score[1], excesses)

    def _reach_feasibility(self) -> bool:
        point = self.here.solutions[0]
        self.excesses = self._measure(point)[1:]
        point, self.excesses = self._projection.project(point, self.excesses)
        self.here.put(0, point, self._scores[point.tobytes()])
        return self.here.score(0) < (0, math.inf)

    def _descend(self) -> bool:
        point, before = self.here.solutions[0].copy(), self.here.score(0)
        gradient, model = self._slopes(point, before[1])
        if not gradient.any():
            return False
        self._learn(gradient, model)
        if not self._search_line(point, gradient, model):
            return False
        self.last[0] = self._projection.step_between(point, self.here.solutions[0])
        self.last[1] = gradient + self.multipliers @ model.slopes
        self.steps += 1
        self.stalls = self.stalls + 1 if before[1] - self.here.score(0)[1] <= _NEGLIGIBLE * abs(before[1]) else 0
        return self.stalls < 2 and self.steps < 100 + 10 * self._size

    def _search_line(self, point: Array, gradient: Array, model: LinearModel) -> bool:
        """Moves to a better feasible point, and returns whether it found one."""
        projection, cost, excesses = self._projection, self.here.score(0)[1], self.excesses
        # In the coordinates that `axes` span, the quadratic programme asks for the nearest feasible point.
        damping = 1e-6 * np.abs(gradient).max() * np.eye(self._size)
        axes = np.linalg.inv(np.linalg.cholesky(self.hessian + damping)).T
        rows, free_step = model.rows @ axes, -gradient @ axes

        def solve(excesses: Array, length: float) -> tuple[Array, Array] | None:
            found = least_distance(rows, projection.limits(point, excesses) - length * rows @ free_step)
            return found and (axes @ (length * free_step + found[0]), found[1][: len(excesses)] / length)

        def gains(step: Array, length: float) -> bool:
            """A step that the programme gave for a `length` is corrected for the curvature of the constraints."""
            found = self._measure(candidate := projection.moved(point, step))[1:]
            if length and (corrected := solve(found - model.slopes @ step, length)):
                found = self._measure(candidate := projection.moved(point, corrected[0]))[1:]
            candidate, found = projection.project(candidate, found, model)
            if better := self._scores[candidate.tobytes()] < self.here.score(0):
                self.here.put(0, candidate, self._scores[candidate.tobytes()])
                self.excesses = found
            return better

        if not (full := solve(excesses, 1)):
            return False
        step, self.multipliers = full
        if not gains(step, 1):
            return any(gains(share * step, 0) for share in _SHORTER)
        for length in _LONGER:  # while the cost falls about as steeply as at the start
            if self.here.score(0)[1] > cost + 0.8 * gradient @ step or not (longer := solve(excesses, length)):
                break
            if np.linalg.norm(longer[0]) < 1.5 * np.linalg.norm(step) or not gains(step := longer[0], length):
                break
        return True

    def _slopes(self, point: Array, cost: float) -> tuple[Array, LinearModel]:
        """The gradient and the model of the constraints. If the cost ends at a limit, it is probed a little inside."""
        projection = self._projection
        slopes = projection.slopes(self._measure, point, np.append(cost, self.excesses))
        gradient, model = slopes[0], LinearModel(slopes[1:])
        if not np.isfinite(gradient).all():
            inside = model.inside(self.excesses, 2 * np.abs(projection.differences(point)).max())
            if found := least_distance(model.rows, projection.limits(point, inside)):
                point = projection.moved(point, found[0])
                gradient = projection.slopes(self._measure, point, self._measure(point))[0]
        return np.where(np.isfinite(gradient), gradient, 0), model

    def _learn(self, gradient: Array, model: LinearModel) -> None:
        """The BFGS update, with Powell's damping, which keeps the Hessian positive definite."""
        if not self.steps:
            self.hessian = np.eye(self._size) * np.linalg.norm(gradient) / _FIRST_LENGTH
            return
        step, change = self.last[0], gradient + self.multipliers @ model.slopes - self.last[1]
        if self.steps == 1 and step @ change > 0:
            self.hessian = np.eye(self._size) * (step @ change) / (step @ step)
        expected = self.hessian @ step
        if (found := step @ change) < 0.2 * (curvature := step @ expected):
            change = expected + 0.8 * curvature / (curvature - found) * (change - expected)
        self.hessian += np.outer(change, change) / (step @ change) - np.outer(expected, expected) / curvature


def restart_point(space: Space, best: Array, anywhere: Array, generator: np.random.Generator) -> Array:
    """Either `anywhere`, which is a random point, or the best with some variables moved towards it."""
    if generator.random() < 1 / 3:
        return anywhere
    changed = generator.random(space.size) < space.size ** -generator.random()
    changed[generator.integers(space.size, size=2)] = True
    reach = np.where(space.kinds == REAL, 10 ** generator.uniform(-1.5, 0), 1)
    return np.where(changed, best + reach * (anywhere - best), best)
