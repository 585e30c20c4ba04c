"""The opening of a run: searchers make its first calls, and a team goes on from their best.

Nothing here depends on how many calls are left, so a larger budget extends the search of a smaller one. The exception
is noise, under which whoever makes the last calls must also estimate the answer.
"""

import math
import statistics
from dataclasses import replace

import numpy as np

from algorithms.surrogate.cube import Cube
from algorithms.surrogate.study import SEARCHERS, Study
from islands.config.planning import NOISY_CALLS, configure_after_opening
from islands.config.run_config import RunConfig, counts_calls
from islands.cooperation.strategy import Migrant
from islands.driver.logs import TrialLog, score_of
from islands.driver.searchers import Searchers
from islands.driver.state import RunState
from islands.island.lineage import NATIVE
from islands.island.messages import Delivery
from problems.core.problem import BaseProblem
from problems.core.trial_cache import SLOW_SECONDS
from problems.core.trials import OK, Trial
from problems.custom.problem import Problem

FEWEST_CALLS, _MOST_CALLS = 1000, 2000
_WINDOW, _LEAST_MOVE = 200, 1e-6  # calls, and the share of a range by which they must move the best point
_COSTLY_SECONDS, _LATEST = 0.1, 25  # searchers keep a run in which the latest calls take this long
_PROBES = 4  # the calls by which a timed run judges that
_PYTHON_SECONDS = 60  # the most for calls as Python of a fitness that a team would run compiled
_TIME_SHARE = 0.25  # of a limit on time, the most that an opening of quick calls takes
_FINALISTS, _FINAL_POINTS = 3, 30


def is_over(config: RunConfig, searchers: Searchers, elapsed: float) -> bool:
    """Whether a team would now make more of the rest of the budget than the searchers."""
    problem, settings, calls = config.problem, config.settings, searchers.calls
    if any(trial.steps > 1 for trial in searchers.trials[-_LATEST:]):  # a team would stop no call early
        return False
    latest = [trial.seconds for trial in searchers.trials[-min(calls, _LATEST) :]]
    if not (settings.evaluations and counts_calls(problem, settings)):  # only slow calls are precious then
        return calls >= _PROBES and sum(seconds >= _COSTLY_SECONDS for seconds in latest) <= len(latest) / _PROBES
    if not calls or (problem.noisy and settings.evaluations - calls < 2 * NOISY_CALLS):
        return False
    if problem.python_seconds:
        # A power of two hides small differences in the measured time, so that a seed repeats.
        if calls >= 2 ** math.floor(math.log2(_PYTHON_SECONDS / problem.python_seconds)):
            return True
    elif statistics.median(latest) >= _COSTLY_SECONDS and settings.migration != "sync":
        return False
    limit = min(settings.time or math.inf, settings.patience or math.inf)
    is_quick = statistics.median(latest) < SLOW_SECONDS or problem.python_seconds
    if settings.evaluations > FEWEST_CALLS and is_quick and elapsed >= _TIME_SHARE * limit:
        return True
    has_stalled = calls >= FEWEST_CALLS and calls % _WINDOW == 0 and not _advances(problem, searchers)
    return calls >= _MOST_CALLS or has_stalled


def _advances(problem: BaseProblem, searchers: Searchers) -> bool:
    if problem.objectives or problem.noisy or not searchers.best:
        return False
    before = min(searchers.trials[:-_WINDOW], key=score_of)
    points = Cube(problem.space).points(np.array([before.solution, searchers.best.solution]))
    return bool(np.abs(points[0] - points[1]).max(initial=0) > _LEAST_MOVE)


def informed_by_opening(config: RunConfig, trials: list[Trial]) -> RunConfig:
    """For a team, which thus learns whether the fitness returns constraints. `trials` are those of the opening."""
    if not isinstance(config.problem, Problem):
        return config
    return replace(config, problem=config.problem.informed_by(trials))


def state_after_opening(opened: RunState, cpus: int) -> RunState:
    """The state in which a team takes over from the searchers."""
    config = informed_by_opening(opened.config, opened.chosen_trials())
    return first_state(configure_after_opening(config, opened.log.calls, cpus), opened.log)


def has_searched(opening: list[Trial]) -> bool:
    """Whether a model has chosen a point. If not, the opening has only timed the fitness."""
    return any(trial.algorithm in SEARCHERS for trial in opening)


def first_state(config: RunConfig, log: TrialLog) -> RunState:
    """The best of any opening in the log goes to every island, and stands as the answer until one does better."""
    state, problem = RunState(config, log), config.problem
    # The log has the order in which calls ended, which differs from run to run.
    trials = sorted(state.chosen_trials(), key=lambda trial: (trial.seed, trial.solution.tobytes()))
    state.rescue([(trial.outcome, trial.solution) for trial in trials if trial.status == OK], [])
    if not has_searched(trials):
        return state
    if problem.noisy:  # the best calls were lucky, so a model picks points to be evaluated afresh
        study = Study(problem, ["dycors"], config.settings.seed)
        for trial in trials:
            study.tell(trial)
        delivery = Delivery(suggestions=study.finalists(_FINAL_POINTS if problem.objectives else _FINALISTS))
    else:
        delivery = Delivery([Migrant(NATIVE, np.array(solution), score) for score, solution in state.rescued])
    for status in state.islands:
        status.delivery = delivery
    return state
