"""Gaps to the best known costs, with default settings. Reaching that cost stops a run, and steers nothing."""

from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import click
import numpy as np

import islands
from islands.config.placement import local_cpus
from scripts.benchmarks.bench import PEER, Bench, Rows, run, side_by_side, warm

_TITLES = {"islands": "islands", "lkh": "LKH", "dwave": "D-Wave", "scipy_restarts": "SciPy restarts"}
_KEYS = ("gap", "search_seconds", "wall")


@dataclass
class Suite:
    names: str
    seconds: int
    peers: tuple[str, ...] = ()
    watch_memory: bool = False

    def measure(self, bench: Bench) -> Rows:
        solvers = ("islands", *(self.peers if bench.peers else ()))
        memory = ["MB an island"] * self.watch_memory
        yield [
            f"Instance, {self.seconds} s",
            *(title for solver in solvers for title in (f"{_TITLES[solver]} gap %", "Search s", "Wall s")),
            *memory,
        ]
        table = []
        for name in self.names.split():
            source, known = (name, islands.load(name).best_known) if ":" in name else bench.instance(name)
            assert known
            sign = -1 if islands.load(source).maximize else 1
            runs = [self._runs(bench, solver, source, known) for solver in solvers]
            for each in (each for own in runs for each in own):
                each["gap"] = 100 * sign * (each["best"] - known) / known
                if each["gap"] < 0 < sign:  # some records of cuts have been beaten
                    raise click.ClickException(f"{name}: {each['best']} beats the recorded {known}; look for a fault")
            table.append([mean(each[key] for each in own) for own in runs for key in _KEYS])
            yield [name, *_cells(table[-1]), *(f"{max(each['island'] for each in runs[0]):.0f}" for _ in memory)]
        if len(table) > 1:
            yield ["**mean**", *_cells(np.mean(table, axis=0).tolist())]

    def _runs(self, bench: Bench, solver: str, source: Any, known: float) -> list[dict[str, Any]]:
        if solver == "islands":
            warm(source)
            budget = ["--time", self.seconds, "--target", known]
            return [run(source, *budget, "--seed", seed, watch_memory=self.watch_memory) for seed in bench.seeds]
        problem, cores = islands.load(source), local_cpus()
        file = source if solver == "lkh" else _matrices(problem, bench.scratch / "matrices.npy")
        commands = (
            [[*PEER, solver, seed * cores + core, file, self.seconds, known] for core in range(cores)]
            for seed in bench.seeds
        )
        return [_best_of(problem, side_by_side(own)) for own in commands]


def _best_of(problem: Any, found: list[dict[str, Any]]) -> dict[str, Any]:
    for each in found:
        if problem.type == "maxcut":  # the peer does not hear of last nodes that have no edge
            each["solution"] += [0] * (problem.space.size - len(each["solution"]))
        each["best"] = problem.evaluate(each["solution"])[0] if each["solution"] else np.inf
    return min(found, key=lambda each: (each["best"] * (-1 if problem.maximize else 1), each["search_seconds"]))


def _cells(values: list[float]) -> list[str]:
    return [f"{value:.1f}" if index % len(_KEYS) else f"{value:.3f}" for index, value in enumerate(values)]


def _matrices(problem: Any, path: Path) -> Path:
    """For a peer that reads no instance file. It is not charged for this."""
    matrices = np.column_stack((problem.edges, problem.weights)) if problem.type == "maxcut" else problem.fitness
    np.save(path, np.array(matrices, float))
    return path


SUITES = {
    "tsp": Suite("lin318 pcb442 att532 gr666 rat783 pr1002 pcb1173", 10, ("lkh",)),
    "tsp-large": Suite("pr2392 fnl4461 rl5915", 30, ("lkh",)),
    "tsp-huge": Suite("d15112", 60, ("lkh",), watch_memory=True),
    "atsp": Suite("br17 ftv33 ftv38 p43 ftv44 ry48p ft53 ftv55 ftv70 kro124p ftv170 rbg323", 10, ("lkh",)),
    "qap-uniform": Suite("tai50a tai60a tai100a", 20, ("scipy_restarts",)),
    "qap-structured": Suite("sko64 sko100a wil50 tai60b tai80b tai100b", 20, ("scipy_restarts",)),
    "maxcut-large": Suite("G55 G70 G72 G81", 20, ("dwave",)),
    "flowshop-large": Suite("taillard:81 taillard:101 taillard:111", 10),
    "flowshop": Suite(" ".join(f"taillard:{number}" for number in range(1, 120, 10)), 10),
}
