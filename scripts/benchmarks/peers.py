"""One peer in one process: `peers NAME SEED ARGUMENT...` prints one JSON object. Each imports only its own."""

import json
import pkgutil
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

# The modules of the peers that are not in this one. Importing them all would add to every peer's wall time.
_ELSEWHERE = {
    **dict.fromkeys(("cp_sat", "flexible_cp_sat", "pyvrp", "rich_pyvrp"), "logistics_peers"),
    **dict.fromkeys(("agents_cp_sat", "fleet_pyvrp", "pickups_pyvrp", "roster_cp_sat"), "model_peers"),
    "pyjobshop": "shop_peer",
}
_VARIABLES, _MEMBERS, _F, _CR = 30, 64, 0.5, 0.9
_BOUNDS = {"rastrigin": 5.12, "rosenbrock": 30.0}
_COOLING, _TRIAL_SWEEPS = (0.5, 5.0), 3000  # inverse temperatures that suit weights of 1 better than its default
Answer = dict[str, Any]


def _rows_of(function: str, rows: Any) -> Any:
    if function == "rastrigin":
        return (rows * rows + 10 - 10 * np.cos(2 * np.pi * rows)).sum(axis=1)
    return (100 * (rows[:, 1:] - rows[:, :-1] ** 2) ** 2 + (rows[:, :-1] - 1) ** 2).sum(axis=1)


def pygmo(seed: int, function: str, evaluations: str) -> Answer:
    import pygmo

    if function == "own":
        from scripts.benchmarks.workloads import rastrigin

        class Own:
            def fitness(self, x: Any) -> list[float]:
                return [rastrigin(x)]

            def get_bounds(self) -> tuple[list[float], list[float]]:
                return [-5.12] * _VARIABLES, [5.12] * _VARIABLES

    population = pygmo.population(
        Own() if function == "own" else getattr(pygmo, function)(_VARIABLES), _MEMBERS, seed=seed
    )
    rand_1_bin = pygmo.de(int(evaluations) // _MEMBERS, _F, _CR, variant=7, ftol=0, xtol=0, seed=seed)
    started = time.perf_counter()
    population = pygmo.algorithm(rand_1_bin).evolve(population)
    return {"search_seconds": time.perf_counter() - started, "evaluations": population.problem.get_fevals()}


def scipy(seed: int, function: str, evaluations: str) -> Answer:
    """Vectorised, which is its fastest form."""
    from scipy.optimize import differential_evolution

    bound, started = _BOUNDS[function], time.perf_counter()
    found = differential_evolution(
        lambda columns: _rows_of(function, columns.T),
        [(-bound, bound)] * _VARIABLES,
        init=np.random.default_rng(seed).uniform(-bound, bound, (_MEMBERS, _VARIABLES)),
        maxiter=int(evaluations) // _MEMBERS,
        **{"strategy": "rand1bin", "mutation": _F, "recombination": _CR, "tol": 0, "polish": False, "rng": seed},
        **{"vectorized": True, "updating": "deferred"},
    )
    return {"search_seconds": time.perf_counter() - started, "evaluations": (found.nit + 1) * _MEMBERS}


def pymoo(seed: int, function: str, evaluations: str) -> Answer:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    algorithm, started = DE(pop_size=_MEMBERS, variant="DE/rand/1/bin", F=_F, CR=_CR), time.perf_counter()
    found = minimize(get_problem(function, n_var=_VARIABLES), algorithm, ("n_eval", int(evaluations)), seed=seed)
    return {"search_seconds": time.perf_counter() - started, "evaluations": found.algorithm.evaluator.n_eval}


def fitness_alone(seed: int, function: str, evaluations: str) -> Answer:
    """No search at all, on random points: the most that any solver could make of the user's function."""
    import numba

    from scripts.benchmarks.workloads import rastrigin

    points = np.random.default_rng(seed).normal(size=(10_000, _VARIABLES))
    score = numba.njit(lambda rows, count: sum([rastrigin(rows[row % len(rows)]) for row in range(count)]))
    score(points, 1)
    started = time.perf_counter()
    score(points, int(evaluations))
    return {"search_seconds": time.perf_counter() - started, "evaluations": int(evaluations)}


def lkh(seed: int, file: str, seconds: str, optimum: str) -> Answer:
    """It makes run after run and merges their tours, until the optimum. elkai's public functions take no seed."""
    from elkai import _elkai

    limits = f"SEED = {seed}\nTOTAL_TIME_LIMIT = {seconds}\nOPTIMUM = {float(optimum):.0f}\nSTOP_AT_OPTIMUM = YES\n"
    text, started = Path(file).read_text(), time.perf_counter()
    if text.count("\n") > 2000 and "NODE_COORD_SECTION" in text:  # its default preparation alone would take minutes
        limits += "CANDIDATE_SET_TYPE = POPMUSIC\nINITIAL_PERIOD = 100\n"
    tour = _elkai.solve_problem(f"RUNS = 1000000\nPOPULATION_SIZE = 10\n{limits}PROBLEM_FILE = :stdin:\n", text)
    return {"search_seconds": time.perf_counter() - started, "solution": [node - 1 for node in tour]}


def scipy_restarts(seed: int, file: str, seconds: str, optimum: str) -> Answer:
    from scipy.optimize import quadratic_assignment

    (flow, distance), options = np.load(file), {"P0": "randomized", "rng": np.random.default_rng(seed)}
    started = time.perf_counter()
    best = quadratic_assignment(flow, distance, options=options)
    while time.perf_counter() - started < float(seconds) and best.fun > float(optimum):
        best = min(best, quadratic_assignment(flow, distance, options=options), key=lambda found: found.fun)
    return {"search_seconds": time.perf_counter() - started, "solution": best.col_ind.tolist()}


def dwave(seed: int, file: str, seconds: str, record: str) -> Answer:
    """D-Wave's simulated annealing, as one cooling that fills the time. A short one first shows its pace."""
    from dwave.samplers import SimulatedAnnealingSampler

    terms = np.load(file).tolist()
    couplings = {(int(first), int(second)): weight for first, second, weight in terms}
    anneal = partial(SimulatedAnnealingSampler().sample_ising, {}, couplings, seed=seed, beta_range=_COOLING)
    pace = anneal(num_sweeps=_TRIAL_SWEEPS).info["timing"]["sampling_ns"] / 1e9 / _TRIAL_SWEEPS
    found = anneal(num_sweeps=int(float(seconds) / pace))
    spins = found.first.sample
    sides = [int(spins.get(node, 1) > 0) for node in range(int(np.max(terms, axis=0)[:2].max()) + 1)]
    return {"search_seconds": found.info["timing"]["sampling_ns"] / 1e9, "solution": sides}


if __name__ == "__main__":
    name, seed, *arguments = sys.argv[1:]
    module = f"scripts.benchmarks.{_ELSEWHERE[name]}" if name in _ELSEWHERE else __name__
    print(json.dumps(pkgutil.resolve_name(f"{module}:{name}")(int(seed), *arguments)))
