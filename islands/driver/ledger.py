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

    def __init__(self, space: Space, trials: Iterable[Trial] = (), noisy: bool = False) -> None:
        self._space, self._noisy, self._lock = space, noisy, threading.Lock()
        self._by_key: dict[bytes, Trial] = {}
        self.trials: list[Trial] = []
        self.calls = self.failures = 0  # without the trials from before the run
        self.best: Outcome = FAILED
        self.watchers: list[Callable[[Trial], None]] = []  # each gets every trial that is added from now on
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> bool:
        """False if that call is known already."""
        with self._lock:
            # Earlier calls of a noisy fitness may have no seeds to tell them apart.
            if (key := key_of(self._space, trial)) in self._by_key and not (self._noisy and trial.island == EARLIER):
                return False
            self._by_key[key] = trial
            self.trials.append(trial)
            self.best = min(self.best, without_nan(trial.outcome))
            if trial.island != EARLIER:
                self.calls, self.failures = self.calls + 1, self.failures + (trial.status != OK)
            for watcher in self.watchers:
                watcher(trial)
        return True

    def find(self, trial: Trial) -> Trial:
        """The recorded trial of the same call."""
        return self._by_key[key_of(self._space, trial)]

    @property
    def shows_a_slow_fitness(self) -> bool:
        """One long call, such as a first one that imports a library, gets the next few of a quick fitness recorded."""
        seconds = sorted(trial.seconds for trial in self.trials if trial.island != EARLIER)
        return bool(seconds) and sum(seconds[:-1] or seconds) >= SLOW_SECONDS / 2 * len(seconds)
