"""Packings as searches see them: a bin for each item, always within the capacity.

Among packings with equally many bins, a greater sum of squared loads is better. Uneven loads are closer to emptying a
bin.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.scores import SPENT, Score, score_solution

UNPACKED = -1


class Bins(NamedTuple):
    sizes: Array  # per item, in whole units
    capacity: int
    order: Array  # the items by falling size
    unit: float  # scales the sum of squared loads to at most 1/2
    loads: Array  # workspace: the load of each bin
    work: Array  # two scratch rows with an entry per bin


def fewest_bins(bins: Bins) -> int:
    """Martello and Toth's (1990) bound L2.

    Each item over half the capacity needs a bin. For any size k up to half, the small items from k up can use only
    those of these bins that have room for k.
    """
    sizes, capacity = np.sort(bins.sizes), bins.capacity
    sums, small = np.append(0, sizes.cumsum()), int(np.searchsorted(sizes, capacity // 2, side="right"))
    least = np.append(0, sizes[:small])
    first, stop = np.searchsorted(sizes, least), np.searchsorted(sizes, capacity - least, side="right")
    shared = np.maximum(-((sums[first] - sums[stop]) // capacity), stop - small)
    return int((shared + len(sizes) - stop).max())


@inline
def compute_loads(bins: Bins, labels: Array) -> None:
    bins.loads[:] = 0
    for item in range(len(labels)):
        if labels[item] != UNPACKED:
            bins.loads[labels[item]] += bins.sizes[item]


@inline
def bin_cost(bins: Bins, load: int) -> float:
    return (load > 0) - bins.unit * load * load


@implements(score_solution, Bins)
def score_packing(bins: Bins, labels: Array) -> Score:
    """The cost rounds up to the number of bins. Subtracting 1/4 keeps that true in spite of rounding errors."""
    compute_loads(bins, labels)
    total = -0.25
    for load in bins.loads:
        total += bin_cost(bins, load)
    return 0.0, total


@routine
def _repair_packing(bins: Bins, meter: Array, labels: Array) -> None:
    """Empties the bins that are overfull or at most half full, and packs all unpacked items by best fit decreasing.

    At most one bin then ends up half empty, so the labels never run out.
    """
    loads, new_labels, top, examined = bins.loads, bins.work[0], 0, 0
    compute_loads(bins, labels)
    for label in range(len(loads)):
        kept = bins.capacity < 2 * loads[label] <= 2 * bins.capacity
        new_labels[label], loads[top] = top if kept else UNPACKED, loads[label]
        top += kept
    for item in bins.order:
        labels[item] = new_labels[labels[item]] if labels[item] != UNPACKED else UNPACKED
        if labels[item] == UNPACKED:
            chosen, fullest, most = top, 0, bins.capacity - bins.sizes[item]
            for label in range(top):
                if fullest < loads[label] <= most:
                    chosen, fullest = label, loads[label]
            labels[item], loads[chosen] = chosen, fullest + bins.sizes[item]
            top, examined = top + (chosen == top), examined + top
    meter[SPENT] += 1 + examined / len(labels)


@kernel
def repair(bins: Bins, meter: Array, solutions: Array, random: Array) -> None:
    for row in range(len(solutions)):
        _repair_packing(bins, meter, solutions[row])


@kernel
def best_fit(bins: Bins, meter: Array, labels: Array, random: Array) -> None:
    labels[:] = UNPACKED
    _repair_packing(bins, meter, labels)


@kernel
def cross(bins: Bins, meter: Array, first: Array, second: Array, child: Array, random: Array) -> None:
    """The child takes some well-filled bins of the second parent, and those of the first that share no item with them.

    The remaining items are packed by best fit.
    """
    taken, dissolved, share = bins.work[0], bins.work[1], 0.3 * uniform(random) ** 2
    compute_loads(bins, second)
    always_taken, spare = second[below(random, len(child))], 0
    for label in range(len(taken)):
        taken[label] = label == always_taken or uniform(random) < share * (bins.loads[label] / bins.capacity) ** 20
    compute_loads(bins, first)
    for label in range(len(taken)):
        dissolved[label] = bins.loads[label] == 0
    for item in range(len(child)):
        dissolved[first[item]] |= taken[second[item]]
    for label in range(len(taken)):  # each taken bin gets a label that has come free
        while spare < len(dissolved) and not dissolved[spare]:
            spare += 1
        found = taken[label] and spare < len(dissolved)
        taken[label], spare = spare if found else UNPACKED, spare + int(found)
    for item in range(len(child)):
        child[item] = taken[second[item]] if dissolved[first[item]] else first[item]
    _repair_packing(bins, meter, child)
