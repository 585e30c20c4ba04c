"""The job shop: each job has its own route through the machines, and the makespan is to be least."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from problems.core.errors import InputError, real_number
from problems.core.guard import EvaluationGuard
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.offers import Evaluation, Neighbourhood, Offers, Variation
from problems.core.parts import Decomposition
from problems.core.pictures import Picture, Schedule
from problems.core.problem import BaseProblem, Solution
from problems.core.spaces.basic import Permutation
from problems.core.traits import Structure, Traits
from problems.scheduling.files import exact_times
from problems.scheduling.jobshop import files
from problems.scheduling.jobshop.graph import Operations, new_graph
from problems.scheduling.jobshop.moves import BlockMoves
from problems.scheduling.jobshop.parts import WindowParts
from problems.scheduling.jobshop.relinking import displacements, relink


class JobShop(BaseProblem):
    """`table` has a row of job, machine and time per operation, job after job."""

    type = "jobshop"
    solution_suffix = ".txt"
    nested = True

    def __init__(self, table: Array, name: str = "jobshop") -> None:
        self.name, self.table, self.space = name, table, Permutation(size := len(table))
        self._jobs, self._machines = table[:, 0].astype(np.int64), np.unique(table[:, 1], return_inverse=True)[1]
        self._times, self.whole_costs = exact_times(table[:, 2], 1)
        self._loads, firsts = np.bincount(self._machines), np.append(0, np.bincount(self._jobs).cumsum())
        ranks = (
            np.argsort(np.argsort(self._machines, kind="stable")) - (self._loads.cumsum() - self._loads)[self._machines]
        )
        before, after = np.arange(size) - 1, np.arange(size) + 1
        before[firsts[:-1]] = after[firsts[1:] - 1] = size
        structure = np.pad([self._jobs, self._machines, ranks, before, after], ((0, 0), (0, 1))).astype(np.uint32)
        free = np.zeros((2, max(len(firsts), len(self._loads))), self._times.dtype)
        self.fitness = Operations(np.pad(self._times, (0, 1)), structure, firsts, firsts.copy(), free)

    @staticmethod
    def recognises(document: Document) -> bool:
        return files.is_job_shop(document)

    @classmethod
    def read(cls, document: Document, instance: str | int | None = None) -> "JobShop":
        name, table = files.read_instance(document, instance)
        return cls(table, name)

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        size, jobs, machines = self.space.size, len(self.fitness.firsts) - 1, len(self._loads)
        return Offers(
            Evaluation(fitness=self.fitness, terms=size, per_step=max(600_000 / (size + 100), 20)),
            Neighbourhood(
                moves=BlockMoves(new_graph(self.fitness, meter), int(self._loads.max()), meter),
                size=4 * (jobs + machines),
                always_descend=True,
                kick=6,
                kick_temperature=0.1 * float(self._times.mean()),
                tenure=4 + min(jobs // machines, 10),
            ),
            variation=Variation(recombine=partial(relink, self.fitness, np.zeros((4, size), np.int64), meter)),
        )

    @property
    def traits(self) -> Traits:
        return Traits(Structure.MACHINE_ORDERS, self.space.size)

    def decomposition(self) -> Decomposition:
        return WindowParts(self, JobShop)

    def miniature(self) -> "JobShop":
        generator = np.random.default_rng(0)
        times = generator.integers(1, 9, 16) + 0.5 * (self._times.dtype.kind == "f")
        return JobShop(np.column_stack((np.arange(16) // 4, generator.permutation(16) % 4, times)))

    def distances(self, solution: Array, others: Array) -> Array:
        """The total difference in the operations' places on their machines, as a share of the largest possible."""
        totals = np.empty(len(others))
        displacements(self.fitness, solution, others, np.empty((3, len(solution)), np.int64), totals)
        return totals / max((self._loads**2 // 2).sum(), 1)

    def present(self, vector: Array) -> Solution:
        """Per job, the start time of each operation."""
        starts: list[list[float]] = [[] for _ in self.fitness.firsts[1:]]
        ready, free, times = [0] * len(starts), [0] * len(self._loads), self._times.tolist()
        for job in self._jobs[vector].tolist():
            operation = self.fitness.firsts[job] + len(starts[job])
            starts[job].append(max(ready[job], free[self._machines[operation]]))
            ready[job] = free[self._machines[operation]] = starts[job][-1] + times[operation]
        return starts

    def _flatten(self, solution: Solution) -> Array:
        """Validates the start times per job, and returns them as one array in the order of the operations."""
        counts = np.diff(self.fitness.firsts).tolist()
        try:
            found = [len(job) for job in solution]
        except TypeError:
            raise InputError(f"the solution must be a list of start times per job, got {solution!r:.60}") from None
        if len(found) != len(counts):
            raise InputError(f"the solution has {len(found)} jobs; the problem has {len(counts)}")
        for job in np.flatnonzero(np.not_equal(found, counts))[:1]:
            raise InputError(f"job {job} has {found[job]} start times and {counts[job]} operations")
        return np.array([real_number("a start time", start, 0, 2.0**52) for job in solution for start in job])

    def vector(self, solution: Solution) -> Array:
        starts = self._flatten(solution)
        return np.lexsort((starts + self._times, starts))

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        """The violation is the time by which operations start before their job or their machine is free."""
        starts = self._flatten(solution)
        ends, violation = starts + self._times, 0.0
        for order, owners in (
            (np.arange(len(starts)), self._jobs),
            (np.lexsort((ends, starts, self._machines)), self._machines),
        ):
            early = (ends[order[:-1]] - starts[order[1:]])[np.diff(owners[order]) == 0]
            violation += float(early[early > 1e-12 * ends.max() * (not self.whole_costs)].sum())
        return self.value_of(ends.max()) if ends.max() % 1 == 0 else float(ends.max()), violation

    def arrays(self) -> dict[str, Any]:
        return {"table": self.table, "name": self.name}

    def picture(self, solution: Solution) -> Picture:
        return Schedule(self._jobs, self.table[:, 1], self._flatten(solution), self._times)

    def format_solution(self, solution: Solution, value: float) -> str:
        return "".join(" ".join(map(str, starts)) + "\n" for starts in solution)

    def read_solution(self, path: Path) -> tuple[Solution, str]:
        """A line of start times per job, or the JSON of a result's solution."""
        document = Document(path).without("[],")
        starts, firsts = document.numbers(), self.fitness.firsts
        document.expect(len(starts), self.space.size, "a schedule of this problem")
        for index in np.flatnonzero(starts < 0)[:1]:
            raise document.error(f"the start time {starts[index]:g} is negative", document.line_of(index))
        return [job.tolist() for job in np.split(starts, firsts[1:-1])], ""
