"""Several objectives: fronts against exact ones, and NSGA-II against pymoo's."""

import time
from statistics import mean

import numpy as np

import islands
from islands.driver.fronts import hypervolume, reference_point
from problems.core.jit.compile import Array
from scripts.benchmarks.bench import Bench, Rows, run, warm
from scripts.tools.instances import find_front

_SECONDS = 10
_MEMBERS, _EVALUATIONS = 100, 50_000
# The usual sizes, and the worst value of each objective on the true front.
_SUITE = {
    **{"zdt1:30": (1, 1), "zdt2:30": (1, 1), "zdt3:30": (0.852, 1), "zdt4:10": (1, 1), "zdt6:10": (1, 0.922)},
    **{"dtlz1:7": (0.5, 0.5, 0.5), "dtlz2:12": (1, 1, 1), "dtlz3:12": (1, 1, 1), "dtlz4:12": (1, 1, 1)},
    **{"dtlz5:12": (0.708, 0.708, 1), "dtlz6:12": (0.708, 0.708, 1), "dtlz7:22": (0.86, 0.86, 6)},
}


def measure_knapsacks(bench: Bench) -> Rows:
    yield [f"Instance, {_SECONDS} s", "Exact points", "Found", "Hypervolume % from the origin", "From near the front"]
    for name in ("knapsack.100.2", "knapsack.250.2", "knapsack.100.3"):
        path, exact = find_front(bench.instances, name)
        warm(path)
        fronts = [-np.array(run(path, "--time", _SECONDS, "--seed", seed)["front"]) for seed in bench.seeds]
        found = min(len({*map(tuple, front)} & {*map(tuple, exact)}) for front in fronts)
        shares = [
            min(hypervolume(front, reference) for front in fronts) / hypervolume(exact, reference)
            for reference in (np.zeros(exact.shape[1]), reference_point(exact))
        ]
        yield [name, f"{len(exact):,}", f"{found:,}", *(f"{100 * share:.3f}" for share in shares)]


def _pymoo(source: str, seed: int) -> tuple[Array, float]:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    name, size = source.split(":")
    problem, started = get_problem(name, n_var=int(size)), time.perf_counter()
    found = minimize(problem, NSGA2(pop_size=_MEMBERS), ("n_eval", _EVALUATIONS), seed=seed)
    return found.F, time.perf_counter() - started


def _ours(source: str, seed: int, front_size: int | None) -> tuple[Array, float]:
    team = f"nsga2:size={_MEMBERS}"
    result = islands.solve(
        source, algorithms=team, engine="inline", evaluations=_EVALUATIONS, seed=seed, front_size=front_size
    )
    return result.front, result.search_seconds


def measure_nsga2(bench: Bench) -> Rows:
    """With a front as small as pymoo's, and with the default one."""
    yield ["Problem", "pymoo hypervolume", "Search s", "islands", "Faster by", "With 1,000 points", "Faster by"]
    for source, worst in _SUITE.items():
        runs = [
            (_pymoo(source, seed), _ours(source, seed, _MEMBERS), _ours(source, seed, None)) for seed in bench.seeds
        ]
        volumes = [mean(hypervolume(front, 1.1 * np.array(worst)) for front, _ in own) for own in zip(*runs)]
        seconds = [mean(seconds for _, seconds in own) for own in zip(*runs)]
        row = [source, f"{volumes[0]:.4f}", f"{seconds[0]:.2f}"]
        yield row + [cell for own in (1, 2) for cell in (f"{volumes[own]:.4f}", f"{seconds[0] / seconds[own]:.1f}")]
