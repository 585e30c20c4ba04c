"""Completion times in a flow shop, and the best place for a job.

Row k of `heads` holds when each machine finishes the first k jobs. Row k of `tails` holds how long the jobs
from k on need from each machine to the end. Together they give the makespan of every insertion of a job in
O(jobs * machines) (Taillard, 1990). `shop` is a `ShopMoves`.
"""

import math
from typing import Any

from problems.core.jit.compile import Array, copy, inline, routine
from problems.core.jit.random import uniform
from problems.core.jit.simd import WIDTH, larger, load, spread, store, where_less
from problems.core.scores import SPENT

# The rows of `batch`, which has a column per SIMD lane: the place from which a job is taken, the least makespan after
# moving it, and the place that gives that makespan.
PLACE, SPAN, TARGET = range(3)


@inline
def advance(before: Array, times: Array, after: Array) -> float:
    """Writes to `after` when each machine finishes a job that follows the completion times `before`.

    Returns the time at which the job leaves the last machine.
    """
    done = after[0] = before[0] + times[0]
    for machine in range(1, len(times)):
        done = after[machine] = max(done, before[machine]) + times[machine]
    return done


@routine
def fill_tables(shop: Any, order: Array) -> None:
    """Computes `heads` for the order, and `tails` too if the objective is the makespan."""
    times, tails, machines = shop.times, shop.tails, shop.times.shape[1]
    for index in range(len(order)):
        advance(shop.heads[index], times[order[index]], shop.heads[index + 1])
    tails[len(order)] = 0
    for index in range(-1 if shop.flow_time else len(order) - 1, -1, -1):
        row, later, own = tails[index], tails[index + 1], times[order[index]]
        rest = row[machines - 1] = later[machines - 1] + own[machines - 1]
        for machine in range(machines - 2, -1, -1):
            rest = row[machine] = max(rest, later[machine]) + own[machine]
    shop.meter[SPENT] += (1 if shop.flow_time else 2) * len(order) / len(times)


@routine
def best_place(shop: Any, order: Array, job: int, random: Array) -> tuple[int, float]:
    """Where in a partial order a job costs least, and the cost then. Ties are broken at random."""
    fill_tables(shop, order)
    own, heads, tails, row = shop.times[job], shop.heads, shop.tails, shop.row
    best, lowest, ties, earlier, rows = 0, math.inf, 0, 0.0, len(order) + 1
    for place in range(len(order) + 1):
        cost = earlier + advance(heads[place], own, row)
        if shop.flow_time:
            for index in range(place, len(order)):
                cost += advance(row, shop.times[order[index]], row)
                rows += 1
                if cost > lowest:
                    break
            earlier += heads[min(place + 1, len(order)), -1]
        else:
            span = row[0] + tails[place, 0]
            for machine in range(1, len(own)):
                span = max(span, row[machine] + tails[place, machine])
            cost = span
        ties = 1 if cost < lowest else ties + (cost == lowest)
        if cost < lowest or (cost == lowest and uniform(random) * ties < 1):
            best, lowest = place, cost
    shop.meter[SPENT] += rows / len(shop.times)
    return best, lowest


@routine
def best_places(shop: Any, order: Array, pivot: int) -> None:
    """Finds the best new place for several jobs at once, one in each SIMD lane. Only for the makespan.

    The jobs are those at the places in `batch[PLACE]`. Each job's least makespan over all other places goes to
    `batch[SPAN]`, and that place to `batch[TARGET]`. Among equally good places, the last one up to `pivot` wins, or
    else the first one after it, so a random pivot breaks ties at random.
    """
    times, tails, heads, own, batch = (
        shop.times,
        shop.lane_tails,
        shop.lane_heads,
        shop.lane_times,
        shop.batch,
    )
    size, machines = times.shape
    places, zero = load(batch[PLACE], 0), spread(times, 0)
    for lane in range(WIDTH):
        for machine in range(machines):
            own[machine * WIDTH + lane] = times[order[int(batch[PLACE, lane])], machine]
    # Each lane sees the order without its own job. At `index` it has `order[index]` if that comes before the job's
    # place, and otherwise `order[index + 1]`.
    for index in range(size - 2, -1, -1):
        here, same, following = spread(times, index), times[order[index]], times[order[index + 1]]
        rest, row, later = zero, tails[index], tails[index + 1]
        for machine in range(machines - 1, -1, -1):
            time = where_less(here, places, spread(times, same[machine]), spread(times, following[machine]))
            rest = larger(rest, load(later, machine * WIDTH)) + time
            store(row, machine * WIDTH, rest)
    heads[:] = 0
    never = spread(times, shop.ceiling)
    lowest, targets = never, places
    for index in range(size):
        here, same, following = (
            spread(times, index),
            times[order[index]],
            times[order[min(index + 1, size - 1)]],
        )
        inserted, done, span, row = zero, zero, zero, tails[index]
        for machine in range(machines):
            head = load(heads, machine * WIDTH)
            inserted = larger(inserted, head) + load(own, machine * WIDTH)
            span = larger(span, inserted + load(row, machine * WIDTH))
            time = where_less(here, places, spread(times, same[machine]), spread(times, following[machine]))
            done = larger(done, head) + time
            store(heads, machine * WIDTH, done)
        span = where_less(here, places, span, where_less(places, here, span, never))
        early = index <= pivot
        targets = where_less(lowest, span, targets, here) if early else where_less(span, lowest, here, targets)
        lowest = where_less(span, lowest, span, lowest)
    store(batch[SPAN], 0, lowest)
    store(batch[TARGET], 0, targets)
    shop.meter[SPENT] += 3 * WIDTH


@routine
def cost_after(shop: Any, order: Array, cost: float, source: int, target: int) -> float:
    """The cost after moving a job from `source` to `target`. `heads` and `tails` must be up to date for `order`."""
    first, last, row = min(source, target), max(source, target), shop.row
    stop = len(order) if shop.flow_time else last + 1
    copy(shop.heads[first], row)
    for index in range(first, stop):
        moved = index + (1 if source < target else -1) if index <= last else index
        done = advance(row, shop.times[order[source if index == target else moved]], row)
        cost += done - shop.heads[index + 1, -1]
    shop.meter[SPENT] += (stop - first + 1) / len(order)
    if shop.flow_time:
        return cost
    span = row[0] + shop.tails[stop, 0]
    for machine in range(1, len(row)):
        span = max(span, row[machine] + shop.tails[stop, machine])
    return float(span)
