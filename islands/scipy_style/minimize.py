"""The function `minimize`, which turns SciPy's arguments into those of `solve`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from islands.api import solve
from islands.errors import RunError
from islands.scipy_style import polishing
from islands.scipy_style.functions import Functions, Variables
from islands.scipy_style.generations import Generations, add_violations
from problems.core.errors import InputError, one_of, real_number, whole_number

_USUAL_MAXITER = 1000
_BASES = ("best1", "rand1", "best2", "rand2", "randtobest1", "currenttobest1")
_OF_DIFFICULT_CALLS = {"on_failure", "evaluation_timeout", "call_cpus", "call_gpus", "address"}
_OF_THE_SEARCH = {"evaluations", "algorithms", "cooperation"}
_MESSAGES = {
    "callback": "callback function requested stop early",
    "converged": "Optimization terminated successfully.",
    "maxiter": "Maximum number of iterations has been exceeded.",
    "evaluations": "Maximum number of function evaluations has been exceeded.",
    "time": "The time ran out before the search had converged.",
    "not finite": "No call of the function gave a finite value.",
}


def minimize(
    fun: Callable[..., Any] | None = None,
    bounds: Any = None,
    args: Any = (),
    strategy: str = "best1bin",
    maxiter: int | None = None,
    popsize: int = 15,
    tol: float | None = None,
    mutation: Any = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: Any = None,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: Any = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    **options: Any,
) -> Any:
    """Minimises a function. A call of SciPy's `differential_evolution` works with the name changed.

    The search is that of `solve`, and a generation is as many of its evaluations as the population has members. Without
    `time` or `evaluations`, it stops after `maxiter` generations, or once it has made 100 and the last two thirds have
    gained nothing.

    Args:
        fun: `fun(x, *args)` returns a number. It is not called where a constraint is broken. `func` is its other name.
        bounds: A (low, high) for each variable, or SciPy's `Bounds`.
        args: Further arguments for `fun`.
        strategy: One of SciPy's names. It tunes SciPy's own algorithm, so it has no effect. A function is refused.
        maxiter: The most generations after the first. The default is 1,000, or no limit with `time` or `evaluations`.
        popsize: The population's members for each variable that is not fixed.
        tol: A gain of `atol` plus this share of the value counts as none. If either is given, 20 generations suffice
            once the standard deviation of the population's values is that small too. With 0, only that stops a run
            early.
        mutation: Checked, and without effect, like `strategy`.
        recombination: Likewise.
        rng: A seed or a NumPy generator, also called `seed`. By default the seed is drawn from `np.random`.
        callback: `callback(intermediate_result)` or `callback(x, convergence)`, called once for each generation. It
            stops the run by returning true or raising StopIteration.
        disp: Whether to show progress.
        polish: Whether to end with a local search, or a function like SciPy's `minimize` that makes it. Its calls are
            made in this process and come on top of the budget. So the default is true only without a budget or an
            option of `solve` for slow or failing calls.
        init: An array of solutions to start from, whose number is that of the population's members. The name of one of
            SciPy's ways to draw them has no effect.
        atol: See `tol`.
        updating: Checked, and without effect, like `strategy`.
        workers: With 1, calls are made in this process. With more they are spread over so many CPUs, and with -1 over
            all. A function like `map` gets the solutions in batches. Any but 1 overrides `vectorized`.
        constraints: One or several of SciPy's `NonlinearConstraint`, `LinearConstraint` and `Bounds`. Where the two
            limits are equal, a solution may miss them by 1e-8 of the constraint's spread, and by 1e-6 at most unless
            rounding is coarser. `fun` is called a little further out, to measure slopes.
        x0: A solution to start from. It replaces the first row of `init`.
        integrality: For each variable, whether it takes only whole values.
        vectorized: Whether `fun` and the constraints take a column for each solution.
        **options: Those of `solve`, such as `evaluations=200` for a slow function.

    Returns:
        SciPy's `OptimizeResult`, with `x`, `fun`, `success`, `message`, `nfev`, `nit`, `population`,
        `population_energies`, `constr`, `constr_violation` and `maxcv`, and the run's whole `Result` as `result`.
        `success` is false if the run was stopped before it had converged, or has no feasible, finite answer.
    """
    _check_settings_of_de(strategy, mutation, recombination, updating)
    fun, rng = _either(fun, "func", options), _either(rng, "seed", options)
    variables, mapped = Variables(bounds, integrality), callable(workers)
    cpus = 1 if mapped else whole_number("workers", workers, -1)
    vectorized = bool(vectorized) and workers == 1
    functions = Functions(fun, args, constraints, variables, vectorized, workers if mapped else map)
    problem = functions.problem(in_batches=vectorized or mapped)
    starts, size = _first_population(init, x0, whole_number("popsize", popsize, 1), variables)
    generations = Generations(functions, problem, size, tol, atol, callback)
    generations.may_stop = open_ended = options.get("time") is None and options.get("evaluations") is None

    given: dict[str, Any] = {"start": starts or None, "progress": disp, "callback": generations, "seed": _seed(rng)}
    if polish is None:
        polish = open_ended and not options.keys() & _OF_DIFFICULT_CALLS
    most = (1 + whole_number("maxiter", _USUAL_MAXITER if maxiter is None else maxiter, 0)) * size
    problem.ends_early = open_ended and most > _USUAL_MAXITER * size
    # Searchers choose one point at a time. They suit batches only if these are so few that starts take most calls.
    if (vectorized or mapped) and most > 2 * len(starts) and not options.keys() & _OF_THE_SEARCH:
        given |= {"cooperation": "migrate", "interval": 1}
    if by_maxiter := (open_ended or maxiter is not None) and most <= (options.get("evaluations") or math.inf):
        options["evaluations"] = most
    if cpus == 1 and not options.keys() & {"address", "engine", "evaluation_timeout", "call_cpus", "call_gpus"}:
        given |= {"engine": "inline", "cpus": 1}  # so that a seed gives the same result on any machine
    elif cpus not in (1, -1):
        given["cpus"] = whole_number("workers, unless it is -1", cpus, 1)
    functions.counts_all = (given | options).get("engine") == "inline"
    try:
        result = solve(problem, **given | options)
    except RunError as error:
        raise (functions.error or error) from None

    generations.note(result)
    found, reason = generations.outcome(result), generations.reason or result.stopped_by
    if reason in ("time", "evaluations") and generations.has_converged():
        reason = "converged"
    elif reason == "evaluations" and by_maxiter:
        reason = "maxiter"
    if polish and not variables.whole.all():
        polishing.polish(found, polish, functions, constraints)
    _judge(found, reason, functions)
    return found


def _judge(found: Any, reason: str, functions: Functions) -> None:
    add_violations(found, functions)
    reason = reason if found.fun < math.inf else "not finite"
    found.success = reason == "converged" or reason not in _MESSAGES  # such as a target that is reached
    found.message = _MESSAGES.get(reason, f"Stopped by {reason}.")
    if not (functions.excesses(found.x[None]) <= 0).all():
        found.success, found.message = False, f"The solution does not satisfy the constraints, MAXCV = {found.maxcv}"


def _check_settings_of_de(strategy: Any, mutation: Any, recombination: Any, updating: Any) -> None:
    if callable(strategy):
        raise InputError("strategy: got a function, which no island would call; make it an `Algorithm` instead")
    one_of("strategy", strategy, [base + crossover for base in _BASES for crossover in ("bin", "exp")])
    for weight in np.ravel(mutation).tolist():
        real_number("mutation", weight, 0, 2)
    real_number("recombination", recombination, 0)
    one_of("updating", updating, ("immediate", "deferred"))


def _either(value: Any, other_name: str, options: dict[str, Any]) -> Any:
    if (other := options.pop(other_name, None)) is not None and value is not None:
        raise InputError(f"{other_name}: it is given under both of its names")
    return other if value is None else value


def _first_population(init: Any, x0: Any, popsize: int, variables: Variables) -> tuple[list[Any], int]:
    """The solutions to start from, and the number of members."""
    count = len(variables.low)
    if isinstance(init, str):
        one_of("init", init, ("latinhypercube", "sobol", "halton", "random"))
        rows, size = [], max(5, popsize * max(int((variables.high > variables.low).sum()), 1))
        size = 2 ** math.ceil(math.log2(size)) if init == "sobol" else size
    else:
        rows, size = list(init := np.array(init, float, ndmin=1)), len(init)
        if init.shape != (size, count) or size < 5 or np.isnan(init).any():
            raise InputError(f"init: got shape {init.shape}; allowed: at least 5 rows of {count} numbers")
    if x0 is not None:
        x0 = np.array(x0, float, ndmin=1)
        if x0.shape != (count,) or not ((variables.low <= (x := variables.rounded(x0))) & (x <= variables.high)).all():
            raise InputError(f"x0: got {x0.tolist()!r:.60}; allowed: {count} numbers within the bounds")
        rows[:1] = [x0]
    return list(map(variables.solution, rows)), size


def _seed(rng: Any) -> int:
    if isinstance(rng, int | np.integer) and 0 <= rng < 2**63:
        return int(rng)
    if rng is None or rng is np.random or isinstance(rng, np.random.RandomState):
        return int((rng or np.random).randint(2**31))
    return int(np.random.default_rng(rng).integers(2**32))
