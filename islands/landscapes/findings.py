"""What a survey has found, in figures and in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from islands.landscapes.survey import Survey
from islands.result import finite_only
from problems.core.jit.compile import Array
from problems.core.scores import SPENT, ranking
from problems.core.spaces.mixed import as_json

_MOST_LAGS, _FEWEST_STEPS, _FEWEST_OPTIMA = 200, 30, 8


@dataclass(repr=False)
class Landscape:
    """What `landscape` has measured. Printing it gives a plain reading.

    A figure is NaN if the budget was too small for it, or the problem too flat. With several objectives, a solution's
    value is its own hypervolume. Optima are numbered from the best, which is 0.

    Attributes:
        problem: The problem's name.
        seed: The seed, with which an evaluation budget gives the same figures again.
        evaluations: How many were made.
        autocorrelation: The correlation between values that are 0, 1, 2, ... moves apart on a random walk.
        correlation_length: Minus one over the logarithm of the autocorrelation at one move.
        neutrality: The share of the walk's moves that left the value as it was.
        descent_lengths: The improving moves of each descent from a random solution.
        descents: The number of the optimum at which each of those ended.
        optima: The value of each local optimum that was found.
        distances: The distance of each from the best one, from 0 to 1.
        fitness_distance: Over the descents' other optima, the correlation between being worse and being further from
            the best.
        edges: The network of optima. A row has the numbers of two, and how often a kick and a descent led from the
            first to the second.
        chains: The number of the optimum at which each chain of kicks ended.
        funnels: How many different values those have.
        solution: The best optimum, or None.
        reading: The findings as sentences.
        warnings: Every warning that was given.
        folder: Where it was saved, or None.
    """

    problem: str
    seed: int
    evaluations: int
    autocorrelation: Array
    correlation_length: float
    neutrality: float
    descent_lengths: Array
    descents: Array
    optima: Array
    distances: Array
    fitness_distance: float
    edges: Array
    chains: Array
    funnels: int
    solution: Any
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    folder: Path | None = None

    def to_json(self) -> dict[str, Any]:
        """Returns plain values for `json.dumps`, with null for NaN."""
        values = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(self).items()}
        return finite_only(values | {"solution": as_json(self.solution), "folder": self.folder and str(self.folder)})

    def __repr__(self) -> str:
        return "\n".join([f"{self.problem}: {self.evaluations:,} evaluations; seed {self.seed}", *self.reading])


def autocorrelation(series: Array) -> Array:
    if len(series) < _FEWEST_STEPS or not np.ptp(series):
        return np.full(2, math.nan)
    centred = (series - series.mean()) / np.ptp(series)
    lags = range(min(_MOST_LAGS, len(series) // 10) + 1)
    return np.array([centred[lag:] @ centred[: len(series) - lag] for lag in lags]) / (centred @ centred)


def summarise(survey: Survey, seed: int) -> Landscape:
    probe, problem, order = survey.probe, survey.probe.problem, ranking(survey.scores)
    number, solutions = np.argsort(order), np.array(survey.optima)[order]
    distances = problem.distances(solutions[0], solutions) if len(order) else np.zeros(0)
    walk = survey.walk[np.isfinite(survey.walk)]
    correlations, changes = autocorrelation(walk), np.diff(problem.without_tie_break(walk))
    edges = np.array([(*number[list(pair)], count) for pair, count in survey.edges.items()], np.int64).reshape(-1, 3)
    others = [
        row for row in number[survey.descents] if row and survey.scores[order[row], 0] == survey.score(order[0])[0]
    ]
    found = Landscape(
        problem=problem.name,
        seed=seed,
        evaluations=round(probe.toolkit.meter.item(SPENT)),
        autocorrelation=correlations,
        correlation_length=-1 / math.log(min(max(correlations[1], 1e-300), 1 - 1e-12)),
        neutrality=float(np.mean(changes == 0)) if len(changes) >= _FEWEST_STEPS else math.nan,
        descent_lengths=np.array(survey.lengths, np.int64),
        descents=number[survey.descents],
        optima=np.array([probe.value_of(cost) for cost in survey.scores[order, 1]]),
        distances=distances,
        fitness_distance=_correlation(survey.scores[order[others], 1], distances[others]),
        edges=edges,
        chains=number[survey.chains],
        funnels=len({int(survey.level_with(survey.score(end)).argmax()) for end in survey.chains}),
        solution=problem.present(solutions[0]) if len(order) else None,
    )
    at_best = survey.level_with(survey.score(order[0]))[survey.chains].sum() if len(order) else 0
    found.reading = [*_read_walk(found, problem.traits.size), *_read_optima(found, int(at_best))]
    if len(order) and survey.score(order[0])[0]:
        found.reading.append("No descent ended at a feasible solution.")
    return found


def _correlation(costs: Array, distances: Array) -> float:
    if len(np.unique(costs)) < 3 or len(costs) < _FEWEST_OPTIMA or not np.ptp(distances):
        return math.nan
    return float(np.corrcoef(costs, distances)[0, 1])


def _read_walk(found: Landscape, size: int) -> Iterator[str]:
    length = found.correlation_length
    if math.isnan(length):
        fault = "met only one value" if found.neutrality == 1 else "was too short, or met too few values"
        yield f"The random walk {fault}."
        return
    if length < 1.5:
        verdict = "very rugged: a neighbour says little about a solution, and other moves or another encoding may help"
    elif length < size / 10:
        verdict = "rugged: a few moves change much, which favours long searches such as tabu search or annealing"
    else:
        verdict = "smooth: neighbours have similar values, so local search has something to follow"
    yield f"Values stay related for about {length:.3g} random moves, with a size of {size:,}. That is {verdict}."
    if found.neutrality >= 0.2:
        yield f"{found.neutrality:.0%} of the moves leave the value as it is. A term that breaks such ties may help."


def _read_optima(found: Landscape, at_best: int) -> Iterator[str]:
    if not len(found.descents):
        yield "No descent reached a local optimum with a value. Give it a larger budget."
        return
    yield (
        f"{len(found.descents)} descents from random solutions took about {np.median(found.descent_lengths):.0f}"
        f" improving moves, and ended in {len(set(found.descents))} different optima."
    )
    if not math.isnan(correlation := found.fitness_distance):
        if correlation >= 0.3:
            verdict = "Better optima lie nearer the best, which favours recombination and migration"
        elif correlation > -0.3:
            verdict = "An optimum's value says little about where the best lies, so keep the search diverse"
        else:
            verdict = "Better optima lie further from the best, so they mislead"
        yield f"{verdict} (correlation {correlation:.2f})."
    if len(found.chains) < 2:
        yield "Too few chains of kicks came to an end to tell whether there are several funnels."
        return
    verdict = "One search can be enough" if 2 * at_best > len(found.chains) else "Independent searches should pay"
    yield (
        f"{len(found.chains)} chains of kicks and descents ended at {found.funnels} different values, {at_best} of them"
        f" at the best, {found.optima[0]:.10g}. {verdict}."
    )
