"""All that a run knows between epochs. A checkpoint is a copy of it."""

import math
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.state import State
from islands.engine.base import Found
from islands.engine.messages import Plan, Report
from islands.migration.coordinator import Coordinator, Migrant
from islands.migration.topologies import Topology
from problems.core.compile import Array
from problems.core.scores import FAILED, Score

HISTORY = (
    "epoch",
    "island",
    "seconds",
    "steps",
    "evaluations",
    "violation",
    "best",
    "diversity",
    "cutoff",
    "busy",
    "ancestor",
    "progress",
)
MIGRATIONS = ("epoch", "source", "target", "violation", "cost", "accepted")


class Log:
    """Rows of numbers, at eight bytes each."""

    def __init__(self, columns: tuple[str, ...]) -> None:
        self.columns, self._values = columns, array("d")

    def __len__(self) -> int:
        return len(self._values) // len(self.columns)

    def extend(self, values: Any) -> None:
        self._values.extend(values)

    def fill(self, columns: dict[str, Array]) -> None:
        """A column that an earlier release did not have is infinite, which stands for no value."""
        absent = np.full(len(columns[self.columns[0]]), math.inf)
        self._values.frombytes(np.column_stack([columns.get(name, absent) for name in self.columns]).tobytes())

    def drop(self, rows: int) -> None:
        del self._values[len(self._values) - rows * len(self.columns) :]

    def matrix(self) -> Array:
        return np.array(self._values).reshape(-1, len(self.columns))

    def by_column(self) -> dict[str, Array]:
        return dict(zip(self.columns, self.matrix().T))


@dataclass
class Account:
    """One island's standing."""

    epoch: int = 0  # the next, or the unfinished one
    evaluations: float = 0
    failures: int = 0
    best: Score = FAILED
    sent: int = 0
    accepted: int = 0
    recoveries: int = 0
    node: str = ""
    pending: list[Migrant] = field(default_factory=list)  # to be handed over with its next order
    snapshot: State | None = None


class Ledger:
    def __init__(self, plan: Plan) -> None:
        settings, count = plan.settings, len(plan.team)
        self.accounts = [Account() for _ in range(count)]
        self.coordinator = Coordinator(Topology(settings.topology, count, settings.seed), count, settings.interval)
        self.history, self.migrations = Log(HISTORY), Log(MIGRATIONS)
        self.best: Found = (FAILED, None)
        self.salvage: Found = (FAILED, None)  # from an epoch that was not finished
        self.seconds = 0.0
        self.unfinished = False  # whether the budget ended within the last epoch, which a resume goes on with
        self.repeatable = True

    def overall_best(self) -> Found:
        return self.salvage if self.salvage[0] < self.best[0] else self.best

    def rescue(self, candidates: list[Found]) -> None:
        self.salvage = min([*candidates, self.salvage], key=lambda found: found[0])

    def enter(self, reports: list[Report], together: bool) -> None:
        """Books the reports of one round: of all islands if they move `together`, or else of any."""
        if self.unfinished:
            self.history.drop(len(self.accounts))
        cut = any(report.cutoff < math.inf for report in reports)
        self.unfinished = together and not cut and not all(report.complete for report in reports)
        for report in reports:
            self._book(report)
        if self.unfinished:  # kept apart, so that ties fall as in a run that did not stop here
            self.rescue([report.best for report in reports])
            return
        for report in reports:
            self.best = report.best if report.best[0] < self.best[0] else self.best
            self.coordinator.post(report.island, self.accounts[report.island].epoch, report.emigrants)
        for report in reports:
            self.accounts[report.island].epoch += 1
            self.accounts[report.island].pending = self.coordinator.collect(report.island)

    def _book(self, report: Report) -> None:
        account = self.accounts[report.island]
        for migrant, accepted in zip(account.pending, report.accepted):
            self.migrations.extend((account.epoch, migrant.source, report.island, *migrant.score, accepted))
            self.accounts[migrant.source].sent += 1
            account.accepted += accepted
        account.pending, account.snapshot = [], report.snapshot
        account.evaluations, account.failures, account.best = (
            report.evaluations,
            report.failures,
            report.best[0],
        )
        row = (account.epoch, report.island, self.seconds, report.steps, report.evaluations, *account.best)
        self.history.extend((*row, report.diversity, report.cutoff, report.busy, report.ancestor, report.progress))
