"""Five of ESA's GTOP trajectory problems, called through the package `fcmaes`, beside its coordinated retry."""

import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import islands
from islands.config.placement import local_cpus
from scripts.benchmarks.bench import Bench, Rows

_RECORDS = {"Cassini1": 4.9307, "Cassini2": 8.383, "Rosetta": 1.3434, "Messenger": 8.630, "Sagas": 18.188}
_CALLS, _RUNS = 1_000_000, 9
_OVER = -1e9  # a value that makes fcmaes stop


def _islands(task: Any, seed: int) -> float:
    problem = islands.Problem(task.fun, islands.Real(task.bounds.lb, task.bounds.ub), compile=False)
    return islands.solve(problem, evaluations=_CALLS, seed=seed, engine="inline").best


def _fcmaes(task: Any, seed: int) -> float:
    """It takes no seed, and calls the function in a process of its own."""
    from fcmaes import advretry
    from loguru import logger

    calls, best = multiprocessing.RawValue("q", 0), multiprocessing.RawValue("d", np.inf)

    def counted(x: Any) -> float:
        calls.value += 1
        if calls.value > _CALLS:
            return _OVER
        best.value = min(best.value, value := task.fun(x))
        return value

    logger.remove()
    advretry.minimize(counted, task.bounds, workers=1, stop_fitness=_OVER / 10)
    return best.value


def best_value(run: tuple[str, str, int]) -> float:
    from fcmaes import astro

    solver, name, seed = run
    return (_islands if solver == "islands" else _fcmaes)(getattr(astro, name)(), seed)


def measure(bench: Bench) -> Rows:
    solvers, seeds = ["islands", "fcmaes"][: 1 + bench.peers], range(bench.seeds[0], bench.seeds[0] + _RUNS)
    yield ["Problem", "Record", *solvers]
    with ProcessPoolExecutor(local_cpus()) as pool:
        for name, record in _RECORDS.items():
            values = np.reshape(list(pool.map(best_value, itertools.product(solvers, [name], seeds))), (-1, _RUNS))
            yield [name, f"{record:g}", *(f"{median:.5g}" for median in np.median(values, axis=1))]
