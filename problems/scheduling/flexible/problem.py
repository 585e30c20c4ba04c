"""The flexible job shop: an operation may run on any of several machines. It may have due times and further rules."""

import dataclasses
import math
import os
from functools import partial
from typing import Any, Self

import numpy as np

from problems.core.errors import InputError, real_number, whole_number
from problems.core.greedy import greedy_first
from problems.core.guard import EvaluationGuard
from problems.core.io.plans import PlanTable
from problems.core.io.sheets import Sheet
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.offers import Offers
from problems.core.parts import Decomposition
from problems.core.problem import Solution
from problems.core.scores import new_meter
from problems.core.spaces.basic import Permutation
from problems.core.traits import Structure, Traits
from problems.scheduling.bookings import start_times
from problems.scheduling.dispatching import best_dispatch
from problems.scheduling.files import exact_times
from problems.scheduling.flexible import files
from problems.scheduling.flexible.encoding import ChoiceParts, Encoding
from problems.scheduling.flexible.graph import Choices
from problems.scheduling.flexible.moves import FlexibleMoves
from problems.scheduling.jobshop.graph import END, JOB_BEFORE, RANK, new_graph, new_operations
from problems.scheduling.sequence.annealing import anneal
from problems.scheduling.sequence.ranking import Ranking, new_ranking, objective_in, ranked
from problems.scheduling.sequence.timing import Timing, new_timing, timed
from problems.scheduling.shop import RELEASE, WEIGHT, Shop
from problems.scheduling.shop_plans import replanned
from problems.scheduling.shop_problem import ShopProblem
from problems.scheduling.shop_table import is_shop_table, objective_of, read_shop_table

# Operations, by the objective. Up to here, a search soon makes up for a random start.
_MOST_FOR_RANDOM = {"makespan": 300, "tardiness": 100}
Location = str | os.PathLike[str] | None


