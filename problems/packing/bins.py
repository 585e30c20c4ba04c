"""Packings as searches see them: always within the capacity, and better the more uneven their bins are filled."""

from typing import NamedTuple

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.scores import SPENT, Score, score_solution

LOOSE = -1


class Bins(NamedTuple):
    sizes: Array
    capacity: int
    order: Array  # the items by falling size
    unit: float  # turns a sum of squared loads into at most a half
    loads: Array  # workspace, per bin
    work: Array  # two rows, per bin


@inline
def weigh(bins: Bins, labels: Array) -> None:
    bins.loads[:] = 0
    for item in range(len(labels)):
        if labels[item] != LOOSE:
            bins.loads[labels[item]] += bins.sizes[item]


@inline
def bin_cost(bins: Bins, load: int) -> float:
    return (load > 0) - bins.unit * load * load


@implements(score_solution, Bins)
def score_packing(bins: Bins, labels: Array) -> Score:
    """A quarter is taken off, so that no rounding error changes the whole number above it."""
    weigh(bins, labels)
    total = -0.25
    for load in bins.loads:
        total += bin_cost(bins, load)
    return 0.0, total


@routine
def _settle(bins: Bins, meter: Array, labels: Array) -> None:
    """Bins that are overfull or at most half full are emptied, and loose items get the best fit, largest first.

    So at most one bin ends half empty, and the labels never run out.
    """
    loads, labelled, top, looks = bins.loads, bins.work[0], 0, 0
    weigh(bins, labels)
    for label in range(len(loads)):
        kept = bins.capacity < 2 * loads[label] <= 2 * bins.capacity
        labelled[label], loads[top] = top if kept else LOOSE, loads[label]
        top += kept
    for item in bins.order:
        labels[item] = labelled[labels[item]] if labels[item] != LOOSE else LOOSE
        if labels[item] == LOOSE:
            chosen, fullest, most = top, 0, bins.capacity - bins.sizes[item]
            for label in range(top):
                if fullest < loads[label] <= most:
                    chosen, fullest = label, loads[label]
            labels[item], loads[chosen] = chosen, fullest + bins.sizes[item]
            top, looks = top + (chosen == top), looks + top
    meter[SPENT] += 1 + looks / len(labels)


@kernel
def repair(bins: Bins, meter: Array, solutions: Array, random: Array) -> None:
    for row in range(len(solutions)):
        _settle(bins, meter, solutions[row])


@kernel
def best_fit(bins: Bins, meter: Array, labels: Array, random: Array) -> None:
    labels[:] = LOOSE
    _settle(bins, meter, labels)


@kernel
def cross(bins: Bins, meter: Array, first: Array, second: Array, child: Array, random: Array) -> None:
    """Some well-filled bins of the second parent, and those of the first that share no item with them."""
    taken, spoilt, share = bins.work[0], bins.work[1], 0.3 * uniform(random) ** 2
    weigh(bins, second)
    lucky, spare = second[below(random, len(child))], 0
    for label in range(len(taken)):
        taken[label] = label == lucky or uniform(random) < share * (bins.loads[label] / bins.capacity) ** 20
    weigh(bins, first)
    for label in range(len(taken)):
        spoilt[label] = bins.loads[label] == 0
    for item in range(len(child)):
        spoilt[first[item]] |= taken[second[item]]
    for label in range(len(taken)):  # each taken bin gets a label that has come free
        while spare < len(spoilt) and not spoilt[spare]:
            spare += 1
        found = taken[label] and spare < len(spoilt)
        taken[label], spare = spare if found else LOOSE, spare + int(found)
    for item in range(len(child)):
        child[item] = taken[second[item]] if spoilt[first[item]] else first[item]
    _settle(bins, meter, child)
