"""Gives each operation of a sequence the earliest time that the rules and the operations before it leave.

A solution is a permutation of all options. The first option of an operation chooses its machine. Among those first
options, the k-th of a job stands for the job's k-th operation, and the jobs that it needs are pulled in front of it.
Every schedule in which nothing waits without a reason comes from the sequence of its start times.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, implements, inline, routine
from problems.core.problem import evaluate_batch
from problems.core.scores import FAILED, SPENT, Score, new_meter, score_solution
from problems.scheduling import shop as given
from problems.scheduling.calendars import TINY, WEEK
from problems.scheduling.sequence.ranking import Ranking, new_ranking, ranked
from problems.scheduling.shop import Shop

OPERATION, MACHINE, FAMILY, CREW, JOB = range(5)  # the columns of `options`
# The columns of `times`. OLD_START is infinite on another machine than the old, and NaN for a new operation. Only the
# last operation of a job has a weight.
LENGTH, RELEASE, DUE, WEIGHT, HOLD, CHANGE_FROM, LOST, OLD_START, OLD_END = range(9)
# The rows of `links`. ORDER has the chosen options, and NEW_ORDER the same after a move. POSITION is an operation's
# index in ORDER, and CAUSE the operation for which it has to wait. MARK and SPARE are workspace.
ORDER, NEW_ORDER, POSITION, CAUSE, MARK, SPARE = range(6)
START, END, NEW_END = range(3)  # the rows of `clocks`
_OPENS, _CLOSES, _NEXT_SPAN, _JUMP = range(4)  # the columns of `spans`; _JUMP is a week where the calendar repeats
# A state begins with its totals: the weighted tardiness, the makespan, the operations that have moved, and the time
# that is worked on lost machines.
TARDINESS, MAKESPAN, MOVED, OVERRUN, _TOTALS = range(5)
# Then each machine has these entries: when it is free, its last operation, the family that it is set up for, its span
# of working time, and the weeks to add to that, as a time. Each member of a crew has the first two.
_FREE, _LAST, _TOOLED, _SPAN, _OFFSET, _WIDTH = range(6)
_index: Any = np.uint64  # numba tests a signed index for being negative


class Timing(NamedTuple):
    """The instance, with one schedule. Arrays per operation end with a dummy, which stands for "none"."""

    options: Array
    times: Array
    first_options: Array  # per operation
    firsts: Array  # per job, its first operation
    first_predecessors: Array  # per operation, its first entry in `predecessors`
    predecessors: Array
    spans: Array
    changeovers: Array
    crews: Array  # per crew, its first entry in a state
    begun: int  # so many operations stay at the beginning of the sequence
    slack: float
    tardiness: bool  # whether that is the objective, in place of the makespan
    ranking: Ranking
    links: Array
    clocks: Array
    # The state before every `spacing`-th position, so that a move is timed only from there on. The last row is the
    # state after the sequence that was last timed.
    states: Array
    spacing: int
    meter: Array


def new_timing(shop: Shop, ranking: Ranking, meter: Array) -> Timing:
    size, (operations, machines), calendars = len(shop.jobs), shop.options[:, :2].astype(np.int64).T, shop.calendars
    jobs, details, old = shop.jobs[operations], shop.details, shop.old[operations]
    options = np.column_stack((operations, machines, details[:, [given.FAMILY, given.CREW]], jobs)).astype(np.int64)
    times = np.empty((len(options), 9))
    times[:, [RELEASE, DUE, WEIGHT]] = shop.terms[jobs]
    times[:, RELEASE] = np.maximum(times[:, RELEASE], shop.now or 0)
    times[:, WEIGHT] *= operations + 1 == shop.firsts[jobs + 1]
    times[:, LENGTH], times[:, LOST] = shop.options[:, 2], np.array([each.lost for each in calendars])[machines]
    times[:, [HOLD, CHANGE_FROM]] = details[:, [given.HOLD, given.CHANGE_FROM]]
    times[:, [OLD_START, OLD_END]] = old[:, [given.OLD_START, given.OLD_END]]
    times[old[:, given.OLD_MACHINE] != machines, OLD_START] = math.inf
    times[old[:, given.OLD_MACHINE] < 0, OLD_START] = math.nan

    spans, first_spans = list[Array](), dict[object, int]()
    for calendar in dict.fromkeys(calendars):
        first, count = first_spans.setdefault(calendar, sum(map(len, spans))), len(calendar.opens)
        spans.append(np.column_stack((calendar.opens, calendar.closes, first + 1 + np.arange(count), np.zeros(count))))
        spans[-1][-1, [_NEXT_SPAN, _JUMP]] = first + calendar.first_repeated, WEEK
    state = [0.0] * _TOTALS + [value for each in calendars for value in (0, size, -1, first_spans[each], 0)]
    crews = len(state) + 2 * np.cumsum([0, *shop.crew_sizes])
    state += [0, size] * sum(shop.crew_sizes)
    spacing = max(len(state) // 8, 4)

    predecessors = [own or [size] for own in shop.predecessors]
    links, begun = np.zeros((6, size + 1), np.int64), np.flatnonzero(shop.begun)
    begun = begun[np.argsort(shop.old[begun, given.OLD_START], kind="stable")]
    links[ORDER, : len(begun)] = shop.first_options[begun]
    return Timing(
        np.ascontiguousarray(options),
        times,
        shop.first_options,
        shop.firsts,
        np.cumsum([0, *map(len, predecessors)]),
        np.array([each for own in predecessors for each in own]),
        np.concatenate(spans),
        np.array(shop.changeovers, float, order="C"),
        crews,
        len(begun),
        shop.slack,
        shop.objective != "makespan",
        ranking,
        links,
        np.zeros((3, size + 1)),
        np.tile(state, (size // spacing + 2, 1)),
        spacing,
        meter,
    )


def timed(shop: Shop, solution: Array) -> tuple[Array, Array]:
    """Each operation's option and start time."""
    timing = new_timing(shop, new_ranking(shop), new_meter())
    evaluate_batch(timing, np.array([solution], np.int64), np.empty((1, 2)), timing.meter)
    return timing.links[ORDER, timing.links[POSITION, :-1]], timing.clocks[START, :-1]


