"""Schedules by priority rules: a machine that falls free starts the most urgent operation that waits for it."""

import heapq
import math
from collections import defaultdict

import numpy as np

from problems.core.jit.compile import Array
from problems.scheduling.shop import DUE, RELEASE, WEIGHT, Bookings, Shop

_READY, _FREE = range(2)  # events; at equal times, operations join their queues before a machine chooses


def best_dispatch(shop: Shop) -> tuple[Array, Array]:
    """The operations in the order of their starts, and each one's option, by the rule that does best on this shop."""
    schedules = [_dispatch(shop, priorities) for priorities in _rules(shop)]
    order, chosen, _ = min(schedules, key=lambda each: Bookings(shop, each[1], each[2]).cost)
    return order, chosen


def _rules(shop: Shop) -> list[Array]:
    """Each has a priority for each operation, and the lowest goes first."""
    least = np.minimum.reduceat(shop.options[:, 2], _first_options(shop)[:-1])
    sums = np.append(0, least.cumsum())
    left = sums[shop.firsts[shop.jobs + 1]] - sums[:-1]  # the job's work from this operation on
    if shop.objective == "makespan":
        return [-left, least - left, least]
    due, weight = shop.terms[shop.jobs, DUE], np.maximum(shop.terms[shop.jobs, WEIGHT], 1e-100)
    return [due, due - left, np.where(np.isfinite(due), left / weight, math.inf)]


def _first_options(shop: Shop) -> Array:
    return np.searchsorted(shop.options[:, 0], np.arange(len(shop.jobs) + 1))


def _dispatch(shop: Shop, priorities: Array) -> tuple[Array, Array, Array]:
    """The order, the options and the start times. An operation picks its machine as soon as it is ready."""
    firsts, urgency, jobs = _first_options(shop).tolist(), priorities.tolist(), [*shop.jobs.tolist(), -1]
    machines, times = shop.options[:, 1].astype(np.int64).tolist(), shop.options[:, 2].tolist()
    releases = zip(shop.terms[:, RELEASE].tolist(), shop.firsts.tolist())
    events = sorted((release, _READY, urgency[first], first) for release, first in releases)
    queues: dict[int, list[tuple[float, int]]] = defaultdict(list)
    backlogs, busy = defaultdict[int, float](float), set[int]()  # when each machine will have emptied its queue
    order, chosen, starts = [], [0] * len(urgency), [0.0] * len(urgency)
    usual = float(np.mean(times)) or 1
    while events:
        now, event, _, which = heapq.heappop(events)
        if event == _READY:
            options = range(firsts[which], firsts[which + 1])
            waits = [max(backlogs[machines[option]] - now, 0) for option in options]
            # The longer the queues are, the more a slow machine delays the operations that follow.
            factor = math.sqrt(1 + min(waits) / usual)
            _, wait, option = min((wait + factor * times[each], wait, each) for wait, each in zip(waits, options))
            chosen[which], machine = option, machines[option]
            backlogs[machine] = now + wait + times[option]
            heapq.heappush(queues[machine], (urgency[which], which))
            if machine not in busy:
                busy.add(machine)
                heapq.heappush(events, (now, _FREE, 0, machine))
        elif queues[which]:
            order.append(operation := heapq.heappop(queues[which])[1])
            starts[operation], end = now, now + times[chosen[operation]]
            heapq.heappush(events, (end, _FREE, 0, which))
            if jobs[operation + 1] == jobs[operation]:
                heapq.heappush(events, (end, _READY, urgency[operation + 1], operation + 1))
        else:
            busy.remove(which)
    return np.array(order), np.array(chosen), np.array(starts)
