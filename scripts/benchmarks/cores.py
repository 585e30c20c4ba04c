"""The tables of docs/cooperation.md on what more cores buy. Islands take turns on one core, two runs at a time."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import islands
from problems.core.jit.compile import Array
from scripts.benchmarks.bench import ISLANDS, Bench, Command, Rows, run, side_by_side, warm
from scripts.benchmarks.cooperation import LEAST_GAP, LEAST_VALUE, verdicts

_LARGE = ["usa13509", "d18512", "Leuven1", "Antwerp2", "X-n801-k40", "X-n1001-k43", "R1_10_1", "G55"]
_FAMILIES = ["usa13509", "Leuven1", "G81", "ta41", "rastrigin:100", "rosenbrock:100"]
_ORDERS = ["tai100a", "dre90", "taillard:101", "taillard:111"]
_PAIRS = 12


class Instance(NamedTuple):
    source: list[Any]
    known: float
    sign: int  # -1 if larger values are better

    def gaps(self, values: Any) -> Array:
        """In percent, from the best known value or a better one among these. For a function, the values themselves."""
        costs = self.sign * np.array(values, float)
        if not self.known:
            return np.maximum(costs, LEAST_VALUE)
        best = min(self.sign * self.known, costs.min())
        return np.maximum(100 * (costs - best) / abs(best), LEAST_GAP)


def find(bench: Bench, name: str) -> Instance:
    if name.startswith("taillard"):
        return Instance([name], islands.load(name).best_known or 0, 1)
    if ":" in name:
        return Instance([name, "--set", "rotate=1"], 0, 1)
    path, known = bench.instance(name)
    return Instance([path.resolve()], known, -1 if path.parent.name == "maxcut" else 1)


def _inline(action: str, instance: Instance, options: list[Any]) -> Command:
    return [*ISLANDS, action, *instance.source, "--engine", "inline", "--no-save", "--json", *options]


@dataclass
class Study:
    """Mean gaps with default settings. All runs share one queue, so that both cores stay busy."""

    names: list[str]
    arms: list[tuple[int, int]]  # islands, and the seconds of each

    def measure(self, bench: Bench) -> Rows:
        yield ["Instance, by islands", *(f"{count} of {seconds} s" for count, seconds in self.arms)]
        instances = [find(bench, name) for name in self.names]
        commands = [
            _inline("run", instance, ["--islands", count, "--time", count * seconds, "--seed", seed])
            for instance, (count, seconds), seed in itertools.product(instances, self.arms, bench.seeds)
        ]
        results = iter(side_by_side(commands, at_once=2))
        for name, instance in zip(self.names, instances):
            own = itertools.islice(results, len(self.arms) * len(bench.seeds))
            values = [result["best"] if result["feasible"] else instance.sign * np.inf for result in own]
            yield [name, *(f"{gap:.3g}" for gap in instance.gaps(values).reshape(len(self.arms), -1).mean(axis=1))]


def measure_isolation(names: list[str], bench: Bench) -> Rows:
    instances = {name: find(bench, name) for name in names}
    options = ["--islands", 4, "--time", 8, "--runs", _PAIRS, "--seed", 1000 * bench.seeds[0]]
    results, gaps = side_by_side([_inline("compare", each, options) for each in instances.values()], at_once=2), []
    for instance, result in zip(instances.values(), results):
        arms = result["problems"][0]["arms"]
        gaps.append(dict(zip(arms, instance.gaps([arm["values"] for arm in arms.values()]))))
    yield ["Instance", "Cooperative", "Isolated", "Cooperation is"]
    for name, own, verdict in zip(instances, gaps, verdicts(gaps, "isolated")):
        yield [name, f"{own['cooperative'].mean():.3g}", f"{own['isolated'].mean():.3g}", verdict]


def measure_two(bench: Bench) -> Rows:
    yield ["Instance, two islands of 10 s", "On Ray", "By turns", "Ratio of gaps", "Ratio of evaluations"]
    for name in ("d18512", "Leuven1"):
        warm(*(instance := find(bench, name)).source)
        real = [run(*instance.source, "--cpus", 2, "--seed", seed) for seed in bench.seeds]
        arm = _inline("run", instance, ["--islands", 2, "--time", 20])
        both = [real, side_by_side([[*arm, "--seed", seed] for seed in bench.seeds], at_once=2)]
        gaps = instance.gaps([[result["best"] for result in results] for results in both]).mean(axis=1)
        work = [sum(result["evaluations"] for result in results) for results in both]
        yield [name, f"{gaps[0]:.3g}", f"{gaps[1]:.3g}", f"{gaps[0] / gaps[1]:.2f}", f"{work[0] / work[1]:.2f}"]


SECTIONS: dict[str, Callable[[Bench], Rows]] = {
    "eight-large": Study(_LARGE, [(8, 4), (1, 24), (1, 32)]).measure,
    "sixty-four": Study(_LARGE[:4], [(64, 2), (1, 64)]).measure,
    "isolation": partial(measure_isolation, _FAMILIES),
    "isolation-orders": partial(measure_isolation, _ORDERS),
    "ray-and-turns": measure_two,
}
