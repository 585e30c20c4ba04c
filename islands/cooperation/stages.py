"""The strategy that leads islands through the stages of a run."""

from algorithms.stages import ALONE, DIVIDE, MERGE, POOL, REDUCE
from algorithms.state import Stateful
from islands.config.run_config import RunConfig
from islands.cooperation.dealing import Deal
from islands.cooperation.dividing import Divide
from islands.cooperation.mechanism import Mechanism, StatefulList, Status, cycle_position
from islands.cooperation.merging import Alone, Merge, Reduce
from islands.cooperation.pooling import Pool
from islands.cooperation.strategy import Archipelago, Cooperation, EpochReport

_MECHANISMS: dict[str, type[Mechanism]] = {ALONE: Alone, DIVIDE: Divide, MERGE: Merge, REDUCE: Reduce, POOL: Pool}
_SHORT_CYCLES = 2  # under an evaluation budget; a stage's own algorithm needs longer ones to converge


class Staged(Cooperation):
    """All islands form one group, unless they are isolated. Then each goes through the stages by itself."""

    _migrates = False

    def __init__(self, config: RunConfig) -> None:
        self._config = config

    def start(self) -> None:
        width = 1 if self._config.settings.cooperation == "none" else self.count
        firsts = range(0, self.count, width)
        self._groups = [Group(self._run, self._config, range(first, first + width)) for first in firsts]
        self.groups = StatefulList(self._groups)

    def decide(self, reports: list[EpochReport]) -> None:
        for group in self._groups:
            group.decide(reports)


class Group(Stateful):
    """Islands that work together. The mechanism of the present stage gives them their tasks."""

    def __init__(self, run: Archipelago, config: RunConfig, islands: range) -> None:
        self._islands, self._stages = islands, config.stages
        kinds = {stage.mechanism: Deal if stage.deals else _MECHANISMS[stage.mechanism] for stage in self._stages}
        self._mechanisms = {name: kind(run, config, islands) for name, kind in kinds.items()}
        self.mechanisms = StatefulList(self._mechanisms.values())
        self.stage = -1  # counted over all cycles
        self.progress = self.origin = 0.0

    def decide(self, reports: list[EpochReport]) -> None:
        former = self.stage
        status = self._advance(reports[self._islands.start : self._islands.stop])
        mechanism = self._mechanism(self.stage)
        if status.first or mechanism.round_is_over(status):
            if former >= 0:
                self._mechanism(former).end_round(status)
            mechanism.begin_round(status)
        mechanism.after_epoch(status)

    def _mechanism(self, stage: int) -> Mechanism:
        return self._mechanisms[self._stages[stage % len(self._stages)].mechanism]

    def _advance(self, reports: list[EpochReport]) -> Status:
        """Moves on to the stage that is due."""
        position, progress = cycle_position(reports), reports[0].progress or 0.0
        # Stages begin after the first epoch, in which preparing a large instance can take much of the time.
        if self.stage < 0 and progress < 1:
            self.origin = progress
        cycle, share = divmod(max(position - self.origin, 0) / (1 - self.origin), 1)
        number = next(number for number, stage in enumerate(self._stages) if share < stage.until)
        stage, since = self._stages[number], self._stages[number - 1].until if number else 0
        counted, nearly_over = int(cycle) * len(self._stages) + number, progress + 1.2 * (progress - self.progress) >= 1
        first, self.stage, self.progress = counted != self.stage, counted, progress
        if stage.algorithm and cycle < _SHORT_CYCLES and reports[0].progress is None:
            number = 0  # the first stage has the same mechanism, with each island's own algorithm
        by_island = {report.island: report for report in reports}
        return Status(by_island, position, number, (share - since) / (stage.until - since), first, nearly_over)
