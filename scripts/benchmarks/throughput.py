"""Evaluations a second of DE/rand/1/bin with 30 variables and 64 members."""

from statistics import mean
from typing import Any

from scripts.benchmarks.bench import ISLANDS, PEER, WORKLOADS, Bench, Rows, run, side_by_side, timed, warm

_DE = ["--algorithms", "de:strategy=rand/1/bin:size=64:f=0.5:cr=0.9"]
_EVALUATIONS = {"islands": 4_000_000, "pygmo": 4_000_000, "scipy": 200_000, "pymoo": 30_000, "fitness_alone": 4_000_000}
_HEADER = ["Work", "Solver", "Evaluations", "Search s", "Wall s", "Evaluations/s", "islands is faster by"]
_WORK = {
    "rastrigin": ("rastrigin:30", ["pygmo", "scipy", "pymoo"]),
    "rosenbrock": ("rosenbrock:30", ["pygmo"]),
    "own": (f"{WORKLOADS}:own_rastrigin", ["pygmo", "fitness_alone"]),
}


def _rate(runs: list[dict[str, Any]]) -> float:
    return mean(each["evaluations"] / each["search_seconds"] for each in runs)


def _row(work: str, solver: str, runs: list[dict[str, Any]], ours: list[dict[str, Any]]) -> list[str]:
    times = (f"{mean(each[key] for each in runs):.2f}" for key in ("search_seconds", "wall"))
    ratio = "" if runs is ours else f"{_rate(ours) / _rate(runs):.2f}"
    return [
        work,
        solver.replace("_", " "),
        f"{mean(each['evaluations'] for each in runs):,.0f}",
        *times,
        f"{_rate(runs):,.0f}",
        ratio,
    ]


def measure(bench: Bench) -> Rows:
    yield _HEADER
    for function, (source, peers) in _WORK.items():
        warm(source, *_DE)
        runs: dict[str, list[dict[str, Any]]] = {name: [] for name in ("islands", *peers)}
        for seed in bench.seeds:  # in turns, so that a slow minute hits all alike
            budget = ["--evaluations", _EVALUATIONS["islands"], "--seed", seed]
            runs["islands"].append(run(source, *_DE, *budget, "--engine", "inline"))
            for peer in peers:
                runs[peer].append(timed([*PEER, peer, seed, function, _EVALUATIONS[peer]]))
        for solver, own in runs.items():
            yield _row("a user's numba rastrigin" if function == "own" else function, solver, own, runs["islands"])


def measure_two_cores(bench: Bench) -> Rows:
    """Three times the runs, since the effect to be seen is smaller than a shared machine's noise."""
    yield _HEADER
    warm("rastrigin:30", *_DE)
    two, one, pair = [], [], []
    for seed in [*bench.seeds] * 3:
        two.append(run("rastrigin:30", *_DE, "--time", 5, "--seed", seed, "--islands", 2, "--engine", "ray"))
        inline = [*ISLANDS, "run", "rastrigin:30", *_DE, "--time", 5, "--engine", "inline", "--no-save", "--json"]
        one.append(timed([*inline, "--seed", seed]))
        first, second = side_by_side([[*inline, "--seed", seed]] * 2)  # all that two cores can give
        pair.append(first | {"evaluations": first["evaluations"] + second["evaluations"]})
    yield _row("rastrigin", "two islands on Ray", two, two)
    yield _row("rastrigin", "one island inline", one, two)
    yield _row("rastrigin", "two inline processes that share nothing", pair, two)
