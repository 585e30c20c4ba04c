"""A run as SciPy sees one: a population that goes through generations until it converges."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.surrogate.study import SEARCHERS
from islands.result import Result
from islands.scipy_style.functions import Functions, as_vector
from problems.core.errors import InputError, real_number
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem
from problems.core.scores import FAILED, Score

_USUAL_TOL = 0.01
# A team may pause before it gains again, so a run has at least this many generations: the first if the user has given a
# tolerance that the population meets, and else the second.
_FEWEST_IF_MET, _FEWEST = 20, 100
_ROUNDING = 1e-10  # a gain that counts as none, as a share of the value


class Generations:
    """A generation is as many evaluations as the population has members. These are the best that islands hold."""

    def __init__(
        self, functions: Functions, problem: BaseProblem, size: int, tol: Any, atol: Any, callback: Any
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback: got {callback!r:.60}; allowed: a function")
        self._functions, self._problem, self._size = functions, problem, size
        self._callback: Callable[..., Any] | None = callback
        self._given_tol = None if tol is None else real_number("tol", tol, 0)
        self._tol = _USUAL_TOL if self._given_tol is None else self._given_tol
        self._atol = real_number("atol", atol, 0)
        self._members: dict[bytes, tuple[Score, Array]] = {}  # the best first
        self._bests: list[tuple[int, Score]] = []  # for each generation
        self.count, self.reason, self.may_stop = 0, "", True

    def __call__(self, result: Result) -> bool:
        """The run's callback. An epoch may span several generations, and the user's callback is called for each."""
        if (reached := math.ceil(_spent(result) / self._size) - 1) > self.count:
            self.note(result)
        while self.count < reached and not self.reason:
            self.count += 1
            if self._callback and self._asks_to_stop(self._callback, result):
                self.reason = "callback"
        if self.may_stop and self.count == reached > 0 and not self.reason and self._has_stalled(result):
            self.reason = "converged"
        return bool(self.reason)

    def note(self, result: Result) -> None:
        best = result.violation, result.best
        self._bests.append((_spent(result), best))
        vector = self._problem.vector(result.solution)
        members = {vector.tobytes(): (best, vector)}
        for (violation, cost), vector in result._members:
            if not math.isnan(violation + cost):
                members.setdefault(vector.tobytes(), ((violation, cost), vector))
        kept = sorted(members.items(), key=lambda item: item[1][0])[: self._size]
        kept += [item for item in self._members.items() if item[0] not in members][: self._size - len(kept)]
        self._members = dict(sorted(kept, key=lambda item: item[1][0]))

    def _energies(self) -> Array:
        return np.resize(
            [math.inf if violation else cost for (violation, cost), _ in self._members.values()], self._size
        )

    def _spread(self) -> tuple[float, float]:
        """The standard deviation of the population's values, and the size of their mean."""
        energies = self._energies()
        return (float(energies.std()), abs(energies.mean())) if np.isfinite(energies).all() else (math.inf, 0)

    def _meets_tolerance(self) -> bool:
        deviation, mean = self._spread()
        return deviation <= self._atol + self._tol * mean

    def _is_quiet(self, share: float, tol: float, floor: float) -> bool:
        """Whether the last `share` of the run has gained nothing. `floor` counts as nothing near a value of 0."""
        spent, (violation, cost) = self._bests[-1]
        before = next((best for count, best in reversed(self._bests) if count <= (1 - share) * spent), FAILED)
        gained = next((best[1] for _, best in self._bests if best < (0, math.inf)), cost) - cost
        nothing = self._atol + tol * abs(cost) + floor * min(gained, 1)
        return before <= (violation * (1 + _ROUNDING), cost + nothing) or before == (violation, cost)

    def _has_stalled(self, result: Result) -> bool:
        if not self._is_quiet(2 / 3, self._given_tol or _ROUNDING, 1e-14):
            return False
        # The best trials of searchers lie close together even at a local optimum.
        is_team = result.islands[0].algorithm.partition(",")[0] not in SEARCHERS
        has_tolerance = self._given_tol is not None or self._atol
        if has_tolerance and is_team and self.count >= _FEWEST_IF_MET and self._meets_tolerance():
            return True
        return self.count >= _FEWEST and self._tol != 0

    def has_converged(self) -> bool:
        """For a run that has used up its budget. Values that tend to 0 never agree to within a share of their mean."""
        return self._meets_tolerance() or (self.count >= _FEWEST_IF_MET and self._is_quiet(1 / 2, self._tol, 1e-8))

    def outcome(self, result: Result) -> Any:
        vectors = [as_vector(self._problem.present(vector)) for _, vector in self._members.values()]
        found = OptimizeResult(
            x=as_vector(result.solution),
            fun=result.best,
            nfev=self._functions.calls if self._functions.counts_all else result.evaluations,
            nit=self.count,
            message="in progress",
            success=result.feasible,
            population=np.resize(vectors, (self._size, len(vectors[0]))),
            population_energies=self._energies(),
            result=result,
        )
        add_violations(found, self._functions)
        return found

    def _asks_to_stop(self, callback: Callable[..., Any], result: Result) -> bool:
        so_far, (deviation, mean), epsilon = self.outcome(result), self._spread(), np.finfo(float).eps
        so_far.convergence = self._tol / (deviation / (mean + epsilon) + epsilon)
        try:
            if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
                return bool(callback(intermediate_result=so_far))
            return bool(callback(so_far.x, so_far.convergence))
        except StopIteration:
            return True
        except Exception as error:
            self._functions.error = error
            raise


def _spent(result: Result) -> int:
    """The budget that is used up, which includes points that were looked up again."""
    return max(result.evaluations, sum(island.evaluations for island in result.islands))


def add_violations(found: Any, functions: Functions) -> None:
    found.constr = functions.misses(found.x)
    found.maxcv = found.constr_violation = float(np.concatenate([[0], *found.constr]).max())
