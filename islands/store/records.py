"""Problems and configurations as JSON, and back."""

import importlib.metadata
import json
import platform
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.base import Algorithm
from algorithms.stages import Stage
from islands.config.options import BUDGET, OPTIONS, USER_CODE
from islands.config.packages import release
from islands.config.run_config import RunConfig
from islands.config.searchers import configure_trials
from islands.config.settings import Settings, check_settings
from islands.config.sources import load
from islands.config.team import describe, revive
from islands.config.topology import check_topology
from islands.store.files import read_values, write_text, write_values
from islands.store.upgrading import FORMAT, Json, upgrade
from problems import catalogue
from problems.core.errors import InputError
from problems.core.io.text import read_text
from problems.core.problem import BaseProblem
from problems.custom.problem import Problem

_OF_THIS_PLACE = ("engine", "cpus", "address")  # they describe the machine, so a resumed run chooses them anew
_NEEDS_RAY = ("workers", "evaluation_timeout", "call_cpus", "call_gpus", "runtime_env")


def write_record(path: Path, record: Json) -> None:
    versions = {name: importlib.metadata.version(name) for name in ("moocore", "numba", "numpy", "pyarrow", "ray")}
    versions = {"islands": release(), "python": platform.python_version(), **versions}
    write_text(path, json.dumps({"format": FORMAT, "versions": versions, **record}, indent=1, default=repr) + "\n")


def read_record(path: Path, *needed: str) -> Json:
    text = read_text(path)
    try:
        if (record := json.loads(text))["format"] <= FORMAT:
            if not all(record[key] for key in needed):
                raise ValueError(f"one of {', '.join(needed)} is empty")
            return upgrade(record)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    raise InputError(f"{path} has format {record['format']}; this release reads up to {FORMAT}. Upgrade islands")


IN_CODE = ("custom", "model")  # the types of problem that only the user's code can make again


def describe_problem(problem: BaseProblem) -> Json:
    return {
        "type": problem.type,
        "name": problem.name,
        "options": problem.options,
        "space": {"kind": type(problem.space).__name__, "size": problem.space.size},
        "maximize": problem.maximize,
        "objectives": [objective._asdict() for objective in problem.objectives],
        "noisy": problem.noisy,
        "best_known": problem.best_known,
        "source": problem.source,
        "reading": problem.reading,
        "fingerprint": problem.fingerprint if isinstance(problem, Problem) else None,
    }


def describe_config(config: RunConfig) -> Json:
    return vars(config.settings) | {
        "algorithms": [describe(spec) for spec in config.team] or None,
        "stages": [stage._asdict() for stage in config.stages],
        "searchers": config.searchers,
        "hands_over": config.hands_over,
    }


def write_instance(path: Path, problem: BaseProblem) -> None:
    if (arrays := problem.arrays()) and not path.exists():
        write_values(path, arrays)


def revive_problem(described: Json, instance: Path, given: Any = None) -> BaseProblem:
    """`given` is what the user passes again. Only the folder has a replanned instance, so it then gives only code."""
    source, options = (given, {}) if given is not None else described["source"] or (None, {})
    own = source if source is None or isinstance(source, BaseProblem) else load(source, **options)
    if own and not (own.reads_plans and (own.awaits_plan or "now" in described["options"])):
        return own
    if not own and (described["type"] in IN_CODE or "own_terms" in described["options"]):
        raise InputError(f"{described['name']} was defined in code: pass it as problem=, or --problem file.py:name")
    try:
        problem = catalogue.rebuild(described["type"], read_values(instance))
    except Exception as error:  # a damaged file can raise almost any exception
        raise InputError(f"{instance} is damaged ({error!r}); name the instance again with --problem") from None
    problem.reading = described["reading"]
    if own:
        if (own.type, own.names) != (problem.type, problem.names):
            raise InputError(f"{own.name} is not the problem of this run, which has other names")
        problem.take_code(own)
    return problem


def revive_config(
    stored: Json,
    problem: BaseProblem,
    classes: Iterable[type[Algorithm]],
    given: Json,
    cpus: Callable[[Settings], int] = lambda settings: 1,
) -> RunConfig:
    """The inverse of `describe_config`. `given` holds the options that replace stored ones."""
    dropped = [*_OF_THIS_PLACE, *(_NEEDS_RAY if given.get("engine") == "inline" else ())]
    if "time" in given or "evaluations" in given:  # a new budget replaces the whole of the old
        dropped += BUDGET
    kept = {key: value for key, value in stored.items() if key in OPTIONS and key not in dropped}
    settings = check_settings(kept | given, problem).but(given=stored["given"])
    for name in given.keys() & USER_CODE:  # passed again, since a folder holds no code
        if _code_name(getattr(settings, name)) != _code_name(stored[name]):
            raise InputError(f"{name}: got {getattr(settings, name)}, but the run has {stored[name]}")
    if searchers := stored["searchers"]:
        return configure_trials(problem, settings, tuple(searchers), cpus(settings), stored["hands_over"])
    classes = [item[0] if isinstance(item, tuple) else item for item in classes]
    own = [kind for kind in classes if isinstance(kind, type)]
    team = [revive(item, problem, own) for item in stored["algorithms"]]
    stages = [Stage(**stage) for stage in stored["stages"]]
    topology = check_topology(settings.topology, len(team))
    settings = settings.but(algorithms=None, topology=topology, opening=stored["opening"])
    return RunConfig(problem, team, settings, stages)


def _code_name(label: Any) -> str:
    """Strips the origin from a label, so that the same class may be passed again from a file or from a script."""
    return str(label).rpartition(".py:")[2].removeprefix("code:")


def verify_problem(problem: BaseProblem, described: Json, instance: Path | None = None) -> None:
    """Raises an InputError unless the problem matches the stored description, and any stored `instance`."""
    wrong, own = f"{problem.name} is not the problem of this run", describe_problem(problem)
    if any(own[key] != described[key] for key in ("space", "maximize")):
        raise InputError(f"{wrong}, which has {described['space']} and maximize={described['maximize']}")
    senses = [[each["maximize"] for each in record["objectives"]] for record in (own, described)]
    if senses[0] != senses[1]:
        raise InputError(
            f"{wrong}, which has {len(senses[1]) or 1} objectives, with maximize={senses[1] or own['maximize']}"
        )
    if own["noisy"] != described["noisy"]:
        raise InputError(f"{wrong}, which has noisy={not own['noisy']}")
    if instance and (arrays := problem.arrays()):
        try:
            stored = catalogue.rebuild(described["type"], read_values(instance)).arrays() or {}
        except Exception:  # naming the problem again is the way round a damaged copy
            return
        for name in sorted(arrays.keys() & stored.keys()):
            old, new = stored[name], arrays[name]
            is_numeric = all(isinstance(each, np.ndarray) and each.dtype.kind in "biuf" for each in (old, new))
            if is_numeric and not np.array_equal(old, new, equal_nan=True):
                raise InputError(f"{wrong}, which has other {name.replace('_', ' ')}")
