"""A user's own fitness as a problem."""

import copy
import dataclasses
import inspect
import json
import logging
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from problems.core.compile import Array
from problems.core.errors import InputError
from problems.core.gate import Gate
from problems.core.mixed import Mixed, as_json
from problems.core.problem import FOR_LABELS, BaseProblem, Offers, Solution
from problems.core.scores import Score
from problems.core.space_moves import neighbourhood_size, space_moves
from problems.core.spaces import Space
from problems.core.text import Document
from problems.custom.callback import Caller, score_one
from problems.custom.compiling import CompiledFitness, try_compiling
from problems.custom.fitness import Fitness
from problems.custom.moves import CompiledMoves, Moves, UserMoves, verify


class Problem(BaseProblem):
    """Minimise, or maximise, `fitness(x, *data)` over a space.

    A solution is feasible where all of `constraints(x, *data)` are at most 0. A plain function is compiled
    if numba can and `compile` is true. A `vectorized` one takes a row per solution and returns a value for
    each. `moves` gives the single-solution searches an incremental cost.
    """

    type = "custom"

    def __init__(
        self,
        fitness: Callable[..., Any],
        space: Space,
        *,
        data: tuple[Any, ...] = (),
        maximize: bool = False,
        constraints: Callable[..., Any] | None = None,
        moves: Moves | None = None,
        compile: bool = True,
        vectorized: bool = False,
        name: str | None = None,
    ) -> None:
        if not isinstance(space, Space):
            raise InputError(
                f"space: got {space!r:.60}; allowed: Real, Integer, Categorical, Binary, Permutation, Mixed"
            )
        if not isinstance(data, tuple | list):
            raise InputError(f"data: got a {type(data).__name__}; allowed: a tuple of arguments, as in data=(matrix,)")
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize: got {maximize!r:.60}; allowed: True, False")
        if moves is not None and (constraints or not isinstance(moves, Moves)):
            raise InputError("moves: allowed: an islands.Moves, on a problem without constraints")
        if isinstance(space, Mixed) and (moves or vectorized):
            raise InputError("moves and vectorized: allowed on any space but Mixed, whose fitness takes one dict")
        _check_arguments("fitness", fitness, data)
        if constraints is not None:
            _check_arguments("constraints", constraints, data)
        self.name = str(name or getattr(fitness, "__name__", type(fitness).__name__))
        self.space, self.maximize = space, bool(maximize)
        if isinstance(space, Mixed):
            fitness, compile = partial(_by_name, fitness, space), False
            constraints = constraints and partial(_by_name, constraints, space)
        self._functions = Fitness(fitness, constraints, tuple(data), -1.0 if maximize else 1.0, vectorized)
        self._moves = moves
        self._compile = compile and not vectorized
        self._compiled: CompiledFitness | None = None
        self._tried = False  # whether `_compile` is a finding, and no longer a wish

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code stays in its process; the decision to compile travels."""
        return {
            **{key: value for key, value in vars(self).items() if key != "_compiled_moves"},
            "_compiled": None,
        }

    def prepare(self) -> None:
        if self._compile and not self._tried:
            self._compiled, reason = try_compiling(self._functions, self.space)
            if not self._compiled:
                logging.getLogger("islands").warning(f"{self.name} runs as Python: {reason}")
            self._compile = self._compiled is not None
        elif self._compile and not self._compiled:
            self._compiled = CompiledFitness(self._functions, self.space)
        if self._moves and self._compiled_moves and not self._tried:
            verify(self._moves, self._functions, self.space)
        self._tried = True

    @cached_property
    def _compiled_moves(self) -> CompiledMoves | None:
        return CompiledMoves(self._moves, self._functions, self.space) if self._moves else None

    @property
    def interpreted(self) -> bool:
        return not self._compile

    def offers(self, meter: Array, gate: Gate) -> Offers:
        self.prepare()
        caller = Caller(self._functions, self._compiled, self.space, meter, gate)
        moves = space_moves(caller.callback, self.space, meter)
        offers = Offers(fitness=caller.callback, moves=moves, neighbourhood=neighbourhood_size(self.space), keep=caller)
        if self._moves and (compiled := self._compiled_moves):
            offers.moves = UserMoves(moves, compiled.entry.address, compiled.data.address, self._moves.ranges, meter)
            offers.neighbourhood, offers.terms = (
                self._moves.ranges[0] * self._moves.ranges[1],
                self.space.size,
            )
        return offers

    def miniature(self) -> "Problem":
        """A stand-in that never calls the fitness, which may be slow or count its calls."""
        self.prepare()
        small = copy.copy(self)
        small._functions = dataclasses.replace(
            self._functions, function=_first_value, constraints=None, vectorized=False
        )
        small._compile, small._compiled_moves = False, self._compiled_moves
        if not self._moves:
            small.space = self.space.shrunk()
        return small

    def score(self, solution: Array) -> Score:
        return score_one(self._functions, self._compiled, solution)

    def team(self, seconds: float | None) -> list[str]:
        return FOR_LABELS if isinstance(self.space, Mixed) else super().team(seconds)

    def present(self, vector: Array) -> Solution:
        return self.space.named(vector) if isinstance(self.space, Mixed) else super().present(vector)

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        space = self.space
        violation, cost = self.score(space.vector(solution) if isinstance(space, Mixed) else space.check(solution))
        return self.value_of(cost), float(violation)

    def format_solution(self, solution: Solution, value: float) -> str:
        return json.dumps(as_json(solution)) + "\n"

    def parse_solution(self, document: Document) -> Solution:
        if not isinstance(self.space, Mixed):
            return super().parse_solution(document)
        try:
            return self.space.named(self.space.vector(json.loads("\n".join(document.lines))))
        except json.JSONDecodeError as error:
            raise document.error(f"expected JSON: {error.msg}", error.lineno - 1) from None


def _by_name(function: Callable[..., Any], space: Mixed, vector: Array, *data: Any) -> Any:
    return function(space.named(vector), *data)


def _first_value(solution: Array, *data: Any) -> float:
    return float(solution[0])


def _check_arguments(label: str, function: Any, data: tuple[Any, ...]) -> None:
    if not callable(function):
        raise InputError(f"{label}: got {function!r:.60}; allowed: a function of a solution and the data")
    try:
        inspect.signature(function).bind(None, *data)
    except ValueError:
        pass  # a function written in C need not tell its signature
    except TypeError as error:
        raise InputError(f"{label} cannot be called with a solution and {len(data)} items of data: {error}") from None
