"""A function and constraints in SciPy's forms, as a `Problem`."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Real, Space
from problems.core.spaces.mixed import Mixed
from problems.custom.problem import Problem

# These are shares of a constraint's scale, which is its largest distance from its limits at a few random points.
_TOLERANCE = 1e-8  # by which an equality may be missed
_PROBING = 1e-6  # by which it may be missed where the function is called, so that slopes can be measured
_NARROW = 1e-3  # limits that are closer together are searched as an equality is
_SAMPLES = 8


class Variables:
    """Converts between SciPy's vectors and the solutions of a space, which has names if any variable is whole."""

    def __init__(self, bounds: Any, integrality: Any) -> None:
        try:
            pairs = np.column_stack((bounds.lb, bounds.ub)) if isinstance(bounds, Bounds) else bounds
            low, high = np.array(pairs, float).T
            self.space: Space = Real(low, high)
            self.whole: Array = np.broadcast_to(
                np.asarray(False if integrality is None else integrality, bool), low.shape
            )
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(
                f"bounds: got {bounds!r:.60}; allowed: a (low, high) for each variable of integrality, or Bounds"
            ) from None
        self.low: Array = np.where(self.whole, np.ceil(self.space.low), self.space.low)
        self.high: Array = np.where(self.whole, np.floor(self.space.high), self.space.high)
        if (self.low > self.high).any():
            raise InputError(f"bounds: variable {np.argmax(self.low > self.high)} has no whole value within them")
        if self.whole.any():
            ranges = (
                range(int(first), int(last) + 1) if whole else (first, last)
                for first, last, whole in zip(self.low, self.high, self.whole)
            )
            self.space = Mixed({f"x{index}": each for index, each in enumerate(ranges)})

    def rounded(self, x: Array) -> Array:
        return np.where(self.whole, np.round(x), x)

    def solution(self, x: Array) -> Any:
        """The solution that is nearest to a vector."""
        x = np.clip(self.rounded(x), self.low, self.high)
        return dict(zip(self.space.variables, x.tolist())) if isinstance(self.space, Mixed) else x


def as_vector(solution: Any) -> Array:
    return np.array(list(solution.values()) if isinstance(solution, dict) else solution, float)


class Constraint:
    """One of SciPy's constraints. Its methods take or return a row for each solution."""

    def __init__(self, given: Any, vectorized: bool, samples: Array) -> None:
        if not isinstance(given, NonlinearConstraint | LinearConstraint | Bounds):
            raise InputError(f"constraints: got {given!r:.60}; allowed: NonlinearConstraint, LinearConstraint, Bounds")
        self._given, self._vectorized = given, vectorized
        self._low, self._high = np.broadcast_arrays(np.array(given.lb, float, ndmin=1), np.array(given.ub, float))
        widths, scales = self._high - self._low, np.zeros(1)
        if np.isfinite(widths).any():
            for x in samples:
                with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the run deals with failures
                    scales = np.fmax(scales, np.nan_to_num(np.abs(self.values(x[None])[0] - self._low), posinf=0))
        self.has_equalities = bool((widths <= _NARROW * scales).any())
        sizes = np.where(widths == 0, np.maximum(scales, np.abs(self._low)), 0)
        # Whatever its scale, an equality cannot hold more closely than its values are rounded.
        self._tolerance = np.where(widths == 0, np.maximum(np.minimum(_TOLERANCE * scales, 1e-6), 1e-15 * sizes), 0)
        self._probing = np.maximum(_PROBING * sizes, self._tolerance)

    def values(self, xs: Array) -> Array:
        given = self._given
        if not isinstance(given, NonlinearConstraint):
            return np.asarray(given.A @ xs.T).T if isinstance(given, LinearConstraint) else xs
        if self._vectorized:
            return np.asarray(given.fun(xs.T.copy()), float).reshape(-1, len(xs)).T
        return np.array([np.ravel(given.fun(x.copy())) for x in xs], float)

    def misses(self, values: Array) -> Array:
        return np.maximum(np.fmax(self._low - values, values - self._high), 0)

    def allows_a_call(self, values: Array) -> Array:
        return np.asarray((self.misses(values) <= self._probing).all(axis=1))

    def excesses(self, values: Array) -> Array:
        """A column for each finite limit, which is at most 0 where that is kept."""
        low, high = (np.broadcast_to(each, values.shape[1:]) for each in (self._low, self._high))
        sides = low - values - self._tolerance, values - high - self._tolerance
        return np.hstack((sides[0][:, low > -np.inf], sides[1][:, high < np.inf]))


