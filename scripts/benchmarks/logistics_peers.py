"""The peers for vehicle routing and the job shop. Like islands, they stop at the best known cost."""

import time
from pathlib import Path
from typing import Any

import numpy as np

_SUBSOLVERS = 8  # with fewer workers, CP-SAT leaves out much of its portfolio


def pyvrp(seed: int, file: str, seconds: str, known: str) -> dict[str, Any]:
    import pyvrp

    timed = "TIME_WINDOW" in Path(file).read_text()
    data, goal = pyvrp.read(file, "dimacs" if timed else "round"), round(float(known) * (10 if timed else 1))
    started = time.perf_counter()

    def stop(best: float) -> bool:
        return best <= goal or time.perf_counter() - started >= float(seconds)

    best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
    return {"search_seconds": time.perf_counter() - started, "solution": routes}


def cp_sat(seed: int, file: str, seconds: str, known: str) -> dict[str, Any]:
    from ortools.sat.python import cp_model

    class AtGoal(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if self.objective_value <= float(known):
                self.stop_search()

    jobs, machines, times = np.load(file).astype(np.int64).T.tolist()
    model, solver, started = cp_model.CpModel(), cp_model.CpSolver(), time.perf_counter()
    span, *starts = (model.new_int_var(0, sum(times), "") for _ in range(len(times) + 1))
    for index, (start, length) in enumerate(zip(starts, times)):
        model.add(start + length <= (starts[index + 1] if jobs[index + 1 : index + 2] == [jobs[index]] else span))
    for machine in set(machines):
        own = [index for index, each in enumerate(machines) if each == machine]
        model.add_no_overlap([model.new_fixed_size_interval_var(starts[index], times[index], "") for index in own])
    model.minimize(span)
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = float(seconds), seed
    solver.parameters.num_workers = _SUBSOLVERS
    solver.solve(model, AtGoal())
    schedule = [[solver.value(start) for start, own in zip(starts, jobs) if own == job] for job in range(max(jobs) + 1)]
    return {"search_seconds": time.perf_counter() - started, "solution": schedule}
