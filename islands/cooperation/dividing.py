"""The mechanism `divide`."""

import numpy as np

from algorithms.programmes import DIVIDE
from algorithms.state import Stateful
from islands.config.plan import Plan
from islands.cooperation.mechanism import Crew, Mechanism, Moment, Several, feasible, score_of
from islands.cooperation.strategy import COLD, Archipelago, Task
from problems.core.jit.compile import Array
from problems.core.vector_parts import parts_of

# Iterated local search has no temperature in a run with fewer evaluations than the first number, and its full
# temperature in one with more than the second.
_STALLING = (80_000, 200_000)
_TRIAL_REGIONS = 4


class Division(Stateful):
    """One solution and its regions."""

    def __init__(self) -> None:
        # The solution, and where gains need not add, the best single answer. Empty until an island has a feasible one.
        self.solutions = np.zeros((0, 0), np.int64)
        self.regions = np.zeros(0, np.int32)
        self.waiting = np.zeros(0, np.int64)  # the regions that no island has had yet
        self.searched = np.zeros((0, 2), np.int64)  # rows of an island and its region, in the present round


class Divide(Mechanism):
    """Islands improve different regions of one solution. After each round the changes are joined, and borders move.

    A search that has a temperature cools across the rounds, and not within each. If there are more islands than the
    programme allows for one solution, they form crews that each have their own.
    """

    def __init__(self, run: Archipelago, plan: Plan, islands: range) -> None:
        super().__init__(run, plan, islands)
        most = plan.programme.crew if plan.programme else 0
        self._parts = parts_of(plan.problem)
        self._divisions = [Division() for _ in range(max(len(islands) // most, 1) if most else 1)]
        self.divisions = Several(self._divisions)

    def round_is_over(self, moment: Moment, crew: Crew) -> bool:
        # A joined solution counts only once an island has scored it, so the last epoch of a timed run starts from one.
        done = [not (part := moment.reports[island].part) or part.done for island in crew]
        return 2 * sum(done) > len(done) or moment.nearly_over

    def end_round(self, moment: Moment, crew: Crew) -> None:
        for division in self._divisions:
            region_of, answers = {int(island): int(region) for island, region in division.searched}, dict[int, Array]()
            parts = (moment.reports[island].part for island in region_of)
            for answer in sorted(feasible(part and part.lifted for part in parts), key=score_of):
                answers.setdefault(region_of[answer.source], answer.solution)  # several islands may have had one region
            if answers:
                joined = self._parts.join(division.solutions[0], division.regions, answers)
                division.solutions = np.array([joined, *list(answers.values())[: not self._parts.adds]])
            division.searched = division.searched[:0]

    def begin_round(self, moment: Moment, crew: Crew) -> None:
        leads = moment.stage.mechanism == DIVIDE
        for number, division in enumerate(self._divisions):
            share = slice(number, None, len(self._divisions))
            own = {island: crew[island] for island in self._islands[share] if island in crew}
            if not own and len(division.solutions):  # so that the last join is scored
                self._run.suggest(division.solutions[0], self._islands[number])
                division.solutions = division.solutions[:0]
            if own and not len(division.solutions) and (best := self._best(self._islands[share])):
                division.solutions, division.waiting = best.solution[None].copy(), division.waiting[:0]
            if own and len(division.solutions):
                self._hand_out(division, own, moment, moment.stage.regions if leads else _TRIAL_REGIONS)

    def _hand_out(self, division: Division, crew: Crew, moment: Moment, regions: int) -> None:
        if moment.first or not len(division.waiting):
            count = len(crew) * max(round(regions / len(crew)), 1)
            division.regions = self._parts.regions(division.solutions[0], count, self._run.generator()).astype(np.int32)
            division.waiting = np.arange(division.regions.max() + 1)
        division.searched = np.column_stack((list(crew), np.resize(division.waiting, len(crew))))
        division.waiting = division.waiting[len(crew) :]
        cooled, heat = np.array(moment.position % 1), np.array(_kick_heat(moment))
        for island, number in division.searched.tolist():
            region = division.regions == number
            task = Task(np.array(crew[island]), division.solutions, region=region, progress=cooled, kick_heat=heat)
            self._run.assign(task, island)


def _kick_heat(moment: Moment) -> float:
    """Iterated local search gains from accepting worse solutions only in a timed run that is long enough to stall."""
    progress = next(iter(moment.reports.values())).progress
    if not (progress and moment.stage.cools):
        return 0.0
    expected = sum(report.evaluations for report in moment.reports.values()) / progress
    return float(np.interp(expected, _STALLING, (0, 1))) * max(1 - progress / COLD, 0)
