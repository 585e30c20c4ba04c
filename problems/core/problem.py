"""The problem contract: what a problem must have, and what more it may offer to algorithms."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from problems.core.compile import Array, kernel
from problems.core.errors import InputError
from problems.core.gate import Gate
from problems.core.pictures import Picture
from problems.core.scores import COST, VIOLATION, evaluate_rows, new_meter
from problems.core.space_moves import neighbourhood_size, space_moves
from problems.core.spaces import PERMUTATION, REAL, Space
from problems.core.text import Document


class Trail(NamedTuple):
    """What guides ants along the edges of a tour."""

    candidates: Array  # per node, the successors worth trying, most promising first
    appeal: Array  # how promising each is, from 0 to 1
    symmetric: bool


@dataclass(kw_only=True)
class Offers:
    """A problem's operators for one island. Each charges that island's meter for its work.

    Where one is None, algorithms fall back on the default of the space.
    """

    fitness: Any  # a named tuple that implements `score_solution`
    moves: Any  # a named tuple that implements the operations of `problems.core.moves`
    neighbourhood: int  # about how many moves a solution has
    terms: float = math.inf  # in a full evaluation; infinite where only evaluations are charged
    stride: float = 128  # evaluations in one step of a search; about a millisecond, where that is known
    kick: int = 3  # the usual strength of `perturb`
    rebuilds: bool = False  # whether `perturb` takes parts out and puts each back where it costs least
    temperature: float = 0  # the rise in cost that iterated local search accepts with probability 1/e
    tenure: int | None = None  # for tabu search, iterations for which an attribute stays forbidden
    descends: bool = False  # whether local search is so cheap that every new solution should have it
    trail: Trail | None = None
    construct: Callable[[Array, Array], None] | None = None  # (solution, random): builds a good one
    recombine: Callable[[Array, Array, Array, Array], None] | None = None  # (first, second, child, random)
    # (solutions, scores, pairs, random): replaces the first of each pair of rows by the child that gains
    # most for the diversity it costs the population, if any gains.
    breed: Callable[[Array, Array, Array, Array], None] | None = None
    repair: Callable[[Array, Array], None] | None = None  # (solutions, random): before every evaluation
    keep: object = None  # whatever must live as long as the operators do


class BaseProblem(ABC):
    type: ClassVar[str]
    solution_suffix: ClassVar[str] = ".json"

    name: str
    space: Space
    fitness: Any  # a named tuple that implements `score_solution`
    maximize = False
    whole_costs = False
    best_known: float | None = None  # shown beside a result, and never to a search
    source: tuple[str, dict[str, Any]] | None = None  # for one from a Python file: how to load it again

    def __repr__(self) -> str:
        return f"<{self.type} problem {self.name!r} over {self.space}>"

    def prepare(self) -> None:  # noqa: B027
        """Start-up work that may still refuse the problem. It is done before Ray starts."""

    @property
    def interpreted(self) -> bool:
        """Whether the fitness runs as Python, and so may take any time."""
        return False

    @abstractmethod
    def miniature(self) -> "BaseProblem":
        """A tiny problem that uses the same compiled code, so that compiling is over before a run starts."""

    def offers(self, meter: Array, gate: Gate) -> Offers:
        moves = space_moves(self.fitness, self.space, meter)
        return Offers(fitness=self.fitness, moves=moves, neighbourhood=neighbourhood_size(self.space), stride=2048)

    def team(self, seconds: float | None) -> list[str]:
        """Algorithms that suit it, most valuable first. `seconds` is an island's CPU time, if known."""
        if self.space.kind == REAL:
            return ["shade", "aco", "jde", "memetic", "cellular", "annealing"]
        if self.space.kind == PERMUTATION:
            return ["annealing", "memetic", "ils", "tabu", "cellular", "aco"]
        return ["cellular", "annealing", "tabu", "shade", "memetic", "aco"]

    def distances(self, solution: Array, others: Array) -> Array:
        """From 0, the same solution, to 1."""
        return self.space.distances(solution, others)

    def evaluate(self, solution: ArrayLike) -> tuple[float, float]:
        """The cost of one solution, in the problem's own sense and units, and its constraint violation."""
        scores = np.zeros((1, 2))
        evaluate_batch(self.fitness, self.space.check(solution)[None], scores, new_meter())
        return self.value_of(scores[0, COST]), float(scores[0, VIOLATION])

    def value_of(self, cost: float) -> float:
        """A cost as searches see it, in the problem's own sense."""
        value = 0.0 - float(cost) if self.maximize else float(cost)
        return int(value) if self.whole_costs and np.isfinite(value) else value

    @property
    def options(self) -> dict[str, Any]:
        """The choices that the costs depend on, for the record."""
        return {}

    def arrays(self) -> dict[str, Any] | None:
        """Arrays, numbers and text from which `from_arrays` rebuilds it; None for one defined in code."""
        return None

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**arrays)

    def picture(self, solution: Array) -> Picture:
        """None has the report plot the values by index."""
        return None

    def format_solution(self, solution: Array, value: float) -> str:
        """The text of a solution file, in the format usual for the problem."""
        return json.dumps(solution.tolist()) + "\n"

    def read_solution(self, path: Path) -> tuple[Array, str]:
        """The solution in a file, and a remark if the file could be read in several ways."""
        document = Document(path)
        try:
            return self.space.check(document.without("[],").numbers()), ""
        except InputError as error:
            raise error if str(error).startswith(str(path)) else document.error(str(error)) from None


@kernel
def evaluate_batch(fitness: Any, solutions: Array, scores: Array, meter: Array) -> None:
    evaluate_rows(fitness, solutions, scores, meter)
