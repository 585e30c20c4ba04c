"""The non-dominated solutions found so far. Of those that differ in violation, only the least violating stay."""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.population import Population
from algorithms.state import State, Stateful
from problems.core.compile import Array, copy, inline, kernel, routine
from problems.core.scores import VIOLATION

_COUNT, _DOMINATOR = range(2)
_OLD_WINS, _NEW_WINS = 1, 2  # on some objective
_FAR = 1e15  # its square still fits a float32
_GONE = 2**31 - 1
_BLOCK = 64


class Front(NamedTuple):
    """The archive as kernels see it. Arrays with a row per objective let loops over the points vectorise."""

    solutions: Array
    costs: Array
    violation: Array
    counters: Array
    limit: int
    needs: Array  # this and the rest are scratch for thinning
    scaled: Array  # at least three rows
    squares: Array
    square_bits: Array  # the same memory as whole numbers, which order alike and have a vector minimum


class Archive(Stateful):
    """It grows a quarter past its `limit`, and is then thinned back to it, which shares that work among many."""

    def __init__(self, like: Population, limit: int) -> None:
        """`like` gives the shape and type of a row."""
        room, objectives = limit + limit // 4 + 1, like.scores.shape[1] - 1
        squares = np.zeros(room, np.float32)
        self._front = Front(
            np.zeros((room, like.solutions.shape[1]), like.solutions.dtype),
            np.zeros((objectives, room)),
            np.full(1, math.inf),
            np.zeros(2, np.int64),
            limit,
            np.zeros(room, np.int32),
            np.zeros((max(objectives, 3), room), np.float32),
            squares,
            squares.view(np.int32),
        )

    @property
    def front(self) -> Front:
        return self._front

    @property
    def size(self) -> int:
        return int(self._front.counters[_COUNT])

    def rows(self, which: slice | Array = slice(None)) -> Population:
        """A copy."""
        front = self._front
        costs = front.costs[:, : self.size][:, which].T
        scores = np.empty((len(costs), 1 + costs.shape[1]))
        scores[:, VIOLATION], scores[:, 1:] = front.violation, costs
        return Population(front.solutions[: self.size][which].copy(), scores)

    def offer(self, points: Population) -> int:
        """Returns how many got in."""
        solutions = np.array(points.solutions, self._front.solutions.dtype, order="C")
        return _offer_rows(self._front, solutions, np.array(points.scores, order="C"))

    def thin(self) -> None:
        _thin_now(self._front)

    def state(self) -> State:
        return self.rows()._asdict()

    def restore(self, state: State) -> None:
        front, (solutions, scores) = self._front, (state["solutions"], state["scores"])
        front.counters[_COUNT], front.violation[0] = len(scores), scores[0, VIOLATION] if len(scores) else math.inf
        front.solutions[: len(scores)], front.costs[:, : len(scores)] = solutions, scores[:, 1:].T


@routine
def offer(front: Front, solution: Array, outcome: Array) -> bool:
    finite = outcome[VIOLATION] < math.inf
    for cost in outcome[1:]:
        finite &= abs(cost) < math.inf
    if not finite or outcome[VIOLATION] > front.violation[0]:
        return False
    if outcome[VIOLATION] < front.violation[0]:
        front.violation[0], front.counters[_COUNT] = outcome[VIOLATION], 0
    if _covered(front, outcome):
        return False
    row = front.counters[_COUNT]
    copy(solution, front.solutions[row])
    for objective in range(len(front.costs)):
        front.costs[objective, row] = outcome[1 + objective]
    front.counters[_COUNT] += 1
    if row + 1 == len(front.solutions):
        _thin(front)
    return True


@inline
def _covered(front: Front, outcome: Array) -> bool:
    """Whether a point is as good in all objectives. If none is, those that the newcomer dominates are removed."""
    count, last = front.counters[_COUNT], front.counters[_DOMINATOR]
    if last < count and not _wins(front, last, outcome) & _NEW_WINS:  # a search stays in one region for a while
        return True
    for start in range((count - 1) // _BLOCK * _BLOCK, -1, -_BLOCK):
        stop = min(start + _BLOCK, count)
        for row in range(stop - 1, start - 1 if _any_comparable(front.costs, start, stop, outcome) else stop, -1):
            wins = _wins(front, row, outcome)
            if not wins & _NEW_WINS:
                front.counters[_DOMINATOR] = row
                return True
            if not wins & _OLD_WINS:
                _remove(front, row)
    return False


@inline
def _any_comparable(costs: Array, start: int, stop: int, outcome: Array) -> bool:
    """In the first three objectives. That clears most blocks, in one pass of vector instructions."""
    third = min(len(costs) - 1, 2)
    xs, ys, zs = costs[0, start:stop], costs[1, start:stop], costs[third, start:stop]
    x, y, z, found = outcome[1], outcome[2], outcome[1 + third], 0
    for row in range(len(xs)):
        found += (xs[row] <= x) & (ys[row] <= y) & (zs[row] <= z) | (xs[row] >= x) & (ys[row] >= y) & (zs[row] >= z)
    return found > 0


@inline
def _wins(front: Front, row: int, outcome: Array) -> int:
    wins = 0
    for objective in range(len(front.costs)):
        old, new = front.costs[objective, row], outcome[1 + objective]
        wins |= _OLD_WINS * (old < new) + _NEW_WINS * (new < old)
    return wins


@routine
def _remove(front: Front, row: int) -> None:
    last = front.counters[_COUNT] = front.counters[_COUNT] - 1
    copy(front.solutions[last], front.solutions[row])
    for objective in range(len(front.costs)):
        front.costs[objective, row] = front.costs[objective, last]


@routine
def _thin(front: Front) -> None:
    """Again and again removes the point that another comes nearest to dominating (Li, Yang and Liu, 2014).

    Plain distances would favour stray points far behind the front. The best in each objective stay.
    """
    count, needs = front.counters[_COUNT], front.needs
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
            _remove(front, row)


@routine
def _scale(front: Front) -> None:
    """By the mean deviation, which a few stray points change less than they change the range."""
    count = front.counters[_COUNT]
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
    count, squares, scaled = front.counters[_COUNT], front.squares, front.scaled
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


@kernel
def _offer_rows(front: Front, solutions: Array, scores: Array) -> int:
    taken = 0
    for row in range(len(scores)):
        taken += offer(front, solutions[row], scores[row])
    return taken


@kernel
def _thin_now(front: Front) -> None:
    if front.counters[_COUNT] > front.limit:
        _thin(front)
