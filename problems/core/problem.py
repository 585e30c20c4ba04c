"""The problem contract."""

import inspect
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from problems.core.enumeration import Enumeration
from problems.core.errors import InputError
from problems.core.formulas.terms import NotPlain
from problems.core.guard import EvaluationGuard
from problems.core.io.plans import PlanTable, open_plan
from problems.core.io.text import Document
from problems.core.jit.compile import Array, kernel
from problems.core.moves.generic import neighbourhood_size, space_moves
from problems.core.objectives import Objective
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.outcomes import Recheck, without_nan
from problems.core.parts import Decomposition
from problems.core.pictures import Picture
from problems.core.scores import Outcome, evaluate_rows, new_meter
from problems.core.spaces.basic import Space
from problems.core.spaces.mixed import as_json
from problems.core.timetable import Timetable
from problems.core.traits import Structure, Traits

DRAWS = 32  # calls of a noisy fitness that `evaluate` takes the mean of

Solution = Any  # a vector, lists of numbers such as routes, or a dict of named values


class BaseProblem(ABC):
    """What every problem provides.

    A solution has two forms. Searches work on a vector of `space`, with costs that are always minimised. Users see the
    form that `present` returns, with values in the problem's own direction and units.
    """

    type: ClassVar[str]
    solution_suffix: ClassVar[str] = ".json"
    structure = Structure.UNKNOWN  # a problem that has more to tell overrides `traits`
    # The names of the trails and construction heuristics in `offers`, so that they are known without building it.
    trails: tuple[str, ...] = ()
    builders: tuple[str, ...] = ()
    has_pheromone_model = False
    constrained = False  # whether a user's fitness has constraints
    needs_repair = False  # whether its fitness is true only of solutions that its repair has made
    reads_plans = False  # whether it has `parse_plan`

    name: str
    space: Space
    fitness: Any  # a named tuple that implements `score_solution`
    names: list[str] | dict[str, list[str]] | None = None  # of a solution's nodes, or of each variable's labels
    maximize = False
    objectives: tuple[Objective, ...] = ()  # only if there are several; the fitness then implements `score_batch`
    noisy = False  # see `problems.core.noise`
    nested = 0  # 1 if a solution is a list of lists, and 2 if those hold lists too
    whole_costs = False
    # Whether searches see the true cost, a whole number, minus a fraction that guides them across plateaus.
    has_tie_break = False
    best_known: float | None = None  # shown beside a result, and never to a search
    warnings: tuple[str, ...] = ()  # from reading the problem; every run repeats them in its result
    reading: Sequence[dict[str, str]] = ()  # how its tables were read; see `Result.reading`
    # For a problem from a Python file: `file.py:name` and the options, to load it again.
    source: tuple[str, dict[str, Any]] | None = None

    def __repr__(self) -> str:
        return f"<{self.type} problem {self.name!r} over {self.space}>"

    def prepare(self) -> None:  # noqa: B027
        """Start-up work that may still refuse the problem. It is done before Ray starts."""

    @property
    def interpreted(self) -> bool:
        """Whether the fitness runs as Python, and so may take any time."""
        return False

    @property
    def python_seconds(self) -> float | None:
        """The seconds that one call of the user's Python takes, if searches use a compiled form of it; else None."""
        return None

    @property
    def definition(self) -> tuple[Any, ...]:
        """The functions and data that a user gave. A built-in problem has none."""
        return ()

    @property
    def is_self_contained(self) -> bool:
        """Whether all of its code was compiled here, and so holds no thread, lock or file that a fork would lack."""
        return True

    @abstractmethod
    def miniature(self) -> "BaseProblem":
        """A tiny problem that uses the same compiled code, so that compiling is over before a run starts."""

    def lower_bound(self) -> float:
        """A cost that no feasible solution is below, as searches see costs. It must take little time."""
        return -math.inf

    def enumeration(self) -> Enumeration | None:
        """For a tiny instance, vectors that include an optimal one. They are scored without repair."""
        return None

    def arithmetic(self, x: Array) -> tuple[Any, list[Any]]:
        """The cost and the constraints, each at most 0 if it is kept, computed from an array of symbols."""
        raise NotPlain("it has no formula")

    def nogoods(self) -> tuple[Array, Array] | None:
        """For a binary CSP, what value a of variable x forbids: the part of the second array that the first delimits.

        Both count that value as x * values + a.
        """
        return None

    @property
    def has_steps(self) -> bool:
        """Whether its offers include the steps of a beam search."""
        return False

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        """Builds the operators for one island, with their own workspaces. They charge their work to `meter`."""
        moves = space_moves(self.fitness, self.space, meter)
        return Offers(
            Evaluation(fitness=self.fitness, per_step=2048),
            Neighbourhood(moves=moves, size=neighbourhood_size(self.space)),
        )

    @property
    def traits(self) -> Traits:
        return Traits(self.structure, self.space.size)

    def decomposition(self) -> Decomposition | None:
        """Its own way to make smaller problems of itself. With None, `VectorParts` makes them from the space."""
        return None

    def distances(self, solution: Array, others: Array) -> Array:
        """The distance from the solution to each row of `others`, from 0 (the same) to 1."""
        return self.space.distances(solution, others)

    def present(self, vector: Array) -> Solution:
        """Converts a vector of the space to the form that users see, which is what a `Solution` argument takes."""
        return np.array(vector)

    def check(self, solution: Solution) -> Array:
        """Returns a user's solution as an array, or raises an InputError that says what is wrong with it."""
        return self.space.check(solution)

    def vector(self, solution: Solution) -> Array:
        """The inverse of `present`: a point of the space that is as good as the solution."""
        return self.check(solution)

    def evaluate(self, solution: Solution) -> tuple[Any, float]:
        """Returns a solution's value, in the problem's own direction and units, and its constraint violation.

        With several objectives the value is a list, and with noise the mean of 32 calls.
        """
        vector = self.check(solution)
        violation, *costs = np.mean([self.score(vector, float(seed)) for seed in range(DRAWS if self.noisy else 1)], 0)
        value = self.values_of(np.array(costs)).tolist() if self.objectives else self.value_of(costs[0])
        return value, float(violation)

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        """Evaluates a vector as searches do. `seed` matters only with noise."""
        scores = np.full((1, 1 + max(len(self.objectives), 1)), seed)
        evaluate_batch(self.fitness, vector[None], scores, new_meter())
        return tuple(scores[0].tolist())

    def recheck(self, vector: Array, claimed: Outcome) -> Recheck:
        """Evaluates a solution from scratch, in the user's form, and compares that with what the search `claimed`."""
        if self.noisy:
            self.check(self.present(vector))
            return Recheck(claimed)
        value, violation = self.evaluate(self.present(vector))
        costs = self.values_of(np.array(value)).tolist() if self.objectives else [-value if self.maximize else value]
        outcome = without_nan((violation, *costs))
        expected = (claimed[0], *self.without_tie_break(np.array(claimed[1:])))
        # A search may measure violations in its own way, so it is enough that both find the solution infeasible.
        if min(violation, claimed[0]) > 0 or np.allclose(outcome, expected, rtol=1e-9, atol=1e-9):
            return Recheck(outcome)
        found = f"the search found {self.show_outcome(claimed)}"
        return Recheck(outcome, f"{found}, but a check of its solution gives {self.show_outcome(outcome)}")

    def show_outcome(self, outcome: Outcome) -> str:
        values = self.values_of(np.array(outcome[1:])).tolist() if self.objectives else [self.value_of(outcome[1])]
        text = ", ".join(f"{value:.12g}" for value in values)
        return f"{text} with violation {outcome[0]:.6g}" if outcome[0] else text

    def values_of(self, costs: Array) -> Array:
        """As `value_of`, for rows with a cost for each objective."""
        return costs * [objective.sign for objective in self.objectives] + 0.0

    def without_tie_break(self, costs: Any) -> Any:
        return np.ceil(costs) if self.has_tie_break else costs

    def value_of(self, cost: float) -> float:
        """Converts a search's cost to the value that users see: without the tie-break, and negated if maximising."""
        value = 0.0 - float(self.without_tie_break(cost)) if self.maximize else float(self.without_tie_break(cost))
        return int(value) if (self.whole_costs or self.has_tie_break) and np.isfinite(value) else value

    @property
    def options(self) -> dict[str, Any]:
        """The options that the costs depend on, to be recorded with a run."""
        return {}

    def arrays(self) -> dict[str, Any] | None:
        """Arrays, numbers and text from which `from_arrays` rebuilds it; None for one defined in code.

        By default they are the constructor's arguments, each kept in the attribute of its name.
        """
        if self.definition:
            return None
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**arrays)

    def picture(self, solution: Solution) -> Picture:
        """What the report should draw. With None, it plots the solution's values against their index."""
        return None

    def breakdown(self, solution: Solution) -> list[dict[str, Any]]:
        """If it is a model, the rows of `Result.terms`."""
        return []

    def timetable(self, solution: Solution) -> Timetable | None:
        """The solution as tables to hand out, if it is a plan."""
        return None

    def read_plan(self, source: Any) -> Solution:
        """The solution in `plan.xlsx`, `plan.csv` or a table such as `Result.plan`, found by its names."""
        return self.parse_plan(open_plan(source), as_start=False)

    def parse_plan(self, plan: PlanTable, as_start: bool) -> Solution:
        """`as_start` allows a plan that lacks something, which is then fitted in or left to the search."""
        raise plan.error(f"a {self.type} is not read from a plan")

    @property
    def awaits_plan(self) -> bool:
        """Whether it has the option `now`, and `replanned` has yet to give it the earlier plan."""
        return False

    def replanned(self, plan: PlanTable) -> "BaseProblem":
        """The problem in which what the plan has done by `now` stays, and other changes to it have a cost."""
        raise NotImplementedError

    def take_code(self, other: "BaseProblem") -> None:  # noqa: B027
        """Takes over any of the user's functions from the problem that it was replanned from."""

    def format_solution(self, solution: Solution, value: float) -> str:
        """The text of a solution file, in the format usual for the problem."""
        return json.dumps(as_json(solution)) + "\n"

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
