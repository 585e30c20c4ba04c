"""What the job shop and the flexible job shop have in common."""

import math
import os
from abc import abstractmethod
from typing import Any

import numpy as np

from problems.core.io.plans import PlanTable
from problems.core.jit.compile import Array
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.pictures import Picture
from problems.core.problem import BaseProblem, Solution
from problems.core.timetable import Timetable
from problems.scheduling.bookings import Bookings
from problems.scheduling.shop import Shop
from problems.scheduling.shop_plans import follow
from problems.scheduling.shop_timetable import picture, timetable


class ShopProblem(BaseProblem):
    solution_suffix = ".txt"
    nested, reads_plans = 1, True
    shop: Shop
    _times: Array  # per option

    @abstractmethod
    def take_apart(self, solution: Solution) -> tuple[Array, Array]:
        """Checks a user's solution, and returns each operation's option and start time."""

    @abstractmethod
    def put_together(self, chosen: Array, starts: Array) -> Solution:
        """The inverse of `take_apart`."""

    def _offers_with(self, moves: Any, least_tenure: int) -> Offers:
        size, jobs, machines = len(self.shop.jobs), len(self.shop.terms), len(np.unique(self.shop.options[:, 1]))
        return Offers(
            Evaluation(fitness=self.fitness, terms=size, per_step=max(600_000 / (size + 100), 20)),
            Neighbourhood(
                moves=moves,
                size=4 * (jobs + machines),
                always_descend=True,
                kick=6,
                kick_temperature=0.1 * float(self._times.mean()),
                tenure=least_tenure + min(jobs // machines, 10),
            ),
        )

    def bookings(self, solution: Solution) -> Bookings:
        solution = self.read_plan(solution) if isinstance(solution, str | os.PathLike) else solution
        return Bookings(self.shop, *self.take_apart(solution))

    def parse_plan(self, plan: PlanTable, as_start: bool) -> Solution:
        return self.put_together(*follow(self.shop, plan, as_start))

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        bookings = self.bookings(solution)
        return bookings.cost if bookings.cost % 1 or not self.whole_costs else int(bookings.cost), bookings.violation

    def lower_bound(self) -> float:
        bound = self.shop.lower_bound(self.shop.objective)
        return math.ceil(bound) if self.whole_costs else bound

    def picture(self, solution: Solution) -> Picture:
        return picture(self.bookings(solution))

    def timetable(self, solution: Solution) -> Timetable:
        return timetable(self.bookings(solution))
