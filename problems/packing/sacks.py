"""The kernels of several knapsacks: their profits, and a repair that keeps a solution's place on the front."""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.scores import SPENT, VIOLATION, score_batch
from problems.packing.subsets import Matrix, log_worth

_DIRECTIONS, _VARIANTS, _BLUR = 24, 16, 0.06


class Sacks(NamedTuple):
    profits: Array  # a row per sack
    weights: Array
    limits: Array
    scale: float  # of weights and limits, which are whole


class Orders(NamedTuple):
    """Items from the most to the least worthy, for profits weighed in many ways."""

    items: Array  # by direction, variant and rank
    ends: Array  # by direction, the profits of its greedy choice
    work: Array  # two rows: room and profit, by sack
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
    worth = np.array(
        [log_worth((share[:, None] * sacks.profits).sum(axis=0), matrix, sacks.limits) for share in shares]
    )
    blur = _BLUR * np.linspace(0, 1, _VARIANTS)[:, None]
    items = np.array(
        [np.argsort(blur * generator.normal(size=(_VARIANTS, size)) - own, kind="stable") for own in worth]
    )
    fits = (sacks.weights[:, items[:, 0]].cumsum(axis=2) <= sacks.limits[:, None, None]).all(axis=0)
    ends = (sacks.profits[:, items[:, 0]] * fits).sum(axis=2).T.copy()
    return Orders(items.astype(np.int32), ends, np.zeros((2, count)), meter)


@routine
def _nearest_direction(ends: Array, profits: Array) -> int:
    chosen, least = 0, math.inf
    for direction in range(len(ends)):
        distance = 0.0
        for sack in range(len(profits)):
            distance += (ends[direction, sack] - profits[sack]) ** 2
        if distance < least:
            chosen, least = direction, distance
    return chosen


@inline
def _flip(sacks: Sacks, room: Array, chosen: Array, item: int) -> None:
    sign, chosen[item] = 2 * chosen[item] - 1, 1 - chosen[item]
    for sack in range(len(room)):
        room[sack] += sign * sacks.weights[sack, item]


@inline
def _fits(sacks: Sacks, room: Array, item: int, share: float) -> bool:
    fits = True
    for sack in range(len(room)):
        fits &= share * sacks.weights[sack, item] <= room[sack]
    return fits


@kernel
def repair_rows(sacks: Sacks, orders: Orders, solutions: Array, random: Array) -> None:
    """Items give way, and fill what is left, in an order that suits the part of the front where a solution lies."""
    room, profits = orders.work[0], orders.work[1]
    for row in range(len(solutions)):
        chosen = solutions[row]
        for sack in range(len(room)):
            room[sack] = sacks.limits[sack] - _sum_chosen(sacks.weights[sack], chosen)
            profits[sack] = _sum_chosen(sacks.profits[sack], chosen)
        direction = (
            _nearest_direction(orders.ends, profits) if uniform(random) < 0.9 else below(random, len(orders.ends))
        )
        items, rank = orders.items[direction, below(random, _VARIANTS)], len(chosen)
        while not _fits(sacks, room, 0, 0.0):
            rank -= 1
            if chosen[items[rank]]:
                _flip(sacks, room, chosen, items[rank])
        for item in items:
            if _fits(sacks, room, item, 1.0) & (chosen[item] == 0):
                _flip(sacks, room, chosen, item)
    orders.meter[SPENT] += len(solutions)
