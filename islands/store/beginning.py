"""The state in which a run begins."""

from collections.abc import Iterable

from islands.config.drift import leaders
from islands.config.plan import Plan
from islands.config.trial_rows import plain_solution
from islands.driver.ledger import Ledger
from islands.driver.opening import state_after_opening
from islands.driver.state import RunState
from islands.driver.trial_state import TrialState
from problems.core.trials import EARLIER, Trial


def with_best_trials(plan: Plan, earlier: list[Trial]) -> Plan:
    """Adds the best earlier trials to the starts. Searchers check those, and other algorithms evaluate them again."""
    starts = [plain_solution(plan.problem, trial.solution) for trial in leaders(earlier)]
    return plan.but(start=[*starts, *(plan.settings.start or ())]) if starts else plan


def first_state(plan: Plan, trials: Iterable[Trial]) -> RunState | TrialState:
    """Of the trials, it knows those from before the run, and those of an opening."""
    if plan.settings.opening:
        trials = list(trials)
        earlier = sum(trial.island == EARLIER for trial in trials)
        return state_after_opening(plan, Ledger(plan.problem.space, trials[: earlier + plan.settings.opening]))
    ledger = Ledger(plan.problem.space, (trial for trial in trials if trial.island == EARLIER))
    if plan.searchers:
        return TrialState(plan, ledger)
    state = RunState(plan)
    state.ledger = ledger
    return state
