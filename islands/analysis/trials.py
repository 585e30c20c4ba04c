"""One run of a comparison, and what is kept of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from problems.core.compile import Array
from problems.core.scores import FAILED


class Key(NamedTuple):
    problem: int
    arm: int
    run: int


@dataclass(frozen=True)
class Trial:
    """Costs are as searches see them: negated for a maximising problem."""

    seed: int
    violation: float
    cost: float
    solution: Array | None
    evaluations: int
    seconds: float
    accepted: int
    curve: Array  # a row of seconds, evaluations and cost for each new feasible best

    @classmethod
    def of(cls, plan: Plan, ledger: Ledger) -> "Trial":
        ((violation, cost), solution), history = ledger.overall_best(), ledger.history.by_column()
        history["best"] = plan.problem.ungraded(history["best"])
        rows = new_bests(history["violation"], history["best"], history["seconds"])
        rows = rows[history["violation"][rows] == 0]
        work = total_evaluations(history["island"], history["evaluations"], history["seconds"])
        return cls(
            seed=plan.settings.seed,
            violation=float(violation),
            cost=float(plan.problem.ungraded(cost)),
            solution=solution,
            evaluations=sum(round(account.evaluations) for account in ledger.accounts),
            seconds=ledger.seconds,
            accepted=sum(account.accepted for account in ledger.accounts),
            curve=np.column_stack((history["seconds"][rows], work[rows], history["best"][rows])),
        )


def new_bests(violations: Array, costs: Array, seconds: Array) -> Array:
    """The rows of a history that beat all before. Of rows that were booked together, only the best counts."""
    rows, record = [], FAILED
    for row in np.lexsort((costs, violations, seconds)).tolist():
        if (violations[row], costs[row]) < record:
            record = violations[row], costs[row]
            rows.append(row)
    return np.array(rows, np.int64)


def total_evaluations(islands: Array, evaluations: Array, seconds: Array) -> Array:
    """For each row of a history, the evaluations of all islands when it was booked."""
    added = np.empty(len(islands))
    for island in np.unique(islands):
        added[islands == island] = np.diff(evaluations[islands == island], prepend=0)
    return added.cumsum()[np.searchsorted(seconds, seconds, side="right") - 1]
