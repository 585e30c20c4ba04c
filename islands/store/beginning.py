"""The state in which a run begins."""

from collections.abc import Iterable

from islands.config.plan import Plan
from islands.driver.ledger import Ledger
from islands.driver.state import RunState
from islands.driver.trial_state import TrialState, score_of
from problems.core.spaces.mixed import as_json
from problems.core.trials import EARLIER, OK, Trial

_BEST_TRIALS = 8


def with_best_trials(plan: Plan, earlier: list[Trial]) -> Plan:
    """Algorithms that fit no model start from the best of the earlier trials."""
    best = sorted((trial for trial in earlier if trial.status == OK), key=score_of)[:_BEST_TRIALS]
    starts = [as_json(plan.problem.present(trial.solution)) for trial in best]
    return plan.but(start=[*(plan.settings.start or ()), *starts]) if starts and not plan.searchers else plan


def first_state(plan: Plan, trials: Iterable[Trial]) -> RunState | TrialState:
    """Of the trials, it knows those from before the run."""
    ledger = Ledger(plan.problem.space, (trial for trial in trials if trial.island == EARLIER), plan.problem.noisy)
    if plan.searchers:
        return TrialState(plan, ledger)
    state = RunState(plan)
    state.ledger = ledger
    return state
