"""An island's memory of the calls of a fitness that runs as Python."""

from collections.abc import Callable, Iterator

from problems.core.jit.compile import Array
from problems.core.scores import Outcome
from problems.core.trials import Trial

SLOW_SECONDS = 0.01  # calls that take this long on average are worth a line on disk each
EARLY_CALLS = 256  # that are kept in case the fitness turns out to be slow
_COSTLY_SECONDS, _PROBES = 0.1, 4  # a fitness is worth models if two of the first few calls take this long
_REMEMBERED = 2**17  # quick calls, at least; a call's entry takes about 300 bytes


class Memory:
    """Outcomes by `key_of`. The islands of one process share it."""

    def __init__(self) -> None:
        self.kept: dict[bytes, Outcome] = {}
        self._recent: dict[bytes, Outcome] = {}
        self._older: dict[bytes, Outcome] = {}

    def get(self, key: bytes) -> Outcome | None:
        return self._recent.get(key) or self._older.get(key) or self.kept.get(key)

    def put(self, key: bytes, outcome: Outcome) -> None:
        if len(self._recent) >= _REMEMBERED:
            self._older, self._recent = self._recent, {}
        self._recent[key] = outcome


class Logbook:
    def __init__(self) -> None:
        self.memory = Memory()
        self.send: Callable[[Trial], object] = lambda trial: None  # gets each call of a slow fitness, at once
        self.early: list[Trial] = []
        self.costly = 0  # how many of the first calls were
        self.repeats = 0  # evaluations that needed no call, other than those that a resumed run has paid for before
        self.copies: dict[bytes, Outcome] | None = None  # if set, it gets every answer too
        self._calls, self._sent, self._seconds = 0, 0, 0.0

    def answer(
        self, keys: list[bytes], evaluate: Callable[[list[int]], Iterator[Outcome]], admits: Callable[[int], bool]
    ) -> Iterator[Outcome]:
        """Yields an outcome for each key, until a row is not admitted. `evaluate` gets the rows that are new."""
        memory, firsts = self.memory, dict[bytes, int]()
        known = list(map(memory.get, keys))
        outcomes = evaluate(
            [row for row, key in enumerate(keys) if not known[row] and firsts.setdefault(key, row) == row]
        )
        for row, key in enumerate(keys):
            if firsts.get(key) == row:
                if not (outcome := next(outcomes, None)):
                    return
                memory.put(key, outcome)
                known[row] = outcome
            elif admits(row) and (outcome := known[firsts.get(key, row)]):
                self.repeats += key not in memory.kept
            else:
                return
            if self.copies is not None:
                self.copies[key] = outcome
            yield outcome

    def note(self, solution: Array, outcome: Outcome, seed: float, seconds: float, error: BaseException | None) -> None:
        if self._count(seconds) or self._calls <= EARLY_CALLS:
            self._keep(Trial(solution.copy(), outcome, seed, seconds=seconds).judged(error))

    def note_trial(self, trial: Trial) -> None:
        self._count(trial.seconds)
        self._keep(trial)

    def _count(self, seconds: float) -> bool:
        self._calls, self._seconds = self._calls + 1, self._seconds + seconds
        self.costly += seconds >= _COSTLY_SECONDS and self._calls <= _PROBES
        return self._seconds >= SLOW_SECONDS * self._calls

    def _keep(self, trial: Trial) -> None:
        if self._calls <= EARLY_CALLS:
            self.early.append(trial)
        if self._seconds >= SLOW_SECONDS * self._calls:
            for each in self.early[self._sent :] + [trial] * (self._calls > EARLY_CALLS):
                self.send(each)
            self._sent = len(self.early)
