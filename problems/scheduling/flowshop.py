"""The permutation flow shop: one order of jobs for all machines, with the least makespan, flow time or both."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.core.enumeration import Enumeration, all_orders
from problems.core.errors import one_of, whole_number
from problems.core.guard import EvaluationGuard
from problems.core.io.numbers import read_order
from problems.core.io.text import Document
from problems.core.jit.compile import Array, implements
from problems.core.objectives import name_objectives
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.pictures import Picture, Schedule
from problems.core.problem import BaseProblem
from problems.core.scores import Score, score_batch, score_solution
from problems.core.spaces.basic import Permutation
from problems.core.traits import Structure
from problems.scheduling import files, taillard
from problems.scheduling.both_ends import BothEnds
from problems.scheduling.insertion import advance
from problems.scheduling.moves import neh_order, shop_moves

_COSTS = ("makespan", "flowtime")


class Shop(NamedTuple):
    times: Array
    flow_time: bool
    row: Array  # workspace: when each machine finishes the jobs so far


@implements(score_solution, Shop)
def score_order(shop: Shop, order: Array) -> Score:
    shop.row[:] = 0
    total = 0.0
    for job in order:
        total += advance(shop.row, shop.times[job], shop.row)
    return 0.0, total if shop.flow_time else float(shop.row[-1])


class BothCosts(NamedTuple):
    """Scores an order by both objectives, the makespan and then the flow time. `shop.flow_time` must be true."""

    shop: Shop


@implements(score_batch, BothCosts)
def score_orders(both: BothCosts, orders: Array, scores: Array) -> int:
    for row in range(len(orders)):
        scores[row, 0], scores[row, 2] = score_solution(both.shop, orders[row])
        scores[row, 1] = both.shop.row[-1]
    return len(orders)


class FlowShop(BaseProblem):
    """`times` has a row per job and a column per machine."""

    type = "flowshop"
    recognises = staticmethod(files.is_flow_shop)
    solution_suffix = ".txt"

    def __init__(
        self,
        times: Array,
        objective: str = "makespan",
        name: str = "flowshop",
        best_known: float | None = None,
    ) -> None:
        self.name, self.space, self.best_known = name, Permutation(len(times)), best_known
        self.objective = one_of("objective", objective, (*_COSTS, "both"))
        self.structure = Structure.UNKNOWN if objective == "both" else Structure.SEQUENCE
        self.times, self.whole_costs = files.exact_times(times, len(times))
        self.fitness = Shop(self.times, objective != "makespan", np.zeros_like(self.times[0]))
        if objective == "both":
            self.fitness, self.objectives = BothCosts(self.fitness), name_objectives(_COSTS)

    @classmethod
    def read(cls, document: Document, instance: str | int | None = None, objective: str = "makespan") -> "FlowShop":
        name, times = files.read_instance(document, instance)
        return cls(times, objective, name)

    @classmethod
    def taillard(cls, number: str | int, objective: str = "makespan") -> "FlowShop":
        number = whole_number("taillard:N", number, 1, len(taillard.SEEDS))
        best_known = taillard.BEST_KNOWN[number - 1] if objective == "makespan" else None
        return cls(taillard.generate(number), objective, f"taillard:{number}", best_known)

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        if not self.objectives:
            return self._offers_for(self.fitness.flow_time, meter)
        offers, ends = super().offers(meter, guard), [self._offers_for(flow_time, meter) for flow_time in (False, True)]
        offers.construct = partial(_construct_either, [end.construct for end in ends])
        offers.evaluation.per_step = ends[0].evaluation.per_step
        return offers

    def _offers_for(self, flow_time: bool, meter: Array) -> Offers:
        size = self.space.size
        moves = shop_moves(self.times, flow_time, meter)
        totals = self.times.sum(axis=1)
        return Offers(
            Evaluation(fitness=self.fitness, terms=self.times.size, per_step=max(2e6 / self.times.size, 50)),
            Neighbourhood(
                moves=moves,
                size=size * size,
                always_descend=True,
                kick=4,
                kick_rebuilds=True,
                kick_temperature=0.055 * float(self.times.mean()) * (size if flow_time else 1),
            ),
            construct=partial(neh_order, moves, np.argsort(totals if flow_time else -totals, kind="stable")),
            steps=None if flow_time else partial(BothEnds, self.times),
        )

    @property
    def has_steps(self) -> bool:
        return self.objective == "makespan"

    def lower_bound(self) -> float:
        """Taillard's (1993): the longest job, or a machine's work with the least time before it and after it."""
        if self.objective != "makespan":
            return super().lower_bound()
        times = self.times.astype(float)
        before, totals = times.cumsum(axis=1) - times, times.sum(axis=1)
        after = totals[:, None] - before - times
        return float(max(totals.max(), (before.min(axis=0) + times.sum(axis=0) + after.min(axis=0)).max()))

    def enumeration(self) -> Enumeration | None:
        return None if self.objectives else all_orders(self.space.size)

    def miniature(self) -> "FlowShop":
        times = np.random.default_rng(0).integers(1, 9, (6, 3))
        return FlowShop(times + 0.5 if self.times.dtype.kind == "f" else times, self.objective)

    @property
    def options(self) -> dict[str, Any]:
        return {"objective": self.objective}

    def picture(self, solution: Array) -> Picture:
        times, ends = self.times[solution].astype(float), np.zeros((len(solution) + 1, self.times.shape[1]))
        for row, done in enumerate(times.cumsum(axis=1)):
            ends[row + 1] = done + np.maximum.accumulate(ends[row] - done + times[row])
        rows, machines = np.indices(times.shape).reshape(2, -1)
        job_names = [f"job {number}" for number in range(times.shape[0])]
        machine_names = [f"machine {number}" for number in range(times.shape[1])]
        return Schedule(solution[rows], machines, (ends[1:] - times).ravel(), times.ravel(), job_names, machine_names)

    def format_solution(self, solution: Array, value: float) -> str:
        return " ".join(map(str, solution + 1)) + "\n"

    def read_solution(self, path: Path) -> tuple[Array, str]:
        return read_order(Document(path).without("[],"), self.space.size)


def _construct_either(builders: list[Any], order: Array, random: Array) -> None:
    """Builds an order with the heuristic of one objective or the other, about equally often."""
    # The top bit of the generator's state chooses. Each draw adds a large odd step, so that bit keeps changing.
    builders[int(random[0]) >> 63](order, random)
