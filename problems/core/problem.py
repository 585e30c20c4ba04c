"""The problem contract: what a problem must have, and what more it may offer to algorithms."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from problems.core.compile import Array, kernel
from problems.core.errors import InputError
from problems.core.gate import Gate
from problems.core.moves import Walk
from problems.core.objectives import Objective
from problems.core.pictures import Picture
from problems.core.scores import Outcome, evaluate_rows, new_meter
from problems.core.space_moves import neighbourhood_size, space_moves
from problems.core.spaces import PERMUTATION, REAL, Space
from problems.core.text import Document

_MOST_FOR_COVARIANCE = 300  # variables; with more, CMA-ES learns too slowly for a default
# For searches that converge within the run: each finds a valley of its own, and then all work on the best.
LATE_SHARING = {"topology": "two-way-ring", "interval": 1, "migrants": 4, "apart": 0.6}
FOR_LABELS = ["cellular", "annealing", "tabu", "shade", "memetic", "aco"]  # the team where nothing more is known
_FOR_FRONTS = {
    REAL: ["nsga2", "mo-de", "mo-cellular", "shade", "mo-eda", "gsemo"],
    PERMUTATION: ["annealing", "gsemo", "nsga2", "ils", "mo-cellular", "memetic"],
}
_FOR_FRONTS_OF_LABELS = ["nsga2", "annealing", "mo-eda", "gsemo", "mo-cellular", "tabu"]
DRAWS = 32  # calls of a noisy fitness that `evaluate` takes the mean of

Solution = Any  # a vector, lists of numbers such as routes, or a dict of named values
Change = Callable[[Array, Array], None]  # (solution, random)


class Ant(NamedTuple):
    """What a colony gives to a problem that builds solutions in its own way."""

    strengths: Array  # per candidate, pheromone and appeal together
    greed: float  # the probability of taking the strongest
    best: Array | None  # the colony's best solution, if that is feasible
    memory: Array  # a number per variable, which the colony keeps for the problem


class Trail(NamedTuple):
    """What guides ants along edges."""

    candidates: Array  # per node, the successors worth trying, most promising first
    appeal: Array  # how promising each is, from 0 to 1
    symmetric: bool
    # (ant, solution, random). It may return a measure of its own, and the lowest so far then lays pheromone too.
    build: Callable[[Ant, Array, Array], float | None] | None = None


class Scent(NamedTuple):
    """Pheromone in a layout of the problem's own."""

    shape: tuple[int, int]
    build: Callable[[Array, tuple[float, float, float], Array, Array], None]  # (pheromone, (alpha, beta, greed), ...)
    lay: Callable[[Array, Array, float], None]  # (pheromone, solution, amount)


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
    warmth: float = 0.05  # the heat at which annealing starts as a local search; it must keep a solution's shape
    tenure: int | None = None  # for tabu search, iterations for which an attribute stays forbidden
    descends: bool = False  # whether local search is so cheap that every new solution should have it
    trails: dict[str, Callable[[], Trail]] = field(default_factory=dict)  # by name; the first is the usual one
    edge_costs: Callable[[], Array] | None = None  # the matrix, for crossovers that prefer short edges
    groups: Array | None = None  # per value, its group, where only the first of each group in a permutation counts
    scent: Scent | None = None
    construct: Change | None = None  # builds a good one
    builders: dict[str, Change] = field(default_factory=dict)  # other constructions, by name
    mutate: Change | None = None
    recombine: Callable[[Array, Array, Array, Array], None] | None = None  # (first, second, child, random)
    merge: Callable[[Array, Array, Array], None] | None = None  # (parents, child, random): a child of many
    # (first, second, points, random): fills rows with solutions on the way from the first to the second.
    path: Callable[[Array, Array, Array, Array], None] | None = None
    # (solutions, scores, pairs, random): replaces the first of each pair of rows by the child that gains
    # most for the diversity it costs the population, if any gains.
    breed: Callable[[Array, Array, Array, Array], None] | None = None
    repair: Callable[[Array, Array], None] | None = None  # (solutions, random): before every evaluation
    # (walk, memory, (cooled, pace), allowance, random): ruin and recreate under annealing. `cooled` goes from 0 to 1,
    # by `pace` in each of the walk's moves. `memory` has two numbers more than there are variables, at first 0.
    anneal: Callable[[Walk, Array, tuple[float, float], float, Array], None] | None = None
    keep: object = None  # whatever must live as long as the operators do


