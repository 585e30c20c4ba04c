"""A user's own fitness as a problem."""

import copy
import inspect
import json
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from problems.core.compile import Array
from problems.core.errors import InputError, real_number, truth
from problems.core.gate import Gate
from problems.core.mixed import Mixed, as_json
from problems.core.objectives import name_objectives
from problems.core.offers import Offers
from problems.core.problem import BaseProblem, Solution
from problems.core.scores import Outcome
from problems.core.space_moves import neighbourhood_size, space_moves
from problems.core.spaces import Space
from problems.core.teams import FOR_LABELS
from problems.core.text import Document
from problems.core.warning import warn
from problems.custom.callback import Caller, score_one
from problems.custom.compiling import CompiledFitness, try_compiling
from problems.custom.fitness import Fitness
from problems.custom.moves import CompiledMoves, Moves, UserMoves, verify
from problems.custom.streams import Stream


class Problem(BaseProblem):
    """Minimise, or maximise, `fitness(x, *data)` over a space.

    With `objectives`, a number or a list of names, the fitness returns a value for each, and `maximize` may be a
    flag for each. A `noisy` fitness is called as `fitness(x, random, *data)` with a seeded NumPy generator.

    A solution is feasible where all of `constraints(x, *data)` are at most 0, and all of `equalities(x, *data)`
    within `tolerance` of 0. A plain function is compiled if numba can and `compile` is true. A `vectorized` one
    takes a row per solution and returns a value for each. `moves` gives the single-solution searches an
    incremental cost.
    """

    type = "custom"

    def __init__(
        self,
        fitness: Callable[..., Any],
        space: Space,
        *,
        data: tuple[Any, ...] = (),
        maximize: bool | Sequence[bool] = False,
        objectives: int | Sequence[str] = 1,
        constraints: Callable[..., Any] | None = None,
        equalities: Callable[..., Any] | None = None,
        tolerance: float = 1e-4,
        noisy: bool = False,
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
        goals, self.noisy = name_objectives(objectives, maximize), truth("noisy", noisy)
        if self.noisy and len(goals) > 1:
            raise InputError(f"noisy: allowed with one objective, not with {len(goals)}")
        if moves is not None and (constraints or equalities or noisy or len(goals) > 1 or not isinstance(moves, Moves)):
            raise InputError("moves: allowed: an islands.Moves, with one objective and without constraints or noise")
        if isinstance(space, Mixed) and (moves or vectorized):
            raise InputError("moves and vectorized: allowed on any space but Mixed, whose fitness takes one dict")
        _check_arguments("fitness", fitness, data, self.noisy)
        for label, function in (("constraints", constraints), ("equalities", equalities)):
            if function is not None:
                _check_arguments(label, function, data, noisy=False)
        self.name = str(name or getattr(fitness, "__name__", type(fitness).__name__))
        self.space = space
        self.objectives, self.maximize = (goals, False) if len(goals) > 1 else ((), goals[0].maximize)
        if isinstance(space, Mixed):
            fitness, compile = partial(_by_name, fitness, space), False
            constraints, equalities = (each and partial(_by_name, each, space) for each in (constraints, equalities))
        self._functions = Fitness(
            fitness,
            tuple(data),
            tuple(goal.sign for goal in goals),
            constraints,
            equalities,
            real_number("tolerance", tolerance, 0),
            vectorized,
            Stream() if self.noisy else None,
        )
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
                warn(f"{self.name} runs as Python: {reason}")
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
        small._functions = Fitness(partial(_stand_in, len(signs := self._functions.signs)), (), signs)
        small._compile, small._compiled_moves = False, self._compiled_moves
        if not self._moves:
            small.space = self.space.shrunk()
        return small

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        return score_one(self._functions, self._compiled, vector, seed)

    def team(self, seconds: float | None) -> list[str]:
        plain = not (self.objectives or self.noisy)
        return FOR_LABELS if plain and isinstance(self.space, Mixed) else super().team(seconds)

    def present(self, vector: Array) -> Solution:
        return self.space.named(vector) if isinstance(self.space, Mixed) else super().present(vector)

    def check(self, solution: Solution) -> Array:
        return self.space.vector(solution) if isinstance(self.space, Mixed) else self.space.check(solution)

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


def _stand_in(objectives: int, solution: Array) -> Array:
    return np.resize(solution, objectives)


def _check_arguments(label: str, function: Any, data: tuple[Any, ...], noisy: bool) -> None:
    if not callable(function):
        raise InputError(f"{label}: got {function!r:.60}; allowed: a function of a solution and the data")
    try:
        inspect.signature(function).bind(*[None] * (1 + noisy), *data)
    except ValueError:
        pass  # a function written in C need not tell its signature
    except TypeError as error:
        given = f"a solution{', a random generator' * noisy} and {len(data)} items of data"
        raise InputError(f"{label} cannot be called with {given}: {error}") from None
