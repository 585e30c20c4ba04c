"""Checks a run's answer independently of the search that found it.

A built-in problem evaluates the final solution again. A user's compiled fitness is also compared with Python as the run
goes on, because a search is drawn to the very places where the two differ, such as an overflow.
"""

import time
from collections.abc import Callable, Iterator
from operator import itemgetter

import numpy as np

from islands.config.run_config import RunConfig
from islands.driver.checkpoint import remember, rewind
from islands.driver.state import RunState
from islands.errors import RunError
from islands.island.messages import Found
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.outcomes import Recheck
from problems.core.scores import VIOLATION
from problems.core.warning import warn

_TIME_SHARE = 0.005  # the largest share of a timed run that is spent on checks, apart from the final one
_EVALUATIONS_PER_CALL = 1000  # under an evaluation budget, the fewest evaluations for each call of Python
_MOST_RUNNERS_UP = 64  # members to try if the best solution turns out to be infeasible


class Audit:
    def __init__(self, config: RunConfig, state: RunState) -> None:
        self._problem, self._state, self._timed = config.problem, state, not config.settings.evaluations
        self._applies = bool(config.team)  # searchers call the fitness as Python, so there is nothing to check
        if self.watching:
            self._sound = remember(RunState(config) if len(state.history) else state)  # the last state that passed
        self._checked: dict[bytes, Recheck] = {}
        self._last_feasible: list[Found] = []
        self._seconds, self._due_evaluations = 0.0, 0.0

    @property
    def watching(self) -> bool:
        """Whether islands search with compiled code that might differ from the user's Python."""
        return self._applies and self._problem.python_seconds is not None and self._state.python_from is None

    def review(self, is_urgent: Callable[[], bool]) -> bool:
        """Makes a check after a round, if one is due or urgent. Returns False if that has rewound the run."""
        if self.watching:
            if not (self._is_due() or is_urgent()):
                return True
            if not self.passes():
                return False
        self.release()
        return True

    def release(self) -> None:
        """Lets the reported trials into the log."""
        self._state.log.add(self._state.unaudited)
        self._state.unaudited = []

    def _is_due(self) -> bool:
        """Whether it is time for a check. Under an evaluation budget the clock is ignored, so that runs repeat."""
        if self._timed:
            return self._seconds + (self._problem.python_seconds or 0) <= _TIME_SHARE * self._state.seconds
        return self._evaluations() >= self._due_evaluations

    def passes(self) -> bool:
        """Compares the answer so far with Python, and returns whether they agree.

        If not, it rewinds the run to the last state that passed, from which the fitness runs as Python.
        """
        started, state = time.monotonic(), self._state
        difference = self._check()
        if difference:
            warn(f"{self._problem.name} goes on as Python, since {difference}")
            rewind(state, self._sound)
            state.python_from = len(state.history)
        else:
            self._sound = remember(state)
        done = self._evaluations()
        self._due_evaluations = done + max(done, _EVALUATIONS_PER_CALL * len(self._checked))
        self._seconds += time.monotonic() - started
        return not difference

    def confirm(self) -> None:
        """The last check of a run. Where the search was wrong, the answer gets the values of the check."""
        if not self._applies or (self.watching and self.passes()):
            return
        if difference := self._check():
            warn(f"{self._problem.name}: {difference}. The result has the values of the check")

    def _check(self) -> str:
        """Evaluates the answer again and stores it in `RunState.confirmed`. Describes the first difference, if any."""
        answer, earlier, self._checked = self._state.answer(), self._checked, {}
        self._state.confirmed = []  # this stays if a check raises because the solution is not valid
        checks = [self._recheck(found, earlier) for found in answer]
        confirmed: list[Found] = [(check.outcome, solution) for check, (_, solution) in zip(checks, answer)]
        self._state.confirmed = confirmed
        if difference := next((check.difference for check in checks if check.difference), ""):
            return difference
        if answer and answer[0][0][VIOLATION] == 0 and not _feasible(confirmed):
            # A search ends on the very edge of a constraint, where Python may round the other way.
            self._state.confirmed = sorted([*self._runner_up(), *self._last_feasible], key=itemgetter(0)) or confirmed
            if not _feasible(self._state.confirmed):
                return "the best solution keeps its constraints in the search, but misses them by rounding in the check"
        if _feasible(self._state.confirmed) and not self._problem.noisy:
            self._last_feasible = self._state.confirmed[: None if self._problem.objectives else 1]
        return ""

    def _recheck(self, found: Found, earlier: dict[bytes, Recheck]) -> Recheck:
        score, solution = found
        assert solution is not None
        key = solution.tobytes() + np.array(score).tobytes()
        try:
            self._checked[key] = earlier.get(key) or self._problem.recheck(solution, tuple(score))
        except InputError as error:
            raise RunError(f"the search ended with a solution that is not valid: {error}") from None
        return self._checked[key]

    def _runner_up(self) -> list[Found]:
        """The best other member of any island that the check finds feasible, if there is one."""
        if self._problem.objectives or self._problem.noisy:
            return []
        members = {solution.tobytes(): (score, solution) for score, solution in self._members()}
        for found in sorted(members.values(), key=itemgetter(0))[:_MOST_RUNNERS_UP]:
            check = self._recheck(found, {})
            if check.outcome[VIOLATION] == 0 and not check.difference:
                return [(check.outcome, found[1])]
        return []

    def _members(self) -> Iterator[tuple[tuple[float, ...], Array]]:
        self._state.fetch_snapshots()
        for snapshot in self._state.snapshots():
            for solutions, scores in (snapshot.record, snapshot.residents):
                for score, solution in zip(scores.tolist(), solutions.astype(self._problem.space.dtype)):
                    if score[VIOLATION] == 0:
                        yield tuple(score), solution

    def _evaluations(self) -> float:
        return sum(status.evaluations for status in self._state.islands)


def _feasible(answer: list[Found]) -> bool:
    return any(score[VIOLATION] == 0 for score, _ in answer)
