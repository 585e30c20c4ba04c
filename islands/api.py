"""The functions that start a run."""

import logging
import math
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from algorithms.base import Algorithm
from islands.engine.connection import joins_cluster
from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from islands.engine.replay import Replay
from islands.migration.topologies import check_topology
from islands.options import BUDGET, PLACEMENT
from islands.result import Result
from islands.session import Session
from islands.settings import Settings, check_settings
from islands.sources import load, read_experiment
from islands.store.folder import Folder
from islands.team import form_team, local_cpus, revive
from problems.core.errors import InputError, one_of
from problems.core.problem import BaseProblem

Source = BaseProblem | str | os.PathLike[str]
Location = str | os.PathLike[str]
_OF_THIS_PLACE = ("engine", "cpus", "address")  # not carried over from a stored run
_NEEDS_RAY = ("workers", "evaluation_timeout", "runtime_env")


def solve(problem: Source, *, out: Location | None = None, progress: bool = False, **options: Any) -> Result:
    """Searches with a team of cooperating islands, and returns the best that they found.

    `problem` is a `Problem`, what `load` returns or takes, or the path of an experiment file. The options are
    the flags of `islands run`:

    - budget: `time`, `evaluations`, `target`
    - team: `algorithms`, `islands`, `seed`
    - migration: `topology`, `interval`, `migrants`, `select`, `replace`, `migration`
    - place: `engine`, `cpus`, `address`, `runtime_env`, `wait`, `hang_limit`, `checkpoint_every`
    - slow fitness: `workers`, `evaluation_timeout`, `on_failure`
    - a problem given by its path: `type`, `set`

    Nothing is written without `out`, a new folder, and nothing is shown without `progress`.
    """
    with Session(progress) as session:
        options = gather(problem, out=out, **options)
        problem, out = (
            as_problem(options.pop("problem"), options.pop("type", None), options.pop("set", {})),
            options.pop("out", None),
        )
        settings = check_settings(options, problem)
        plan = _plan(
            problem,
            settings,
            settings.cpus or (local_cpus() if settings.engine == "ray" else 1),
            joins_cluster(settings),
        )
        if out is not None:
            session.folder = session.enter_context(Folder(Path(out).expanduser()).created())
        _prepare(session, problem)
        if joins_cluster(settings):
            plan = _plan(problem, settings, max(session.engine(settings).cpus, 1), False)
        assert plan
        if settings.migration is None:
            # Steps of a Python fitness can differ by minutes, and a timed run does not repeat from its seed anyway.
            mode = "async" if problem.interpreted and not settings.evaluations else "sync"
            plan = Plan(problem, plan.team, plan.settings.but(migration=mode))
        return session.conduct(plan, Ledger(plan))


def resume(
    folder: Location,
    problem: Source | None = None,
    *,
    algorithms: Iterable[type[Algorithm]] = (),
    progress: bool = False,
    **options: Any,
) -> Result:
    """Continues a stored run, to its own budget or to a new total of `time` or `evaluations`.

    `problem` and the classes in `algorithms` are needed only if they were defined in code. The options of
    budget and place are those of `solve`.
    """
    with Session(progress) as session:
        session.folder = session.enter_context(Folder(Path(folder).expanduser()).locked())
        plan, ledger = _reopen(session, session.folder, problem, algorithms, _only(options, BUDGET | PLACEMENT))
        if not ledger.repeatable:
            logging.getLogger("islands").warning(
                "another release began this run: it goes on from the stored populations"
            )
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
        plan, stored = _reopen(
            session, Folder(Path(folder).expanduser()), problem, algorithms, _only(options, PLACEMENT)
        )
        if not stored.repeatable:
            raise InputError(f"{folder} was run by another release of islands, and only that can replay it")
        if not len(stored.history):
            raise InputError(f"{folder} has no finished epoch to replay")
        plan = Plan(plan.problem, plan.team, plan.settings.but(time=None, evaluations=None, target=None))
        return session.conduct(plan, Ledger(plan), partial(Replay, log=stored.history))


