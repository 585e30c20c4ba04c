"""Which algorithm each island runs."""

import inspect
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from algorithms.aco.scent import ScentColony
from algorithms.base import Algorithm
from algorithms.catalogue import Choice, choose
from algorithms.pareto.base import ParetoAlgorithm
from islands.settings import Settings
from islands.sources import IN_PYTHON_FILE, from_python_file
from problems.core.errors import InputError, one_of
from problems.core.problem import BaseProblem
from problems.core.warning import warn


def local_cpus() -> int:
    """The CPUs that this process may use, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(count, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):
        return count


def form_team(problem: BaseProblem, settings: Settings, cpus: int) -> list[Choice]:
    if settings.algorithms is None:
        count = settings.islands or max(2, cpus // settings.workers)
        # Only a pure time budget shapes the team, so that a larger evaluation budget extends the same run.
        seconds = settings.time * min(1, cpus / count) if settings.time and not settings.evaluations else None
        listed: list[Any] = problem.team(seconds)[:count]
    else:
        listed = _as_list(settings.algorithms)
        count = settings.islands or len(listed)
    choices = [_choice(item, problem) for item in listed]
    if count < len(choices):
        raise InputError(f"--islands: got {count}; allowed with {len(choices)} algorithms: at least {len(choices)}")
    return [choices[index % len(choices)] for index in range(count)]


def _as_list(algorithms: Any) -> list[Any]:
    if isinstance(algorithms, str):
        return algorithms.split(",")
    listed = list(algorithms) if isinstance(algorithms, Iterable) else [algorithms]
    if not listed:
        raise InputError("--algorithms: got an empty list; allowed: one or more")
    return listed


def _choice(item: Any, problem: BaseProblem) -> Choice:
    """An item is text, a class, or a pair of either with a mapping of parameters."""
    suffix = ""
    if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping):
        item, suffix = item[0], "".join(f":{key}={value}" for key, value in item[1].items())
    if isinstance(item, str) and not IN_PYTHON_FILE.match(item):
        choice = choose(item + suffix, problem.space)
        _check_offered(choice, problem)
        _warn_of_repeats(choice)
        return choice
    file = None
    if isinstance(item, str) and (match := IN_PYTHON_FILE.fullmatch(item.strip())):
        file, suffix = Path(match[1]).resolve(), match[3] + suffix
        item = from_python_file(file, match[2])
    if not (isinstance(item, type) and issubclass(item, Algorithm)) or inspect.isabstract(item):
        raise InputError(
            f"--algorithms: got {item!r:.60}; allowed: a name, or an islands.Algorithm with start and step"
        )
    choice = choose(item.__name__ + suffix, problem.space, {item.__name__: item})
    _warn_of_repeats(choice)
    return Choice(choice.label, item, choice.parameters, file)


def _warn_of_repeats(choice: Choice) -> None:
    given: dict[str, str] = {}
    for setting in choice.label.split(":")[1:]:
        key, _, value = (word.strip() for word in setting.partition("="))
        key = key if key in choice.parameters else key.lower()
        if given.setdefault(key, value) != value:
            warn(f"--algorithms {choice.label}: {key} is given more than once; {choice.parameters[key]} is used")


def _check_offered(choice: Choice, problem: BaseProblem) -> None:
    label = f"--algorithms {choice.label} on this problem"
    offered = {
        "trail": ("auto", "edges", "assignments", *problem.trails),
        "first": ("problem", "random", *problem.builders),
    }
    for key in offered.keys() & choice.parameters.keys():
        one_of(f"{label}: {key}", choice.parameters[key], dict.fromkeys(offered[key]))
    if issubclass(choice.engine, ParetoAlgorithm) and not problem.objectives:
        raise InputError(f"{label}: it needs several objectives, and {problem.name} has one")
    if choice.engine is ScentColony and not problem.scented:
        raise InputError(f"{label}: it needs bin packing, or a CSP of up to 5,000 values in all; use aco")


def describe(choice: Choice) -> dict[str, Any]:
    """For the run folder. With every parameter written out, later changes of defaults do not reach old runs."""
    return {"label": choice.label, "parameters": choice.parameters, "file": choice.file and str(choice.file)}


def revive(stored: dict[str, Any], problem: BaseProblem, classes: Iterable[type[Algorithm]]) -> Choice:
    name = stored["label"].partition(":")[0]
    item = {kind.__name__: kind for kind in classes}.get(name) or (
        f"{stored['file']}:{name}" if stored["file"] else name
    )
    try:
        choice = _choice((item, stored["parameters"]), problem)
    except InputError as error:
        raise InputError(f"{error}. If {name} is a class of your own, pass it again in algorithms=") from None
    return Choice(stored["label"], choice.engine, choice.parameters, choice.file)
