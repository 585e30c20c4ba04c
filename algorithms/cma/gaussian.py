"""The distribution of CMA-ES (Hansen, 2016), with negative weights.

A Cholesky factor stands in for the eigenvectors (Krause, Arbonès and Igel, 2016). That needs no linear algebra
library, whose results would depend on its number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, kernel, routine, summing
from problems.core.jit.random import reserve, uniform_at

# The rows of `vectors`: the mean, the evolution paths of the step size and of the covariance, and workspace for the
# weighted means of the best draws and of their steps.
MEAN, STEP_PATH, SHAPE_PATH, MEAN_DRAW, MEAN_STEP = range(5)
SIGMA, AGE = range(2)  # the entries of `scalars`: the step size, and the generations since the last restart


class Gaussian(NamedTuple):
    """The search distribution, in coordinates where each variable ranges from 0 to 1."""

    vectors: Array
    scalars: Array
    covariance: Array  # only the lower triangle is used
    factor: Array


class Rates(NamedTuple):
    """The strategy parameters, with their symbols in Hansen (2016)."""

    weights: Array  # the recombination weights by rank, which are negative for the worse half
    mu_eff: float  # the effective number of parents
    step_path: float  # c_sigma, the learning rate of the step size's path
    damping: float  # d_sigma
    shape_path: float  # c_c, the learning rate of the covariance's path
    rank_one: float  # c_1
    rank_mu: float  # c_mu
    lag: int  # generations between factorisations


def standard_rates(variables: int, samples: int) -> Rates:
    raw = math.log((samples + 1) / 2) - np.log(np.arange(1, samples + 1))
    good, bad = raw[raw > 0], raw[raw < 0]
    mu_eff, negative_mu_eff = (float(part.sum() ** 2 / (part**2).sum()) for part in (good, bad))
    step_path = (mu_eff + 2) / (variables + mu_eff + 5)
    rank_one = 2 / ((variables + 1.3) ** 2 + mu_eff)
    rank_mu = min(1 - rank_one, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((variables + 2) ** 2 + mu_eff))
    negative = min(
        1 + rank_one / rank_mu, 1 + 2 * negative_mu_eff / (mu_eff + 2), (1 - rank_one - rank_mu) / (variables * rank_mu)
    )
    return Rates(
        np.where(raw > 0, raw / good.sum(), raw * negative / -bad.sum()),
        mu_eff,
        step_path,
        damping=1 + 2 * max(0, math.sqrt((mu_eff - 1) / (variables + 1)) - 1) + step_path,
        shape_path=(4 + mu_eff / variables) / (variables + 4 + 2 * mu_eff / variables),
        rank_one=rank_one,
        rank_mu=rank_mu,
        lag=1 + int(0.5 / ((rank_one + rank_mu) * variables)),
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
    """Fills `draws` with standard normal vectors, and `steps` with their products with the Cholesky factor."""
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
    """Updates the distribution from one generation. Returns False if the covariance can no longer be factorised."""
    vectors, scalars, size = gaussian.vectors, gaussian.scalars, draws.shape[1]
    vectors[MEAN_DRAW:] = 0
    for rank in range(len(ranking) // 2):
        _add(vectors[MEAN_DRAW], draws[ranking[rank]], rates.weights[rank], size)
        _add(vectors[MEAN_STEP], steps[ranking[rank]], rates.weights[rank], size)
    _add(vectors[MEAN], vectors[MEAN_STEP], scalars[SIGMA], size)
    scalars[AGE] += 1
    _update_path(vectors[STEP_PATH], vectors[MEAN_DRAW], rates.step_path, rates.mu_eff)
    length = math.sqrt(_dot(vectors[STEP_PATH], vectors[STEP_PATH], size) / size) / (1 - 0.25 / size)
    h_sigma = length < (1.4 + 2 / (size + 1)) * math.sqrt(1 - (1 - rates.step_path) ** (2 * scalars[AGE]))
    _update_path(vectors[SHAPE_PATH], vectors[MEAN_STEP], rates.shape_path, rates.mu_eff if h_sigma else 0.0)
    scalars[SIGMA] *= math.exp(min(rates.step_path / rates.damping * (length - 1), 1.0))
    _update_covariance(gaussian, rates, draws, steps, ranking)
    return scalars[AGE] % rates.lag != 0 or _factorise(gaussian.covariance, gaussian.factor)


@routine
def _update_path(path: Array, step: Array, rate: float, mu_eff: float) -> None:
    weight = math.sqrt(rate * (2 - rate) * mu_eff)
    for index in range(len(path)):
        path[index] = (1 - rate) * path[index] + weight * step[index]


@routine
def _update_covariance(gaussian: Gaussian, rates: Rates, draws: Array, steps: Array, ranking: Array) -> None:
    path, size, kept = gaussian.vectors[SHAPE_PATH], draws.shape[1], 1 - rates.rank_one
    for weight in rates.weights:
        kept -= rates.rank_mu * weight
    for index in range(size):
        row = gaussian.covariance[index]
        for column in range(index + 1):
            row[column] = kept * row[column] + rates.rank_one * path[index] * path[column]
    for rank in range(len(ranking)):
        step, draw, weight = steps[ranking[rank]], draws[ranking[rank]], rates.rank_mu * rates.weights[rank]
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