def gather(problem: Source, **options: Any) -> dict[str, Any]:
    """The options that were given, over those of the experiment file if `problem` is one."""
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(problem, str | os.PathLike) and os.fspath(problem).lower().endswith(".toml"):
        stored = read_experiment(Path(problem))
        return stored | given | {"set": stored.get("set", {}) | given.get("set", {})}
    return given | {"problem": problem}


def as_problem(problem: Source, type: str | None, options: dict[str, Any]) -> BaseProblem:
    if not isinstance(problem, BaseProblem):
        if "type" in options or "path" in options:
            raise InputError("--set: type and path are no options of a problem; use --type")
        return load(problem, type, **options)
    if type or options:
        raise InputError("type and set apply only to a problem that is given by its path")
    return problem


def _plan(problem: BaseProblem, settings: Settings, cpus: int, provisional: bool) -> Plan | None:
    """A `provisional` plan only checks what can be checked before a cluster has told its size."""
    team = form_team(problem, settings, cpus)
    if provisional and settings.algorithms is None and settings.islands is None:
        if isinstance(settings.topology, str):
            check_topology(settings.topology, 2**31)
        return None
    topology = check_topology(settings.topology, len(team))
    return Plan(problem, team, settings.but(algorithms=None, islands=len(team), topology=topology))


def _prepare(session: Session, problem: BaseProblem) -> None:
    if problem.arrays() is None:
        session.stage(f"Compiling {problem.name}")
    problem.prepare()


def _only(options: dict[str, Any], allowed: Iterable[str]) -> dict[str, Any]:
    return {one_of("option", key, allowed): value for key, value in options.items() if value is not None}


def _reopen(
    session: Session,
    folder: Folder,
    source: Source | None,
    classes: Iterable[type[Algorithm]],
    given: dict[str, Any],
) -> tuple[Plan, Ledger]:
    record = folder.read_record()
    described, stored = record["problem"], record["configuration"]
    if source is not None:
        problem = as_problem(source, None, {})
    elif described["source"]:
        problem = load(described["source"][0], **described["source"][1])
    elif described["type"] == "custom":
        raise InputError(f"{described['name']} was defined in code: pass it as problem=, or --problem file.py:name")
    else:
        problem = folder.read_instance(described["type"])
    dropped = [*_OF_THIS_PLACE, *(_NEEDS_RAY if given.get("engine") == "inline" else ())]
    if "time" in given or "evaluations" in given:  # a new budget replaces the whole of the old
        dropped += BUDGET
    settings = check_settings({key: value for key, value in stored.items() if key not in dropped} | given, problem)
    classes = [item[0] if isinstance(item, tuple) else item for item in classes]
    team = [
        revive(item, problem, [kind for kind in classes if isinstance(kind, type)]) for item in stored["algorithms"]
    ]
    plan = Plan(problem, team, settings.but(algorithms=None, topology=check_topology(settings.topology, len(team))))
    ledger = folder.read_checkpoint(plan)
    _prepare(session, problem)
    if source is not None or described["source"]:
        _verify(problem, described, ledger)
    return plan, ledger


def _verify(problem: BaseProblem, described: dict[str, Any], ledger: Ledger) -> None:
    """A problem that was not stored must give the stored elites their stored scores."""
    wrong = f"{problem.name} is not the problem of this run"
    space = {"kind": type(problem.space).__name__, "size": problem.space.size}
    if (space, problem.maximize) != (described["space"], described["maximize"]):
        raise InputError(f"{wrong}, which has {described['space']} and maximize={described['maximize']}")
    snapshots = [account.snapshot for account in ledger.accounts if account.snapshot][:3]
    elites = [(each["toolkit.record.scores"][0], each["toolkit.record.solutions"][0]) for each in snapshots]
    for (violation, cost), solution in [ledger.best, *elites]:
        if solution is None or violation == math.inf:
            continue
        found, expected = problem.evaluate(solution), (problem.value_of(cost), violation)
        same = all(math.isclose(*pair, rel_tol=1e-7, abs_tol=1e-12) for pair in zip(found, expected))
        if not same and found == problem.evaluate(solution):  # a noisy fitness cannot be checked
            raise InputError(f"{wrong}: a stored solution of cost {expected[0]:.12g} now has {found[0]:.12g}")
