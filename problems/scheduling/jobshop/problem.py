"""The job shop: each job has its own route through the machines, and the makespan is to be least."""

from functools import partial

import numpy as np

from problems.core.errors import first_true
from problems.core.greedy import greedy_first
from problems.core.guard import EvaluationGuard
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.offers import Offers
from problems.core.parts import Decomposition
from problems.core.problem import Solution
from problems.core.spaces.basic import Permutation
from problems.core.traits import Structure
from problems.scheduling.bookings import start_times
from problems.scheduling.dispatching import best_dispatch
from problems.scheduling.files import exact_times
from problems.scheduling.jobshop import files
from problems.scheduling.jobshop.graph import new_graph, new_operations
from problems.scheduling.jobshop.moves import BlockMoves
from problems.scheduling.jobshop.parts import WindowParts
from problems.scheduling.jobshop.relinking import displacements, relink
from problems.scheduling.shop import Shop
from problems.scheduling.shop_problem import ShopProblem

_MOST_FOR_RANDOM = 600  # operations; up to here, a search soon makes up for a random start


class JobShop(ShopProblem):
    """`table` has a row of job, machine and time per operation, job after job."""

    type = "jobshop"
    recognises = staticmethod(files.is_job_shop)
    structure = Structure.MACHINE_ORDERS

    def __init__(self, table: Array, name: str = "jobshop") -> None:
        self.name, self.table, self.space = name, table, Permutation(size := len(table))
        self._jobs, self._machines = table[:, 0].astype(np.int64), np.unique(table[:, 1], return_inverse=True)[1]
        self._times, self.whole_costs = exact_times(table[:, 2], 1)
        self._loads = np.bincount(self._machines)
        self.shop = Shop(self._jobs, np.column_stack((np.arange(size), table[:, 1:])))
        self.fitness = new_operations(self._jobs, self._machines, self._times)

    @classmethod
    def read(cls, document: Document, instance: str | int | None = None) -> "JobShop":
        name, table = files.read_instance(document, instance)
        return cls(table, name)

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        moves = BlockMoves(new_graph(self.fitness, meter), int(self._loads.max()), meter)
        offers = self._offers_with(moves, least_tenure=4)
        if self.space.size > _MOST_FOR_RANDOM:
            offers.construct = greedy_first(lambda: best_dispatch(self.shop)[0], self.space, meter)
        offers.recombine = partial(relink, self.fitness, np.zeros((4, self.space.size), np.int64), meter)
        return offers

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

    def take_apart(self, solution: Solution) -> tuple[Array, Array]:
        return np.arange(self.space.size), start_times(self.shop.flatten(solution, "start times"))

    def put_together(self, chosen: Array, starts: Array) -> Solution:
        return self.shop.per_job([start if start % 1 else int(start) for start in starts.tolist()])

    def vector(self, solution: Solution) -> Array:
        bookings = self.bookings(solution)
        return np.lexsort((bookings.ends, bookings.starts))

    def format_solution(self, solution: Solution, value: float) -> str:
        return "".join(" ".join(map(str, starts)) + "\n" for starts in solution)

    def parse_solution(self, document: Document) -> Solution:
        """A line of start times per job, or the JSON of a result's solution."""
        document = document.without("[],")
        starts = document.numbers()
        document.expect(len(starts), self.space.size, "a schedule of this problem")
        if (index := first_true((starts < 0) | (starts > 2.0**52))) is not None:
            fault = "is negative" if starts[index] < 0 else "is too large to be exact"
            raise document.error(f"the start time {starts[index]:g} {fault}", document.line_of(index))
        return self.shop.per_job(starts.tolist())
