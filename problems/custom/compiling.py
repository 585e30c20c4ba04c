"""Compiling a user's fitness, and deciding whether the result can be trusted."""

import copy
import dataclasses
import math
import re
import time
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from problems.core.random import stream
from problems.core.scores import Score
from problems.core.spaces import Space
from problems.custom.fitness import Fitness
from problems.custom.native import WORDS, PinnedData, PythonEntry, pointer

_PROBES = 16
_PROBE_SECONDS = 1.0


def jitted(function: Callable[..., Any]) -> Any:
    return function if is_jitted(function) else numba.njit(boundscheck=True)(function)


def compile_entry(body: Callable[..., int]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        return numba.cfunc(WORDS)(body)


def first_cause(error: Exception) -> str:
    """The line of a long numba error that says what it could not compile."""
    lines = [line.strip() for line in re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()]
    return next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)[:120]


@numba.njit
def _no_constraints(solution: Any, *data: Any) -> float:
    return 0.0


class CompiledFitness:
    """`entry(data address, solutions, count, scores, 0)` scores rows until one raises, and returns how many."""

    def __init__(self, fitness: Fitness, space: Space) -> None:
        self.data = PinnedData(fitness.data)
        function, constraints = jitted(fitness.function), jitted(fitness.constraints or _no_constraints)
        read, size, dtype, sign = self.data.read, space.size, space.dtype, fitness.sign
        constrained = fitness.constraints is not None

        def entry(address: int, rows: int, count: int, results: int, unused: int) -> int:
            solutions = numba.carray(pointer(rows), (count, size), dtype)
            scores = numba.carray(pointer(results), (count, 2), np.float64)
            solution, done = np.empty(size, dtype), 0
            arguments = (solution,) + read(address)  # noqa: RUF005, for numba cannot unpack into a tuple here
            try:
                for row in range(count):
                    for index in range(size):
                        solution[index] = solutions[row, index]
                    scores[row, 0], scores[row, 1] = 0.0, sign * float(function(*arguments))
                    if constrained:
                        for index in range(size):
                            solution[index] = solutions[row, index]
                        for excess in np.asarray(constraints(*arguments)).ravel():
                            if not excess <= 0:
                                scores[row, 0] += excess
                    done += 1
            except Exception:  # Python repeats this row, and either gets a value or a proper traceback
                return done
            return done

        self.entry = compile_entry(entry)
        self._call = PythonEntry(self.entry.address)

    def score(self, solution: Any, address: int | None = None) -> Score | None:
        """None if the compiled code raised."""
        scores, address = np.empty(2), self.data.address if address is None else address
        done = self._call(address, solution.ctypes.data, 1, scores.ctypes.data, 0)
        return (scores[0], scores[1]) if done else None


def try_compiling(fitness: Fitness, space: Space) -> tuple[CompiledFitness | None, str]:
    """The compiled form, or None and the reason."""
    try:
        compiled = CompiledFitness(fitness, space)
    except Exception as error:  # numba has many ways to refuse
        return None, f"numba cannot compile it ({first_cause(error)})"
    if is_jitted(fitness.function) and (not fitness.constraints or is_jitted(fitness.constraints)):
        return compiled, ""
    streams = any(isinstance(item, np.random.Generator) for item in fitness.data)
    if streams or re.search(r"numba_get_\w+_random_state", compiled.entry.inspect_llvm()):
        return None, "it draws random numbers"
    if not _agrees(compiled, fitness, space):
        return None, "its compiled form disagrees with Python on a sample point"
    return compiled, ""


def _agrees(compiled: CompiledFitness, fitness: Fitness, space: Space) -> bool:
    # Each side has its own copy of the data, which the function might change.
    plain = dataclasses.replace(fitness, data=copy.deepcopy(fitness.data))
    pinned, started = PinnedData(copy.deepcopy(fitness.data)), time.monotonic()
    for solution in space.sample(stream(0), _PROBES):
        found = compiled.score(solution, pinned.address)
        try:
            with np.errstate(all="ignore"):
                expected = plain.score(solution)
        except Exception:
            expected = None
        if found is not None and (expected is None or not all(map(_close, found, expected))):
            return False
        if time.monotonic() - started > _PROBE_SECONDS:
            break
    return True


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-300) or (math.isnan(first) and math.isnan(second))
