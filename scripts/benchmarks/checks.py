"""What it costs to compare a compiled fitness with Python during a run."""

import math
import time
from statistics import mean
from typing import Any

import numpy as np

from islands.api import solve
from islands.driver.audit import Audit
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Real
from problems.custom.problem import Problem
from scripts.benchmarks.bench import Bench, Rows, timing


def with_numpy(x: Array) -> float:
    return float(np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10))


def with_loops(x: Array) -> float:
    """Hundreds of times slower as Python, which makes each check dear."""
    total = 0.0
    for first in range(len(x)):
        for second in range(first):
            total += math.sqrt(abs(x[first] - x[second] - 1))
    return total


def _share_checking(problem: Problem, **options: Any) -> float:
    with timing(Audit, "passes", time.perf_counter) as spent:
        result = solve(problem, algorithms="shade,jde", **options)
    return sum(spent) / result.search_seconds


def measure(bench: Bench) -> Rows:
    budgets: dict[str, dict[str, Any]] = {"3 s": {"time": 3}, "1,000,000 evaluations": {"evaluations": 10**6}}
    yield ["Fitness of 30 variables", "Engine", *(f"Checking, in {name}" for name in budgets)]
    for function in (with_numpy, with_loops):
        problem = Problem(function, Real([-5] * 30, [5] * 30))
        for engine in ("inline", "ray"):
            shares = (
                mean(_share_checking(problem, engine=engine, seed=seed, **budget) for seed in bench.seeds)
                for budget in budgets.values()
            )
            yield [function.__name__.replace("_", " "), engine, *(f"{share:.2%}" for share in shares)]
