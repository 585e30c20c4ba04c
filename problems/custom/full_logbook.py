"""The logbook of a run that is short enough to keep all its trials, however quick the calls are."""

from problems.core.jit.compile import Array
from problems.core.logbook import Logbook
from problems.core.scores import Outcome
from problems.core.trials import Trial


class FullLogbook(Logbook):
    def __init__(self) -> None:
        super().__init__()
        self.unreported: list[Trial] = []  # the calls since the island's last report

    def note(self, solution: Array, outcome: Outcome, seed: float, seconds: float, error: BaseException | None) -> None:
        self.note_trial(Trial(solution.copy(), outcome, seed, seconds=seconds).judged(error))

    def note_trial(self, trial: Trial) -> None:
        super().note_trial(trial)
        self.unreported.append(trial)
