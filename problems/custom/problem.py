"""A user's own fitness as a problem."""

import copy
import dataclasses
import inspect
import math
import time
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from problems.core.constraints import has_slopes
from problems.core.errors import InputError, real_number, truth
from problems.core.formulas.terms import NotPlain
from problems.core.guard import EvaluationGuard
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.jit.random import stream
from problems.core.moves.generic import neighbourhood_size, space_moves
from problems.core.objectives import name_objectives
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.outcomes import Recheck
from problems.core.problem import BaseProblem, Solution
from problems.core.scores import Outcome
from problems.core.spaces.basic import Real, Space
from problems.core.spaces.mixed import Mixed
from problems.core.trials import Trial
from problems.core.warning import collect_warnings, warn
from problems.custom.callback import Caller
from problems.custom.compiling import CompiledFitness, draws_random_numbers, first_cause
from problems.custom.constants import Constants, fingerprint, names_in
from problems.custom.equalities import USUAL_TOLERANCE, EqualityRepair, default_tolerances
from problems.custom.fitness import Fitness, WrongReturn
from problems.custom.moves import CompiledMoves, Moves, UserMoves, verify
from problems.custom.reference import Reference, varies_between_calls, with_own_data
from problems.custom.steps import Steps, UserSteps
from problems.custom.streams import Stream