@implements(score_solution, Timing)
def score(shop: Timing, solution: Array) -> Score:
    return load(shop, solution)


@inline
def predecessors_of(shop: Timing, operation: int) -> range:
    """Its entries in `predecessors`."""
    return range(shop.first_predecessors[operation], shop.first_predecessors[operation + 1])


@routine
def load(shop: Timing, solution: Array) -> Score:
    links, count = shop.links, shop.begun
    size, order, position = links.shape[1] - 1, links[ORDER], links[POSITION]
    chosen, following, stack = links[CAUSE], links[MARK], links[SPARE]
    for operation in range(size):
        position[operation] = -1
    for index in range(len(solution) - 1, -1, -1):
        chosen[shop.options[solution[index], OPERATION]] = solution[index]
    for index in range(count):
        position[shop.options[order[index], OPERATION]] = index
    copy(shop.firsts, following)
    for option in solution:
        if chosen[shop.options[option, OPERATION]] != option:
            continue
        job = shop.options[option, JOB]
        stack[0] = following[job]
        following[job] += 1
        depth = 1 if position[stack[0]] < 0 else 0
        while depth:
            waiting = -1
            for entry in predecessors_of(shop, stack[depth - 1]):
                waiting = shop.predecessors[entry] if position[shop.predecessors[entry]] < 0 else waiting
            if waiting >= 0:
                stack[depth] = waiting
                depth += 1
            else:
                depth -= 1
                order[count], position[stack[depth]] = chosen[stack[depth]], count
                count += 1
    links[MARK] = 0
    return run(shop, 0, True, math.inf)


@routine
def store(shop: Timing, solution: Array) -> None:
    """The chosen options come first."""
    order, count = shop.links[ORDER], shop.links.shape[1] - 1
    copy(order[:count], solution)
    for option in range(len(solution)):
        if order[shop.links[POSITION, shop.options[option, OPERATION]]] != option:
            solution[count] = option
            count += 1


