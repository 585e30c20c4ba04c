"""All that a run knows between epochs. A checkpoint is a copy of it."""

import copy
import math
from array import array
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algorithms.population import Population
from algorithms.state import State
from islands.config.plan import Plan
from islands.cooperation.coordinator import Coordinator
from islands.cooperation.strategy import EpochReport, Migrant
from islands.driver.answers import Champion, choose_champion, merge_fronts
from islands.island.messages import Found, Report
from problems.core.jit.compile import Array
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
    "allowance",
)
MIGRATIONS = ("epoch", "source", "target", "violation", "cost", "accepted")
_REWOUND = ("islands", "history", "migrations", "stages", "best", "salvage", "rescued", "unfinished")
_STAGE_GROWTH = 1.4  # of the history, from one stage to the next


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

    def last(self, column: str) -> float:
        """0 if there is no row."""
        return self._values[self.columns.index(column) - len(self.columns)] if self._values else 0

    def matrix(self) -> Array:
        return np.array(self._values).reshape(-1, len(self.columns))

    def by_column(self) -> dict[str, Array]:
        return dict(zip(self.columns, self.matrix().T))


@dataclass
class IslandStatus:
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
    suggestions: list[Array] = field(default_factory=list)  # likewise
    snapshot: State | None = None


class Mark(NamedTuple):
    values: dict[str, Any]
    coordinator: tuple[Any, ...]


