"""From a ledger to a result."""

import math
from typing import Any

import numpy as np

from islands.engine.ledger import Ledger, Log
from islands.engine.messages import Plan
from islands.migration.lineage import NATIVE
from islands.result import IslandResult, Result
from problems.core.compile import Array
from problems.core.scores import FAILED

_WHOLE = ("epoch", "island", "steps", "source", "target", "ancestor")


def summarise(plan: Plan, ledger: Ledger, stopped_by: str, startup_seconds: float) -> Result | None:
    """None if nothing has been found that is not NaN."""
    problem, accounts, ((violation, cost), solution) = plan.problem, ledger.accounts, ledger.overall_best()
    if solution is None:
        return None
    islands = [
        IslandResult(
            choice.label,
            problem.value_of(account.best[1]) if account.best < FAILED else None,
            round(account.evaluations),
            account.node,
            account.sent,
            account.accepted,
            account.recoveries,
        )
        for choice, account in zip(plan.team, accounts)
    ]
    return Result(
        problem=problem.name,
        options=problem.options,
        best=problem.value_of(cost),
        solution=problem.present(solution),
        feasible=bool(violation == 0),
        violation=float(violation),
        best_known=problem.best_known,
        seed=plan.settings.seed,
        evaluations=sum(island.evaluations for island in islands),
        failed_evaluations=sum(account.failures for account in accounts),
        epochs=max(account.epoch for account in accounts) + int(ledger.unfinished),
        search_seconds=ledger.seconds,
        startup_seconds=startup_seconds,
        stopped_by=stopped_by,
        islands=islands,
        history=_table(ledger.history, plan),
        migrations=_table(ledger.migrations, plan),
        names=problem.names,
    )


def _table(log: Log, plan: Plan) -> Any:
    import pyarrow

    columns: dict[str, Any] = {}
    values = log.by_column()
    for name, column in values.items():
        missing: Array | None = None
        if name in ("best", "cost"):
            column, missing = plan.problem.ungraded(column), values["violation"] == math.inf
            column = 0.0 - column if plan.problem.maximize else column
        elif name in ("cutoff", "progress"):
            missing = column == math.inf
        elif name == "ancestor":
            missing = column == NATIVE
        columns[name] = pyarrow.array(
            column.astype(np.int64 if name in _WHOLE else bool if name == "accepted" else float), mask=missing
        )
        if name == "island":
            labels = pyarrow.array([choice.label for choice in plan.team])
            columns["algorithm"] = labels.take(columns[name])
    return pyarrow.table(columns)
