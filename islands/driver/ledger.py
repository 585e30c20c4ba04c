"""All recorded calls of a run's fitness."""

import threading
from collections.abc import Callable, Iterable

from problems.core.logbook import SLOW_SECONDS
from problems.core.outcomes import without_nan
from problems.core.scores import FAILED, Outcome
from problems.core.spaces.basic import Space
from problems.core.trials import EARLIER, OK, Trial, key_of


class Ledger:
    """Several threads may add to it."""

    def __init__(self, space: Space, trials: Iterable[Trial] = ()) -> None:
        self._space, self._lock = space, threading.Lock()
        self._by_key: dict[bytes, Trial] = {}
        self.trials: list[Trial] = []
        self.calls = self.failures = 0  # without the trials from before the run
        self.best: Outcome = FAILED  # likewise
        self.watchers: list[Callable[[list[Trial]], None]] = []  # each gets all trials that are added from now on
        for trial in trials:
            self.add(trial, even_if_known=True)

    def add(self, trial: Trial, even_if_known: bool = False) -> bool:
        """False if that call is known already. A retry that succeeds is new, as is a check of an earlier trial."""
        return bool(self.extend([trial], even_if_known))

    def extend(self, trials: list[Trial], even_if_known: bool = False) -> list[Trial]:
        """Adds several, and returns those that were new."""
        with self._lock:
            first = len(self.trials)
            for trial in trials:
                known = self._by_key.get(key := key_of(self._space, trial))
                if known and not (even_if_known or known.island == EARLIER or trial.status == OK != known.status):
                    continue
                self._by_key[key] = trial
                self.trials.append(trial)
                if trial.island != EARLIER:
                    self.best = min(self.best, without_nan(trial.outcome))
                    self.calls, self.failures = self.calls + 1, self.failures + (trial.status != OK)
            if added := self.trials[first:]:
                for watcher in self.watchers:
                    watcher(added)
        return added

    @property
    def shows_a_slow_fitness(self) -> bool:
        """One long call, such as a first one that imports a library, gets the next few of a quick fitness recorded."""
        seconds = sorted(trial.seconds for trial in self.trials if trial.island != EARLIER)
        return bool(seconds) and sum(seconds[:-1] or seconds) >= SLOW_SECONDS / 2 * len(seconds)
