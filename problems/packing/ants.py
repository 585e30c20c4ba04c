"""AntPacking (Brugger, Doerner, Hartl and Reimann, 2004): pheromone on an item's size and its bin's fill."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import roulette, uniform
from problems.core.scores import SPENT
from problems.packing.bins import Bins, weigh

LEVELS = 256  # sizes and fills are told apart this finely


class Stock(NamedTuple):
    """Items by kind, of falling size."""

    bins: Bins
    sizes: Array
    firsts: Array  # per kind, where its items begin in the order of `bins`; the end comes last
    left: Array
    weights: Array
    packed: Array  # the kinds in the open bin
    meter: Array


def new_stock(bins: Bins, meter: Array) -> Stock:
    sizes, counts = (np.ascontiguousarray(each[::-1]) for each in np.unique(bins.sizes, return_counts=True))
    firsts, packed = np.append(0, counts.cumsum()), np.zeros(len(bins.sizes), np.int64)
    return Stock(bins, sizes, firsts, counts, np.zeros(len(sizes)), packed, meter)


@inline
def _level(bins: Bins, amount: int) -> int:
    return int(amount / bins.capacity * (LEVELS - 1))


@kernel
def build(stock: Stock, pheromone: Array, tuning: tuple[float, float, float], labels: Array, random: Array) -> None:
    (alpha, beta, greed), bins, sizes, left = tuning, stock.bins, stock.sizes, stock.left
    label, remaining = _pair_off(stock, labels)
    while remaining:
        count = load = 0
        while True:
            greedy, fill = uniform(random) < greed, _level(bins, load)
            for kind in range(len(sizes)):
                stock.weights[kind] = 0
                if left[kind] and load + sizes[kind] <= bins.capacity:
                    strength, share = pheromone[_level(bins, sizes[kind]), fill], sizes[kind] / bins.capacity
                    weight = strength * share if alpha == beta == 1 else strength**alpha * share**beta + 1e-300
                    stock.weights[kind] = weight * (1 if greedy else left[kind])
            kind = roulette(random, stock.weights, 1.0 * greedy)
            stock.meter[SPENT] += len(sizes) / len(labels)
            if not stock.weights[kind]:
                break
            stock.packed[count], count, load, left[kind] = kind, count + 1, load + sizes[kind], left[kind] - 1
        _improve(stock, count, load)
        for kind in stock.packed[:count]:
            _place(stock, labels, kind, label)
        label, remaining = label + 1, remaining - count


@inline
def _place(stock: Stock, labels: Array, kind: int, label: int) -> None:
    for item in stock.bins.order[stock.firsts[kind] : stock.firsts[kind + 1]]:
        if labels[item] < 0:
            labels[item] = label
            return


@routine
def _pair_off(stock: Stock, labels: Array) -> tuple[int, int]:
    """Two items that fill a bin exactly do so in some optimum. Returns the bins made, and the items left."""
    left, label, large, small = stock.left, 0, 0, len(stock.sizes) - 1
    labels[:] = -1
    for kind in range(len(left)):
        left[kind] = stock.firsts[kind + 1] - stock.firsts[kind]
    while large <= small:
        excess = stock.sizes[large] + stock.sizes[small] - stock.bins.capacity
        while excess == 0 and min(left[large], left[small]) > (large == small):
            for kind in (large, small):
                left[kind] -= 1
                _place(stock, labels, kind, label)
            label += 1
        large, small = large + (excess >= 0), small - (excess <= 0)
    return label, len(labels) - 2 * label


@routine
def _improve(stock: Stock, count: int, load: int) -> None:
    """Each item of the open bin gives way to the largest that fits in its place."""
    for place in range(count):
        old = stock.packed[place]
        for kind in range(old):
            if stock.left[kind] and load + stock.sizes[kind] - stock.sizes[old] <= stock.bins.capacity:
                stock.packed[place], load = kind, load + stock.sizes[kind] - stock.sizes[old]
                stock.left[kind] -= 1
                stock.left[old] += 1
                break


@kernel
def lay(bins: Bins, pheromone: Array, labels: Array, amount: float) -> None:
    """Only full bins lay any, with their items by falling size."""
    fills = bins.work[0]
    weigh(bins, labels)
    fills[:] = 0
    for item in bins.order:
        if _level(bins, bins.loads[labels[item]]) >= LEVELS - 1 - (bins.capacity >= LEVELS):
            pheromone[_level(bins, bins.sizes[item]), _level(bins, fills[labels[item]])] += amount
            fills[labels[item]] += bins.sizes[item]
