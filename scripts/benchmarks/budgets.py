"""Whether a larger budget ever gives a clearly worse answer, on cheap Python functions whose minimum is 0."""

import itertools
import statistics
from collections.abc import Callable

import numpy as np

import islands
from problems.core.jit.compile import Array
from scripts.benchmarks.bench import Bench, Rows

_BUDGETS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
_SEEDS = 5
_SOLVED = 1e-8


def _rosenbrock(z: Array) -> float:
    return float((100 * (z[1:] + 1 - (z[:-1] + 1) ** 2) ** 2 + z[:-1] ** 2).sum())


def _rastrigin(z: Array) -> float:
    return float((z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum())


def _ellipsoid(z: Array) -> float:
    return float(np.logspace(0, 6, len(z)) @ z**2)


def _salomon(z: Array) -> float:
    radius = np.linalg.norm(z)
    return float(1 - np.cos(2 * np.pi * radius) + 0.1 * radius)


def _largest(z: Array) -> float:
    return float(np.abs(z).max())


# Each has its number of variables, and the bound of each.
_FUNCTIONS = {
    "Salomon": (_salomon, 3, 100),
    "Rastrigin": (_rastrigin, 5, 5),
    "largest distance": (_largest, 7, 10),
    "Rosenbrock": (_rosenbrock, 10, 3),
    "ellipsoid": (_ellipsoid, 20, 5),
}


def _problem(function: Callable[[Array], float], size: int, bound: float) -> islands.Problem:
    """The function is shifted and rotated, so that neither the middle nor the axes help."""
    generator = np.random.default_rng(size)
    optimum = generator.uniform(-bound / 2, bound / 2, size)
    rotation = np.linalg.qr(generator.standard_normal((size, size)))[0]
    space = islands.Real([-bound] * size, [bound] * size)
    return islands.Problem(lambda x: function(rotation @ (x - optimum)), space, compile=False)


def measure(bench: Bench) -> Rows:
    yield ["Function", "Variables", *(f"{budget:,}" for budget in _BUDGETS), "Greatest ratio"]
    seeds = range(bench.seeds.start, bench.seeds.start + _SEEDS)
    for name, (function, size, bound) in _FUNCTIONS.items():
        problem, medians = _problem(function, size, bound), []
        for budget in _BUDGETS:
            runs = [
                islands.solve(problem, evaluations=budget, target=_SOLVED, seed=seed, engine="inline") for seed in seeds
            ]
            medians.append(max(statistics.median(run.best or 0 for run in runs), _SOLVED))
        ratio = max(later / earlier for earlier, later in itertools.pairwise(medians))
        yield [name, str(size), *(f"{each:.2g}" if each > _SOLVED else "solved" for each in medians), f"{ratio:.2f}"]
