"""The kernels of the multi-objective knapsack: its profits, and a repair that suits each part of the front."""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.scores import SPENT, VIOLATION, score_batch
from problems.packing.subsets import Matrix, log_efficiency

_DIRECTIONS, _VARIANTS, _NOISE = 24, 16, 0.06


class Sacks(NamedTuple):
    profits: Array  # a row per sack
    weights: Array
    limits: Array
    scale: float  # the factor by which weights and limits were multiplied to make them whole


class Orders(NamedTuple):
    """Orders of the items from the most to the least efficient, for the repair.

    A direction is one weighting of the sacks' profits. Each has several variants of its order, with growing noise.
    """

    items: Array  # indexed by direction, variant and rank
    greedy_profits: Array  # per direction and sack, the profit of taking items in order until one does not fit
    work: Array  # per sack, row 0 holds the unused capacity and row 1 the profit
    meter: Array


@inline
def _sum_chosen(values: Array, chosen: Array) -> float:
    total = 0.0
    for item in range(len(chosen)):
        total += values[item] * chosen[item]
    return total


@implements(score_batch, Sacks)
def score_choices(sacks: Sacks, solutions: Array, scores: Array) -> int:
    for row in range(len(solutions)):
        scores[row, VIOLATION] = 0
        for sack in range(len(sacks.limits)):
            excess = _sum_chosen(sacks.weights[sack], solutions[row]) - sacks.limits[sack]
            scores[row, VIOLATION] += max(excess, 0) / sacks.scale
            scores[row, 1 + sack] = -_sum_chosen(sacks.profits[sack], solutions[row])
    return len(solutions)


def order_items(sacks: Sacks, meter: Array) -> Orders:
    (count, size), (rows, columns) = sacks.profits.shape, np.nonzero(sacks.weights)
    generator, matrix = np.random.default_rng(0), Matrix(rows, columns, sacks.weights[rows, columns])
    shares = np.vstack((np.eye(count), generator.dirichlet(np.ones(count), _DIRECTIONS)))
    if count == 2:
        shares = np.linspace((0, 1), (1, 0), _DIRECTIONS)
    shares = shares / (sacks.profits.sum(axis=1) + 1e-300)
    efficiency = np.array(
        [log_efficiency((share[:, None] * sacks.profits).sum(axis=0), matrix, sacks.limits) for share in shares]
    )
    noise = _NOISE * np.linspace(0, 1, _VARIANTS)[:, None]
    items = np.array(
        [np.argsort(noise * generator.normal(size=(_VARIANTS, size)) - own, kind="stable") for own in efficiency]
    )
    fits = (sacks.weights[:, items[:, 0]].cumsum(axis=2) <= sacks.limits[:, None, None]).all(axis=0)
    greedy_profits = (sacks.profits[:, items[:, 0]] * fits).sum(axis=2).T.copy()
    return Orders(items.astype(np.int32), greedy_profits, np.zeros((2, count)), meter)


@routine
def _nearest_direction(greedy_profits: Array, profits: Array) -> int:
    chosen, least = 0, math.inf
    for direction in range(len(greedy_profits)):
        distance = 0.0
        for sack in range(len(profits)):
            distance += (greedy_profits[direction, sack] - profits[sack]) ** 2
        if distance < least:
            chosen, least = direction, distance
    return chosen


@inline
def _flip(sacks: Sacks, slack: Array, chosen: Array, item: int) -> None:
    sign, chosen[item] = 2 * chosen[item] - 1, 1 - chosen[item]
    for sack in range(len(slack)):
        slack[sack] += sign * sacks.weights[sack, item]


@inline
def _fits(sacks: Sacks, slack: Array, item: int, share: float) -> bool:
    """Whether this share of the item fits in every sack. With a share of 0, whether no sack is overfull."""
    fits = True
    for sack in range(len(slack)):
        fits &= share * sacks.weights[sack, item] <= slack[sack]
    return fits


@kernel
def repair_rows(sacks: Sacks, orders: Orders, solutions: Array, random: Array) -> None:
    """Drops the least efficient items until a solution fits, and then adds the most efficient that still do.

    The order is usually that of the direction nearest to the solution's profits, so that the solution stays in its part
    of the front.
    """
    slack, profits = orders.work[0], orders.work[1]
    for row in range(len(solutions)):
        chosen = solutions[row]
        for sack in range(len(slack)):
            slack[sack] = sacks.limits[sack] - _sum_chosen(sacks.weights[sack], chosen)
            profits[sack] = _sum_chosen(sacks.profits[sack], chosen)
        direction = (
            _nearest_direction(orders.greedy_profits, profits)
            if uniform(random) < 0.9
            else below(random, len(orders.greedy_profits))
        )
        items, rank = orders.items[direction, below(random, _VARIANTS)], len(chosen)
        while not _fits(sacks, slack, 0, 0.0):
            rank -= 1
            if chosen[items[rank]]:
                _flip(sacks, slack, chosen, items[rank])
        for item in items:
            if _fits(sacks, slack, item, 1.0) & (chosen[item] == 0):
                _flip(sacks, slack, chosen, item)
    orders.meter[SPENT] += len(solutions)