@routine
def run(shop: Timing, first: int, keep: bool, most_delay: float) -> Score:
    """Times a sequence that has changed from position `first` on: ORDER if it is to be kept, and else NEW_ORDER.

    It gives up once the operations so far end later than they did by `most_delay` in all.
    """
    options, times, state = shop.options, shop.times, shop.states[-1]
    order, ends = shop.links[ORDER if keep else NEW_ORDER], shop.clocks[END if keep else NEW_END]
    size, row, delay = len(order) - 1, first // shop.spacing, 0.0
    first = row * shop.spacing
    copy(shop.states[row], state)
    if not keep:
        copy(shop.clocks[END], ends)
    tardiness, makespan, moved, overrun = state[TARDINESS], state[MAKESPAN], state[MOVED], state[OVERRUN]
    for position in range(first, size):
        if keep and position == row * shop.spacing:
            state[TARDINESS], state[MAKESPAN], state[MOVED], state[OVERRUN] = tardiness, makespan, moved, overrun
            copy(state, shop.states[row])
            row += 1
        option = _index(order[_index(position)])
        operation, family, crew = _index(options[option, OPERATION]), options[option, FAMILY], options[option, CREW]
        machine = _TOTALS + _WIDTH * options[option, MACHINE]
        ready, cause = state[_index(machine)], state[_index(machine + _LAST)]
        if family >= 0:
            tooled, state[_index(machine + _TOOLED)] = int(state[_index(machine + _TOOLED)]), family
            if tooled >= 0 and position >= shop.begun:
                changeover = shop.changeovers[_index(options[option, MACHINE]), _index(tooled), family]
                if changeover > 0:
                    ready = _work(shop, state, machine, max(ready, times[option, CHANGE_FROM]), changeover)[1]
        for entry in predecessors_of(shop, options[option, OPERATION]):
            before = _index(shop.predecessors[_index(entry)])
            cause, ready = float(before) if ends[before] > ready else cause, max(ready, ends[before])
        member = _first_free(shop, state, crew) if crew >= 0 else 0
        if member and state[_index(member)] > ready:
            cause, ready = state[_index(member + _LAST)], state[_index(member)]
        if times[option, RELEASE] > ready:
            cause, ready = float(size), times[option, RELEASE]
        if times[option, HOLD] - shop.slack > ready:
            ready = times[option, HOLD]
        if position < shop.begun:
            start, end = times[option, OLD_START], times[option, OLD_END]
        else:
            start, end = _work(shop, state, machine, ready, times[option, LENGTH])
            if abs(start - times[option, OLD_START]) > shop.slack:
                moved += 1
            if end > times[option, LOST] + 2 * TINY:
                overrun += end - times[option, LOST]
        if member:
            # The one who has waited least takes it, so that the others stay free for operations that start sooner.
            for other in range(shop.crews[crew], shop.crews[crew + 1], 2):
                member = other if state[_index(member)] < state[_index(other)] <= start else member
            state[_index(member)], state[_index(member + _LAST)] = max(end, state[_index(member)]), operation
        delay += end - ends[operation]
        if delay > most_delay:
            shop.meter[SPENT] += (position - first) / size
            return FAILED
        ends[operation] = end
        state[_index(machine)], state[_index(machine + _LAST)] = max(end, state[_index(machine)]), operation
        tardiness += times[option, WEIGHT] * max(end - times[option, DUE], 0.0)
        makespan = max(makespan, end)
        if keep:
            shop.links[POSITION, operation], shop.links[CAUSE, operation] = position, int(cause)
            shop.clocks[START, operation] = start
    shop.meter[SPENT] += 1 - first / size
    state[TARDINESS], state[MAKESPAN], state[MOVED], state[OVERRUN] = tardiness, makespan, moved, overrun
    return overrun, ranked(shop.ranking, tardiness if shop.tardiness else makespan, moved, makespan)


@inline
def _first_free(shop: Timing, state: Array, crew: int) -> int:
    member = shop.crews[crew]
    for other in range(member + 2, shop.crews[crew + 1], 2):
        member = other if state[_index(other)] < state[_index(member)] else member
    return member


@inline
def _work(shop: Timing, state: Array, machine: int, clock: float, length: float) -> tuple[float, float]:
    """The start and the end of work that may begin at `clock`. It moves the machine on to the span in which it ends."""
    span, offset, start = state[_index(machine + _SPAN)], state[_index(machine + _OFFSET)], math.inf
    while True:
        row = _index(int(span))
        clock = max(clock, shop.spans[row, _OPENS] + offset)
        room = shop.spans[row, _CLOSES] + offset - clock
        if length <= room + TINY:
            state[_index(machine + _SPAN)], state[_index(machine + _OFFSET)] = span, offset
            return min(start, clock), clock + length
        if room > TINY:
            start, length = min(start, clock), length - room
        span, offset = shop.spans[row, _NEXT_SPAN], offset + shop.spans[row, _JUMP]
