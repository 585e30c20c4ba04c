"""The way to stop a slow fitness in the middle of a step."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from problems.core.jit.compile import Array
from problems.core.scores import FAILED, Outcome


@dataclass
class EvaluationGuard:
    """Asked before each call of a slow fitness.

    Once it has closed, the rest of the step's solutions rank last without being evaluated or counted. The
    step thus ends at once, and leaves its algorithm in a state that it can go on from.
    """

    deadline: float = math.inf  # on the clock of time.monotonic
    # The count of evaluations at which it closed. Set beforehand, it makes a replay cut the same step short.
    cutoff: Array = field(default_factory=lambda: np.full(1, math.inf))
    closed: bool = False
    error: BaseException | None = None  # what the fitness raised; it cannot travel through compiled code
    forgives: bool = False  # whether an evaluation that raises ranks last, or ends the run
    as_python: bool = False  # whether a user's fitness must run as Python although it was compiled
    calling: bool = False  # whether Python is in the fitness now, where an exception is safe to raise
    # What a stop in the middle of a step would lose: the best call, or with several objectives the batch in hand.
    recent: list[tuple[Outcome, Array]] = field(default_factory=list)
    # (solutions, seeds, admits): evaluates rows elsewhere, in order, for as long as `admits` lets it.
    evaluators: Callable[[Array, list[float], Callable[[int], bool]], Iterator[Outcome]] | None = None

    def open(self, deadline: float, cutoff: float) -> None:
        self.deadline, self.cutoff[0], self.closed = deadline, cutoff, False

    def admits(self, calls: float) -> bool:
        if not self.closed and (calls >= self.cutoff[0] or time.monotonic() >= self.deadline):
            self.closed, self.cutoff[0] = True, calls
        return not self.closed

    def note(self, outcome: Outcome, solution: Array, first: bool) -> None:
        """`first` is whether the call begins a batch."""
        if len(outcome) > 2:
            self.recent = [] if first else self.recent
            self.recent.append((outcome, solution.copy()))
        elif outcome < (self.recent[0][0] if self.recent else FAILED) and not math.isnan(outcome[1]):
            self.recent = [(outcome, solution.copy())]

    def fail(self, error: BaseException) -> None:
        self.error, self.closed = error, True
