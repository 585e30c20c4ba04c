"""A user's costs and rules as a problem."""

import json
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from problems.core.errors import InputError, truth
from problems.core.guard import EvaluationGuard
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.offers import Offers
from problems.core.outcomes import Recheck
from problems.core.problem import BaseProblem, Solution
from problems.core.scores import Outcome
from problems.core.spaces.basic import Categorical, Integer, Permutation, Space
from problems.core.traits import Traits
from problems.core.warning import warn
from problems.custom.constants import Constants
from problems.custom.model.functions import Functions
from problems.custom.model.over_lists import OverLists
from problems.custom.model.over_variables import OverVariables
from problems.custom.model.parts import ModelParts
from problems.custom.model.pins import Pins
from problems.custom.model.searching import Searchable
from problems.custom.model.shapes import Grid, Lists
from problems.custom.model.terms import ARC, GROUP, LIST, SERVED, SOLUTION, Term, breakdown, new_term

Per = str | Sequence[Sequence[int]] | Array


class Model(BaseProblem):
    """Your own problem, stated as costs and rules on small pieces of a solution.

    A move then scores only the pieces that it touches, so a model is searched far faster than a `Problem`. Add costs
    with `cost` and rules with `rule`, and pass the model to `solve`. The answer is the cheapest solution found that
    keeps all rules or, if there is none, the one that breaks them least.

    Args:
        space: What a solution looks like: `Lists`, `Grid`, `Permutation`, `Categorical`, `Binary` or `Integer`.
        data: A tuple of further arguments for every cost and rule, as in `data=(distance, demand)`.
        compile: Whether to compile the functions with numba. One that cannot be compiled runs as Python, with a warning
            that names the line.
        name: The model's name in results and reports.
    """

    type = "model"
    needs_repair = has_pheromone_model = True

    def __init__(
        self, space: Lists | Grid | Space, *, data: tuple[Any, ...] = (), compile: bool = True, name: str = "model"
    ) -> None:
        if not isinstance(space, Lists | Grid | Permutation | Categorical | Integer):
            raise InputError(
                f"space: got {space!r:.60}; allowed: Lists, Grid, Permutation, Categorical, Binary, Integer"
            )
        if not isinstance(data, tuple | list):
            raise InputError(f"data: got a {type(data).__name__}; allowed: a tuple of arguments, as in data=(matrix,)")
        self.shape, self.name, self.nested = space, str(name), isinstance(space, Lists | Grid)
        self._data, self._may_compile = tuple(data), truth("compile", compile)
        self._terms: list[Term] = []
        self._variables = _variables_of(space)
        self._pins = Pins(space, self._variables)
        self._forget()

    def cost(self, function: Callable[..., Any] | None = None, *, per: Per, name: str | None = None) -> Any:
        """Adds the function's value on every piece to the cost, which is minimised. The value may be negative.

        Without `function` it is a decorator, as in `@model.cost(per="arc")`.

        Args:
            function: It gets the piece, and then the model's data. It returns a number.
            per: The kind of piece, which decides the function's first arguments. "arc": `a, b`, two items in a row of
                a list, where -1 is its start or end. "list": `items, index`, a list in its order, even an empty one.
                "group": `members, index`, the items of a list or the variables that have a label, in any order. "row"
                and "column": `values, index`. "variable": `value, index`, or on a grid `value, row, column`. "unused":
                `item`, one that is left out of optional lists. "solution": the whole solution. Or a sequence of scopes,
                each a sequence of variables: `values, index`.
            name: Its name in `result.terms` and the report. The default is the function's name.

        Returns:
            The function, unchanged.

        Raises:
            InputError: If `per` does not suit the space, or the function does not take these arguments.
        """
        return self._add(False, per, name, function) if function is not None else partial(self._add, False, per, name)

    def rule(self, function: Callable[..., Any] | None = None, *, per: Per, name: str | None = None) -> Any:
        """Adds a rule, which every piece must keep. It is kept where the function's value is at most 0.

        The value should grow with the breach: return `load - 100`, and not `load <= 100`.

        Args:
            function: As for `cost`. It may return a tuple of several values, each of which must be at most 0.
            per: As for `cost`.
            name: As for `cost`.

        Returns:
            The function, unchanged.
        """
        return self._add(True, per, name, function) if function is not None else partial(self._add, True, per, name)

    def _add(self, is_rule: bool, per: Per, name: str | None, function: Callable[..., Any]) -> Callable[..., Any]:
        taken = [term.name for term in self._terms]
        self._terms.append(new_term(function, per, name, taken, is_rule, self.shape, self._variables, self._data))
        self._forget()
        return function

    def fix(self, where: int | tuple[int, int], value: int | Sequence[int]) -> None:
        """Pins a part of the solution.

        Args:
            where: A variable, a place of a permutation, a cell `(row, column)` of a grid, or the number of a list.
            value: Its value or, for a list, the items with which it begins.

        Raises:
            InputError: If the pin lies outside the space, breaks a pair, or takes an item that another pin has.
        """
        self._pins.add(where, value)
        self._forget()

    def _forget(self) -> None:
        for name in ("_whole", "space"):
            vars(self).pop(name, None)
        self._compile: bool | list[bool] = self._may_compile

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out compiled code. The receiving process takes it from its cache, or compiles again."""
        state = dict(vars(self))
        return state | {"_compile": state.pop("_whole").functions.compiled} if "_whole" in state else state

    @property
    def _lists(self) -> Lists | None:
        """A permutation is searched as one list, unless something depends on its places."""
        if isinstance(self.shape, Lists):
            return self.shape
        as_list = all(term.per in (ARC, LIST, GROUP, SOLUTION) for term in self._terms) and not self._pins.values
        return Lists(self.shape.size, 1) if isinstance(self.shape, Permutation) and as_list else None

    @cached_property
    def space(self) -> Space:  # type: ignore[override]
        return Permutation(lists.items + lists.lists) if (lists := self._lists) else self._variables

    @cached_property
    def _whole(self) -> Searchable:
        if not self._terms:
            raise InputError(f"{self.name} has no cost and no rule; add one with model.cost or model.rule")
        terms, lists = list(self._terms), self._lists
        if lists and lists.lists > 1 and not lists.optional and all(term.per != SOLUTION for term in terms):
            terms.append(SERVED)
        pins, free = self._pins.vectors(lists)
        functions = Functions(terms, self.shape, self._data, self.present(pins), self._compile)
        return OverLists(functions, lists, pins, free) if lists else OverVariables(functions, self.space, pins, free)

    def prepare(self) -> None:
        """The data or a global may have changed since the last run."""
        vars(self).pop("_whole", None)
        for remark in self._whole.functions.remarks:
            warn(remark)

    @property
    def definition(self) -> tuple[Any, ...]:
        terms = [(term.function, term.per, term.is_rule, term.scopes) for term in self._terms]
        return terms, self._data, self._pins.values, repr(self.shape), getattr(self.shape, "pairs", None)

    @property
    def is_self_contained(self) -> bool:
        constants = Constants([term.function for term in self._terms], self._data)
        return all(self._whole.functions.compiled) and not constants.call_native_code

    @property
    def options(self) -> dict[str, Any]:
        return {"space": type(self.shape).__name__}

    def miniature(self) -> "Model":
        self._whole  # noqa: B018, it compiles the functions
        small = Model(Lists(8, 3) if self._lists else Categorical([3] * 8), compile=False)
        small.cost(_stand_in, per="group")
        return small

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        return self._whole.offers(meter, guard)

    @property
    def traits(self) -> Traits:
        return self._whole.traits

    def decomposition(self) -> ModelParts:
        return ModelParts(self._whole)

    def distances(self, solution: Array, others: Array) -> Array:
        return self._whole.distances(solution, others)

    def lower_bound(self) -> float:
        return 0.0 if all(term.is_rule for term in self._terms) else -math.inf

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        return self._whole.score(vector)

    def present(self, vector: Array) -> Solution:
        if lists := self._lists:
            found = lists.unpack(vector)
            return [each.tolist() for each in found] if isinstance(self.shape, Lists) else found[0]
        return np.array(vector).reshape(self.shape.rows, -1) if isinstance(self.shape, Grid) else np.array(vector)

    def check(self, solution: Solution) -> Array:
        if isinstance(self.shape, Lists):
            return self.shape.pack(self.shape.check(solution))
        vector = self._variables.check(self.shape.check(solution) if isinstance(self.shape, Grid) else solution)
        return np.append(len(vector), vector) if self._lists else vector

    def breakdown(self, solution: Solution) -> list[dict[str, Any]]:
        """Each cost and rule on a solution, evaluated by Python: the rows of `result.terms`."""
        solution = self.present(self.check(solution))
        self._pins.check(solution)
        return breakdown(self._terms, self.shape, solution, self._data)

    def evaluate(self, solution: Solution) -> tuple[Any, float]:
        """Returns a solution's cost, and the sum of its breaches, as Python computes them."""
        return _totals(self.breakdown(solution))

    @property
    def python_seconds(self) -> float | None:
        """An estimate, which only sets how often answers are checked."""
        return 3e-7 * self._whole.scorer.terms if self._whole.functions.any_compiled else None

    def recheck(self, vector: Array, claimed: Outcome) -> Recheck:
        rows = self.breakdown(self.present(vector))
        cost, violation = _totals(rows)
        outcome, size = (min(violation, 1e308), cost), sum(abs(row["value"]) for row in rows)
        if np.allclose(outcome, claimed, rtol=1e-9, atol=1e-9 * (1 + size) if size < math.inf else 0):
            return Recheck(outcome)
        compiled, python = self.show_outcome(claimed), self.show_outcome(outcome)
        return Recheck(outcome, f"its compiled form gives {compiled}, but Python gives {python}")

    def format_solution(self, solution: Solution, value: float) -> str:
        rows = solution if isinstance(self.shape, Lists) else solution.tolist()
        return json.dumps(rows).replace("], [", "],\n [") + "\n"

    def parse_solution(self, document: Document) -> Solution:
        if not isinstance(self.shape, Lists | Grid):
            return self.present(super().parse_solution(document))
        return self.present(self.check(document.json()))


def _totals(rows: list[dict[str, Any]]) -> tuple[float, float]:
    cost, violation = (sum(row["value"] for row in rows if row["kind"] == kind) for kind in ("cost", "rule"))
    return math.inf if math.isnan(cost) else float(cost), float(violation)


def _variables_of(shape: Lists | Grid | Space) -> Space:
    if isinstance(shape, Grid):
        return Categorical(np.full(shape.rows * shape.columns, shape.labels))
    return Permutation(shape.items) if isinstance(shape, Lists) else shape


def _stand_in(members: Array, index: int) -> int:
    return int(members.sum()) * index % 7
