"""A search whose calls the user makes."""

import contextlib
import math
import time
from typing import Any

import numpy as np

from algorithms.surrogate.study import suitable_searchers
from islands.config.planning import Location
from islands.config.searchers import plan_of_trials
from islands.config.settings import check_settings
from islands.driver.ledger import Ledger
from islands.driver.trial_state import TrialState
from islands.driver.trial_summary import summarise_trials
from islands.errors import RunError
from islands.reports.run import write_run_report
from islands.result import Result
from islands.store.folder import RunFolder
from islands.store.journal import read_trials
from islands.store.locking import can_resume
from islands.store.recording import Recorder
from islands.store.records import verify_problem
from problems.core.errors import InputError, truth
from problems.core.jit.compile import Array
from problems.core.problem import Solution
from problems.core.spaces.basic import Space
from problems.core.trials import Trial
from problems.core.warning import warn
from problems.custom.problem import Problem

_USUAL_CALLS = 100  # without a budget, it plans for this many more than it has had


class Search:
    """Suggests solutions for you to evaluate, as in a laboratory or under a scheduler of your own.

    Call `ask` for a solution, and `tell` with its value. Several may be outstanding, and may be told in any order.

    Args:
        space: What a solution looks like, as for a `Problem`.
        evaluations: About how many you will evaluate. The search narrows as they run out, but does not refuse more.
        seed: By default a fresh one, which the result reports.
        maximize: Whether greater values are better.
        out: A folder, to which each trial is written when it is told. If it holds a search, this one goes on from that.
    """

    def __init__(
        self,
        space: Space,
        evaluations: int | None = None,
        seed: int | None = None,
        maximize: bool = False,
        out: Location | None = None,
    ) -> None:
        problem = Problem(_told, space, maximize=truth("maximize", maximize), compile=False, name="search")
        folder, trials = None if out is None else RunFolder(out), []
        if folder and can_resume(folder.path):
            record = folder.read_record()
            if record["problem"]["name"] != problem.name or "searchers" not in record["configuration"]:
                raise InputError(f"out: {folder.path} holds a run and not a search, and a run is never overwritten")
            verify_problem(problem, record["problem"], [])
            trials, seed = read_trials(folder.journal, problem), record["seed"] if seed is None else seed
        settings = check_settings({"evaluations": evaluations, "seed": seed, "engine": "inline"}, problem)
        self._plan = plan_of_trials(problem, settings.but(time=None), tuple(suitable_searchers(problem)), 1)
        self._state = TrialState(self._plan, Ledger(space, trials))
        self._recorder, self._origin = Recorder(folder, write_run_report), time.monotonic() - self._state.seconds
        self._asked: dict[Any, tuple[Array, str, float]] = {}  # the vector, who proposed it, and when
        self._result: Result | None = None
        if folder:
            with folder.locked() if can_resume(folder.path) else folder.created():
                self._recorder.begin(self._plan, self._state)

    def ask(self) -> Solution:
        """Returns a solution that has been neither asked for nor told.

        Raises:
            RunError: If the space has no other solution.
        """
        calls = len(self._state.trials) + len(self._asked)
        if not (
            call := self._state.next_call(min(calls / (self._plan.settings.evaluations or calls + _USUAL_CALLS), 1))
        ):
            raise RunError("every solution of the space has been asked for or told")
        solution = self._plan.problem.present(call.solution)
        self._asked[self._plan.problem.vector(solution).tobytes()] = call.solution, call.algorithm, time.monotonic()
        return solution

    def tell(self, solution: Solution, value: float | None) -> None:
        """Records a solution's value, or with None or NaN that it failed. The solution need not have come from `ask`.

        Raises:
            InputError: If the solution is not in the space, or the value is no number.
        """
        problem, now = self._plan.problem, time.monotonic()
        vector, cost = problem.vector(solution), _number(value) * (-1 if problem.maximize else 1)
        vector, algorithm, began = self._asked.pop(vector.tobytes(), (vector, "told", now))
        trial = Trial(vector, (0.0, cost), seconds=now - began, island=0, algorithm=algorithm, ended=now - self._origin)
        if self._state.ledger.add(trial := trial.judged()):
            self._state.learn(trial)
            self._state.seconds, self._result = trial.ended, None
        elif repr(known := self._state.ledger.find(trial).outcome[1]) != repr(cost):
            warn(f"{solution!r:.100} was told before, and keeps its first value of {problem.value_of(known):.12g}")

    @property
    def result(self) -> Result | None:
        """The best so far, or None until a value has been told. Reading it also updates the folder's report."""
        if not self._result and (result := summarise_trials(self._state, "", 0.0)):
            self._result = self._recorder.end(self._plan, result)
        return self._result


def _told(solution: Solution) -> float:
    raise RunError("the values of a Search are told, so it has no fitness to call")


def _number(value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, str | bytes):
            return math.nan if value is None else float(np.asarray(value).item())
    raise InputError(f"value: got {value!r:.60}; allowed: a number, or None for a failure")