class Functions:
    """It keeps what the user's code raises, so that the caller gets that exception and not a RunError."""

    def __init__(
        self, fun: Any, args: Any, constraints: Any, variables: Variables, vectorized: bool, mapper: Callable[..., Any]
    ) -> None:
        if not callable(fun):
            raise InputError(f"fun: got {fun!r:.60}; allowed: a function of a vector")
        args = () if args is None else tuple(args) if np.iterable(args) else (args,)
        self.fun, self.variables, self._vectorized, self._mapper = fun, variables, vectorized, mapper
        self._with_args = functools.partial(_call, fun, args)  # a process pool can pickle this
        shares = np.random.default_rng(0).random((_SAMPLES, len(variables.low)))
        samples = variables.rounded(variables.low + shares * (variables.high - variables.low))
        listed = (
            constraints if isinstance(constraints, Iterable) and not isinstance(constraints, dict) else [constraints]
        )
        self.constraints = [Constraint(each, vectorized, samples) for each in listed]
        self.calls, self.counts_all = 0, True  # other processes would count in their own copies
        self.error: Exception | None = None
        self._latest: tuple[bytes, list[Array]] = b"", []

    def problem(self, in_batches: bool) -> Problem:
        cost, excesses = (functools.partial(self._apply, method, in_batches) for method in (self.costs, self.excesses))
        problem = Problem(
            cost,
            self.variables.space,
            constraints=excesses if self.constraints else None,
            compile=False,
            vectorized=in_batches,
            name=getattr(self.fun, "__name__", "fun"),
        )
        problem.has_equalities = any(each.has_equalities for each in self.constraints)
        return problem

    def _apply(self, method: Callable[[Array], Array], in_batches: bool, solutions: Any) -> Any:
        try:
            if in_batches:
                return method(np.array(list(map(as_vector, solutions))))
            return method(as_vector(solutions)[None])[0]
        except Exception as error:
            self.error = error
            raise

    def costs(self, xs: Array) -> Array:
        """As in SciPy, the function is not called where a constraint is broken."""
        costs, allowed = np.full(len(xs), math.inf), np.ones(len(xs), bool)
        for constraint, values in zip(self.constraints, self._values(xs)):
            allowed &= constraint.allows_a_call(values)
        if not len(xs := xs[allowed]):
            return costs
        self.calls += 1 if self._vectorized else len(xs)
        found = self._with_args(xs.T) if self._vectorized else list(self._mapper(self._with_args, xs))
        if len(values := np.ravel(found)) != len(xs) or values.dtype.kind in "cSU" or None in values.tolist():
            raise InputError(f"fun must return one real number for each solution, but for {len(xs)} gave {found!r:.60}")
        costs[allowed] = values
        return costs

    def excesses(self, xs: Array) -> Array:
        columns = (each.excesses(values) for each, values in zip(self.constraints, self._values(xs)))
        return np.hstack((xs[:, :0], *columns))

    def misses(self, x: Array) -> list[Array]:
        """For each constraint, by how much its values lie outside their limits, without any tolerance."""
        return [each.misses(values)[0] for each, values in zip(self.constraints, self._values(x[None]))]

    def _values(self, xs: Array) -> list[Array]:
        if self.constraints and xs.tobytes() != self._latest[0]:
            self._latest = xs.tobytes(), [each.values(xs) for each in self.constraints]
        return self._latest[1]


def _call(fun: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    return fun(x, *args)
