"""When the calls of a user's fitness are so few or so slow that each point is chosen with models."""

from algorithms.base import Algorithm
from algorithms.catalogue import AlgorithmSpec
from algorithms.surrogate.study import SEARCHERS, suitable_searchers
from islands.config.plan import Plan
from islands.config.settings import Settings
from islands.config.team import as_list
from problems.core.errors import InputError
from problems.core.problem import BaseProblem
from problems.custom.problem import Problem

FEW_CALLS = 1000
_MANY_CALLS = 10_000  # with more, the options for a slow fitness leave the choice of points to the usual teams
_MOST_VARIABLES = 1000
_LONG_SECONDS = 30  # if all calls would take longer as Python, a fitness that compiles stays with the usual teams


def chosen_searchers(problem: BaseProblem, settings: Settings) -> tuple[str, ...]:
    """Those that the user has named, or that the budget calls for. Empty for the usual teams."""
    if not isinstance(problem, Problem) or settings.cooperation != "auto" or settings.resample:
        return ()
    if settings.algorithms is not None:
        return _named(problem, settings)
    calls = settings.evaluations or 0
    said_slow = settings.uses_evaluators or settings.call_cpus > 1 or settings.call_gpus or problem.slow
    precious = 0 < calls <= FEW_CALLS or (said_slow and (calls <= _MANY_CALLS or not settings.uses_evaluators))
    worth_compiling = (problem.python_seconds or 0) * calls > _LONG_SECONDS
    if precious and _suits_models(problem) and not worth_compiling:
        return tuple(suitable_searchers(problem))
    return ()


def _suits_models(problem: Problem) -> bool:
    return problem.space.size <= _MOST_VARIABLES and not problem.has_moves


def _named(problem: Problem, settings: Settings) -> tuple[str, ...]:
    names = [each.strip() if isinstance(each, str) else "" for each in as_list(settings.algorithms)]
    if not SEARCHERS.keys() >= set(names):
        return ()
    if unfit := [name for name in names if name not in suitable_searchers(problem)]:
        raise InputError(
            f"--algorithms {unfit[0]}: it needs one objective and 1 to 50 real or integer variables, and trust-region"
            f" needs a fitness without noise; allowed for {problem.name}: {', '.join(suitable_searchers(problem))}"
        )
    return tuple(dict.fromkeys(names))


def may_hand_over(problem: BaseProblem, settings: Settings) -> bool:
    """A team or a mode of migration that the user has named stays, however slow the calls are."""
    named = settings.algorithms is not None or settings.migration or settings.resample or settings.uses_evaluators
    own = isinstance(problem, Problem) and problem.interpreted and _suits_models(problem)
    return own and settings.cooperation == "auto" and not named


def plan_of_trials(problem: BaseProblem, settings: Settings, searchers: tuple[str, ...], cpus: int) -> Plan:
    """It has an island for each call that runs at once."""
    count = (settings.islands or max(cpus // (settings.workers * settings.call_cpus), 1)) * settings.workers
    team = [AlgorithmSpec(",".join(searchers), Algorithm, {})] * min(count, settings.evaluations or count)  # type: ignore[type-abstract]
    return Plan(problem, team, settings.but(algorithms=None, topology="ring"), searchers=searchers)


def handed_over(plan: Plan) -> Plan:
    """The plan with which a run goes on once its calls have proved slow."""
    searchers = tuple(suitable_searchers(plan.problem))
    return plan_of_trials(plan.problem, plan.settings.but(migration=None), searchers, len(plan.team))
