"""The distance between two schedules, and the path from one to the other (Peng, Lü and Cheng, 2015)."""

from problems.core.jit.compile import Array, copy, inline, kernel
from problems.core.jit.random import uniform
from problems.core.moves.sequences import swap
from problems.core.scores import SPENT
from problems.scheduling.jobshop.graph import MACHINE, Operations, next_operation


@inline
def _find_places(operations: Operations, solution: Array, places: Array, counts: Array) -> None:
    """Fills `places` with each operation's place in the sequence of its machine. `counts` is workspace."""
    copy(operations.firsts, operations.next_of_job)
    counts[:] = 0
    for value in solution:
        operation = next_operation(operations, value)
        places[operation] = counts[operations.structure[MACHINE, operation]]
        counts[operations.structure[MACHINE, operation]] += 1


@kernel
def displacements(operations: Operations, solution: Array, others: Array, work: Array, totals: Array) -> None:
    """Fills `totals` with the summed difference in the operations' places on their machines, for each other solution.

    The rows of `work` hold the places in the solution, the places in the other, and a count per machine.
    """
    _find_places(operations, solution, work[0], work[2])
    for row in range(len(others)):
        _find_places(operations, others[row], work[1], work[2])
        totals[row] = 0
        for operation in range(len(solution)):
            totals[row] += abs(work[0, operation] - work[1, operation])


@kernel
def relink(
    operations: Operations, work: Array, meter: Array, first: Array, second: Array, child: Array, random: Array
) -> None:
    """Makes a child part of the way from the first parent to the second, by swapping adjacent operations.

    A pair is swapped only if the second parent has it the other way round, so the order within a job is never broken.
    Row 0 of `work` holds each operation's position in the second parent, rows 1 and 3 its place on its machine in each
    parent, and row 2 a count per machine.
    """
    goals, machines, size = work[0], operations.structure[MACHINE], len(child)
    copy(operations.firsts, operations.next_of_job)
    for position in range(size):
        goals[next_operation(operations, second[position])] = position
    copy(operations.firsts, operations.next_of_job)
    for position in range(size):
        child[position] = next_operation(operations, first[position])
    _find_places(operations, first, work[1], work[2])
    _find_places(operations, second, work[3], work[2])
    apart = 0
    for operation in range(size):
        apart += abs(work[1, operation] - work[3, operation])
    # Only swaps on one machine count as steps. Each reduces `apart` by two, or leaves it as it is.
    steps, is_sorted = apart * (0.2 + 0.15 * uniform(random)), False
    while steps > 0 and not is_sorted:
        is_sorted = True
        for position in range(size - 1):
            if goals[child[position]] > goals[child[position + 1]] and steps > 0:
                is_sorted = False
                if uniform(random) < 0.5:
                    steps -= machines[child[position]] == machines[child[position + 1]]
                    swap(child, position, position + 1)
        meter[SPENT] += 1
