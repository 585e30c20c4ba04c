"""What a run returns."""

import dataclasses
import html
import math
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from problems.core.io.grid import Grid
from problems.core.problem import Solution
from problems.core.spaces.mixed import as_json

_MOST_LINES, _WIDEST = 20, 400  # of a named solution, when printed


@dataclass(frozen=True)
class IslandResult:
    algorithm: str
    best: float | None
    evaluations: int
    node: str
    sent: int  # migrants that it sent
    accepted: int  # migrants that it took in
    recoveries: int


@dataclass(frozen=True, eq=False)
class Result:
    """`best` is in the problem's own sense and units. `history` and `migrations` are pyarrow tables."""

    problem: str
    options: dict[str, Any]  # of the problem, such as its rounding
    best: Any  # a number; None with several objectives, and under noise a mean
    solution: Solution  # a NumPy vector; lists of numbers for routes and job shops; a dict for a mixed space
    feasible: bool
    violation: float
    best_known: float | None
    seed: int
    evaluations: int
    failed_evaluations: int  # those that gave NaN, or failed and were ranked last
    epochs: int
    search_seconds: float
    startup_seconds: float
    stopped_by: str
    islands: list[IslandResult]
    history: Any = field(repr=False)
    migrations: Any = field(repr=False)
    folder: Path | None = None  # where it was saved, if that succeeded
    # Where they were given: the names of the stops, or of each attribute's levels.
    names: list[str] | dict[str, list[str]] | None = field(default=None, repr=False)
    # With several objectives: their names, a row of their values for each point, and its solution.
    objectives: list[str] | None = None
    front: Any = None
    solutions: Any = None
    # Under noise: the calls that `best` is the mean of, its standard error, and its 95% confidence interval.
    samples: int | None = None
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    warnings: list[str] = field(default_factory=list)  # all that the run showed on the terminal

    @property
    def named_solution(self) -> list[Any] | dict[str, Any] | None:
        """The solution with names in place of indices."""
        if not (names := self.names):
            return None
        if isinstance(names, dict):
            return {name: levels[level] for (name, levels), level in zip(names.items(), self.solution)}
        return [[names[node] for node in part] if isinstance(part, list) else names[part] for part in self.solution]

    @property
    def gap(self) -> float | None:
        """By how many percent the cost exceeds the best known, for the built-in instances that have one."""
        return None if self.best_known is None else 100 * (self.best - self.best_known) / abs(self.best_known)

    def to_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`. JSON has no infinity, so an infinite cost is null."""
        values = {key: value for key, value in vars(self).items() if key not in ("history", "migrations")}
        values |= {key: as_json(values[key]) for key in ("solution", "front", "solutions")}
        values["named_solution"] = self.named_solution
        values["islands"] = [dataclasses.asdict(island) for island in self.islands]
        return finite_only({**values, "gap": self.gap, "folder": self.folder and str(self.folder)})

    def __repr__(self) -> str:
        best = f"best {self.best:.12g}" if self.front is None else f"a front of {len(self.front):,} points"
        if self.interval:
            low, high = self.interval
            best = f"best {self.best:.6g} ± {self.standard_error:.2g}, the mean of {self.samples:,} fresh calls"
            best += f" (95% interval {low:.6g} to {high:.6g})"
        best += "" if self.feasible else f", INFEASIBLE by {self.violation:.3g}"
        if self.gap is not None and self.feasible:
            best += f", {round(self.gap, 2) + 0.0:.2f}% above the best known {self.best_known:.12g}"
        failed = f" ({self.failed_evaluations:,} failed or NaN)" if self.failed_evaluations else ""
        sent, accepted = (sum(getattr(island, key) for island in self.islands) for key in ("sent", "accepted"))
        return (
            f"{self.problem}: {best}\n"
            f"{self.evaluations:,} evaluations{failed} in {self.search_seconds:.1f} s of search"
            f" and {self.startup_seconds:.1f} s of start-up; stopped by {self.stopped_by}; seed {self.seed}\n"
            f"{len(self.islands)} islands, {self.epochs} epochs; {sent} migrants sent, {accepted} accepted"
        ) + "".join(f"\n{line}" for line in self._named_lines())

    def _named_lines(self) -> list[str]:
        if self.objectives:
            ranges = zip(self.objectives, self.front.min(axis=0), self.front.max(axis=0))
            return [f"{name}: from {low:.10g} to {high:.10g}" for name, low, high in ranges]
        if not (named := self.solution if isinstance(self.solution, dict) else self.named_solution):
            return []
        if isinstance(named, dict):
            lines = [f"{name}: {as_json(value)}" for name, value in named.items()]
        else:
            routes = named if isinstance(self.solution, list) else [named]
            lines = [f"route {number}: {' > '.join(route)}" for number, route in enumerate(routes, 1)]
        return [textwrap.shorten(line, _WIDEST) for line in lines[:_MOST_LINES]] + ["..."] * (len(lines) > _MOST_LINES)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>{island_grid(self).html()}"


def show_cost(cost: float | list[float], digits: int = 12) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in (cost if isinstance(cost, list) else [cost]))


def island_grid(result: Result) -> Grid:
    header = ["island", *(field.name for field in dataclasses.fields(IslandResult))]
    return Grid(header, [[index, *dataclasses.astuple(island)] for index, island in enumerate(result.islands)], 12)


def stop_grid(result: Result) -> Grid:
    """A row per visit, for a result with names."""
    routes, names = (
        result.solution if isinstance(result.solution, list) else [result.solution.tolist()],
        list(result.names or []),
    )
    visits = [(number, *visit) for number, route in enumerate(routes, 1) for visit in enumerate(route, 1)]
    return Grid(["route", "visit", "index", "name"], [[*visit, names[visit[-1]]] for visit in visits])


def finite_only(value: Any) -> Any:
    """JSON has no infinity, no NaN and no tuple."""
    if isinstance(value, dict):
        return {key: finite_only(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite_only(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
