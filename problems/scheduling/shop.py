"""A job shop as users give it."""

import dataclasses
import graphlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from problems.core.errors import InputError, first_true
from problems.core.jit.compile import Array
from problems.core.timetable import moment_text
from problems.scheduling.calendars import Calendar

MOST_OPERATIONS = 100_000
RELEASE, DUE, WEIGHT = range(3)  # the columns of `dates`
# The columns of `details`: an option's family and crew, or -1; the time for which it waits even if it could start
# sooner; and the earliest time for its changeover.
FAMILY, CREW, HOLD, CHANGE_FROM = range(4)
NO_DETAILS = (-1, -1, -math.inf, -math.inf)
# The columns of `earlier`: an operation's machine, start and end, or -1 and infinity if it is new; and whether it has
# begun by `now`, and so stays as it is.
OLD_MACHINE, OLD_START, OLD_END, BEGUN = range(4)


@dataclass
class Shop:
    """Operations are numbered job after job. An option is an operation on one of its machines."""

    jobs: Array  # per operation
    options: Array  # rows of operation, machine and time, in the order of the operations
    dates: Array | None = None  # a row per job
    objective: str = "makespan"
    names: dict[str, list[str]] = field(default_factory=dict)  # of each job, operation, machine, family and crew
    time_unit: str | None = None
    clock: bool = False  # whether times are minutes since midnight
    day: int | None = None  # the ordinal of the date that begins at that midnight
    shifts: Array = field(default_factory=lambda: np.empty((0, 3)))  # rows of machine, from and to, in the first week
    downtime: Array = field(default_factory=lambda: np.empty((0, 3)))  # rows of machine, from and to
    # Rows of an operation, and a job that it waits for.
    needs: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    details: Array = field(default_factory=lambda: np.empty((0, 4)))  # a row per option
    changeovers: Array = field(default_factory=lambda: np.empty((0, 0, 0)))  # by machine, and family before and after
    crew_sizes: list[int] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)  # by their titles, a text per option
    now: float | None = None  # the moment of replanning
    earlier: Array | None = None  # the plan that is being changed, with a row per operation
    removed: list[list[str]] = field(default_factory=list)  # its work that is gone: job, operation, machine and time
    change_cost: float | None = None  # what the objective must gain for an operation to move

    def __post_init__(self) -> None:
        if not len(self.details):
            self.details = np.tile(NO_DETAILS, (len(self.options), 1))

    def with_options(self, rows: Array) -> "Shop":
        notes = {title: [texts[row] for row in rows] for title, texts in self.notes.items()}
        return dataclasses.replace(self, options=self.options[rows], details=self.details[rows], notes=notes)

    @property
    def is_plain(self) -> bool:
        """Whether its cost is the longest path through jobs and machines."""
        rules: list[Any] = [self.shifts, self.downtime, self.needs, self.changeovers, self.crew_sizes]
        return self.objective == "makespan" and self.now is None and not any(map(len, rules))

    @cached_property
    def slack(self) -> float:
        """By how much two times may differ and yet be the same in a plan, which is rounded to the second."""
        return 0.02 if self.clock else 1e-8 * float(self.options[:, 2].mean())

    @cached_property
    def firsts(self) -> Array:
        """Each job's first operation, followed by the number of operations."""
        return np.append(0, np.bincount(self.jobs).cumsum())

    @cached_property
    def first_options(self) -> Array:
        """Each operation's first option, followed by the number of options."""
        return np.searchsorted(self.options[:, 0], np.arange(len(self.jobs) + 1))

    @cached_property
    def least_times(self) -> Array:
        return np.minimum.reduceat(self.options[:, 2], self.first_options[:-1])

    @cached_property
    def terms(self) -> Array:
        """As `dates`, whether or not those are given."""
        return np.tile([0, math.inf, 1], (len(self.firsts) - 1, 1)) if self.dates is None else self.dates

    @cached_property
    def old(self) -> Array:
        """As `earlier`, whether or not that is given."""
        return np.tile([-1, math.inf, math.inf, 0], (len(self.jobs), 1)) if self.earlier is None else self.earlier

    @cached_property
    def begun(self) -> Array:
        return self.old[:, BEGUN] > 0

    @cached_property
    def predecessors(self) -> list[list[int]]:
        """For each operation, those that must end before it starts."""
        found = [[before] if follows else [] for before, follows in enumerate(np.diff(self.jobs, prepend=-1) == 0, -1)]
        for operation, job in self.needs.tolist():
            found[operation].append(int(self.firsts[job + 1]) - 1)
        return found

    @cached_property
    def order(self) -> list[int]:
        """All operations, each after its predecessors."""
        sorter = graphlib.TopologicalSorter[int](dict.fromkeys(range(len(self.terms)), ()))
        for operation, job in self.needs.tolist():
            sorter.add(int(self.jobs[operation]), job)
        try:
            return [each for job in sorter.static_order() for each in range(self.firsts[job], self.firsts[job + 1])]
        except graphlib.CycleError as error:
            circle = " needs ".join(self.label("job", job) for job in error.args[1][::-1])
            raise InputError(f"jobs wait for each other in a circle: {circle:.300}") from None

    @cached_property
    def calendars(self) -> list[Calendar]:
        """Of each machine. Those that have the same hours share one."""
        since, known, found = self.old[:, OLD_START].min(initial=0), dict[tuple[bytes, bytes], Calendar](), []
        for machine in range(int(self.options[:, 1].max()) + 1):
            shifts, downtime = (rows[rows[:, 0] == machine, 1:] for rows in (self.shifts, self.downtime))
            if (key := (shifts.tobytes(), downtime.tobytes())) not in known:
                known[key] = Calendar(shifts, downtime, since)
            found.append(known[key])
        return found

    def option_on(self, operation: int, machine: float, start: float) -> int | None:
        """When replanning, the old machine has a second option, which waits for the old start."""
        options = reversed(range(self.first_options[operation], self.first_options[operation + 1]))
        found = [option for option in options if self.options[option, 1] == machine]
        suits = (option for option in found if not start < self.details[option, HOLD] - self.slack)
        return next(suits, found[0]) if found else None

    def lower_bound(self, objective: str) -> float:
        """From each job alone, and for the makespan also from the work of each machine and of all together."""
        if self.begun.any():  # work that is done may have taken less than its time
            return 0.0
        operations, least = self.options[:, 0].astype(np.int64), self.least_times
        machines = np.unique(self.options[:, 1], return_inverse=True)[1]
        sums, terms = np.append(0, least.cumsum()), self.terms
        ends = terms[:, RELEASE] + np.bincount(self.jobs, least)
        if objective != "makespan":
            return float((np.maximum(ends - terms[:, DUE], 0) * terms[:, WEIGHT]).sum())
        heads = sums[:-1] - sums[self.firsts[self.jobs]] + terms[self.jobs, RELEASE]
        tails = sums[self.firsts[self.jobs + 1]] - sums[1:]
        bound = max(ends.max(), heads.min() + sums[-1] / (machines.max() + 1))
        tied = np.bincount(operations)[operations] == 1  # the options without an alternative
        waits = np.full((2, machines.max() + 1), math.inf)
        for row, times in zip(waits, (heads, tails)):
            np.minimum.at(row, machines[tied], times[operations[tied]])
        loads = np.bincount(machines[tied], self.options[tied, 2], waits.shape[1]) + waits.sum(axis=0)
        return float(loads.max(initial=bound, where=np.isfinite(loads)))

    def per_job(self, values: list[Any]) -> list[list[Any]]:
        return [values[first:stop] for first, stop in zip(self.firsts.tolist(), self.firsts[1:].tolist())]

    def flatten(self, solution: Any, what: str) -> list[Any]:
        """Checks that a solution has an entry for each operation of each job, and returns those as one list."""
        counts = np.diff(self.firsts).tolist()
        try:
            found = [len(job) for job in solution]
        except TypeError:
            raise InputError(f"the solution must be a list of {what} per job, got {solution!r:.60}") from None
        if len(found) != len(counts):
            raise InputError(f"the solution has {len(found)} jobs; the problem has {len(counts)}")
        if (job := first_true(np.not_equal(found, counts))) is not None:
            raise InputError(f"job {job} has {found[job]} {what} and {counts[job]} operations")
        return [entry for job in solution for entry in job]

    def label(self, kind: str, number: float) -> str:
        if kind in self.names:
            return self.names[kind][int(number)]
        return f"{kind} {number - self.firsts[self.jobs[int(number)]] if kind == 'operation' else number:.0f}"

    def title(self, operation: int) -> str:
        return f"{self.label('operation', operation)} of {self.label('job', self.jobs[operation])}"

    def moment_text(self, time: float) -> str:
        return moment_text(time, self.clock, self.day)
