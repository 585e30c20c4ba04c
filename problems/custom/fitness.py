"""A user's functions, as Python calls them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.core.compile import Array
from problems.core.scores import Score


@dataclass(frozen=True)
class Fitness:
    function: Callable[..., Any]
    constraints: Callable[..., Any] | None
    data: tuple[Any, ...]
    sign: float  # -1 to maximise
    vectorized: bool

    def score(self, solution: Array) -> Score:
        if self.vectorized:
            return tuple(self.score_batch(solution[None])[0])
        value = self._call(self.function, solution)
        if not isinstance(value, float):
            if isinstance(value, str | bytes | None) or np.size(value) != 1 or np.iscomplexobj(value):
                raise TypeError(f"the fitness must return one real number, but returned {value!r:.60}")
            value = float(np.asarray(value).item())
        violation = 0.0
        if self.constraints:
            for excess in _numbers(self._call(self.constraints, solution)).ravel().tolist():
                if excess > 0 or math.isnan(excess):
                    violation += excess
        return violation, self.sign * value

    def score_batch(self, solutions: Array) -> Array:
        values, violations = _numbers(self._call(self.function, solutions)), np.zeros(len(solutions))
        if values.shape not in ((len(solutions),), (len(solutions), 1)):
            raise TypeError(f"a vectorized fitness must return {len(solutions)} numbers, not shape {values.shape}")
        if self.constraints:
            excess = _numbers(self._call(self.constraints, solutions))
            if excess.shape[:1] != (len(solutions),):
                raise TypeError(f"vectorized constraints must return {len(solutions)} rows, not shape {excess.shape}")
            violations = np.maximum(excess, 0).reshape(len(solutions), -1).sum(axis=1)
        return np.column_stack((violations, self.sign * values.ravel()))

    def _call(self, function: Callable[..., Any], argument: Array) -> Any:
        try:
            return function(argument.copy(), *self.data)  # a copy, which the function is free to change
        except Exception:
            if plain := getattr(function, "py_func", None):
                plain(argument.copy(), *self.data)  # fails too as a rule, and with a traceback worth reading
            raise


def _numbers(values: Any) -> Array:
    if values is None:
        raise TypeError("the function must return numbers, but returned None")
    return np.asarray(values, dtype=np.float64)
