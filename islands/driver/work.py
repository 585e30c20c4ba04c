"""The two kinds of job that the driver gives out: the epochs of a team, and the calls that searchers choose."""

import math
import time
from collections import deque
from collections.abc import Collection, Iterator
from typing import Any, Protocol

from algorithms.surrogate.study import DESIGN
from islands.driver.backend import Backend
from islands.driver.pool import JobPool
from islands.driver.state import RunState
from islands.driver.stopping import Stopping
from islands.errors import RunError
from islands.island.messages import Answer, Call, Job, Limits, Order, Report
from islands.island.pacing import slice_seconds
from islands.island.snapshot import Snapshot
from problems.core.trial_cache import SLOW_SECONDS
from problems.core.trials import EARLIER, Trial
from problems.core.warning import warn
from problems.custom.equalities import why_too_loose
from problems.custom.problem import Problem

# Quick calls are recorded in the order in which they were given out, so that a seed repeats. That ends with the first
# call that takes the first of these times, or that keeps a free island waiting for the second.
_QUICK_SECONDS, _PATIENCE_SECONDS = 0.1, 1.0
_SCALE_CALLS = 4  # that show the size of an equality; even a timed run of quick calls has an opening of so many


class Work(Protocol):
    def jobs(self, free: deque[int]) -> Iterator[tuple[int, Job]]:
        """Takes islands from the front of `free`, and yields each with its job."""

    def hear(self, job: Any, answer: Any) -> Answer:
        """Does what cannot wait for the answer's round. Returns the answer as it is to be recorded."""

    def next_round(self, asked: Collection[int], answered: Collection[int]) -> list[int]:
        """Returns the islands whose answers are to be recorded now. Both arguments have the oldest first."""

    def record(self, done: list[tuple[Any, Any]]) -> None:
        """Enters the jobs and answers of a round in the state."""

    def abandon(self, answers: list[Any]) -> None:
        """Keeps what it can when the run breaks off. These answers have come, but their round has not."""


class Epochs:
    """A round has a report from every island with synchronous migration, and otherwise a single one."""

    def __init__(self, state: RunState, backend: Backend, pool: JobPool, stopping: Stopping) -> None:
        self._state, self._config, self._backend, self._stopping = state, state.config, backend, stopping
        self._together, self._timed = state.config.settings.migration == "sync", not state.config.settings.evaluations
        self._budget = state.config.settings.time or math.inf
        self._told = [0] * state.config.count  # how many trials of the log each island has had
        self._halted_for: set[bool] = set()  # the forms of the fitness, compiled or not, that have met the target
        pool.before_order = self._complete
        state.fetch = self._fetch

    def _fetch(self, briefs: list[Snapshot]) -> None:
        for island in self._backend.fetch(briefs, self._usable(self._state.log.trials)):
            self._state.islands[island].recoveries += 1

    def jobs(self, free: deque[int]) -> Iterator[tuple[int, Job]]:
        state, as_python = self._state, self._state.python_from is not None
        counts_calls = self._config.problem.interpreted or as_python
        overruns = state.unfinished and counts_calls and any(map(state.is_spent, range(self._config.count)))
        while free:
            if not state.is_spent(island := free.popleft()) or self._together:
                status = state.islands[island]
                yield island, Order(status.epoch, self._limits(island, overruns), status.delivery, as_python)

    def _limits(self, island: int, overruns: bool) -> Limits:
        share = self._config.share_of(island)
        limits = Limits(share=share, allowance=share, target=self._stopping.goal, overruns=overruns)
        if not self._timed:
            return limits
        spent, count = self._state.seconds, self._config.count
        if self._config.settings.epoch:  # the next epoch should take as long as the mean of those before it
            expected = spent + spent / max(self._state.islands[island].epoch, 1)
            return limits._replace(progress=min(expected / self._budget, 1))
        deals = any(stage.deals for stage in self._config.stages)
        seconds = slice_seconds(spent, self._budget, count, self._backend.latency, deals)
        turns = math.ceil(count / self._backend.width)
        return limits._replace(seconds=seconds / turns, progress=(spent + seconds) / self._budget)

    def _complete(self, island: int, order: Order, is_blank: bool) -> None:
        """Adds what is known only when the order is sent."""
        state, config = self._state, self._config
        order.emigrate = state.coordinator.wants_emigrants(island, order.epoch, order.limits.progress)
        if is_blank:
            state.fetch_snapshots()
            order.snapshot, self._told[island] = state.islands[island].snapshot, 0
        order.limits = order.limits._replace(seconds_left=self._budget - state.elapsed())
        order.trials = self._usable(news := state.log.trials[self._told[island] :])
        if self._told[island] and config.keeps_trials:  # a quick call costs less than telling all islands of it
            order.trials = [trial for trial in order.trials if trial.seconds >= SLOW_SECONDS / 10]
        self._told[island] += len(news)

    def _usable(self, trials: list[Trial]) -> list[Trial]:
        """Islands do not look up values from before the run, which may no longer hold."""
        stops = self._config.settings.on_failure == "stop"
        return [trial for trial in trials if trial.island != EARLIER and not (trial.error and stops)]

    def hear(self, order: Order, report: Report) -> Report:
        for warning in report.warnings:
            warn(warning)
        has_met_target = order.limits.target > -math.inf and report.best[0] <= (0, order.limits.target)
        if self._timed and has_met_target and order.as_python not in self._halted_for:
            self._halted_for.add(order.as_python)
            self._backend.halt()  # a timed run need not finish the epoch
        return report

    def next_round(self, asked: Collection[int], answered: Collection[int]) -> list[int]:
        if self._together:
            return sorted(answered) if len(answered) == self._config.count else []
        return [next(iter(answered))] if answered else []

    def record(self, done: list[tuple[Order, Report]]) -> None:
        self._state.enter(done, self._together)

    def abandon(self, reports: list[Report]) -> None:
        self._state.rescue(self._backend.halt(), reports)


