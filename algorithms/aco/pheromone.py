"""Pheromone on edges or on assignments: building solutions from it, and laying it."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import below, random_order, uniform

# What a row and a column of the table are: a node and the next node; a position of a permutation and its
# value; a variable and its label.
EDGES, POSITIONS, LABELS = range(3)


class Table(NamedTuple):
    layout: int
    symmetric: bool
    options: Array  # per row, the value that each column stands for
    appeal: Array  # the heuristic's factor; 0 for a column that a row does not have
    pheromone: Array
    work: Array  # a row for the order of decisions, and one for the values taken
    totals: Array


@kernel
def build(table: Table, solutions: Array, greed: float, wear: float, floor: float, random: Array) -> None:
    """With probability `greed` an ant takes the strongest option. It wears what it takes towards `floor`."""
    order, taken, size = table.work[0], table.work[1], solutions.shape[1]
    for ant in range(len(solutions)):
        solution, spare = solutions[ant], 0
        random_order(random, order)
        taken[:] = 0
        if table.layout == EDGES:
            solution[0], taken[order[0]] = order[0], 1
        for turn in range(1 if table.layout == EDGES else 0, size):
            row = solution[turn - 1] if table.layout == EDGES else order[turn]
            column = _choose(table, row, uniform(random) < greed, random)
            if column >= 0:
                value = table.options[row, column]
                table.pheromone[row, column] += wear * (floor - table.pheromone[row, column])
            else:
                value = _beyond_candidates(table, row, random)
                while value < 0:
                    value, spare = -1 if taken[order[spare]] else order[spare], spare + 1
            solution[turn if table.layout == EDGES else row] = value
            if table.layout != LABELS:
                taken[value] = 1


@inline
def _choose(table: Table, row: int, greedy: bool, random: Array) -> int:
    options, totals, total, strongest, chosen = table.options[row], table.totals, 0.0, 0.0, -1
    for column in range(len(options)):
        weight = table.pheromone[row, column] * table.appeal[row, column]
        if table.layout != LABELS and table.work[1, options[column]]:
            weight = 0.0
        total += weight
        totals[column] = total
        if weight > strongest:
            strongest, chosen = weight, column
    if not greedy:
        mark = uniform(random) * total
        for column in range(len(options)):
            if totals[column] > mark:
                return column
    return chosen


@routine
def _beyond_candidates(table: Table, node: int, random: Array) -> int:
    """When all candidates are taken: a free node met by wandering along candidate lists, or -1."""
    for _ in range(50):
        node = table.options[node, below(random, table.options.shape[1])]
        for option in table.options[node]:
            if not table.work[1, option]:
                return option
    return -1


@kernel
def lay(table: Table, solution: Array, keep: float, amount: float) -> None:
    """On each part of a solution, `keep` of the pheromone stays and `amount` is added."""
    for index in range(len(solution)):
        row, value = solution[index - 1] if table.layout == EDGES else index, solution[index]
        _lay_one(table, row, value, keep, amount)
        if table.symmetric:
            _lay_one(table, value, row, keep, amount)


@inline
def _lay_one(table: Table, row: int, value: int, keep: float, amount: float) -> None:
    for column in range(table.options.shape[1]) if table.layout == EDGES else range(value, value + 1):
        if table.options[row, column] == value:
            table.pheromone[row, column] = keep * table.pheromone[row, column] + amount


def changes_a_favourite(before: Array, after: Array) -> bool:
    """Whether an option that was clearly behind in its row of pheromone is now the strongest."""
    strongest = np.take_along_axis(before, after.argmax(axis=1)[:, None], axis=1)[:, 0]
    return bool((strongest < 0.99 * before.max(axis=1)).any())
