"""The toolkit for a noisy fitness. Whatever an algorithm evaluates is the mean of several calls."""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.noise.rules import ADAPTIVE, AUTO, EXPONENTIAL, POLYNOMIAL, Rule
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array, copy, implements, inline, routine
from problems.core.jit.random import below
from problems.core.moves.generic import space_moves
from problems.core.noise import SEED, SEEDS
from problems.core.problem import BaseProblem
from problems.core.scores import COST, FAILURES, SPENT, VIOLATION, Score, score_batch
from problems.core.spaces.basic import REAL

# The entries of `standing`, the state of the resampling. CALLS is the number of calls for each solution, unless FIXED
# is not 0 and overrides it. ITERATION counts a batch as 1, and a single solution as 1 / variables. STEP estimates the
# squared step size from the changes between successive solutions. NOISE estimates the variance of one call. LAST is the
# mean cost of the latest solution, and SCORED is how many solutions these estimates have seen.
CALLS, ITERATION, STEP, NOISE, LAST, SCORED, FIXED = range(7)
# The entries of `estimate`: the champion's mean cost in its contest, and the standard error and the number of the
# separate calls that gave its score.
CONTEST, ERROR, SAMPLES = range(3)
_CHUNK = 256  # the most calls that are passed to the fitness at once
_BATCH_SHARE = 0.05  # under the auto and adaptive rules, a batch costs at most this share of all calls so far
_MOST_CALLS = 1e12
_ALWAYS_ALLOWED_CALLS = 16  # for each solution, even if that exceeds the share


class Resampled(NamedTuple):
    """A fitness that scores each solution by the mean of several calls of the noisy `fitness`."""

    fitness: Any
    rule: Rule
    standing: Array
    calls: Population  # workspace with a row for each call of a chunk
    previous: Array  # the solution that was scored last
    ordered: bool  # whether a change is measured by its size, as for real variables, or only counted
    random: Array
    meter: Array