class Problem(BaseProblem):
    """Your own optimisation problem: a fitness function to minimise or maximise over a space.

    Pass it to `solve`, as in `solve(Problem(lambda x: (x**2).sum(), Real([-5] * 10, [5] * 10)), time=2)`.

    Of two solutions, the one that violates the constraints less is better, and then the one with the better fitness.
    The violation is the sum of all amounts by which constraints and equalities are missed, so give them similar scales.
    A fitness of NaN ranks last.

    Args:
        fitness: `fitness(x, *data)` returns a number, or one for each objective, or an `Outcome`. `x` is a NumPy
            array, or a dict if the space is `Mixed`. A generator yields ever better estimates, of which the last is the
            fitness, and may be stopped early when they are hopeless.
        space: What a solution looks like: a `Real`, `Integer`, `Categorical`, `Binary`, `Permutation` or `Mixed`.
        data: A tuple of further arguments for the fitness, the constraints and the moves, as in `data=(matrix,)`.
        maximize: Whether greater values are better. With several objectives, one flag for all or a list with a flag for
            each.
        objectives: The number of objectives, up to 30, or a list of their names. With more than one, the result is a
            front of solutions that do not dominate each other.
        constraints: `constraints(x, *data)` returns one number or several, which must all be at most 0 for `x` to be
            feasible. True and False are refused: return `1 - x[0]`, not `x[0] >= 1`.
        equalities: `equalities(x, *data)` returns one number or several, which must all be within `tolerance` of 0 for
            `x` to be feasible.
        tolerance: How far from 0 an equality may be. The default is 0.0001, or a thousandth of the equality's largest
            value at a few random solutions if that is less. For the equalities of an `Outcome` it is 0.0001.
        noisy: Whether the fitness is random, so that its mean is to be optimised. It is then called as `fitness(x,
            random, *data)` with a seeded NumPy generator. Take all randomness from that, and runs are repeatable.
            Constraints get no generator and must be exact.
        moves: Your own `Moves`, which tabu search, annealing and local search score without a full evaluation. They
            need one objective, no constraints and no noise.
        steps: Your own `Steps`, over which `beam` searches. The default team then begins with it.
        compile: Whether to try compiling plain functions with numba. They run as Python instead, with a warning that
            says why, if numba cannot compile them, if they draw random numbers, or if the compiled form disagrees with
            Python. If those numbers change the value, the problem must be `noisy`. A `@numba.njit` function is used
            as it is.
        vectorized: Whether the fitness and the constraints take many solutions at once, as the rows of a matrix, and
            return a value or a row of values for each. Such functions are not compiled. On a `Mixed` space they get
            a list of dicts.
        name: The problem's name in results and reports. The default is the name of the fitness function.
    """

    type = "custom"
    slow = False  # whether its calls are known to be slow before any is made
    ends_early = False  # whether its runs stop by convergence, so that their evaluations are no real budget
    fingerprint: str | None = None  # tells whether stored trials were made with this fitness
    depends_on: tuple[Any, ...] = ()  # what its fingerprint covers besides its functions and data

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
        tolerance: float | None = None,
        noisy: bool = False,
        moves: Moves | None = None,
        steps: Steps | None = None,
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
        if moves is not None and (constraints or equalities or noisy or len(goals) > 1 or not isinstance(moves, Moves)):
            raise InputError("moves: allowed: an islands.Moves, with one objective and without constraints or noise")
        if isinstance(space, Mixed) and moves:
            raise InputError("moves: allowed on any space but Mixed, whose fitness takes one dict")
        if steps is not None and (noisy or len(goals) > 1 or isinstance(space, Mixed) or not isinstance(steps, Steps)):
            raise InputError("steps: allowed: an islands.Steps, with one objective, no noise and no Mixed space")
        _check_arguments("fitness", fitness, data, self.noisy)
        for label, function in (("constraints", constraints), ("equalities", equalities)):
            if function is not None:
                _check_arguments(label, function, data, noisy=False)
        self.name = str(name or getattr(fitness, "__name__", type(fitness).__name__))
        self.space, self.constrained = space, bool(constraints or equalities)
        self.has_equalities, self.has_own_tolerance = bool(equalities), tolerance is not None
        self._as_given = fitness, constraints, equalities, USUAL_TOLERANCE if tolerance is None else tolerance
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
            USUAL_TOLERANCE if tolerance is None else real_number("tolerance", tolerance, 0),
            vectorized,
            Stream() if self.noisy else None,
        )
        if equalities and tolerance is None:
            self._functions = dataclasses.replace(self._functions, tolerance=default_tolerances(self._functions, space))
        self._moves, self._steps = moves, steps
        # `_may_compile` is what the user allowed. `_compile` becomes false if compiling then fails.
        self._may_compile = self._compile = compile and not (vectorized or _is_beyond_numba(fitness))
        self._compiled: CompiledFitness | None = None
        self._reference: Reference | None = None  # only where compiled code could differ from the user's functions
        self._constants: Constants | None = None  # as they were when this process compiled
        self._decided = False  # whether it is settled if the functions run compiled or as Python
        self._compile_warnings: list[str] = []  # repeated in every run, although compiling happens once

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out compiled code, which cannot be pickled. The receiving process compiles again if this one did."""
        return {
            **{key: value for key, value in vars(self).items() if key != "_compiled_moves"},
            "_compiled": None,
            "_constants": None,
            "_compile_warnings": [],
        }

    def prepare(self) -> None:
        """Compiles again if a global, a closure or a list has changed since the last time."""
        if numba.config.DISABLE_JIT:
            warn("NUMBA_DISABLE_JIT is set, so your functions run as Python; unset it for speed, and for `moves`")
        functions = [*self._functions.parts()] * self._may_compile
        functions += [self._moves.delta, self._moves.apply] if self._moves else []
        constants = Constants(functions, self._functions.data if functions else ())
        if self._constants not in (None, constants):
            self._compiled, self._decided = None, False
            vars(self).pop("_compiled_moves", None)
        self._constants = constants
        self._ensure_compiled()
        for remark in self._compile_warnings:
            warn(remark)

    def _ensure_compiled(self) -> None:
        if not self._decided:
            with collect_warnings() as self._compile_warnings:
                if self._may_compile and (reason := self._try_compiling()):
                    warn(f"{self.name} runs as Python: {reason}")
            self._compile = self._compiled is not None
            if self._moves and self._compiled_moves:
                verify(self._moves, self._functions, self.space)
            self._decided = True
        elif self._compile and not self._compiled:
            self._compiled = CompiledFitness(self._functions, self.space)

    def _try_compiling(self) -> str:
        """Compiles the functions and checks the result. Returns the reason why they must run as Python, or else ""."""
        functions, self._reference = self._functions, None
        try:
            compiled = CompiledFitness(functions, self.space)
        except Exception as error:  # numba has many ways to refuse
            return f"numba cannot compile it ({first_cause(error)})"
        if self.constrained:
            try:  # compiled code would take True for 1
                with np.errstate(all="ignore"):
                    with_own_data(functions).failed(self.space.sample(stream(0), 1)[0])
            except WrongReturn as error:
                raise InputError(str(error)) from None
        if not all(map(is_jitted, functions.parts())):
            if draws_random_numbers(compiled, functions):
                if not self.noisy and varies_between_calls(functions, self.space):
                    raise InputError(
                        f"{self.name} gives different values for one solution, so the answer would be a lucky draw."
                        " To optimise the mean, pass noisy=True and draw from the generator that follows the solution."
                        " To take each value as it comes, pass compile=False"
                    )
                return "it draws random numbers"
            if not (reference := Reference(functions)).agrees_on_samples(compiled, self.space):
                return "its compiled form disagrees with Python on a sample point"
            self._reference = reference
        self._compiled = compiled
        return ""

    @cached_property
    def _compiled_moves(self) -> CompiledMoves | None:
        return CompiledMoves(self._moves, self._functions, self.space) if self._moves else None

    @property
    def interpreted(self) -> bool:
        return not self._compile

    @property
    def vectorized(self) -> bool:
        return self._functions.vectorized

    @property
    def python_seconds(self) -> float | None:
        return self._reference.seconds if self._reference else None

    def recheck(self, vector: Array, claimed: Outcome) -> Recheck:
        """Compares the compiled result with Python's. A fitness that runs as the user wrote it is not called again."""
        if not (reference := self._reference):
            return Recheck(claimed)
        found, python = claimed, reference.score(vector)
        if self.noisy and self._compiled:  # a mean cannot be repeated, but a call with the same seed can
            found = reference.score_compiled(self._compiled, vector) or claimed
        if isinstance(python, Exception):
            outcome, shown = (math.inf,) * len(claimed), f"raises {python!r:.100}"
        else:
            outcome, shown = (python[0], *claimed[1:]) if self.noisy else python, f"gives {self.show_outcome(python)}"
        if reference.agree(found, python):
            return Recheck(outcome)
        at = f"at x = {vector.tolist()!r:.100}"
        return Recheck(outcome, f"{at} its compiled form gives {self.show_outcome(found)}, but Python {shown}")

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        self._ensure_compiled()
        caller = Caller(self._functions, self._compiled, self.space, meter, guard)
        moves = space_moves(caller.callback, self.space, meter)
        offers = Offers(
            Evaluation(fitness=caller.callback, keep_alive=caller),
            Neighbourhood(moves=moves, size=neighbourhood_size(self.space)),
        )
        if self._moves and (compiled := self._compiled_moves):
            offers.neighbourhood.moves = UserMoves(
                moves, compiled.entry.address, compiled.data.address, self._moves.ranges, meter
            )
            offers.neighbourhood.size, offers.evaluation.terms = (
                self._moves.ranges[0] * self._moves.ranges[1],
                self.space.size,
            )
        # With one exact objective, descents follow the equalities for far fewer calls.
        if self.has_equalities and (self.noisy or self.objectives) and has_slopes(self.space):
            if self._functions.equalities:
                excesses = dataclasses.replace(self._functions, constraints=None).excesses
                offers.evaluation.repair = EqualityRepair(excesses, self.space, meter, guard)
            elif not self.noisy:
                offers.evaluation.repair = EqualityRepair(caller.excesses, self.space, meter, guard)
        if self._steps:
            offers.steps = partial(UserSteps, self._steps, self._functions, self.space)
        return offers

    @property
    def has_steps(self) -> bool:
        return self._steps is not None

    @property
    def is_self_contained(self) -> bool:
        plain = self._constants and not self._constants.call_native_code
        return bool(plain and self._compiled and self._reference) and not (self._moves or self._steps or self.noisy)

    def miniature(self) -> "Problem":
        """A stand-in that never calls the fitness, which may be slow or count its calls."""
        self._ensure_compiled()
        small = copy.copy(self)
        small._functions = Fitness(partial(_stand_in, len(signs := self._functions.signs)), (), signs)
        small._compile, small._compiled_moves = False, self._compiled_moves
        small.has_equalities = self.has_equalities and not (self.noisy or self.objectives)  # it needs no repair
        small._as_given, small._reference = (small._functions.function, None, None, 0), None
        if not self._moves:
            small.space = self.space.shrunk()
        small._steps = self._steps and Steps([0], _dead_end, np.copy, 1)
        return small

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        return self._functions.score(vector, seed)

    def excesses(self, vector: Array) -> Array:
        """See `problems.core.constraints.HasConstraints`."""
        return self._functions.excesses(vector)

    def trial(self, vector: Array, seed: float, as_python: bool, bars: Sequence[float] = ()) -> Trial:
        """One call. An exception from the fitness becomes its status."""
        started = time.perf_counter()
        if not as_python and self._compiled and (outcome := self._compiled.score(vector.copy(), seed)):
            return Trial(vector, outcome, seed, seconds=time.perf_counter() - started).judged()
        return self._functions.trial(vector, seed, bars)

    def told(self, vector: Array, returned: Any) -> Trial:
        """The trial of a call that the user has made."""
        return self._functions.read(vector, returned).judged()

    def informed_by(self, trials: Sequence[Trial]) -> "Problem":
        """Only calls show whether the fitness returns constraints. If these do, a copy that says so."""
        constrained = self.constrained or any(trial.excesses for trial in trials)
        has_equalities = self.has_equalities or any(trial.equalities for trial in trials)
        if (constrained, has_equalities) == (self.constrained, self.has_equalities):
            return self
        informed = copy.copy(self)
        informed.constrained, informed.has_equalities = constrained, has_equalities
        return informed

    def arithmetic(self, x: Array) -> tuple[Any, list[Any]]:
        if type(self.space) is not Real:
            raise NotPlain(f"its space is {type(self.space).__name__}, not Real")
        return with_own_data(self._functions).arithmetic(x)

    @property
    def definition(self) -> tuple[Any, ...]:
        return *self._as_given, self._functions.data, self._moves, self._steps, self.depends_on

    def take_fingerprint(self) -> None:
        """Before any call, since calls may change what the functions read."""
        self.fingerprint = fingerprint(self._as_given, (self._functions.data, self.depends_on))

    @property
    def has_moves(self) -> bool:
        return self._moves is not None

    def present(self, vector: Array) -> Solution:
        return self.space.named(vector) if isinstance(self.space, Mixed) else super().present(vector)

    def check(self, solution: Solution) -> Array:
        return self.space.vector(solution) if isinstance(self.space, Mixed) else self.space.check(solution)

    def parse_solution(self, document: Document) -> Solution:
        if not isinstance(self.space, Mixed):
            return super().parse_solution(document)
        return self.space.named(self.space.vector(document.json()))


def _by_name(function: Callable[..., Any], space: Mixed, vector: Array, *data: Any) -> Any:
    return function(space.named(vector) if vector.ndim == 1 else list(map(space.named, vector)), *data)


def _is_beyond_numba(fitness: Any) -> bool:
    """Whether it plainly yields or returns an `Outcome`, so that a warning that it runs as Python would be no news."""
    return inspect.isfunction(fitness) and (
        inspect.isgeneratorfunction(fitness) or "Outcome" in names_in(fitness.__code__)
    )


def _stand_in(objectives: int, solution: Array) -> Array:
    return np.resize(solution, objectives)


def _dead_end(node: Array) -> tuple[list[Array], list[float]]:
    return [], []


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
