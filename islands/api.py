"""The functions that start a run."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from algorithms.base import Algorithm
from islands.engine.base import Found
from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from islands.engine.replay import Replay
from islands.options import BUDGET, PLACEMENT, USER_CODE
from islands.planning import Location, Source, check_plan, gather, make_plan, own_cpus, take_problem
from islands.result import Result
from islands.session import Callback, Session
from islands.settings import check_settings, only
from islands.store.folder import Folder
from islands.store.records import revive_plan, revive_problem, verify_problem
from problems.core.errors import InputError
from problems.core.warning import warn


def solve(
    problem: Source,
    *,
    out: Location | None = None,
    progress: bool = False,
    callback: Callback | None = None,
    **options: Any,
) -> Result:
    """Searches with a team of cooperating islands, and returns the best that they found.

    `problem` is a `Problem`, what `load` returns or takes, or the path of an experiment file. The options are
    the flags of `islands run`:

    - budget: `time`, `evaluations`, `target`
    - team: `algorithms`, `islands`, `seed`, `start`
    - several objectives: `front_size`, `indifference`; noise: `resample`
    - migration: `topology`, `interval`, `apart`, `migrants`, `select`, `replace`, `migration`
    - place: `engine`, `cpus`, `address`, `runtime_env`, `wait`, `hang_limit`, `checkpoint_every`
    - slow fitness: `workers`, `evaluation_timeout`, `on_failure`
    - a problem given by its path: `type`, `set`

    Nothing is written without `out`, a new folder, and nothing is shown without `progress`. After each epoch,
    `callback` gets the result so far, without its tables, and stops the run by returning true.
    """
    with Session(progress, callback) as session:
        options = gather(problem, out=out, **options)
        problem, out = take_problem(options), options.pop("out", None)
        settings = check_settings(options, problem)
        check_plan(problem, settings)
        if out is not None:
            session.folder = session.enter_context(Folder(out).created())
        session.prepare(problem)
        plan = make_plan(problem, settings, own_cpus(settings) or session.engine(settings).cpus)
        return session.conduct(plan, Ledger(plan))


def resume(
    folder: Location,
    problem: Source | None = None,
    *,
    algorithms: Iterable[type[Algorithm]] = (),
    progress: bool = False,
    callback: Callback | None = None,
    **options: Any,
) -> Result:
    """Continues a stored run, to its own budget or to a new total of `time` or `evaluations`.

    `problem` and the classes in `algorithms` are needed only if they were defined in code. The options of
    budget and place are those of `solve`, and so is `callback`.
    """
    with Session(progress, callback) as session:
        session.folder = session.enter_context(Folder(folder).locked())
        plan, ledger = _reopen(
            session, session.folder, problem, algorithms, only(options, [*BUDGET, *PLACEMENT, *USER_CODE])
        )
        if not ledger.repeatable:
            warn("another release began this run: it goes on from the stored populations")
        return session.conduct(plan, ledger)


def replay(
    folder: Location,
    problem: Source | None = None,
    *,
    algorithms: Iterable[type[Algorithm]] = (),
    progress: bool = False,
    **options: Any,
) -> Result:
    """Repeats a stored run exactly, from its log of steps, and leaves the folder as it is."""
    with Session(progress) as session:
        plan, stored = _reopen(session, Folder(folder), problem, algorithms, only(options, [*PLACEMENT, *USER_CODE]))
        if not stored.repeatable:
            raise InputError(f"{folder} was run by another release of islands, and only that can replay it")
        if not len(stored.history):
            raise InputError(f"{folder} has no finished epoch to replay")
        plan = Plan(plan.problem, plan.team, plan.settings.but(time=None, evaluations=None, target=None))
        return session.conduct(plan, Ledger(plan), partial(Replay, stored=stored))


def _reopen(
    session: Session, folder: Folder, source: Source | None, classes: Iterable[type[Algorithm]], given: dict[str, Any]
) -> tuple[Plan, Ledger]:
    record = folder.read_record()
    described = record["problem"]
    problem = revive_problem(described, folder.instance) if source is None else take_problem({"problem": source})
    verify_problem(problem, described, [])  # its shape, without which the checkpoint would not fit
    plan = revive_plan(record["configuration"], problem, classes, given)
    ledger = folder.read_checkpoint(plan)
    session.prepare(problem)
    if source is not None or described["source"]:
        verify_problem(problem, described, _elites(plan, ledger))
    return plan, ledger


def _elites(plan: Plan, ledger: Ledger) -> list[Found]:
    if plan.problem.objectives:
        solutions, scores = ledger.front()
        return list(zip(scores.tolist(), solutions))[:: 1 + len(scores) // 4]
    snapshots = [account.snapshot for account in ledger.accounts if account.snapshot][:3]
    return [
        ledger.best,
        *((each["toolkit.record.scores"][0], each["toolkit.record.solutions"][0]) for each in snapshots),
    ]
