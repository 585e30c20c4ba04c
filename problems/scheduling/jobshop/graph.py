"""A schedule as a graph: each operation follows one of its job and one on its machine.

A solution is a permutation of the operations in which the k-th value that belongs to a job stands for the job's
k-th operation. Every permutation is therefore a feasible order.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, implements, inline, routine
from problems.core.scores import SPENT, Score, score_solution

JOB, MACHINE, RANK, JOB_BEFORE, JOB_AFTER = range(5)  # the rows of `facts`; RANK numbers a machine's operations
BEFORE, AFTER, POSITION, ORDER, TRIAL, MARK, PATH = range(7)  # the rows of `links`
END, REST, TRIAL_END, ESTIMATE = range(4)  # the rows of `clocks`; REST is from an operation's start to the end of all


class Operations(NamedTuple):
    """One more than there are: the last takes no time, and stands for none."""

    times: Array
    facts: Array
    firsts: Array  # per job, and then the number of operations
    turns: Array  # workspace: per job, its next operation
    free: Array  # workspace: when each job, and in the second row each machine, is free


class Graph(NamedTuple):
    operations: Operations
    links: Array
    clocks: Array
    meter: Array


def new_graph(operations: Operations, meter: Array) -> Graph:
    size = len(operations.times)
    return Graph(operations, np.zeros((7, size), np.uint32), np.zeros((4, size), operations.times.dtype), meter)


@inline
def next_operation(operations: Operations, value: int) -> int:
    """For reading a solution from its start, after `turns` was set to `firsts`."""
    job = operations.facts[JOB, value]
    operations.turns[job] += 1
    return np.uint32(operations.turns[job] - 1)  # type: ignore[return-value]


@implements(score_solution, Operations)
def score_schedule(operations: Operations, solution: Array) -> Score:
    free, latest = operations.free, operations.times[-1]
    free[:] = 0
    copy(operations.firsts, operations.turns)
    for value in solution:
        operation = next_operation(operations, value)
        job, machine = operations.facts[JOB, operation], operations.facts[MACHINE, operation]
        free[0, job] = free[1, machine] = max(free[0, job], free[1, machine]) + operations.times[operation]
        latest = max(latest, free[0, job])
    return 0.0, float(latest)


@routine
def load(graph: Graph, solution: Array) -> None:
    operations, links, none = graph.operations, graph.links, len(solution)
    copy(operations.firsts, operations.turns)
    links[PATH] = none  # here, each machine's last operation so far
    for position in range(none):
        operation = next_operation(operations, solution[position])
        machine = operations.facts[MACHINE, operation]
        links[ORDER, position], links[POSITION, operation] = operation, position
        links[BEFORE, operation], links[AFTER, operation] = links[PATH, machine], none
        links[AFTER, links[PATH, machine]] = links[PATH, machine] = operation
    find_ends(graph, links[ORDER], 0, graph.clocks[END])
    find_rests(graph, none - 1)


@inline
def find_ends(graph: Graph, order: Array, first: int, ends: Array) -> None:
    times, in_job, on_machine = graph.operations.times, graph.operations.facts[JOB_BEFORE], graph.links[BEFORE]
    for operation in order[first : len(times) - 1]:
        ends[operation] = max(ends[in_job[operation]], ends[on_machine[operation]]) + times[operation]
    graph.meter[SPENT] += 1 - first / len(times)


@inline
def find_rests(graph: Graph, last: int) -> None:
    times, in_job, on_machine = graph.operations.times, graph.operations.facts[JOB_AFTER], graph.links[AFTER]
    rests, order = graph.clocks[REST], graph.links[ORDER]
    for position in range(last, -1, -1):
        operation = order[np.uint64(position)]
        rests[operation] = max(rests[in_job[operation]], rests[on_machine[operation]]) + times[operation]
    graph.meter[SPENT] += last / len(times)


@inline
def makespan(graph: Graph, ends: Array) -> float:
    latest = ends[-1]
    for following in graph.operations.firsts[1:]:
        latest = max(latest, ends[following - 1])
    return float(latest)


@inline
def _relocate(links: Array, operation: int, before: int, after: int) -> None:
    links[AFTER, links[BEFORE, operation]] = links[AFTER, operation]
    links[BEFORE, links[AFTER, operation]] = links[BEFORE, operation]
    links[BEFORE, operation], links[AFTER, operation] = before, after
    links[AFTER, before] = links[BEFORE, after] = operation


@routine
def shift(graph: Graph, first: int, last: int, forward: int, keep: bool) -> float:
    """On their machine, `first` goes after `last`, or else `last` before `first`. Returns the makespan.

    Nothing changes unless `keep`, nor if the move would close a cycle.
    """
    links, clocks, moved = graph.links, graph.clocks, first if forward else last
    start, stop, old = (
        int(links[POSITION, first]),
        int(links[POSITION, last]),
        (links[BEFORE, moved], links[AFTER, moved]),
    )
    if first == last:
        return makespan(graph, clocks[END])
    _relocate(links, moved, last if forward else links[BEFORE, first], links[AFTER, last] if forward else first)
    possible, ends = _reorder(graph, start, stop), clocks[END]
    if possible and keep:
        for position in range(start, stop + 1):
            links[ORDER, position] = links[TRIAL, position]
            links[POSITION, links[TRIAL, position]] = position
        find_ends(graph, links[ORDER], start, ends)
        find_rests(graph, stop)
        return makespan(graph, ends)
    if possible:
        ends = clocks[TRIAL_END]
        copy(clocks[END], ends)
        copy(links[ORDER, stop + 1 :], links[TRIAL, stop + 1 :])
        find_ends(graph, links[TRIAL], start, ends)
    _relocate(links, moved, old[0], old[1])
    return makespan(graph, ends)


@inline
def _reorder(graph: Graph, start: int, stop: int) -> bool:
    """In this part of the order, all that must follow its first operation goes to the end."""
    links, in_job = graph.links, graph.operations.facts[JOB_BEFORE]
    order, trial, marks, count = links[ORDER], links[TRIAL], links[MARK], start
    marks[order[start]] = 1
    for operation in order[start + 1 : stop + 1]:
        marks[operation] = marks[in_job[operation]] | marks[links[BEFORE, operation]]
        trial[count] = operation
        count += 1 - int(marks[operation])
    possible = marks[order[stop]] == 0
    for operation in order[start : stop + 1]:
        if marks[operation]:
            trial[count], marks[operation] = operation, 0
            count += 1
    return possible