class RunState:
    def __init__(self, plan: Plan) -> None:
        settings, count = plan.settings, len(plan.team)
        self.islands = [IslandStatus() for _ in range(count)]
        self.coordinator = Coordinator(settings, count, plan.problem.space)
        self.history, self.migrations = Log(HISTORY), Log(MIGRATIONS)
        self.best: Found = (FAILED, None)
        self.salvage: Found = (FAILED, None)  # from an epoch that was not finished
        self.rescued: list[Found] = []  # the same for a front
        # Where the answer cannot be told from the history, its points from time to time, by the history's length.
        costs = (f"cost{index}" for index in range(max(len(plan.problem.objectives), 1)))
        self.stages, self._plan = Log(("rows", "violation", *costs)), plan
        self.seconds = 0.0
        self.unfinished = False  # whether the budget ended within the last epoch, which a resume goes on with
        self.repeatable = True
        self.warnings: list[str] = []
        self.python_from: int | None = None  # the row of the history from which a compiled fitness ran as Python
        self.confirmed: list[Found] | None = None  # the answer as the audit found it, until the next round
        if plan.problem.objectives:
            self.front()  # compiles, before the clock starts

    def mark(self) -> Mark:
        """The present state, for `rewind`."""
        values = {name: getattr(self, name) for name in _REWOUND}
        return Mark(copy.deepcopy(values, {id(each): each for each in self.snapshots()}), self.coordinator.save())

    def rewind(self, mark: Mark) -> None:
        """Forgets the search since the mark. The time that it took stays spent."""
        for status, earlier in zip(self.islands, mark.values["islands"]):
            earlier.recoveries, earlier.node = status.recoveries, status.node
        vars(self).update(mark.values, confirmed=None)
        self.coordinator.restore(mark.coordinator)

    def best_of(self, island: int) -> Migrant | None:
        """From its snapshot, which a checkpoint holds too."""
        status = self.islands[island]
        if not status.snapshot or status.best == FAILED or self._plan.problem.objectives:
            return None
        # Under noise an island's best is its champion, once it has held a contest.
        contested = tuple(status.snapshot.get("toolkit.champion.scores", [FAILED])[0]) < FAILED
        solution = status.snapshot[f"toolkit.{'champion' if contested else 'record'}.solutions"][0]
        solution = solution.astype(self._plan.problem.space.dtype)
        solution.flags.writeable = False
        return Migrant(island, solution, status.best)

    def answer(self) -> list[Found]:
        """As the search has it: the best solution if there is one, or the points of the front."""
        if self._plan.problem.objectives:
            solutions, scores = self.front()
            return list(zip(scores.tolist(), solutions))
        return [best] if (best := self.overall_best())[1] is not None else []

    def reported_best(self) -> Found:
        return self.overall_best() if self.confirmed is None else next(iter(self.confirmed), (FAILED, None))

    def reported_front(self) -> Population:
        return self.front() if self.confirmed is None else merge_fronts(self._plan, [], self.confirmed)

    def front(self) -> Population:
        return merge_fronts(self._plan, self.snapshots(), self.rescued)

    def champion(self) -> Champion:
        return choose_champion(self._plan, self.snapshots())

    def snapshots(self) -> list[State]:
        return [status.snapshot for status in self.islands if status.snapshot]

    def staged_answers(self, front: Population | None = None) -> Array:
        """The rows of `stages`, and last those of the present answer. Passing its `front` saves merging again."""
        earlier = self.stages.matrix()
        return np.vstack((earlier[earlier[:, 0] < len(self.history)], self._stage(front)))

    def _stage(self, front: Population | None = None) -> Array:
        scores = (front or self.front()).scores if self._plan.problem.objectives else [self.overall_best()[0]]
        return np.insert(np.array(scores), 0, len(self.history), axis=1)

    def overall_best(self) -> Found:
        if self._plan.problem.noisy and (found := self.champion().found)[1] is not None:
            return found
        return self.salvage if self.salvage[0] < self.best[0] else self.best

    def rescue(self, reports: list[Report], halted: list[Found]) -> None:
        """Keeps what was found in an epoch that will not be booked."""
        if self._plan.problem.objectives:
            solutions, scores = merge_fronts(self._plan, [report.snapshot for report in reports], self.rescued + halted)
            self.rescued = list(zip(scores.tolist(), solutions))
        else:
            self._salvage([report.best for report in reports] + halted)

    def _salvage(self, candidates: list[Found]) -> None:
        self.salvage = min([*candidates, self.salvage], key=lambda found: found[0])

    def enter(self, reports: list[Report], together: bool) -> None:
        """Books the reports of one round: of all islands if they move `together`, or else of any."""
        self.confirmed = None
        if self.unfinished:
            self.history.drop(len(self.islands))
        cut = any(report.cutoff < math.inf for report in reports)
        self.unfinished = together and not cut and not all(report.complete for report in reports)
        for report in reports:
            self._book(report)
        if self.unfinished:  # kept apart, so that ties fall as in a run that did not stop here
            self._salvage([report.best for report in reports])
            return
        news = []
        for report in reports:
            self.best = report.best if report.best[0] < self.best[0] else self.best
            status = self.islands[report.island]
            news.append(
                EpochReport(
                    report.island,
                    status.epoch,
                    report.emigrants,
                    report.evaluations,
                    report.budget_used,
                    report.diversity,
                )
            )
            status.epoch += 1
        self.coordinator.decide(news, self.best_of)
        for report in reports:
            status = self.islands[report.island]
            status.pending, status.suggestions = self.coordinator.collect(report.island)
        staged = self._plan.problem.objectives or self._plan.problem.noisy
        if staged and len(self.history) >= _STAGE_GROWTH * self.stages.last("rows"):
            self.stages.extend(self._stage().ravel())

    def _book(self, report: Report) -> None:
        status = self.islands[report.island]
        for migrant, accepted in zip(status.pending, report.accepted):
            self.migrations.extend((status.epoch, migrant.source, report.island, *migrant.score[:2], accepted))
            self.islands[migrant.source].sent += 1
            status.accepted += accepted
        status.pending, status.suggestions, status.snapshot = [], [], report.snapshot
        status.evaluations, status.failures, status.best = report.evaluations, report.failures, report.best[0]
        row = (status.epoch, report.island, self.seconds, report.steps, report.evaluations, *status.best)
        self.history.extend(
            (*row, report.diversity, report.cutoff, report.busy, report.ancestor, report.progress, report.allowance)
        )
