"""Running a comparison."""

import dataclasses
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from islands.analysis.arms import Arms, list_arms
from islands.analysis.comparison import Comparison
from islands.analysis.folder import ComparisonFolder, check_tables
from islands.analysis.judging import judge
from islands.analysis.lanes import Lane, SoloLane, TeamLane, spread
from islands.analysis.trials import Key, Trial
from islands.engine.messages import Plan
from islands.engine.shipping import pack
from islands.errors import RunError
from islands.options import DEFAULT_RUNS, MOST_RUNS, PLACEMENT
from islands.planning import Location, Source, check_plan, gather, make_plan, own_cpus, take_problem
from islands.session import Session
from islands.settings import Settings, check_settings, only
from islands.store import records
from problems.core.errors import InputError, whole_number
from problems.core.problem import BaseProblem
from problems.core.warning import warn


@dataclass
class Study:
    plans: list[dict[str, Plan]]  # by problem and arm, each with the seed of its first run
    runs: int

    def record(self) -> records.Record:
        entries, names = [], [arms["cooperative"].problem.name for arms in self.plans]
        for index, (name, arms) in enumerate(zip(names, self.plans)):
            entries.append(
                {
                    "name": name if names.count(name) == 1 else f"{name} ({index + 1})",
                    "problem": records.describe_problem(arms["cooperative"].problem),
                    "arms": {arm: records.describe_plan(plan) for arm, plan in arms.items()},
                }
            )
        return {"runs": self.runs, "seed": self.plans[0]["cooperative"].settings.seed, "problems": entries}

    def schedule(self) -> list[Key]:
        """Arms take turns, in an order that rotates, so that a slow minute of the machine hits all alike."""
        count = len(self.plans[0])
        return [
            Key(problem, (turn + run) % count, run)
            for problem in range(len(self.plans))
            for run in range(self.runs)
            for turn in range(count)
        ]


def compare(
    problems: Source | Iterable[Source],
    *,
    runs: int = DEFAULT_RUNS,
    alone: bool = False,
    topologies: str | Iterable[str] = (),
    arms: Mapping[str, Mapping[str, Any]] | Location | None = None,
    tables: str | Iterable[str] = (),
    out: Location | None = None,
    progress: bool = False,
    **options: Any,
) -> Comparison:
    """Runs the same islands, budget and seeds with and without migration, and tests the difference.

    The options are those of `solve`. Further arms are each algorithm `alone` on all islands, other
    `topologies`, and `arms`: by name, the options in which they differ. If `out` holds the same comparison,
    its finished runs are not repeated. `tables` names more formats to write there: csv, markdown, latex.
    """
    with Session(progress) as session:
        runs, formats = whole_number("--runs", runs, 1, MOST_RUNS), check_tables(tables, out)
        changes, folder = list_arms(topologies, arms), None if out is None else ComparisonFolder(out)
        stored = folder.read_record() if folder and folder.is_begun() else None
        seed = stored["seed"] if stored else secrets.randbits(32)
        sources = problems if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
        checked = [_check({"seed": seed} | gather(source, **options), changes) for source in sources]
        if not checked:
            raise InputError("problems: got none; allowed: one or more")
        if folder:
            session.enter_context(folder.locked() if stored else folder.created())
        for problem, _ in checked:
            session.prepare(problem)
        first = checked[0][1]["cooperative"]
        cpus = own_cpus(first) or session.engine(first).cpus
        plans = [{name: make_plan(problem, each, cpus) for name, each in own.items()} for problem, own in checked]
        return _conduct(session, Study(_with_soloists(plans) if alone else plans, runs), folder, formats)


def resume_comparison(path: Path, progress: bool, **options: Any) -> Comparison:
    with Session(progress) as session:
        folder, given = session.enter_context(ComparisonFolder(path).locked()), only(options, PLACEMENT)
        record, plans = folder.read_record(), []
        for index, entry in enumerate(record["problems"]):
            if entry["problem"]["type"] == "custom" and not entry["problem"]["source"]:
                raise InputError(f"{entry['name']} was defined in code: call `compare` again with the same `out`")
            session.prepare(problem := records.revive_problem(entry["problem"], folder.instance(index)))
            plans.append({name: records.revive_plan(arm, problem, (), given) for name, arm in entry["arms"].items()})
        for warning in record.get("warnings", []):
            warn(warning)
        return _conduct(session, Study(plans, record["runs"]), folder, record["tables"])


