"""The mechanism `divide`."""

from collections import defaultdict

import numpy as np

from algorithms.stages import FEWEST_IN_REGION, Stage
from islands.config.run_config import RunConfig
from islands.cooperation.mechanism import Mechanism, Status, feasible, score_of
from islands.cooperation.strategy import COLD, Archipelago, Task
from problems.core.jit.compile import Array
from problems.core.vector_parts import parts_of

# Iterated local search has no temperature in a run with fewer evaluations than the first number, and its full
# temperature in one with more than the second.
_STALLING = (80_000, 200_000)
_MOST_MEMBERS = 300
_SPARE_SWEEPS = 0.3  # a sweep that the end of the run cuts short gains nothing


class Divide(Mechanism):
    """Islands improve different regions of one solution. After each round the changes are joined, and borders move.

    A search that has a temperature cools across the rounds, and not within each.
    """

    def __init__(self, run: Archipelago, config: RunConfig, islands: range) -> None:
        super().__init__(run, config, islands)
        self._parts = parts_of(config.problem)
        # The solution, and where gains need not add, the best single answer. Empty until an island has a feasible one.
        self.solutions = np.zeros((0, 0), np.int64)
        self.regions = np.zeros(0, np.int32)
        self.waiting = np.zeros(0, np.int64)  # the regions that no island has had yet
        self.searched = np.zeros(0, np.int64)  # the region of each island
        self.sweeps, self.members, self.began_at = 0, 0, 0.0  # of the stage so far; the last two of the latest sweep

    def round_is_over(self, status: Status) -> bool:
        # A joined solution counts only once an island has scored it, so the last epoch of a timed run starts from one.
        done = [not (part := status.reports[island].part) or part.done for island in self._islands]
        return 2 * sum(done) > len(done) or status.nearly_over

    def end_round(self, status: Status) -> None:
        if not (layers := self._layers(status)):
            return
        joined = [self._parts.join(self.solutions[0], self.regions, layer) for layer in layers]
        best = self._parts.recombine(np.array(joined)) if len(joined) > 1 else joined[0]
        self.solutions = np.array([best] if self._parts.adds else [best, next(iter(layers[0].values()))])

    def _layers(self, status: Status) -> list[dict[int, Array]]:
        """Several islands may have had one region. The first layer has each region's best answer, and so on."""
        region_of, answers = dict(zip(self._islands, self.searched.tolist())), defaultdict[int, list[Array]](list)
        parts = (status.reports[island].part for island in region_of)
        for answer in sorted(feasible(part and part.lifted for part in parts), key=score_of):
            if len(own := answers[region_of[answer.source]]) < self._parts.layers:
                own.append(answer.solution.astype(self._run.space.dtype))
        depth = max(map(len, answers.values()), default=0)
        return [{region: own[rank % len(own)] for region, own in answers.items()} for rank in range(depth)]

    def begin_round(self, status: Status) -> None:
        if not len(self.solutions) and (best := self.best()):
            self.solutions, self.waiting = best.solution[None].copy(), self.waiting[:0]
        if len(self.solutions):
            self._hand_out(status)

    def _hand_out(self, status: Status) -> None:
        stage, islands = self._config.stages[status.stage], len(self._islands)
        if status.first or not len(self.waiting):
            count = islands * round(stage.regions / islands) if stage.regions > islands else stage.regions or islands
            self.regions = self._parts.regions(self.solutions[0], count, self._run.generator()).astype(np.int32)
            self.waiting = np.arange(self.regions.max() + 1)
            self._size_population(stage, status)
        self.searched, self.waiting = np.resize(self.waiting, islands), self.waiting[islands:]
        cooled, heat = np.array(status.position % 1), np.array(_kick_heat(status) if stage.cools else 0.0)
        solutions = self.solutions.astype(self._run.space.compact_dtype)
        task = Task(np.array(status.stage), solutions, progress=cooled, kick_heat=heat, members=np.array(self.members))
        for island, number in zip(self._islands, self.searched):
            self._run.assign(task._replace(region=self.regions == number), island)

    def _size_population(self, stage: Stage, status: Status) -> None:
        """Small populations mend the borders of earlier sweeps as well as large ones do, but soon find nothing more.

        So the first half of the sweeps are quick, and the others share the time that is left.
        """
        self.sweeps = 0 if status.first else self.sweeps + 1
        if not stage.sweeps or 2 * self.sweeps < stage.sweeps:
            self.members = stage.members
        elif (length := status.stage_share - self.began_at) > 0:
            affordable = self.members * (1 - status.stage_share) / length
            members = round(affordable / (max(stage.sweeps - self.sweeps, 1) + _SPARE_SWEEPS))
            self.members = min(max(members, FEWEST_IN_REGION), _MOST_MEMBERS)
        self.began_at = status.stage_share


def _kick_heat(status: Status) -> float:
    """Iterated local search gains from accepting worse solutions only in a timed run that is long enough to stall."""
    progress = next(iter(status.reports.values())).progress
    if not progress:
        return 0.0
    expected = sum(report.evaluations for report in status.reports.values()) / progress
    return float(np.interp(expected, _STALLING, (0, 1))) * max(1 - progress / COLD, 0)
