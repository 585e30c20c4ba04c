"""The non-dominated solutions found so far. Of those that differ in violation, only the least violating stay."""

import math

import numpy as np

from algorithms.pareto.front import COUNT, DOMINATOR, Front, remove
from algorithms.pareto.thinning import thin_front
from algorithms.population import Population
from algorithms.state import State, Stateful
from problems.core.jit.compile import Array, copy, inline, kernel, routine
from problems.core.scores import VIOLATION

_OLD_WINS, _NEW_WINS = 1, 2  # bit flags: the stored point, or the new one, is better in at least one objective
_BLOCK = 64


class Archive(Stateful):
    """A bounded set of non-dominated solutions.

    It grows to a quarter more than `limit` before it is thinned back, so that many insertions share that work.
    """

    def __init__(self, like: Population, limit: int) -> None:
        """`like` is any population whose rows have the right shape and type."""
        room, objectives = limit + limit // 4 + 1, like.scores.shape[1] - 1
        squares = np.zeros(room, np.float32)
        self.front = Front(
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
    def size(self) -> int:
        return int(self.front.counters[COUNT])

    def rows(self, which: slice | Array = slice(None)) -> Population:
        """Returns a copy of the chosen points."""
        front = self.front
        costs = front.costs[:, : self.size][:, which].T
        scores = np.empty((len(costs), 1 + costs.shape[1]))
        scores[:, VIOLATION], scores[:, 1:] = front.violation, costs
        return Population(front.solutions[: self.size][which].copy(), scores)

    def offer(self, points: Population) -> int:
        """Adds the points that no stored point dominates or equals, and returns how many those were."""
        solutions = np.array(points.solutions, self.front.solutions.dtype, order="C")
        return _offer_rows(self.front, solutions, np.array(points.scores, order="C"))

    def thin(self) -> None:
        _thin_now(self.front)

    def state(self) -> State:
        return self.rows()._asdict()

    def restore(self, state: State) -> None:
        front, (solutions, scores) = self.front, (state["solutions"], state["scores"])
        front.counters[COUNT], front.violation[0] = len(scores), scores[0, VIOLATION] if len(scores) else math.inf
        front.solutions[: len(scores)], front.costs[:, : len(scores)] = solutions, scores[:, 1:].T


@routine
def offer(front: Front, solution: Array, outcome: Array) -> bool:
    """Adds one solution unless it is dominated, and says whether it did. `outcome` is its violation and its costs."""
    finite = outcome[VIOLATION] < math.inf
    for cost in outcome[1:]:
        finite &= abs(cost) < math.inf
    if not finite or outcome[VIOLATION] > front.violation[0]:
        return False
    if outcome[VIOLATION] < front.violation[0]:
        front.violation[0], front.counters[COUNT] = outcome[VIOLATION], 0
    if _is_dominated(front, outcome):
        return False
    row = front.counters[COUNT]
    copy(solution, front.solutions[row])
    for objective in range(len(front.costs)):
        front.costs[objective, row] = outcome[1 + objective]
    front.counters[COUNT] += 1
    if row + 1 == len(front.solutions):
        thin_front(front)
    return True


@inline
def _is_dominated(front: Front, outcome: Array) -> bool:
    """Whether a stored point is as good in all objectives. If none is, those that the new one dominates are removed."""
    count, last = front.counters[COUNT], front.counters[DOMINATOR]
    # A search stays in one region for a while, so the point that dominated last time is tried first.
    if last < count and not _compare(front, last, outcome) & _NEW_WINS:
        return True
    for start in range((count - 1) // _BLOCK * _BLOCK, -1, -_BLOCK):
        stop = min(start + _BLOCK, count)
        for row in range(stop - 1, start - 1 if _any_comparable(front.costs, start, stop, outcome) else stop, -1):
            wins = _compare(front, row, outcome)
            if not wins & _NEW_WINS:
                front.counters[DOMINATOR] = row
                return True
            if not wins & _OLD_WINS:
                remove(front, row)
    return False


@inline
def _any_comparable(costs: Array, start: int, stop: int, outcome: Array) -> bool:
    """Whether any point of a block might dominate the new one or be dominated by it.

    It looks at the first three objectives only, which rules out most blocks in one pass of SIMD instructions.
    """
    third = min(len(costs) - 1, 2)
    xs, ys, zs = costs[0, start:stop], costs[1, start:stop], costs[third, start:stop]
    x, y, z, found = outcome[1], outcome[2], outcome[1 + third], 0
    for row in range(len(xs)):
        found += (xs[row] <= x) & (ys[row] <= y) & (zs[row] <= z) | (xs[row] >= x) & (ys[row] >= y) & (zs[row] >= z)
    return found > 0


@inline
def _compare(front: Front, row: int, outcome: Array) -> int:
    wins = 0
    for objective in range(len(front.costs)):
        old, new = front.costs[objective, row], outcome[1 + objective]
        wins |= _OLD_WINS * (old < new) + _NEW_WINS * (new < old)
    return wins


@kernel
def _offer_rows(front: Front, solutions: Array, scores: Array) -> int:
    taken = 0
    for row in range(len(scores)):
        taken += offer(front, solutions[row], scores[row])
    return taken


@kernel
def _thin_now(front: Front) -> None:
    if front.counters[COUNT] > front.limit:
        thin_front(front)
