"""The distance between two schedules, and the path from one to the other (Peng, Lü and Cheng, 2015)."""

from problems.core.jit.compile import Array, copy, inline, kernel
from problems.core.jit.random import uniform
from problems.core.moves.sequences import swap
from problems.core.scores import SPENT
from problems.scheduling.jobshop.graph import MACHINE, Operations, next_operation


@inline
def _find_turns(operations: Operations, solution: Array, turns: Array, counts: Array) -> None:
    """Each operation's place on its machine."""
    copy(operations.firsts, operations.turns)
    counts[:] = 0
    for value in solution:
        operation = next_operation(operations, value)
        turns[operation] = counts[operations.facts[MACHINE, operation]]
        counts[operations.facts[MACHINE, operation]] += 1


@kernel
def displacements(operations: Operations, solution: Array, others: Array, work: Array, totals: Array) -> None:
    """By how many places on their machines the operations differ, in all."""
    _find_turns(operations, solution, work[0], work[2])
    for row in range(len(others)):
        _find_turns(operations, others[row], work[1], work[2])
        totals[row] = 0
        for operation in range(len(solution)):
            totals[row] += abs(work[0, operation] - work[1, operation])


@kernel
def relink(
    operations: Operations, work: Array, meter: Array, first: Array, second: Array, child: Array, random: Array
) -> None:
    """Swaps neighbours in the first's order towards the second's, which no job's order can object to."""
    goals, machines, size = work[0], operations.facts[MACHINE], len(child)
    copy(operations.firsts, operations.turns)
    for position in range(size):
        goals[next_operation(operations, second[position])] = position
    copy(operations.firsts, operations.turns)
    for position in range(size):
        child[position] = next_operation(operations, first[position])
    _find_turns(operations, first, work[1], work[2])
    _find_turns(operations, second, work[3], work[2])
    apart = 0
    for operation in range(size):
        apart += abs(work[1, operation] - work[3, operation])
    steps, sorted_out = apart * (0.2 + 0.15 * uniform(random)), False  # a swap takes away two places, or none
    while steps > 0 and not sorted_out:
        sorted_out = True
        for position in range(size - 1):
            if goals[child[position]] > goals[child[position + 1]] and steps > 0:
                sorted_out = False
                if uniform(random) < 0.5:
                    steps -= machines[child[position]] == machines[child[position + 1]]
                    swap(child, position, position + 1)
        meter[SPENT] += 1
