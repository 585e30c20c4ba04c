"""One peer in one process: `peers NAME SEED ARGUMENT...` prints one JSON object. Each imports only its own."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from scripts.benchmarks.logistics_peers import cp_sat, flexible_cp_sat, pyvrp, rich_pyvrp

_VARIABLES, _MEMBERS, _F, _CR = 30, 64, 0.5, 0.9
_BOUNDS = {"rastrigin": 5.12, "rosenbrock": 30.0}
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
    """Like islands, it stops at the optimum. elkai's public functions take neither a seed nor a limit."""
    from elkai import _elkai

    limits = f"SEED = {seed}\nTOTAL_TIME_LIMIT = {seconds}\nOPTIMUM = {float(optimum):.0f}\nSTOP_AT_OPTIMUM = YES\n"
    text, started = Path(file).read_text(), time.perf_counter()
    if text.count("\n") > 2000 and "NODE_COORD_SECTION" in text:  # its default preparation alone would take minutes
        limits += "CANDIDATE_SET_TYPE = POPMUSIC\nINITIAL_PERIOD = 100\n"
    tour = _elkai.solve_problem(f"RUNS = 1\nMAX_TRIALS = 100000000\n{limits}PROBLEM_FILE = :stdin:\n", text)
    return {"search_seconds": time.perf_counter() - started, "solution": [node - 1 for node in tour]}


def ortools(seed: int, file: str, seconds: str, optimum: str) -> Answer:
    """Guided local search on a registered matrix. It has no seed, so the seed shuffles the nodes."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    matrix = np.load(file)[0].astype(np.int64)
    nodes, started = np.random.default_rng(seed).permutation(len(matrix)), time.perf_counter()
    manager = pywrapcp.RoutingIndexManager(len(matrix), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix[np.ix_(nodes, nodes)].tolist()))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.seconds = int(seconds)
    found, index, tour = model.SolveWithParameters(parameters), model.Start(0), []
    while not model.IsEnd(index):
        tour.append(int(nodes[manager.IndexToNode(index)]))
        index = found.Value(model.NextVar(index))
    return {"search_seconds": time.perf_counter() - started, "solution": tour}


def scipy_restarts(seed: int, file: str, seconds: str, optimum: str) -> Answer:
    from scipy.optimize import quadratic_assignment

    (flow, distance), options = np.load(file), {"P0": "randomized", "rng": np.random.default_rng(seed)}
    started = time.perf_counter()
    best = quadratic_assignment(flow, distance, options=options)
    while time.perf_counter() - started < float(seconds) and best.fun > float(optimum):
        best = min(best, quadratic_assignment(flow, distance, options=options), key=lambda found: found.fun)
    return {"search_seconds": time.perf_counter() - started, "solution": best.col_ind.tolist()}


def bare_ray(seed: int, actors: str) -> Answer:
    """Empty actors, on a Ray started as islands starts its own: without the API server."""
    from unittest import mock

    import ray
    from ray._private.node import Node

    @ray.remote(num_cpus=1)
    class Empty:
        def answer(self) -> None: ...

    with mock.patch.object(Node, "start_api_server", lambda *_, **__: None):
        ray.init(address="local", num_cpus=int(actors), include_dashboard=False)
    started = [Empty.remote() for _ in range(int(actors))]  # type: ignore[attr-defined]
    ray.get([actor.answer.remote() for actor in started])
    return {"ready_at": time.time()}


if __name__ == "__main__":
    peers: list[Any] = [pygmo, scipy, pymoo, fitness_alone, lkh, ortools, scipy_restarts, bare_ray, pyvrp, cp_sat]
    peers += [rich_pyvrp, flexible_cp_sat]
    print(json.dumps({peer.__name__: peer for peer in peers}[sys.argv[1]](int(sys.argv[2]), *sys.argv[3:])))
