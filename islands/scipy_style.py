"""`minimize`, with the arguments and the result of SciPy's `differential_evolution`."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from islands.api import solve
from islands.errors import RunError
from islands.result import Result
from problems.core.errors import InputError, real_number, whole_number
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Real, Space
from problems.core.spaces.mixed import Mixed
from problems.custom.problem import Problem

_OF_DE = ("strategy", "mutation", "recombination", "polish", "init", "updating", "tol")
_FEWEST_GENERATIONS = 100  # as SciPy counts them, before a run may count as converged
_MESSAGES = {"callback": "callback function requested stop early", "converged": "Optimization terminated successfully."}


def minimize(
    fun: Callable[..., Any] | None = None,
    bounds: Any = None,
    args: tuple[Any, ...] = (),
    *,
    constraints: Any = (),
    integrality: Any = None,
    x0: Any = None,
    callback: Callable[..., Any] | None = None,
    rng: Any = None,
    maxiter: int = 1000,
    popsize: int = 15,
    atol: float = 0,
    vectorized: bool = False,
    workers: Any = 1,
    disp: bool = False,
    **options: Any,
) -> Any:
    """Minimises a function. A call of SciPy's `differential_evolution` works with the name changed.

    Without `time` or `evaluations`, it stops once the last two thirds of its calls have gained nothing, or at SciPy's
    limit of (`maxiter` + 1) * `popsize` calls for each variable.

    Args:
        fun: `fun(x, *args)` returns a number. It is not called where a constraint is broken.
        bounds: A (low, high) for each variable, or SciPy's `Bounds`.
        args: Further arguments for `fun`.
        constraints: One or several of SciPy's `NonlinearConstraint`, `LinearConstraint` and `Bounds`. Where the two
            limits are equal, it may be missed by 0.0001.
        integrality: For each variable, whether it takes only whole values.
        x0: A solution to start from.
        callback: `callback(intermediate_result)` or `callback(x, convergence)`. It stops the run by returning true or
            raising StopIteration.
        rng: A seed or a NumPy generator.
        maxiter: See above.
        popsize: See above.
        atol: A gain of this or less counts as none.
        vectorized: Whether `fun` and the constraints take a column for each solution.
        workers: With 1, calls are made in this process. Otherwise they are spread by Ray over this many CPUs, or over
            all with -1.
        disp: Whether to show progress.
        **options: Those of `solve`, such as `evaluations=200` for a slow function. SciPy's settings of its own
            algorithm, such as `strategy`, `tol` and `polish`, are accepted and have no effect.

    Returns:
        SciPy's `OptimizeResult`, with `x`, `fun`, `success`, `message`, `nfev`, `nit` and `maxcv`, and the whole
        `Result` as `result`.
    """
    options = {key: value for key, value in options.items() if key not in _OF_DE}
    function = _Function(fun or options.pop("func", None), args, constraints, vectorized)
    space = _space(bounds, integrality)
    limits = {"constraints": function.excesses} if function.constraints else {}
    problem = Problem(function, space, compile=False, name=function.name, **limits)  # type: ignore[arg-type]
    generation = whole_number("popsize", popsize, 1) * space.size
    open_ended = options.get("time") is None and options.get("evaluations") is None
    watcher = _Watcher(
        callback, real_number("atol", atol, 0), _FEWEST_GENERATIONS * generation if open_ended else math.inf
    )
    given: dict[str, Any] = {
        "start": None if x0 is None else [_start(x0, space)],
        "progress": disp,
        "callback": watcher,
    }
    given["seed"] = _seed(options.pop("seed", None) if rng is None else rng)
    if open_ended:
        options["evaluations"] = (whole_number("maxiter", maxiter, 0) + 1) * generation
    if workers == 1 and "address" not in options:
        given["engine"] = "inline"
    elif isinstance(workers, int) and workers > 1:
        given["cpus"] = workers
    try:
        result = solve(problem, **given | options)
    except RunError as error:
        raise (function.error or watcher.error or error) from None
    found, reason = _outcome(result), watcher.reason or result.stopped_by
    found.nfev = function.calls or result.evaluations
    found.success = result.feasible and reason != "callback"
    found.message = (
        _MESSAGES.get(reason, f"Stopped by {reason}.")
        if result.feasible
        else "The solution does not satisfy the constraints."
    )
    found.maxcv = found.constr_violation = float(np.max(function.excesses(result.solution), initial=0))
    return found


class _Function:
    """It keeps what the user's code raises, so that the caller gets that exception and not a RunError."""

    def __init__(self, fun: Any, args: Any, constraints: Any, vectorized: bool) -> None:
        if not callable(fun):
            raise InputError(f"fun: got {fun!r:.60}; allowed: a function of a vector")
        self.constraints = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
        for each in self.constraints:
            if not isinstance(each, NonlinearConstraint | LinearConstraint | Bounds):
                raise InputError(
                    f"constraints: got {each!r:.60}; allowed: NonlinearConstraint, LinearConstraint, Bounds"
                )
        self._fun, self._args, self._vectorized = fun, args if isinstance(args, tuple | list) else (args,), vectorized
        self.name, self.calls = getattr(fun, "__name__", "fun"), 0
        self.error: Exception | None = None
        self._latest: tuple[bytes, Array] = b"", np.zeros(0)

    def __call__(self, solution: Any) -> Any:
        if self.constraints and not (self.excesses(solution) <= 0).all():
            return math.inf
        self.calls += 1
        return self._apply(self._fun, _vector(solution), *self._args)

    def _apply(self, function: Callable[..., Any], x: Array, *args: Any) -> Any:
        try:
            return function(x[:, None] if self._vectorized else x, *args)
        except Exception as error:
            self.error = error
            raise

    def excesses(self, solution: Any) -> Array:
        x = _vector(solution)
        if x.tobytes() != self._latest[0]:
            self._latest = (
                x.tobytes(),
                np.concatenate([np.zeros(0), *(self._excess(each, x) for each in self.constraints)]),
            )
        return self._latest[1]

    def _excess(self, constraint: Any, x: Array) -> Array:
        if isinstance(constraint, NonlinearConstraint):
            x = np.ravel(self._apply(constraint.fun, x.copy()))
        values = np.ravel(constraint.A @ x) if isinstance(constraint, LinearConstraint) else x
        low, high = (np.broadcast_to(each, values.shape) for each in (constraint.lb, constraint.ub))
        slack = np.where(low == high, 1e-4, 0)
        return np.append((low - slack - values)[low > -np.inf], (values - slack - high)[high < np.inf])


