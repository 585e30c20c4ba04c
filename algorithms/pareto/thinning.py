"""Thinning a front to its limit."""

from typing import Any

import numpy as np

from algorithms.pareto.front import COUNT, Front, remove
from problems.core.jit.compile import Array, inline, routine

_FAR = 1e15  # its square still fits a float32
_GONE = 2**31 - 1
_BLOCK = 64


@routine
def thin_front(front: Front) -> None:
    """Again and again removes the point that another comes nearest to dominating (Li, Yang and Liu, 2014).

    Plain distances would favour stray points far behind the front. The best in each objective stay.
    """
    count, needs = front.counters[COUNT], front.needs
    _scale(front)
    for row in range(count):
        needs[row] = _need(front, row)
    for objective in range(min(len(front.costs), front.limit)):
        needs[_least(front.costs[objective, :count])] = _GONE - 1
    for _ in range(count - front.limit):
        while True:  # a need only grows, so a stale one can wait until it is the least
            row = _least(needs[:count])
            need = _need(front, row)
            if need <= needs[row]:
                break
            needs[row] = need
        needs[row], front.scaled[0, row] = _GONE, 2 * _FAR
    for row in range(count - 1, -1, -1):
        if needs[row] == _GONE:
            remove(front, row)


@routine
def _scale(front: Front) -> None:
    """By the mean deviation, which a few stray points change less than they change the range."""
    count = front.counters[COUNT]
    for objective in range(len(front.costs)):
        costs, mean, deviation = front.costs[objective], 0.0, 1e-300
        for row in range(count):
            mean += costs[row] / count
        for row in range(count):
            deviation += abs(costs[row] - mean) / count
        for row in range(count):
            scaled = (costs[row] - mean) / deviation
            front.scaled[objective, row] = scaled if abs(scaled) < _FAR else 0.0


@routine
def _need(front: Front, row: int) -> int:
    """The least square of the distance by which another point falls short of dominating this one, as its bits."""
    count, squares, scaled = front.counters[COUNT], front.squares, front.scaled
    xs, ys, zs = scaled[0], scaled[1], scaled[2]
    x, y, z = xs[row], ys[row], zs[row]
    for other in range(count):
        squares[other] = _lag(xs[other], x) + _lag(ys[other], y) + _lag(zs[other], z)
    for objective in range(3, len(scaled)):
        others, own = scaled[objective], scaled[objective, row]
        for other in range(count):
            squares[other] += _lag(others[other], own)
    squares[row] = np.inf
    return _lowest(front.square_bits[:count])


@inline
def _lag(other: float, own: float) -> float:
    lag: Any = other - own if other > own else np.float32(0)
    return lag * lag


@routine
def _lowest(values: Array) -> Any:
    lowest = values[0]
    for index in range(len(values)):
        lowest = min(lowest, values[index])
    return lowest


@routine
def _least(values: Array) -> int:
    """Where the lowest value is."""
    lowest, start = _lowest(values), 0
    while _lowest(values[start : start + _BLOCK]) != lowest:
        start += _BLOCK
    while values[start] != lowest:
        start += 1
    return start