class NoisyToolkit(Toolkit):
    """A toolkit that resamples.

    Its `champion` is the island's answer, with an unbiased mean. Its `record` is only the luckiest mean seen so far.
    """

    def __init__(self, problem: BaseProblem, random: Array, guard: EvaluationGuard | None, rule: Rule) -> None:
        super().__init__(problem, random, guard)
        space = problem.space
        self.standing, self.previous = np.zeros(7), np.zeros(space.size, space.dtype)
        self.champion, self.estimate = Population.blank(space, 1), np.array([math.inf, math.inf, 0])
        calls = Population.blank(space, min(_CHUNK, 1 + 2**22 // space.size))
        noisy, ordered = self._offers.evaluation.fitness, space.kind == REAL
        fitness = Resampled(noisy, rule, self.standing, calls, self.previous, ordered, random, self.meter)
        self._offers.evaluation.fitness = fitness
        self._offers.neighbourhood.moves = space_moves(fitness, space, self.meter)

    def measure(self, solution: Array, calls: int) -> tuple[Score, float]:
        """Returns the mean score of `calls` new calls, and the standard error of its cost."""
        point = Population(solution[None].copy(), np.zeros((1, 2)))
        self.standing[FIXED], noise = calls, self.standing.item(NOISE)
        self.evaluate(point)
        error, self.standing[FIXED], self.standing[NOISE] = math.sqrt(self.standing[NOISE] / calls), 0, noise
        return point.score(0), error


@inline
def _calls_for(noisy: Resampled, rows: int) -> int:
    """Advances the rule by one batch of `rows` solutions, and returns the number of calls for each."""
    rule, standing = noisy.rule, noisy.standing
    if standing[FIXED]:
        return int(standing[FIXED])
    standing[ITERATION] += 1.0 if rows > 1 else 1.0 / len(noisy.previous)
    if rule.kind == POLYNOMIAL:
        standing[CALLS] = rule.scale * standing[ITERATION] ** rule.rate
    elif rule.kind == EXPONENTIAL:
        standing[CALLS] = rule.scale * rule.rate ** standing[ITERATION]
    elif rule.kind == ADAPTIVE:
        standing[CALLS] = rule.scale * standing[STEP] ** (-0.5 * rule.rate) if standing[SCORED] > 1 else 1.0
    most = _MOST_CALLS
    if rule.kind in (AUTO, ADAPTIVE):  # where a population collapses, these could spend any budget in one step
        most = max(_BATCH_SHARE * noisy.meter[SPENT] / rows, _ALWAYS_ALLOWED_CALLS, rule.scale)
    standing[CALLS] = min(max(standing[CALLS], rule.scale if rule.kind == AUTO else 1.0), most)
    return round(standing[CALLS]) if rule.kind == AUTO else math.ceil(standing[CALLS] - 1e-9)


@routine
def _learn(noisy: Resampled, solution: Array, mean: float, calls: int, variance: float) -> None:
    """Updates the estimates of step size and noise from one solution, and under the auto rule the number of calls."""
    standing, square = noisy.standing, 0.0
    for index in range(len(solution)):
        change = float(solution[index] - noisy.previous[index])
        square += (change * change if noisy.ordered else 1.0 * (change != 0)) / (2 * len(solution))
    copy(solution, noisy.previous)
    if standing[SCORED]:
        standing[STEP] += (min(square, 1e300) - standing[STEP]) * max(1 / standing[SCORED], 0.25)
    if calls > 1 and variance < math.inf:
        standing[NOISE] += (variance - standing[NOISE]) * (min(calls / 16, 1.0) if standing[NOISE] else 1.0)
    if noisy.rule.kind == AUTO and standing[SCORED]:  # more calls while noise explains the differences, else fewer
        within_noise = (mean - standing[LAST]) ** 2 < 2 * standing[NOISE] / calls
        standing[CALLS] *= math.exp(noisy.rule.rate if within_noise else -noisy.rule.rate)
    standing[LAST], standing[SCORED] = mean, standing[SCORED] + 1


@inline
def call_in_turn(noisy: Any, solutions: Array, each: int, first: int, count: int) -> int:
    """Of `each` calls for every solution, makes `count` from number `first` on, in `noisy.calls`. Returns how many."""
    points, draws = noisy.calls
    for call in range(count):
        copy(solutions[(first + call) // each], points[call])
        draws[call, SEED] = below(noisy.random, SEEDS)
    return score_batch(noisy.fitness, points[:count], draws[:count])


@implements(score_batch, Resampled)
def score_means(noisy: Resampled, solutions: Array, scores: Array) -> int:
    """Calls for several solutions go into one batch, which a vectorised or spread-out fitness can take at once."""
    meter, draws, standing = noisy.meter, noisy.calls.scores, noisy.standing
    calls_each = _calls_for(noisy, max(len(solutions), 1))
    if calls_each == 1 and noisy.rule.kind == AUTO and standing[ITERATION] % 8 < 1.5:
        calls_each = 2  # the variance can be estimated only from repeated calls
    made, total, row, count, mean, squares, violation = 0, calls_each * len(solutions), 0, 0, 0.0, 0.0, 0.0
    while made < total:
        wanted = min(total - made, len(draws))
        scored = call_in_turn(noisy, solutions, calls_each, made, wanted)
        for call in range(scored):
            cost, count, violation = draws[call, COST], count + 1, violation + draws[call, VIOLATION]
            meter[FAILURES] += math.isnan(cost) and math.isnan(mean)  # the caller counts a solution's first NaN
            change = cost - mean if cost != mean else 0.0
            mean = mean + change / count if abs(mean) < math.inf or math.isnan(cost) else mean
            squares += change * (cost - mean)
            if count == calls_each:
                scores[row, VIOLATION], scores[row, COST] = draws[call, VIOLATION] if violation >= 0 else math.nan, mean
                if standing[FIXED]:
                    standing[NOISE] = squares / (calls_each - 1) if calls_each > 1 and squares >= 0 else math.inf
                elif abs(mean) < math.inf:
                    _learn(noisy, solutions[row], mean, calls_each, squares / max(calls_each - 1, 1))
                row, count, mean, squares, violation = row + 1, 0, 0.0, 0.0, 0.0
        made += scored
        meter[SPENT] += scored
        if scored < wanted:
            break
    meter[SPENT] -= row  # the caller charges one for each solution
    return row
