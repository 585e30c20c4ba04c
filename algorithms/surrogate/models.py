"""Models of a function, fitted to a few hundred points."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array

_RIDGES = np.logspace(-13, 1, 29)
_SMOOTHINGS = np.logspace(-3, 2, 6)
_MOST_FOR_TAIL = 200  # features; with more, the tail is a constant
_MOST_POINTS, _FARTHEST = 220, 1e4  # for a quadratic; the distance is in units of the present step
_LINEAR_PRIOR = 4.0  # the variance of a slope, where that of a product's coefficient is about 1
_WARPS = ((2, 0.3), (2, 3), (0.5, 0.01), (0.5, 0.3), (0.1, 0.01), (0.1, 0.3))  # powers and offsets, after Box and Cox


def distances(first: Array, second: Array) -> Array:
    """A row for each of the first points."""
    first, second = first - second[0], second - second[0]  # near points would lose their digits otherwise
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(np.maximum(squares, 0))


class Radial:
    """Cubic radial basis functions with a linear tail, through each column of `values`.

    With noise, the surface is as smooth as predicts the first column best when each point is left out. `error` is
    then the sum of the squares of those predictions' errors.
    """

    def __init__(self, points: Array, values: Array, noisy: bool = False) -> None:
        self._centre = points.mean(axis=0)
        self._scale = float(np.sqrt(points.var(axis=0).sum())) or 1.0
        self._points = (points - self._centre) / self._scale
        count, rows = len(points), self._basis(points)[0]
        system = np.zeros((rows.shape[1],) * 2)
        system[:count], system[:, :count] = rows, rows.T
        wanted = np.vstack((values, np.zeros((len(system) - count, values.shape[1]))))

        def smoothed(ridge: float) -> Array:
            return system + np.diag(np.where(np.arange(len(system)) < count, ridge, -1e-8))

        def error(ridge: float) -> float:
            inverse = np.linalg.inv(smoothed(ridge))[:count]
            return float(((inverse @ wanted[:, 0] / inverse.diagonal()) ** 2).sum())

        self.error, ridge = min((error(ridge), ridge) for ridge in _SMOOTHINGS) if noisy else (0.0, 1e-9)
        self._weights = np.linalg.solve(smoothed(ridge), wanted)

    def _basis(self, points: Array) -> tuple[Array, Array]:
        scaled = (points - self._centre) / self._scale
        apart = distances(scaled, self._points)
        tail = scaled if scaled.shape[1] <= _MOST_FOR_TAIL else scaled[:, :0]
        return np.hstack((apart * apart * apart, np.ones((len(points), 1)), tail)), apart.min(axis=1) * self._scale

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The predicted columns, and each point's distance from the nearest known one."""
        basis, nearest = self._basis(points)
        return basis @ self._weights, nearest


class Quadratic(NamedTuple):
    constant: float
    gradient: Array
    hessian: Array

    def narrowed(self, size: int, unit: float) -> "Quadratic":
        """In its first variables alone, for steps that are not yet divided by `unit`."""
        return Quadratic(self.constant, self.gradient[:size] / unit, self.hessian[:size, :size] / unit**2)

    def __call__(self, steps: Array) -> Array:
        return self.constant + steps @ self.gradient + ((steps @ self.hessian) * steps).sum(axis=-1) / 2


def nearest_for_quadratic(lengths: Array, values: Array, size: int) -> Array:
    """The rows of the nearest points that have a value: about two for each term of a quadratic in `size` variables."""
    lengths = np.where(np.isnan(values), np.inf, lengths)
    rows = np.argsort(lengths, kind="stable")[: min((size + 1) * (size + 2) + 4, _MOST_POINTS)]
    return rows[lengths[rows] < _FARTHEST]


class Regression:
    """Bayesian regression on all terms up to the second order, which works with fewer points than terms.

    `errors` says how far each point may be from the quadratic, relative to the others. The likelihood sets their size.
    """

    def __init__(self, steps: Array, errors: Array) -> None:
        self._steps, self._errors, inner, squares = steps, errors, steps @ steps.T, steps**2
        self._diagonal = steps.shape[1]
        kernel = _LINEAR_PRIOR * (1 + inner) + inner**2 + self._diagonal * squares @ squares.T
        spectrum, self._vectors = np.linalg.eigh(kernel / np.outer(errors, errors))
        self._variances = np.maximum(spectrum, 0) + _RIDGES[:, None] * spectrum[-1]
        self._volumes = np.log(self._variances).sum(axis=1)

    def fit(self, values: Array) -> tuple[float, Quadratic]:
        """The loss, which is the negative log likelihood, and the model."""
        rotated = self._vectors.T @ (values / self._errors)
        losses = (len(values) * np.log((rotated**2 / self._variances).sum(axis=1) + 1e-300) + self._volumes) / 2
        weights = self._vectors @ (rotated / self._variances[losses.argmin()]) / self._errors
        hessian = (self._steps.T * weights) @ self._steps
        hessian = 2 * (hessian + self._diagonal * np.diag(hessian.diagonal()))
        return losses.min(), Quadratic(_LINEAR_PRIOR * weights.sum(), _LINEAR_PRIOR * weights @ self._steps, hessian)

    def fit_order(self, values: Array) -> Quadratic:
        """Only the order of the values matters, so it fits whichever increasing function of them is most quadratic."""
        gaps = values - values.min()
        gaps /= np.median(gaps) or gaps.max() or 1.0
        fits = [self.fit(gaps)]
        for power, offset in _WARPS:
            loss, model = self.fit(((gaps + offset) ** power - offset**power) / power)
            fits.append((loss - (power - 1) * np.log(gaps + offset)[gaps > 0].sum(), model))
        return min(fits, key=lambda fit: fit[0])[1]
