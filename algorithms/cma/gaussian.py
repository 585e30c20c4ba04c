"""The distribution of CMA-ES (Hansen, 2016), with negative weights.

A Cholesky factor stands in for the eigenvectors (Krause, Arbonès and Igel, 2016). That needs no linear algebra
library, whose results would depend on its number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, kernel, routine, summing
from problems.core.jit.random import reserve, uniform_at

MEAN, STEP_PATH, SHAPE_PATH, MEAN_DRAW, MEAN_STEP = range(5)  # the rows of `vectors`
SIGMA, AGE = range(2)  # the entries of `scalars`


class Gaussian(NamedTuple):
    """In units of each variable's range."""

    vectors: Array
    scalars: Array
    covariance: Array  # its lower triangle
    factor: Array


class Rates(NamedTuple):
    weights: Array  # by rank
    mass: float  # the effective number of parents
    step_path: float
    damping: float
    shape_path: float
    rank_one: float
    rank_many: float
    lag: int  # generations between factorisations


def standard_rates(variables: int, samples: int) -> Rates:
    raw = math.log((samples + 1) / 2) - np.log(np.arange(1, samples + 1))
    good, bad = raw[raw > 0], raw[raw < 0]
    mass, bad_mass = (float(part.sum() ** 2 / (part**2).sum()) for part in (good, bad))
    step_path = (mass + 2) / (variables + mass + 5)
    one = 2 / ((variables + 1.3) ** 2 + mass)
    many = min(1 - one, 2 * (mass - 1.75 + 1 / mass) / ((variables + 2) ** 2 + mass))
    negative = min(1 + one / many, 1 + 2 * bad_mass / (mass + 2), (1 - one - many) / (variables * many))
    return Rates(
        np.where(raw > 0, raw / good.sum(), raw * negative / -bad.sum()),
        mass,
        step_path,
        damping=1 + 2 * max(0, math.sqrt((mass - 1) / (variables + 1)) - 1) + step_path,
        shape_path=(4 + mass / variables) / (variables + 4 + 2 * mass / variables),
        rank_one=one,
        rank_many=many,
        lag=1 + int(0.5 / ((one + many) * variables)),
    )


@summing
def _dot(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@routine
def _add(target: Array, source: Array, weight: float, count: int) -> None:
    for index in range(count):
        target[index] += weight * source[index]


@kernel
def sample(gaussian: Gaussian, draws: Array, steps: Array, random: Array) -> None:
    """Standard normal `draws`, and the `steps` that the factor makes of them."""
    size = draws.shape[1]
    for row in range(len(draws)):
        draw, index = draws[row], 0
        while index < size:  # Marsaglia's polar method
            counter = reserve(random, 2)
            x, y = 2 * uniform_at(counter, 0) - 1, 2 * uniform_at(counter, 1) - 1
            square = x * x + y * y
            if 0 < square < 1:
                scale = math.sqrt(-2 * math.log(square) / square)
                draw[index], draw[min(index + 1, size - 1)] = x * scale, y * scale
                index += 2
        for index in range(size):
            steps[row, index] = _dot(gaussian.factor[index], draw, index + 1)


@kernel
def learn(gaussian: Gaussian, rates: Rates, draws: Array, steps: Array, ranking: Array) -> bool:
    """One generation's update. False if the covariance has become too thin to factorise."""
    vectors, scalars, size = gaussian.vectors, gaussian.scalars, draws.shape[1]
    vectors[MEAN_DRAW:] = 0
    for rank in range(len(ranking) // 2):
        _add(vectors[MEAN_DRAW], draws[ranking[rank]], rates.weights[rank], size)
        _add(vectors[MEAN_STEP], steps[ranking[rank]], rates.weights[rank], size)
    _add(vectors[MEAN], vectors[MEAN_STEP], scalars[SIGMA], size)
    scalars[AGE] += 1
    _extend(vectors[STEP_PATH], vectors[MEAN_DRAW], rates.step_path, rates.mass)
    length = math.sqrt(_dot(vectors[STEP_PATH], vectors[STEP_PATH], size) / size) / (1 - 0.25 / size)
    steady = length < (1.4 + 2 / (size + 1)) * math.sqrt(1 - (1 - rates.step_path) ** (2 * scalars[AGE]))
    _extend(vectors[SHAPE_PATH], vectors[MEAN_STEP], rates.shape_path, rates.mass if steady else 0.0)
    scalars[SIGMA] *= math.exp(min(rates.step_path / rates.damping * (length - 1), 1.0))
    _reshape(gaussian, rates, draws, steps, ranking)
    return scalars[AGE] % rates.lag != 0 or _factorise(gaussian.covariance, gaussian.factor)


@routine
def _extend(path: Array, step: Array, rate: float, mass: float) -> None:
    weight = math.sqrt(rate * (2 - rate) * mass)
    for index in range(len(path)):
        path[index] = (1 - rate) * path[index] + weight * step[index]


@routine
def _reshape(gaussian: Gaussian, rates: Rates, draws: Array, steps: Array, ranking: Array) -> None:
    path, size, kept = gaussian.vectors[SHAPE_PATH], draws.shape[1], 1 - rates.rank_one
    for weight in rates.weights:
        kept -= rates.rank_many * weight
    for index in range(size):
        row = gaussian.covariance[index]
        for column in range(index + 1):
            row[column] = kept * row[column] + rates.rank_one * path[index] * path[column]
    for rank in range(len(ranking)):
        step, draw, weight = steps[ranking[rank]], draws[ranking[rank]], rates.rank_many * rates.weights[rank]
        if weight < 0:
            weight *= size / _dot(draw, draw, size)
        for index in range(size):
            _add(gaussian.covariance[index], step, weight * step[index], index + 1)


@routine
def _factorise(covariance: Array, factor: Array) -> bool:
    for row in range(len(factor)):
        for column in range(row):
            factor[row, column] = (covariance[row, column] - _dot(factor[row], factor[column], column)) / factor[
                column, column
            ]
        rest = covariance[row, row] - _dot(factor[row], factor[row], row)
        if not rest > 1e-15 * covariance[row, row] > 0:
            return False
        factor[row, row] = math.sqrt(rest)
    return True
