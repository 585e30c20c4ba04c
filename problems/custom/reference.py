"""A user's functions run by Python, as the reference that their compiled form must agree with."""

import copy
import dataclasses
import math
import pickle
import time
from typing import Any

import numpy as np

from problems.core.jit.compile import Array
from problems.core.jit.random import stream
from problems.core.outcomes import without_nan
from problems.core.scores import Outcome
from problems.core.spaces.basic import Space
from problems.custom.compiling import CompiledFitness, pin
from problems.custom.fitness import Fitness

_SAMPLES, _SAMPLE_SECONDS = 16, 1.0
_REPEATED = 4  # solutions at which a fitness that draws random numbers is called twice
# Python and numba add in different orders. Their results may differ by the share _ROUNDING of the value or, where terms
# cancel, by the share _CANCELLATION of a typical value.
_ROUNDING, _CANCELLATION = 1e-9, 1e-13


class Reference:
    def __init__(self, fitness: Fitness) -> None:
        self._fitness = fitness
        self._typical = [0.0] * (1 + len(fitness.signs))  # the usual size of the violation and of each cost
        self._changes_data = False
        self.seconds = 0.0  # of one call

    def score(self, solution: Array) -> Outcome | Exception:
        return _attempt(self._without_side_effects(), solution, 0)

    def score_compiled(self, compiled: CompiledFitness, solution: Array) -> Outcome | None:
        """Evaluates the compiled form, with the same noise as `score`."""
        pinned = pin(self._without_side_effects())
        return compiled.score(solution, 0, pinned.address)

    def _without_side_effects(self) -> Fitness:
        """Copies the data if the functions change it, say to count calls, since a check must leave no trace."""
        return with_own_data(self._fitness) if self._changes_data else self._fitness

    def agree(self, compiled: Outcome, python: Outcome | Exception) -> bool:
        """Whether they differ by no more than rounding."""
        return not isinstance(python, Exception) and all(
            math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_CANCELLATION * typical + 1e-300)
            for first, second, typical in zip(without_nan(compiled), python, self._typical)
        )

    def agrees_on_samples(self, compiled: CompiledFitness, space: Space) -> bool:
        """Compares the compiled form with Python on random solutions.

        It also records the typical values, the time of a call, and whether the functions change their data.
        """
        plain, pinned, started = with_own_data(self._fitness), pin(with_own_data(self._fitness)), time.perf_counter()
        pairs: list[tuple[Outcome, Outcome | Exception]] = []
        for seed, solution in enumerate(space.sample(stream(0), _SAMPLES)):
            # Where the compiled form fails, a run falls back on Python, so there is nothing to compare.
            if found := compiled.score(solution, float(seed), pinned.address):
                before = time.perf_counter()
                pairs.append((found, _attempt(plain, solution, float(seed))))
                self.seconds = time.perf_counter() - before
            if time.perf_counter() - started > _SAMPLE_SECONDS:
                break
        if finite := [np.abs(found) for found, _ in pairs if np.isfinite(found).all()]:
            self._typical = np.median(finite, axis=0).tolist()
        self._changes_data = not _unchanged(plain.data, self._fitness.data)
        return all(self.agree(*pair) for pair in pairs)


def varies_between_calls(fitness: Fitness, space: Space) -> bool:
    plain = with_own_data(fitness)
    for solution in space.sample(stream(0), _REPEATED):
        first, second = _attempt(plain, solution, 0), _attempt(plain, solution, 0)
        if isinstance(first, tuple) and isinstance(second, tuple) and not np.allclose(first, second, _ROUNDING, 0):
            return True
    return False


def with_own_data(fitness: Fitness) -> Fitness:
    return dataclasses.replace(fitness, data=copy.deepcopy(fitness.data))


def _attempt(fitness: Fitness, solution: Array, seed: float) -> Outcome | Exception:
    try:
        with np.errstate(all="ignore"):
            return without_nan(fitness.score(solution, seed))
    except Exception as error:
        return error


def _unchanged(used: tuple[Any, ...], original: tuple[Any, ...]) -> bool:
    try:
        return all(pickle.dumps(first) == pickle.dumps(copy.deepcopy(second)) for first, second in zip(used, original))
    except Exception:  # pickle has many ways to refuse
        return False
