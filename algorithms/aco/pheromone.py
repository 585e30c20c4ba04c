"""Pheromone on edges or on assignments: building solutions from it, and laying it."""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import below, random_order, uniform

# The layouts of the table. A row and a column stand for a node and its successor (EDGES), for a position in a
# permutation and the value there (POSITIONS), or for a variable and its label (LABELS).
EDGES, POSITIONS, LABELS = range(3)


class Table(NamedTuple):
    """The pheromone table, with a row for each decision of an ant and a column for each option."""

    layout: int  # EDGES, POSITIONS or LABELS
    symmetric: bool  # whether pheromone on an edge is also laid on its reverse
    options: Array  # the value that each cell stands for; with EDGES, a row is the node's candidate list
    heuristic: Array  # the factor by which each cell's pheromone is multiplied; 0 for an option that does not exist
    pheromone: Array
    work: Array  # row 0 is the random order of the decisions, and row 1 marks the values that the ant has used
    totals: Array  # workspace for the cumulative weights of one row


@kernel
def build(table: Table, solutions: Array, greed: float, local_rate: float, floor: float, random: Array) -> None:
    """Builds a solution in each row of `solutions`.

    With probability `greed` an ant takes the option of greatest weight, and otherwise draws one in proportion to
    weight. The pheromone of that option then moves towards `floor` by the share `local_rate`, as in Ant Colony System.
    """
    order, taken, size = table.work[0], table.work[1], solutions.shape[1]
    for ant in range(len(solutions)):
        solution, next_free = solutions[ant], 0
        random_order(random, order)
        taken[:] = 0
        if table.layout == EDGES:
            solution[0], taken[order[0]] = order[0], 1
        for turn in range(1 if table.layout == EDGES else 0, size):
            row = solution[turn - 1] if table.layout == EDGES else order[turn]
            column = _choose(table, row, uniform(random) < greed, random)
            if column >= 0:
                value = table.options[row, column]
                table.pheromone[row, column] += local_rate * (floor - table.pheromone[row, column])
            else:
                value = _beyond_candidates(table, row, random)
                while value < 0:
                    value, next_free = -1 if taken[order[next_free]] else order[next_free], next_free + 1
            solution[turn if table.layout == EDGES else row] = value
            if table.layout != LABELS:
                taken[value] = 1


@inline
def _choose(table: Table, row: int, greedy: bool, random: Array) -> int:
    """Returns the chosen column, or -1 if all options of the row are used."""
    options, totals, total, strongest, chosen = table.options[row], table.totals, 0.0, 0.0, -1
    for column in range(len(options)):
        weight = table.pheromone[row, column] * table.heuristic[row, column]
        if table.layout != LABELS and table.work[1, options[column]]:
            weight = 0.0
        total += weight
        totals[column] = total
        if weight > strongest:
            strongest, chosen = weight, column
    if not greedy:
        threshold = uniform(random) * total
        for column in range(len(options)):
            if totals[column] > threshold:
                return column
    return chosen


@routine
def _beyond_candidates(table: Table, node: int, random: Array) -> int:
    """Looks for an unused node by a random walk along the candidate lists. Returns -1 if it finds none."""
    for _ in range(50):
        node = table.options[node, below(random, table.options.shape[1])]
        for option in table.options[node]:
            if not table.work[1, option]:
                return option
    return -1


@kernel
def lay(table: Table, solution: Array, keep: float, amount: float) -> None:
    """Multiplies the pheromone on each edge or assignment of the solution by `keep`, and adds `amount`."""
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