def _check(options: dict[str, Any], changes: Arms) -> tuple[BaseProblem, dict[str, Settings]]:
    problem, settings = take_problem(options), {}
    options.pop("out", None)  # an experiment's, which is for a run
    for name, change in changes.items():
        try:
            settings[name] = check_settings(options | change, problem)
            check_plan(problem, settings[name])
        except InputError as error:
            raise InputError(f"arm {name}: {error}") if change else error from None
    return problem, settings


def _with_soloists(plans: list[dict[str, Plan]]) -> list[dict[str, Plan]]:
    """Default teams differ by problem, so an arm is an algorithm's name, with the parameters of each team."""
    teams = [arms["cooperative"].team for arms in plans]
    by_label = all({choice.label for choice in team} == {choice.label for choice in teams[0]} for team in teams)
    choices = [
        {each.label if by_label else each.label.partition(":")[0]: each for each in team[::-1]} for team in teams
    ]
    if any(own.keys() != choices[0].keys() for own in choices):
        raise InputError("--alone: these problems have different teams; name one for all with --algorithms")
    for arms, own, team in zip(plans, choices, teams):
        for name in sorted(own):
            arms[f"{name} alone"] = dataclasses.replace(arms["cooperative"], team=[own[name]] * len(team))
    return plans


def _conduct(session: Session, study: Study, folder: ComparisonFolder | None, formats: list[str]) -> Comparison:
    record: records.Record = study.record() | {"tables": formats, "warnings": session.warnings}
    plans = [list(arms.values()) for arms in study.plans]
    problems, schedule = [own[0].problem for own in plans], study.schedule()
    finished = folder.reopen(record, problems) if folder and folder.is_begun() else {}
    keys, on_ray = [key for key in schedule if key not in finished], plans[0][0].settings.engine == "ray"
    payloads = [[pack(plan) if on_ray and keys else b"" for plan in own] for own in plans]  # may refuse
    lanes = _open_lanes(session, [plan for own in plans for plan in own], len(keys)) if keys else []
    if folder:
        folder.attempt(lambda place: place.write_start(record, problems))

    def run(lane: Lane, key: Key) -> Trial:
        plan, entry = plans[key.problem][key.arm], record["problems"][key.problem]
        plan = plan.with_seed(plan.settings.seed + key.run)
        try:
            return lane.run(plan, payloads[key.problem][key.arm])
        except RunError as error:
            raise RunError(
                f"{entry['name']}, {list(entry['arms'])[key.arm]}, seed {plan.settings.seed}: {error}"
            ) from error

    session.count(len(finished), len(schedule))
    session.pass_signals_to(lanes)
    for key, trial in spread(lanes, keys, run) if keys else ():
        finished[key] = trial
        if folder:
            folder.attempt(partial(ComparisonFolder.write_trial, key=key, trial=trial))
        session.count(len(finished), len(schedule))
    for warning in (warning for key in schedule for warning in finished[key].warnings):
        warn(warning)
    for index, entry in enumerate(record["problems"]):
        if not any(finished[Key(index, 0, run)].accepted for run in range(study.runs)):
            warn(f"{entry['name']}: no migrant was ever accepted, so there was no cooperation to judge")
    comparison = judge(record, finished)
    if folder and folder.attempt(lambda place: place.write_result(record, comparison)):
        return dataclasses.replace(comparison, folder=folder.path)
    return comparison


def _open_lanes(session: Session, plans: list[Plan], runs: int) -> list[Lane]:
    settings, engine = plans[0].settings, session.engine(plans[0].settings)
    if settings.engine == "inline":
        return [TeamLane(engine)]
    cpus = max(engine.cpus, 1)
    if runs >= cpus and not any(plan.settings.time or plan.settings.spreads for plan in plans):
        solos = [SoloLane(session.inbox.relay, settings.wait, session.runtime_env) for _ in range(cpus)]
        for lane in solos:
            session.callback(lane.close)
        return list(solos)
    width = min(max(len(plan.team) * plan.settings.workers for plan in plans), cpus)
    return [TeamLane(session.new_engine(settings.but(cpus=width))) for _ in range(min(cpus // width, runs))]