class FlexibleShop(ShopProblem):
    """A plain shop is searched as a graph, and any other as a sequence. A part has the `ranking` of its whole."""

    type = "flexible-jobshop"
    nested = 2
    fitness: Choices | Timing

    def __init__(self, shop: Shop, name: str = "flexible-jobshop", ranking: Ranking | None = None) -> None:
        self.name, self.shop, self.space = name, shop, Permutation(len(shop.options))
        self._encoding, terms, tardiness = Encoding(shop), shop.terms, shop.objective == "tardiness"
        summed = terms[:, WEIGHT].sum() if tardiness else 1
        times, self.whole_costs = exact_times(np.append(shop.options[:, 2], terms[:, RELEASE]), summed)
        self._times, self._releases = np.split(times.astype(float), [len(shop.options)])
        self._ranking = None if shop.is_plain else ranking or new_ranking(shop)
        if self._ranking:
            self.whole_costs = self.has_tie_break = self._ranking.exact and self._ranking.steps == 1
        self.fitness = new_timing(shop, self._ranking, new_meter()) if self._ranking else self._choices(new_meter())

    def _choices(self, meter: Array) -> Choices:
        """With a graph of its own."""
        shop, machines, size = self.shop, self._encoding.machines, len(self.shop.jobs)
        operations = new_operations(shop.jobs, np.zeros(size, np.int64), np.zeros(size))
        releases = size + 1 + np.arange(len(shop.terms))
        operations.structure[JOB_BEFORE, shop.firsts[:-1]] = releases
        operations.structure[RANK, :size] = np.arange(size)
        graph = new_graph(operations, meter, extra=len(releases) + machines.max() + 1)
        graph.clocks[END, releases] = self._releases
        options = np.array([shop.options[:, 0], machines], np.uint32)
        return Choices(graph, options, self._times, shop.first_options, np.zeros(size, np.int64))

    @staticmethod
    def recognises(document: Sheet) -> bool:
        return is_shop_table(document) or files.is_flexible_shop(document)

    @classmethod
    def read(
        cls,
        document: Sheet,
        objective: str = "auto",
        start: float | str | None = None,
        now: float | str | None = None,
        change_cost: float | None = None,
        machines: Location = None,
        downtime: Location = None,
        changeovers: Location = None,
        crews: Location = None,
    ) -> "FlexibleShop":
        """Reads a standard file or a table. With due times the objective is the tardiness, and else the makespan."""
        sides = {"machines": machines, "downtime": downtime, "changeovers": changeovers, "crews": crews}
        is_meant = document.inputs.answers.given or any(each is not None for each in (start, now, *sides.values()))
        if change_cost is not None and now is None:
            raise InputError("change_cost: it goes with replanning; give now too")
        if is_meant or document.suffix == ".csv" or is_shop_table(document):
            shop = read_shop_table(document, objective, start, now, sides)
            shop.change_cost = None if change_cost is None else real_number("change_cost", change_cost, 0, 10**6)
            return cls(shop, document.stem)
        objective_of(objective, dated=False)
        return cls(files.read_shop(document), document.stem)

    @property
    def awaits_plan(self) -> bool:
        return self.shop.now is not None and self.shop.earlier is None

    def replanned(self, plan: PlanTable) -> "FlexibleShop":
        problem = FlexibleShop(replanned(self.shop, plan), self.name)
        problem.reading, problem.warnings = self.reading, self.warnings
        return problem

    def prepare(self) -> None:
        """Islands never present a solution, so their rehearsal does not compile that."""
        (small := self.miniature()).present(np.arange(small.space.size))

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        size = len(self.shop.jobs)
        if self._ranking:
            moves: Timing | FlexibleMoves = new_timing(self.shop, self._ranking, meter)
        else:
            moves = FlexibleMoves(choices := self._choices(meter), choices.graph, size, meter)
        offers = self._offers_with(moves, least_tenure=8)
        if isinstance(moves, Timing):
            offers.neighbourhood.anneal, offers.neighbourhood.memory = partial(anneal, moves), 1
        offers.construct, offers.recombine = partial(self._encoding.construct, meter), self._encoding.relink
        if size > _MOST_FOR_RANDOM[self.shop.objective]:
            offers.construct = greedy_first(
                lambda: self._encoding.encode(*best_dispatch(self.shop)), self.space, meter, offers.construct
            )
        return offers

    @property
    def traits(self) -> Traits:
        return Traits(Structure.DUE_DATES if self._ranking else Structure.MACHINE_ORDERS, len(self.shop.jobs))

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        value, violation = super().evaluate(solution)
        if (ranking := self._ranking) and not ranking.exact:  # searches do not tell closer values apart
            value = round(value * ranking.steps) / ranking.steps
        return value, violation

    def without_tie_break(self, costs: Any) -> Any:
        return objective_in(self._ranking, costs) if self._ranking else costs

    def lower_bound(self) -> float:
        if not self._ranking:
            return super().lower_bound()
        return float(ranked(self._ranking, super().lower_bound(), 0, self.shop.lower_bound("makespan")))

    def decomposition(self) -> Decomposition:
        return ChoiceParts(self._encoding, self._with_options)

    def _with_options(self, kept: Array) -> "FlexibleShop":
        return FlexibleShop(self.shop.with_options(kept), ranking=self._ranking)

    def miniature(self) -> "FlexibleShop":
        times = np.random.default_rng(0).integers(1, 9, 24)
        options = np.column_stack((np.arange(24) // 2, np.arange(24) % 2 + np.arange(24) // 2 % 3, times))
        objective = "tardiness" if self._ranking else "makespan"
        return FlexibleShop(Shop(np.arange(12) // 4, options, np.tile([0.0, 9, 1], (3, 1)), objective))

    def distances(self, solution: Array, others: Array) -> Array:
        return self._encoding.distances(solution, others)

    def present(self, vector: Array) -> Solution:
        """Per job, a pair of machine and start time for each operation."""
        return self.put_together(*timed(self.shop, vector))

    def put_together(self, chosen: Array, starts: Array) -> Solution:
        pairs = zip(self.shop.options[chosen, 1].tolist(), starts.tolist())
        return self.shop.per_job([[int(machine), start if start % 1 else int(start)] for machine, start in pairs])

    def take_apart(self, solution: Solution) -> tuple[Array, Array]:
        shop, pairs = self.shop, self.shop.flatten(solution, "[machine, start] pairs")
        for pair in pairs:
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"an operation needs a [machine, start] pair, got {pair!r:.60}")
        starts = start_times((start for _, start in pairs), 0 if shop.now is None else -math.inf)
        chosen = np.empty(len(pairs), np.int64)
        for operation, (machine, _) in enumerate(pairs):
            if (option := shop.option_on(operation, whole_number("a machine", machine, 0), starts[operation])) is None:
                fault = f"{shop.title(operation)} cannot run on machine {machine:g}"
                raise InputError(f"{fault}; machines are numbered from 0")
            chosen[operation] = option
        return chosen, starts

    def vector(self, solution: Solution) -> Array:
        chosen, starts = self.take_apart(solution)
        return self._encoding.encode(np.lexsort((self._times[chosen], starts)), chosen)

    @property
    def options(self) -> dict[str, Any]:
        return {"objective": self.shop.objective}

    def arrays(self) -> dict[str, Any]:
        return dataclasses.asdict(self.shop) | {"name": self.name}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(Shop(**{key: value for key, value in arrays.items() if key != "name"}), arrays["name"])

    def format_solution(self, solution: Solution, value: float) -> str:
        return "".join("  ".join(f"{machine} {start}" for machine, start in job) + "\n" for job in solution)

    def parse_solution(self, document: Document) -> Solution:
        """A line of `machine start` pairs per job, or the JSON of a result's solution."""
        document = document.without("[],")
        document.expect(len(numbers := document.numbers()), 2 * len(self.shop.jobs), "a schedule of this problem")
        self.take_apart(solution := self.shop.per_job(numbers.reshape(-1, 2).tolist()))
        return solution
