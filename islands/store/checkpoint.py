"""A ledger as a flat set of arrays and plain values, and back.

What is under `private.` belongs to one release. All else is format: solutions in their public form, each
with its score, which is the violation and then the cost, negated for a maximising problem; with several
objectives, a cost for each.
"""

from typing import Any

import numpy as np

from algorithms.state import State, part
from islands.cooperation.strategy import Migrant
from islands.engine.ledger import Account, Ledger
from islands.engine.messages import Plan
from islands.packages import release

_COUNTS = ("epoch", "evaluations", "failures", "sent", "accepted", "recoveries", "node")
# The parts of a snapshot that any release can go on from, by their name in the file.
_PUBLIC = {
    "steps": "steps",
    "meter": "toolkit.meter",
    "best.solutions": "toolkit.record.solutions",
    "best.scores": "toolkit.record.scores",
    "population.solutions": "algorithm.members.solutions",
    "population.scores": "algorithm.members.scores",
    "front.solutions": "toolkit.archive.solutions",  # with several objectives
    "front.scores": "toolkit.archive.scores",
    "champion.solutions": "toolkit.champion.solutions",  # under noise
    "champion.scores": "toolkit.champion.scores",
    "champion.estimate": "toolkit.estimate",
    "resampling": "toolkit.standing",
}


def flatten(ledger: Ledger) -> dict[str, Any]:
    values: dict[str, Any] = {
        "release": release(),
        "seconds": ledger.seconds,
        "unfinished": bool(ledger.unfinished),
        "repeatable": ledger.repeatable,
        "warnings": ledger.warnings,
        "python_from": ledger.python_from,
        **{f"history.{name}": column for name, column in ledger.history.by_column().items()},
        **{f"migrations.{name}": column for name, column in ledger.migrations.by_column().items()},
        **{f"stages.{name}": column for name, column in ledger.stages.by_column().items()},
        **{f"strategy.{name}": array for name, array in ledger.coordinator.state.items()},
        "generators": ledger.coordinator.generators,
        "rescued.scores": np.array([score for score, _ in ledger.rescued]),
        "rescued.solutions": np.array([solution for _, solution in ledger.rescued]),
        "islands": [{key: getattr(account, key) for key in (*_COUNTS, "best")} for account in ledger.accounts],
    }
    for name, (score, solution) in (("best", ledger.best), ("salvage", ledger.salvage)):
        values |= {f"{name}.score": [float(part) for part in score], f"{name}.solution": solution}
    for index, account in enumerate(ledger.accounts):
        waiting = [migrant for batch in ledger.coordinator.mailboxes[index].values() for migrant in batch]
        for name, migrants in (("pending", account.pending), ("mailbox", waiting)):
            values[f"{name}.{index}"] = [(migrant.source, migrant.score) for migrant in migrants]
            if migrants:
                values[f"{name}.{index}.solutions"] = np.array([migrant.solution for migrant in migrants])
        for name, solutions in (("pending", account.suggestions), ("mailbox", ledger.coordinator.suggestions[index])):
            if solutions:
                values[f"{name}.{index}.suggestions"] = np.array(solutions)
        if snapshot := account.snapshot:
            values |= {f"private.{index}.{key}": array for key, array in snapshot.items()}
            for name, key in _PUBLIC.items():
                rows = slice(int(snapshot["residents"])) if name.startswith("population") else ...
                if key in snapshot:
                    values[f"island.{index}.{name}"] = snapshot[key][rows]
    return values


def unflatten(values: dict[str, Any], plan: Plan) -> Ledger:
    ledger, same_release = Ledger(plan), values["release"] == release()
    ledger.seconds, ledger.unfinished = values["seconds"], values["unfinished"]
    ledger.repeatable = values["repeatable"] and same_release
    ledger.warnings, ledger.python_from = values.get("warnings", []), values.get("python_from")
    ledger.history.fill(part(values, "history"))
    ledger.migrations.fill(part(values, "migrations"))
    if "stages.rows" in values:
        ledger.stages.fill(part(values, "stages"))
        ledger.rescued = list(zip(values["rescued.scores"].tolist(), values["rescued.solutions"]))
    ledger.best, ledger.salvage = (
        (tuple(values[f"{name}.score"]), values[f"{name}.solution"]) for name in ("best", "salvage")
    )
    coordinator = ledger.coordinator
    coordinator.state, coordinator.generators = part(values, "strategy"), values.get("generators", 0)
    coordinator.strategy.restore(coordinator.state)
    private = _by_island(part(values, "private")) if same_release else {}
    for index, stored in zip(range(len(plan.team)), values["islands"], strict=True):
        account = ledger.accounts[index] = Account(best=tuple(stored["best"]), **{key: stored[key] for key in _COUNTS})
        account.pending = _migrants(values, f"pending.{index}")
        for migrant in _migrants(values, f"mailbox.{index}"):
            coordinator.mailboxes[index].setdefault(migrant.source, []).append(migrant)
        account.suggestions = list(values.get(f"pending.{index}.suggestions", ()))
        coordinator.suggestions[index] = list(values.get(f"mailbox.{index}.suggestions", ()))
        if f"island.{index}.steps" in values:
            public = {key: values[own] for name, key in _PUBLIC.items() if (own := f"island.{index}.{name}") in values}
            account.snapshot = private.get(index) or public | {
                "residents": np.array(len(public["algorithm.members.scores"]))
            }
    return ledger


def _by_island(entries: State) -> dict[int, State]:
    islands: dict[int, State] = {}
    for name, array in entries.items():
        index, _, key = name.partition(".")
        islands.setdefault(int(index), {})[key] = array
    return islands


def _migrants(values: dict[str, Any], name: str) -> list[Migrant]:
    solutions = values.get(f"{name}.solutions", ())
    return [Migrant(source, solution, tuple(score)) for (source, score), solution in zip(values[name], solutions)]
