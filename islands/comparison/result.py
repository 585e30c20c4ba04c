"""What a comparison returns."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from islands.result import finite_only, show_cost
from problems.core.io.grid import Grid


@dataclass(frozen=True)
class Arm:
    """One configuration on one problem. The lists have an entry per run; the figures are of the feasible runs."""

    values: list[float | None]
    feasible: list[bool]
    evaluations: list[int]
    seeds: list[int]
    best: float | None
    median: float | None
    quartiles: tuple[float, float] | None
    success_rate: float  # the share of all runs that reached the problem's `goal`


@dataclass(frozen=True)
class Verdict:
    """On two arms. What is positive speaks for the first, whether the problem minimises or maximises."""

    arms: tuple[str, str]
    winner: str | None
    p_value: float  # of the paired Wilcoxon test, with Holm's correction for all tests of the comparison
    effect: float  # the matched-pairs rank-biserial correlation, from -1 to 1
    advantage: float | None  # the mean difference in cost
    interval: tuple[float, float] | None  # its 95% bootstrap interval
    wins: int
    losses: int
    verdict: str


@dataclass(frozen=True)
class ProblemComparison:
    name: str
    goal: float | None  # the target, or else the best known, or else the best of any run
    arms: dict[str, Arm]
    comparisons: list[Verdict]
    reference: list[float] | None = None  # with several objectives, the values are hypervolumes up to this point


@dataclass(frozen=True, eq=False)
class Comparison:
    """`runs`, `curves` and `profiles` are tidy pyarrow tables."""

    problems: list[ProblemComparison]
    seed: int
    ranks: dict[str, float]  # each arm's mean rank over the problems; 1 is the best
    friedman_p_value: float | None  # None with one problem
    runs: Any = field(repr=False)
    curves: Any = field(repr=False)
    profiles: Any = field(repr=False)
    folder: Path | None = None
    warnings: list[str] = field(default_factory=list)  # all that it showed on the terminal

    def to_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`. JSON has no infinity, so an infinite cost is null."""
        values = {key: getattr(self, key) for key in ("seed", "ranks", "friedman_p_value", "warnings")}
        problems = [dataclasses.asdict(problem) for problem in self.problems]
        return finite_only({"problems": problems, **values, "folder": self.folder and str(self.folder)})

    def __repr__(self) -> str:
        return "\n\n".join([arm_grid(self).text(), "\n".join(sentences(self))])

    def _repr_html_(self) -> str:
        return arm_grid(self).html() + Grid(["Verdicts"], [[sentence] for sentence in sentences(self)]).html()


def arm_grid(comparison: Comparison) -> Grid:
    rows = [
        [
            problem.name,
            name,
            len(arm.values),
            sum(arm.feasible),
            arm.best,
            arm.median,
            *(arm.quartiles or (None, None)),
            arm.success_rate,
        ]
        for problem in comparison.problems
        for name, arm in problem.arms.items()
    ]
    return Grid(
        ["problem", "arm", "runs", "feasible", "best", "median", "quartile 1", "quartile 3", "success rate"], rows
    )


def verdict_grid(comparison: Comparison) -> Grid:
    rows = [
        [
            problem.name,
            *test.arms,
            test.wins,
            test.losses,
            test.p_value,
            test.effect,
            test.advantage,
            *(test.interval or (None, None)),
            test.winner,
        ]
        for problem in comparison.problems
        for test in problem.comparisons
    ]
    header = [
        "problem",
        "arm",
        "against",
        "wins",
        "losses",
        "p (Holm)",
        "effect",
        "advantage",
        "95% from",
        "to",
        "winner",
    ]
    return Grid(header, rows, digits=3)


def sentences(comparison: Comparison) -> list[str]:
    found = [f"{problem.name}: {test.verdict}" for problem in comparison.problems for test in problem.comparisons]
    found += [
        f"{problem.name}: values are hypervolumes, with the reference point {show_cost(problem.reference, 6)}."
        for problem in comparison.problems
        if problem.reference
    ]
    if comparison.friedman_p_value is not None:
        ranks = "; ".join(
            f"{name} {rank:.2f}" for name, rank in sorted(comparison.ranks.items(), key=lambda item: item[1])
        )
        test = f"Friedman p = {comparison.friedman_p_value:.2g}"
        found.append(f"Mean ranks over {len(comparison.problems)} problems: {ranks} ({test}).")
    return found
