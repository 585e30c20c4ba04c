"""The local search with which `minimize` ends."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from algorithms.continuous.sqp import Descent
from islands.scipy_style.functions import Functions
from problems.core.constraints import has_slopes
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, Score
from problems.core.spaces.basic import Real


def polish(found: Any, method: Any, functions: Functions, constraints: Any) -> None:
    """Replaces `x` and `fun` if a local search beats them. `method` is True, or a function like SciPy's `minimize`."""
    variables, calls = functions.variables, functions.calls
    space = Real(*(np.where(variables.whole, found.x, limits) for limits in (variables.low, variables.high)))
    bounds = Bounds(space.low, space.high)
    if callable(method):
        polished = method(functions.fun, found.x.copy(), bounds=bounds, constraints=constraints)
        if not isinstance(polished, OptimizeResult):
            raise InputError(f"polish: it returned {polished!r:.60}; allowed: an OptimizeResult")
        found.nfev += polished.get("nfev", 0)
    elif functions.constraints and has_slopes(space):
        polished = _descend(found.x, space, functions)
    elif not functions.constraints and math.isfinite(found.fun):
        with np.errstate(invalid="ignore"):  # values may be infinite
            polished = minimize(lambda x: functions.costs(x[None])[0], found.x, method="L-BFGS-B", bounds=bounds)
    else:
        return
    found.nfev += functions.calls - calls
    if "jac" in polished:
        found.jac = polished.jac
    x = np.array(polished.x, float)
    after, before = (
        (_violation(functions.excesses(x[None])), float(cost)) for x, cost in ((x, polished.fun), (found.x, found.fun))
    )
    if after < before and space.contains(x[None])[0]:
        found.x, found.fun = x, after[1]
        found.population[0], found.population_energies[0] = x, after[1]


def _violation(excesses: Array) -> float:
    return float(np.nan_to_num(np.maximum(excesses, 0).sum(), nan=math.inf, posinf=math.inf))


def _descend(x: Array, space: Real, functions: Functions) -> Any:
    """SciPy's own methods for constraints would call the function where these are broken."""

    def evaluate(point: Array) -> tuple[Score, Array]:
        cost, excesses = functions.costs(point[None]).item(), functions.excesses(point[None])[0]
        return FAILED if math.isnan(cost) else (_violation(excesses), cost), excesses

    descent = Descent(space, evaluate)
    descent.begin(x)
    while descent.advance():
        pass
    return OptimizeResult(x=descent.here.solutions[0], fun=descent.here.score(0)[1])