class _Watcher:
    """Calls the user's callback, and ends a run that has stopped gaining."""

    def __init__(self, callback: Callable[..., Any] | None, tolerance: float, fewest: float) -> None:
        self._callback, self._tolerance, self._fewest = callback, tolerance, fewest
        self._best, self._gained_at, self.reason = (math.inf, math.inf), 0, ""
        self.error: Exception | None = None

    def __call__(self, result: Result) -> bool:
        if (result.violation, result.best + self._tolerance + 1e-10 * abs(result.best) + 1e-14) < self._best:
            self._best, self._gained_at = (result.violation, result.best), result.evaluations
        convergence = result.evaluations / max(3 * self._gained_at, self._fewest)
        if self._asks_to_stop(_outcome(result), convergence):
            self.reason = "callback"
        elif convergence >= 1:
            self.reason = "converged"
        return bool(self.reason)

    def _asks_to_stop(self, so_far: Any, convergence: float) -> bool:
        if not self._callback:
            return False
        so_far.convergence = convergence
        try:
            if set(inspect.signature(self._callback).parameters) == {"intermediate_result"}:
                return bool(self._callback(intermediate_result=so_far))
            return bool(self._callback(so_far.x, convergence))
        except StopIteration:
            return True
        except Exception as error:
            self.error = error
            raise


def _outcome(result: Result) -> Any:
    return OptimizeResult(
        x=_vector(result.solution), fun=result.best, nfev=result.evaluations, nit=result.epochs, result=result
    )


def _vector(solution: Any) -> Array:
    return np.array(list(solution.values()) if isinstance(solution, dict) else solution, float)


def _space(bounds: Any, integrality: Any) -> Space:
    try:
        low, high = (
            np.broadcast_arrays(bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else np.array(bounds, float).T
        )
        space = Real(low, high)
        whole = np.broadcast_to(np.asarray(False if integrality is None else integrality, bool), low.shape)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"bounds: got {bounds!r:.60}; allowed: a (low, high) for each variable of integrality, or Bounds"
        ) from None
    if not whole.any():
        return space
    ranges = [
        range(math.ceil(first), math.floor(last) + 1) if flag else (first, last)
        for first, last, flag in zip(low, high, whole)
    ]
    return Mixed({f"x{index}": each for index, each in enumerate(ranges)})


def _start(x0: Any, space: Space) -> Any:
    if not isinstance(space, Mixed) or np.shape(x0) != (space.size,):
        return x0
    return {
        name: round(value) if isinstance(each, range) else value
        for (name, each), value in zip(space.variables.items(), map(float, x0))
    }


def _seed(rng: Any) -> int | None:
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31))
    return rng if rng is None or isinstance(rng, int) else int(np.random.default_rng(rng).integers(2**32))
