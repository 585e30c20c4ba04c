"""From a run folder back to a plan and a state."""

from collections.abc import Iterable
from typing import Any

from algorithms.base import Algorithm
from islands.backends.session import Session
from islands.config.plan import Plan
from islands.config.planning import Source, take_problem
from islands.driver.ledger import Ledger
from islands.driver.state import RunState
from islands.driver.trial_state import TrialState, score_of
from islands.island.messages import Found
from islands.store.folder import RunFolder
from islands.store.journal import read_trials
from islands.store.records import describe_problem, revive_plan, revive_problem, verify_problem


def reopen(
    session: Session,
    folder: RunFolder,
    source: Source | None,
    classes: Iterable[type[Algorithm]],
    given: dict[str, Any],
) -> tuple[Plan, RunState | TrialState]:
    """`source` and `classes` are what the user passes again, and `given` the options that replace stored ones."""
    record = folder.read_record()
    described = record["problem"]
    problem = take_problem({"problem": revive_problem(described, folder.instance) if source is None else source})
    verify_problem(problem, described, [])  # only its space and objectives, which the checkpoint must fit
    plan = revive_plan(record["configuration"], problem, classes, given, session.cpus)
    ledger = Ledger(problem.space, read_trials(folder.journal, problem), problem.noisy)
    if plan.searchers:
        state: RunState | TrialState = TrialState(plan, ledger)
    else:
        state = folder.read_checkpoint(plan)
        state.ledger = ledger
        session.prepare(problem)
    # Calls that are worth recording are not spent on recognising a fitness whose code and data are the same.
    known = ledger.trials and described.get("fingerprint") == describe_problem(problem)["fingerprint"]
    if (source is not None or described["source"]) and not known:
        verify_problem(problem, described, _elites(plan, state))
    return plan, state


def _elites(plan: Plan, state: RunState | TrialState) -> list[Found]:
    """A few stored solutions with their scores, by which to recognise the problem."""
    if isinstance(state, TrialState):
        return [(score_of(state.best), state.best.solution)] if state.best else []
    if plan.problem.objectives:
        solutions, scores = state.front()
        return list(zip(scores.tolist(), solutions))[:: 1 + len(scores) // 4]
    records = [(each["toolkit.record.scores"][0], each["toolkit.record.solutions"][0]) for each in state.snapshots()]
    return [state.best, *records[:3]]
