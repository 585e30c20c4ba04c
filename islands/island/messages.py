"""What passes between a run and its islands."""

import math
from dataclasses import dataclass, field
from typing import Any

from algorithms.state import State
from islands.cooperation.strategy import Migrant
from islands.island.lineage import NATIVE
from problems.core.jit.compile import Array
from problems.core.scores import Score

Found = tuple[Any, Array | None]  # a score, or with several objectives an outcome, and its solution


@dataclass
class Order:
    """One epoch's work. It ends at the first limit reached."""

    epoch: int
    migrants: list[Migrant]
    emigrate: bool = False  # whether the report is to carry emigrants
    suggestions: list[Array] = field(default_factory=list)  # solutions to evaluate and take in
    share: float = math.inf  # the island's evaluations in the whole run; if finite, evaluations pace the epochs
    seconds: float = math.inf  # the time slice, which ends between steps
    seconds_left: float = math.inf  # the run's time, which may end within a step
    progress: float = math.inf  # the share of the run's time used by the end of the slice, if time alone limits it
    allowance: float = math.inf  # the same as `share`, but only to be told to the algorithm; a replay has no share
    target: float = -math.inf
    steps: float = math.inf  # for a replay: the island's total at the end of the epoch
    cutoff: float = math.inf  # for a replay: the evaluations at which the last step was cut short
    as_python: bool = False  # whether the user's fitness must run as Python from now on
    snapshot: State | None = None  # to go on from, in a new process


@dataclass
class Report:
    island: int
    steps: int
    evaluations: float
    failures: int
    cutoff: float
    complete: bool  # False if the run ended before the epoch did
    best: tuple[Score, Array]
    diversity: float
    snapshot: State
    accepted: list[bool] = field(default_factory=list)
    emigrants: list[Migrant] = field(default_factory=list)
    busy: float = 0  # seconds spent in the algorithm's steps
    ancestor: int = NATIVE
    progress: float = math.inf  # that of the order, for the log
    allowance: float = math.inf  # likewise
    budget_used: float = 0
    warnings: list[str] = field(default_factory=list)