class Calls:
    """A round is a single trial, so an island that is free gets a new call at once."""

    def __init__(self, state: RunState) -> None:
        assert state.searchers
        self._state, self._searchers, self._settings = state, state.searchers, state.config.settings
        self._in_order, self._heard_at = True, 0.0

    def jobs(self, free: deque[int]) -> Iterator[tuple[int, Job]]:
        budget, spent = self._settings.evaluations or math.inf, self._state.seconds / (self._settings.time or math.inf)
        while free and (given := self._searchers.calls + self._state.config.count - len(free)) < budget:
            if not (call := self._searchers.next_call(min(max(given / budget, spent), 1))):
                return  # every solution has been given out, but a check may yet free some
            yield free.popleft(), call

    def hear(self, call: Call, trial: Trial) -> Trial:
        trial, self._heard_at = trial._replace(ended=self._state.elapsed()), time.monotonic()
        self._state.log.add([trial], even_if_known=True)
        self._in_order &= trial.seconds < _QUICK_SECONDS
        return trial

    def next_round(self, asked: Collection[int], answered: Collection[int]) -> list[int]:
        if not answered:
            return []
        self._in_order &= time.monotonic() - self._heard_at <= _PATIENCE_SECONDS
        first = next(iter(asked if self._in_order or self._settings.migration == "sync" else answered))
        return [first] if first in answered else []

    def record(self, done: list[tuple[Call, Trial]]) -> None:
        ((_, trial),) = done
        self._searchers.learn(trial)
        if trial.error and self._settings.on_failure == "stop":
            shown = self._state.config.problem.present(trial.solution)
            raise RunError(f"island {trial.island}: {trial.complaint(shown if isinstance(shown, dict) else None)}")
        problem = self._state.config.problem
        is_due = (
            self._searchers.calls == _SCALE_CALLS and isinstance(problem, Problem) and not problem.has_own_tolerance
        )
        if is_due and (reason := why_too_loose([each for each in self._searchers.trials if each.algorithm == DESIGN])):
            raise RunError(reason)

    def abandon(self, trials: list[Trial]) -> None:
        self._state.seconds = self._state.elapsed()
        for trial in trials:
            self._searchers.learn(trial)
