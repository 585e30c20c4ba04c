"""Strategies that have islands search parts of the problem: `divide` and `merge`."""

import math

import numpy as np

from islands.config.settings import MERGED_MEMBERS
from islands.cooperation.strategy import COLD, Cooperation, EpochReport, Migrant, PartOrder
from problems.core.jit.compile import Array
from problems.core.parts import Decomposition
from problems.core.scores import FAILED, VIOLATION, Score

_FIRST_CYCLE = 250  # steps of an island; a step takes a millisecond or two
# A round of dividing lasts for this many evaluations of a region. Shorter ones spend too much on making the parts,
# and longer ones leave the borders in place for too long.
_ROUND_EVALUATIONS = 7000
_LONGEST_ROUND = 0.07  # as a share of a timed run, since the temperature falls only between rounds
# Iterated local search has no temperature in a run with fewer evaluations than the first number, and its full
# temperature in one with more than the second.
_STALLING = (80_000, 200_000)
_ALONE, _MERGE_ROUNDS = 0.4, 3  # the share of a cycle before merging begins, and the rounds in the rest
_FIRST_GROUP, _LATER_GROUP = MERGED_MEMBERS, 4  # solutions in one merge; the more there are, the less they all agree on


def cycle_position(reports: list[EpochReport]) -> float:
    """The number of cycles that are over, and as a fraction how far the present one has come.

    A timed run is one cycle. An evaluation budget must not steer the search, so that a larger one extends the same run.
    Each cycle is then twice as long as the last.
    """
    if reports[0].progress is not None:
        return min(reports[0].progress, 1 - 1e-9)
    length = 1 + sum(report.steps for report in reports) / len(reports) / _FIRST_CYCLE
    cycles = math.floor(math.log2(length))
    return cycles + length / 2**cycles - 1


def _kick_heat(evaluations: float, progress: float) -> float:
    """Iterated local search gains from accepting worse solutions only in a timed run that is long enough to stall."""
    expected = evaluations / progress if progress else 0
    return float(np.interp(expected, _STALLING, (0, 1))) * max(1 - progress / COLD, 0)


def _score_of(migrant: Migrant) -> Score:
    return migrant.score


class Divide(Cooperation):
    """Islands improve different regions of one solution. After each round the changes are joined, and borders move.

    A search that has a temperature cools across the rounds, and not within each.
    """

    def __init__(self, parts: Decomposition) -> None:
        self._parts = parts

    def start(self) -> None:
        self.solution = np.zeros(0, self.space.dtype)  # empty until an island has found a feasible one
        self.regions = np.zeros(0, np.int64)
        self.round_ends = 0.0  # at this mean number of evaluations
        self.progress = self.round_began = 0.0  # of a timed run: after the last epoch, and after the last round

    def decide(self, reports: list[EpochReport]) -> None:
        progress, evaluations = reports[0].progress or 0.0, sum(each.evaluations for each in reports) / len(reports)
        # A joined solution counts only once an island has scored it, so the last epoch of a timed run starts from one.
        nearly_over, self.progress = progress + 1.2 * (progress - self.progress) >= 1, progress
        if not len(self.solution):
            best = min(filter(None, map(self.best_of, range(self.count))), key=_score_of, default=None)
            if not best or best.score[VIOLATION]:
                return
            self.solution = best.solution.copy()
        elif evaluations >= self.round_ends or progress >= self.round_began + _LONGEST_ROUND or nearly_over:
            self.solution = self._parts.join(self.solution, self.regions, self._answers(reports))
        else:
            return
        self.regions = self._parts.regions(self.solution, self.count, self.generator())
        count, cooled = int(self.regions.max()) + 1, np.array(cycle_position(reports) % 1)
        self.round_ends, self.round_began = evaluations + _ROUND_EVALUATIONS / count, progress
        heat = np.array(_kick_heat(evaluations * self.count, progress))
        orders = [PartOrder(self.solution[None], self.regions == number, cooled, heat) for number in range(count)]
        for island in range(self.count):
            self._run.assign(orders[island % count], island)

    def _answers(self, reports: list[EpochReport]) -> dict[int, Array]:
        """By region. If there are more islands than regions, several search the same one, and the best counts."""
        lifted, count = [report.lifted for report in reports if report.lifted], int(self.regions.max()) + 1
        feasible = [each for each in lifted if each.score[VIOLATION] == 0]
        return {each.source % count: each.solution for each in sorted(feasible, key=_score_of, reverse=True)}


class Merge(Cooperation):
    """Islands first search alone. Then, in rounds, each fixes what a few solutions agree on, and searches the rest.

    In the first round an island merges its own members as far as it can, so that the results differ between islands.
    Later rounds merge those results. They never enter a population, so the next cycle brings independent solutions.
    """

    def start(self) -> None:
        # Each island's best result of merging. The driver keeps a copy after every epoch, so the type is small.
        self.solutions = np.zeros((self.count, self.space.size), np.min_scalar_type(self.space.high.max()))
        self.scores = np.full((self.count, 2), FAILED)
        self.cycle = self.round = 0  # round 0 is searching alone
        self.fresh = False  # whether the present round merges the islands' own members

    def decide(self, reports: list[EpochReport]) -> None:
        cycle, share = divmod(cycle_position(reports), 1)
        due = max(math.floor(1 + _MERGE_ROUNDS * (share - _ALONE) / (1 - _ALONE)), 0)
        if (cycle, due) == (self.cycle, self.round):
            return
        self._collect(reports)
        self.fresh, self.cycle, self.round = self.round == 0, int(cycle), due
        merged = [[Migrant(row, self.solutions[row], self._score(row))] for row in range(self.count)]
        offered = [report.emigrants for report in reports] if self.fresh else merged
        generator, size = self.generator(), (_FIRST_GROUP if self.fresh else _LATER_GROUP) if due else 0
        for island in range(self.count):
            others = generator.choice(self.count, min(2 * size, self.count), replace=False).tolist()
            group = [each for row in dict.fromkeys([island, *others]) for each in offered[row]]
            self._assign(island, [each for each in group if each.score[VIOLATION] == 0][:size])

    def _collect(self, reports: list[EpochReport]) -> None:
        """A new cycle's results replace those of the last, except for the best of these."""
        best = min(range(self.count), key=self._score)
        for row, lifted in ((report.island, report.lifted) for report in reports):
            if lifted and (lifted.score < self._score(row) or (self.fresh and row != best)):
                self.solutions[row], self.scores[row] = lifted.solution, lifted.score

    def _assign(self, island: int, group: list[Migrant]) -> None:
        rows = [each.solution for each in sorted(group, key=_score_of)] if len(group) > 1 else []
        solutions = np.array(rows, self.space.dtype).reshape(-1, self.space.size)
        self._run.assign(
            PartOrder(solutions, np.ones(self.space.size, bool), np.array(math.inf), np.array(0.0)), island
        )

    def _score(self, row: int) -> Score:
        return self.scores.item(row, 0), self.scores.item(row, 1)
