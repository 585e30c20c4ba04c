"""AntPacking (Brugger, Doerner, Hartl and Reimann, 2004).

Pheromone is indexed by an item's size and by how full the bin is when the item goes in.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import roulette, uniform
from problems.core.scores import SPENT
from problems.packing.bins import Bins, compute_loads

LEVELS = 256  # sizes and loads are rounded to this many levels to index the pheromone


class Stock(NamedTuple):
    """The items that an ant has to pack. Items of the same size are one kind, and kinds are sorted largest first."""

    bins: Bins
    sizes: Array  # per kind
    firsts: Array  # kind k has the items bins.order[firsts[k] : firsts[k + 1]]
    left: Array  # per kind, how many items are not packed yet
    weights: Array  # per kind, its weight in the draw of the next item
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
    """Fills one bin after another, and draws each item by its pheromone and its size."""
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
    """Puts an unpacked item of this kind into the bin `label`."""
    for item in stock.bins.order[stock.firsts[kind] : stock.firsts[kind + 1]]:
        if labels[item] < 0:
            labels[item] = label
            return


@routine
def _pair_off(stock: Stock, labels: Array) -> tuple[int, int]:
    """Starts a packing with all pairs of items that fill a bin exactly, since some optimum has those bins.

    Returns the number of bins used and of items left.
    """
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
    """Replaces each item of the open bin with the largest unpacked item that fits in its place."""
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
    """Only full bins lay pheromone, as if their items had gone in from the largest to the smallest."""
    fills = bins.work[0]
    compute_loads(bins, labels)
    fills[:] = 0
    for item in bins.order:
        if _level(bins, bins.loads[labels[item]]) >= LEVELS - 1 - (bins.capacity >= LEVELS):
            pheromone[_level(bins, bins.sizes[item]), _level(bins, fills[labels[item]])] += amount
            fills[labels[item]] += bins.sizes[item]
