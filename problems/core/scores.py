"""Scores, the one rule that orders them, and the meter that counts what they cost.

A score is (violation, cost), with cost always minimised: a maximising problem negates it. Less violation
wins, then less cost. No search meets a NaN: it is stored as FAILED, which every other score beats. A NaN cost
of a solution that breaks a constraint is stored as an infinite one, so that the violation still leads the search.
"""

import math
import sys
from typing import Any

import numpy as np

from problems.core.jit.compile import Array, inline, operation

Score = tuple[float, float]
Outcome = tuple[float, ...]  # a violation, and a cost for each objective
VIOLATION, COST = 0, 1
FAILED = (math.inf, math.inf)
_LARGEST = sys.float_info.max

# The entries of a meter.
# SPENT is work, in full evaluations: an operator that touches k of a cost's n terms is charged k / n.
# FAILURES counts the evaluations that gave NaN.
# REFUND counts the rows that were skipped because a step was being stopped. They are charged to SPENT, so that loops
# which run until a budget is spent still end, and the island subtracts them afterwards.
SPENT, FAILURES, REFUND = range(3)


def new_meter() -> Array:
    return np.zeros(3)


def ranking(scores: Array) -> Array:
    """Row numbers from best to worst. Ties keep their order."""
    return np.lexsort((scores[:, COST], scores[:, VIOLATION]))


@inline
def better(first: Score, second: Score) -> bool:
    return first[0] < second[0] or (first[0] == second[0] and first[1] < second[1])


@inline
def score_at(scores: Array, row: int) -> Score:
    return scores[row, VIOLATION], scores[row, COST]


@inline
def set_score(scores: Array, row: int, score: Score) -> None:
    scores[row, VIOLATION], scores[row, COST] = score


@inline
def best_row(scores: Array) -> int:
    best = 0
    for row in range(1, len(scores)):
        if better(score_at(scores, row), score_at(scores, best)):
            best = row
    return best


@operation
def score_solution(fitness: Any, solution: Array) -> Score:
    """The full evaluation of one solution. A problem implements this or `score_batch`."""
    raise NotImplementedError


@operation
def score_batch(fitness: Any, solutions: Array, scores: Array) -> int:
    """Scores the rows in order and returns how many it did: all, unless the run is being stopped.

    With several objectives, `scores` has a column of costs for each.
    """
    for row in range(len(solutions)):
        set_score(scores, row, score_solution(fitness, solutions[row]))
    return len(solutions)


@inline
def evaluate_rows(fitness: Any, solutions: Array, scores: Array, meter: Array) -> None:
    """Scores every row, charges the meter, and ranks NaN and unevaluated rows last."""
    done = score_batch(fitness, solutions, scores)
    meter[SPENT] += len(solutions)
    meter[REFUND] += len(solutions) - done
    for row in range(done):
        if math.isnan(scores[row, VIOLATION]) or math.isnan(scores[row, COST]):
            violation = scores[row, VIOLATION]
            set_score(scores, row, (min(violation, _LARGEST), math.inf) if violation > 0 else FAILED)
            meter[FAILURES] += 1
        elif scores[row, VIOLATION] > _LARGEST:
            scores[row, VIOLATION] = _LARGEST
    for row in range(done, len(solutions)):
        set_score(scores, row, FAILED)
