"""Migration alone: the default team on four islands, with and without migration."""

from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import islands
from islands.backends.ray.connection import connected
from islands.comparison import statistics
from islands.config.placement import local_cpus
from islands.config.planning import configure_team
from islands.config.settings import check_settings
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem
from scripts.benchmarks.bench import Bench, Rows
from scripts.tools.optima import optimum

_OPTIONS: dict[str, Any] = {"islands": 4, "time": 3, "cooperation": "migrate"}
_PILOT_RUNS = 3
LEAST_GAP, LEAST_VALUE = 0.001, 1e-8  # in percent, and for a function whose optimum is 0


@dataclass
class Study:
    names: str
    runs: int
    singles: bool  # whether each instance's best single algorithm has two arms too

    def measure(self, bench: Bench) -> Rows:
        names = self.names.split()
        with connected(check_settings({}, islands.load("sphere:1"))):  # one Ray for all
            found = [self._compare(bench, name) for name in names]
        singles = ["Best single", "Isolated", "Cooperative", "Team against it isolated"] * self.singles
        yield ["Instance", "Cooperative", "Isolated", "Ratio", "Cooperation is", *singles]
        judged = {arm: verdicts([gaps for _, gaps in found], arm) for arm in found[0][1]}
        ratios = [gaps["cooperative"].mean() / gaps["isolated"].mean() for _, gaps in found]
        for index, (name, (single, gaps)) in enumerate(zip(names, found)):
            means = {arm: f"{values.mean():.3g}" for arm, values in gaps.items()}
            row = [name, means["cooperative"], means["isolated"], f"{ratios[index]:.2f}", judged["isolated"][index]]
            if self.singles:
                row += [f"`{single}`", means["single"], means["single, cooperative"], judged["single"][index]]
            yield row
        yield ["**median**", "", "", f"{np.median(ratios):.2f}", ""]

    def _compare(self, bench: Bench, name: str) -> tuple[str, dict[str, Array]]:
        """A run stops at the least gap that counts."""
        problem, known = _load(bench, name)
        sign, seed, single, arms = -1 if problem.maximize else 1, 1000 * bench.seeds[0], "", {}
        options: dict[str, Any] = _OPTIONS | {"target": known * (1 + sign * LEAST_GAP / 100) or LEAST_VALUE}
        if self.singles:
            single = _best_single(problem, options | {"seed": seed + 500})
            arms = {
                "single": {"algorithms": single, "cooperation": "none"},
                "single, cooperative": {"algorithms": single},
            }
        gaps = {}
        for arm, runs in (
            islands.compare(problem, runs=self.runs, arms=arms, seed=seed, **options).problems[0].arms.items()
        ):
            values = np.array(runs.values)
            gaps[arm] = (
                np.maximum(sign * 100 * (values - known) / known, LEAST_GAP)
                if known
                else np.maximum(values, LEAST_VALUE)
            )
        click.echo(f"{name} {single}: { {arm: values.round(4).tolist() for arm, values in gaps.items()} }", err=True)
        return single, gaps


def _load(bench: Bench, name: str) -> tuple[BaseProblem, float]:
    if ":" not in name:
        path, known = bench.instance(name)
        return islands.load(path), known
    if name.startswith("code"):
        return (problem := islands.load(name)), optimum(problem)
    problem = islands.load(name) if name.startswith("taillard") else islands.load(name, rotate=bench.seeds[0])
    return problem, problem.best_known or 0.0


def _best_single(problem: BaseProblem, options: dict[str, Any]) -> str:
    """The team's algorithm that does best alone and isolated, in pilot runs on other seeds."""
    team = configure_team(problem, check_settings(options, problem), local_cpus()).team
    labels = sorted({spec.label for spec in team})
    first, *others = labels
    arms = {label: {"algorithms": label, "cooperation": "none"} for label in others}
    pilot = islands.compare(problem, runs=_PILOT_RUNS, algorithms=first, arms=arms, **options)
    found = pilot.problems[0].arms
    means = [np.mean(np.array(found[arm].values)) for arm in ("isolated", *others)]
    return labels[np.argmax(means) if problem.maximize else np.argmin(means)]


def verdicts(gaps: list[dict[str, Array]], rival: str) -> list[str]:
    """The cooperating team against one arm, with Holm's correction over the instances."""
    scores = [[np.column_stack((0 * own[arm], own[arm])) for arm in ("cooperative", rival)] for own in gaps]
    evidence = [statistics.weigh(*pair) for pair in scores]
    return list(map(verdict, evidence, statistics.holm([each.p_value for each in evidence])))


def verdict(evidence: statistics.Evidence, p_value: float) -> str:
    word = "not significant" if p_value >= statistics.LEVEL else "**better**" if evidence.effect > 0 else "**worse**"
    return f"{word} ({evidence.wins}:{evidence.losses}, p = {p_value:.1g})"


STUDIES = {
    "cooperation": Study(
        "pcb1173 pr2392 fnl4461 tai60a sko100a tai100b taillard:51 taillard:81 taillard:101"
        " rastrigin:100 ackley:100 rosenbrock:100",
        runs=20,
        singles=True,
    ),
    "cooperation-discrete": Study("G14 G32 G55 DSJC250.5 DSJC500.5 code:20", 12, singles=False),
    "cooperation-held-out": Study(
        "rl5915 sko64 tai80b tai100a taillard:102 rastrigin:60 rosenbrock:80", 12, singles=False
    ),
}
