"""What a slow fitness loses to the search around it."""

import time
from typing import Any

import numpy as np

import islands
from algorithms.surrogate.study import Study, suitable_searchers
from problems.core.trials import Trial
from scripts.benchmarks.bench import Bench, Rows

_WORKERS, _VARIABLES = 16, 20


def _sleeper(x: Any) -> float:
    time.sleep(np.random.default_rng().uniform(0.2, 5))
    return float(np.abs(x - 1).sum())


def measure_busy(bench: Bench) -> Rows:
    """The second figure leaves out the end of the run, when there are no more calls to give out."""
    yield [f"{_WORKERS} islands, calls of 0.2 to 5 s", "Calls", "Busy in the whole run", "Until the last call begins"]
    problem = islands.Problem(_sleeper, islands.Real([-5] * 10, [5] * 10), compile=False)
    budgets: list[dict[str, Any]] = [{"evaluations": 500}, {"time": 80}]
    for budget in budgets:
        result = islands.solve(problem, islands=_WORKERS, seed=bench.seeds[0], **budget)
        ends, lengths = (np.array(result.history[name]) for name in ("seconds", "busy"))
        last = (ends - lengths).max()
        shares = lengths.sum() / result.search_seconds, (lengths - np.maximum(ends - last, 0)).sum() / last
        label = ", ".join(f"`{key}={value}`" for key, value in budget.items())
        yield [label, str(result.evaluations), *(f"{share / _WORKERS:.1%}" for share in shares)]


def measure_choosing(bench: Bench) -> Rows:
    problem = islands.Problem(np.sum, islands.Real([-5] * _VARIABLES, [5] * _VARIABLES))
    searchers = suitable_searchers(problem)
    yield [f"Trials of {_VARIABLES} variables", *(f"`{name}`, ms a point" for name in searchers)]
    for count in (1000, 10_000):
        cells = []
        for name in searchers:
            study, spent = Study(problem, [name], bench.seeds[0]), []
            for point in np.random.default_rng(0).uniform(-5, 5, (count, _VARIABLES)):
                study.tell(Trial(point, (0, np.abs(point - 1).sum())))
            for _ in range(101):
                began, proposal = time.perf_counter(), study.ask(0.5)
                assert proposal
                study.tell(Trial(proposal.solution, (0, np.abs(proposal.solution - 1).sum()), algorithm=name))
                spent.append(1000 * (time.perf_counter() - began))
            cells.append(f"{np.mean(spent[1:]):.1f}, at most {max(spent[1:]):.0f}")  # the first loads libraries
        yield [f"{count:,}", *cells]
