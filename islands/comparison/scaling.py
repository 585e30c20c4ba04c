"""What more cores buy: arms that differ only in their number of islands, each of which has the same budget."""

from collections.abc import Iterable
from typing import Any

from islands.comparison.result import ProblemComparison
from islands.config.options import MOST_ISLANDS
from islands.config.settings import Settings, names_in
from problems.core.errors import whole_number


def read_counts(scaling: str | Iterable[int]) -> list[int]:
    listed: Iterable[Any] = (
        names_in(scaling) if isinstance(scaling, str) else scaling if isinstance(scaling, Iterable) else [scaling]
    )
    return sorted({whole_number("--scaling", count, 1, MOST_ISLANDS) for count in listed})


def arm_name(count: int) -> str:
    return f"{count} core{'s' * (count > 1)}"


def scaled(settings: Settings, count: int, cpus: int) -> dict[str, Any]:
    """The options with which each of `count` islands gets the whole budget. Where CPUs are too few, it takes longer."""
    turns = max(count / (cpus if settings.engine == "ray" else 1), 1)
    time, evaluations = settings.time and settings.time * turns, settings.evaluations and settings.evaluations * count
    return {"islands": count, "time": time, "evaluations": evaluations}


def scaling_sentence(problem: ProblemComparison, counts: list[int], maximize: bool) -> str:
    """From the fewest cores to the most."""
    (few, first), (many, last) = ((arm_name(count), problem.arms[arm_name(count)]) for count in (counts[0], counts[-1]))
    if first.median is None or last.median is None:
        return f"{sum(last.feasible)} runs were feasible with {many}, and {sum(first.feasible)} with {few}."
    sign = -1 if maximize else 1
    gains = [
        sign * ((before or 0) - (after or 0)) if was_feasible and is_feasible else is_feasible - was_feasible
        for before, after, was_feasible, is_feasible in zip(first.values, last.values, first.feasible, last.feasible)
    ]
    gain = sign * (first.median - last.median)
    share = f", {abs(gain / first.median):.2%} {'better' if gain > 0 else 'worse'}" if gain and first.median else ""
    wins, losses = sum(each > 0 for each in gains), sum(each < 0 for each in gains)
    return (
        f"the median goes from {first.median:.9g} with {few} to {last.median:.9g} with {many}{share};"
        f" {many} won {wins} of {len(gains)} pairs and lost {losses}."
    )