class BaseProblem(ABC):
    type: ClassVar[str]
    solution_suffix: ClassVar[str] = ".json"
    # The names of those that it offers.
    trails: tuple[str, ...] = ()
    builders: tuple[str, ...] = ()
    scented = False

    name: str
    space: Space
    fitness: Any  # a named tuple that implements `score_solution`
    names: list[str] | dict[str, list[str]] | None = (
        None  # of the nodes that a solution lists, or each variable's labels
    )
    maximize = False
    objectives: tuple[Objective, ...] = ()  # only if there are several; the fitness then implements `score_batch`
    noisy = False  # see `problems.core.noise`
    nested = False  # whether a solution is a list of lists
    whole_costs = False
    graded = False  # whether a cost is a whole number less a fraction, which guides searches over plateaus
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
        if self.objectives:
            return _FOR_FRONTS.get(self.space.kind, _FOR_FRONTS_OF_LABELS)
        if self.noisy and self.space.kind == REAL:
            return ["cma-es" if self.space.size <= _MOST_FOR_COVARIANCE else "es", "shade", "es", "cellular"]
        if self.noisy:
            return ["cellular", "genetic", "aco", "annealing"]
        if self.space.kind == REAL and self.space.size <= _MOST_FOR_COVARIANCE:
            return ["shade", "cma-es", "cma-es:growth=3.5", "cma-es", "jde", "aco", "memetic", "cellular"]
        if self.space.kind == REAL:
            return ["shade", "jde", "cellular", "annealing", "memetic", "aco"]
        if self.space.kind == PERMUTATION:
            return ["annealing", "memetic", "ils", "tabu", "cellular", "aco"]
        return FOR_LABELS

    def migration(self) -> dict[str, Any]:
        """The options of migration that suit it better than the usual ones: in a timed run, or for a front in any."""
        if self.objectives:
            return {"topology": "two-way-ring", "interval": 1, "migrants": 20}
        if self.space.kind == REAL and not self.noisy:
            return {"topology": "two-way-ring", "interval": 1, "migrants": 4}
        return {}

    def distances(self, solution: Array, others: Array) -> Array:
        """From 0, the same solution, to 1."""
        return self.space.distances(solution, others)

    def present(self, vector: Array) -> Solution:
        """A point of the space as users see it. The methods below take that form."""
        return np.array(vector)

    def check(self, solution: Solution) -> Array:
        """For solutions that are vectors: the vector, or an error that says why it is none."""
        return self.space.check(solution)

    def vector(self, solution: Solution) -> Array:
        """The inverse of `present`: a point of the space that is as good as the solution."""
        return self.check(solution)

    def evaluate(self, solution: Solution) -> tuple[Any, float]:
        """The cost of one solution, in the problem's own sense and units, and its constraint violation.

        With several objectives the cost is a list, and with noise the mean of DRAWS calls.
        """
        vector = self.check(solution)
        violation, *costs = np.mean([self.score(vector, float(seed)) for seed in range(DRAWS if self.noisy else 1)], 0)
        return self.values_of(np.array(costs)).tolist() if self.objectives else self.value_of(costs[0]), float(
            violation
        )

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        scores = np.full((1, 1 + max(len(self.objectives), 1)), seed)
        evaluate_batch(self.fitness, vector[None], scores, new_meter())
        return tuple(scores[0].tolist())

    def values_of(self, costs: Array) -> Array:
        """As `value_of`, for rows with a cost for each objective."""
        return costs * [objective.sign for objective in self.objectives] + 0.0

    def ungraded(self, costs: Any) -> Any:
        return np.ceil(costs) if self.graded else costs

    def value_of(self, cost: float) -> float:
        """A cost as searches see it, in the problem's own sense."""
        value = 0.0 - float(self.ungraded(cost)) if self.maximize else float(self.ungraded(cost))
        return int(value) if (self.whole_costs or self.graded) and np.isfinite(value) else value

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

    def picture(self, solution: Solution) -> Picture:
        """None has the report plot the values by index."""
        return None

    def format_solution(self, solution: Solution, value: float) -> str:
        """The text of a solution file, in the format usual for the problem."""
        return json.dumps(solution.tolist()) + "\n"

    def read_solution(self, path: Path) -> tuple[Solution, str]:
        """The solution in a file, and a remark if the file could be read in several ways."""
        document = Document(path)
        try:
            return self.parse_solution(document), ""
        except InputError as error:
            raise error if str(error).startswith(str(path)) else document.error(str(error)) from None

    def parse_solution(self, document: Document) -> Solution:
        return self.check(document.without("[],").numbers())


@kernel
def evaluate_batch(fitness: Any, solutions: Array, scores: Array, meter: Array) -> None:
    evaluate_rows(fitness, solutions, scores, meter)
