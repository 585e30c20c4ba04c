"""Thinning a front to its limit."""

from typing import Any

import numpy as np

from algorithms.pareto.front import COUNT, Front, remove
from problems.core.jit.compile import Array, inline, routine

_FAR = 1e15  # a bound on normalised costs, small enough that its square fits a float32
_REMOVED = 2**31 - 1  # the isolation that marks a removed point; one less marks a point that must stay
_BLOCK = 64


@routine
def thin_front(front: Front) -> None:
    """Repeatedly removes the point that another comes nearest to dominating, until `limit` are left.

    This is shift-based density estimation (Li, Yang and Liu, 2014). Plain distances would favour outliers far behind
    the front. The best point in each objective stays.
    """
    count, isolation = front.counters[COUNT], front.isolation
    _scale(front)
    for row in range(count):
        isolation[row] = _shifted_distance(front, row)
    for objective in range(min(len(front.costs), front.limit)):
        isolation[_argmin(front.costs[objective, :count])] = _REMOVED - 1
    for _ in range(count - front.limit):
        while True:  # removals only increase isolation, so a value is updated only when it is the smallest
            row = _argmin(isolation[:count])
            distance = _shifted_distance(front, row)
            if distance <= isolation[row]:
                break
            isolation[row] = distance
        isolation[row], front.scaled[0, row] = _REMOVED, 2 * _FAR
    for row in range(count - 1, -1, -1):
        if isolation[row] == _REMOVED:
            remove(front, row)


@routine
def _scale(front: Front) -> None:
    """Normalises each objective by its mean absolute deviation, which outliers affect less than the range."""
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
def _shifted_distance(front: Front, row: int) -> int:
    """Returns the least squared distance by which another point falls short of dominating this one.

    The result is the bit pattern of a float32, as an integer.
    """
    count, squares, scaled = front.counters[COUNT], front.squares, front.scaled
    xs, ys, zs = scaled[0], scaled[1], scaled[2]
    x, y, z = xs[row], ys[row], zs[row]
    for other in range(count):
        squares[other] = _squared_excess(xs[other], x) + _squared_excess(ys[other], y) + _squared_excess(zs[other], z)
    for objective in range(3, len(scaled)):
        others, own = scaled[objective], scaled[objective, row]
        for other in range(count):
            squares[other] += _squared_excess(others[other], own)
    squares[row] = np.inf
    return _minimum(front.square_bits[:count])


@inline
def _squared_excess(other: float, own: float) -> float:
    excess: Any = other - own if other > own else np.float32(0)
    return excess * excess


@routine
def _minimum(values: Array) -> Any:
    lowest = values[0]
    for index in range(len(values)):
        lowest = min(lowest, values[index])
    return lowest


@routine
def _argmin(values: Array) -> int:
    """Returns the index of the first minimum. It searches block by block, because `_minimum` vectorises."""
    lowest, start = _minimum(values), 0
    while _minimum(values[start : start + _BLOCK]) != lowest:
        start += _BLOCK
    while values[start] != lowest:
        start += 1
    return start
