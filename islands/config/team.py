"""Which algorithm each island runs."""

import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from algorithms.aco.model_colony import ModelColony
from algorithms.base import Algorithm
from algorithms.catalogue import AlgorithmSpec, read_spec
from algorithms.pareto.base import ParetoAlgorithm
from algorithms.teams import default_cooperation, default_team, part_team
from islands.config.settings import MERGED_MEMBERS, Settings
from islands.config.sources import IN_PYTHON_FILE, from_python_file
from problems.core.errors import InputError, one_of
from problems.core.problem import BaseProblem
from problems.core.warning import warn


def settle_cooperation(problem: BaseProblem, settings: Settings, cpus: int) -> Settings:
    """Replaces `auto`. A team or a mode that the user has named was chosen for migration."""
    if settings.cooperation != "auto":
        return settings
    free = settings.algorithms is None and settings.migration != "async"
    count, seconds = _default_size(settings, cpus)
    chosen = default_cooperation(problem, seconds) if free and count > 1 else "migrate"
    return settings.but(cooperation=chosen, migrants=MERGED_MEMBERS if chosen == "merge" else settings.migrants)


def _default_size(settings: Settings, cpus: int) -> tuple[int, float | None]:
    """The number of islands, and each one's CPU time if that is known."""
    count = settings.islands or max(2, cpus // settings.workers)
    # Only a pure time budget shapes the team, so that a larger evaluation budget extends the same run.
    return count, settings.time * min(1, cpus / count) if settings.time and not settings.evaluations else None


def form_team(problem: BaseProblem, settings: Settings, cpus: int) -> list[AlgorithmSpec]:
    if settings.algorithms is None:
        count, seconds = _default_size(settings, cpus)
        team = (part_team if settings.uses_parts else default_team)(problem, seconds)
        listed: list[Any] = team[:count]
    else:
        listed = _as_list(settings.algorithms)
        count = settings.islands or len(listed)
    specs = [_spec(item, problem) for item in listed]
    if count < len(specs):
        raise InputError(f"--islands: got {count}; allowed with {len(specs)} algorithms: at least {len(specs)}")
    return [specs[index % len(specs)] for index in range(count)]


def _as_list(algorithms: Any) -> list[Any]:
    if isinstance(algorithms, str):
        return algorithms.split(",")
    listed = list(algorithms) if isinstance(algorithms, Iterable) else [algorithms]
    if not listed:
        raise InputError("--algorithms: got an empty list; allowed: one or more")
    return listed


def _spec(item: Any, problem: BaseProblem) -> AlgorithmSpec:
    """An item is text, a class, or a pair of either with a mapping of parameters."""
    suffix = ""
    if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping):
        item, suffix = item[0], "".join(f":{key}={value}" for key, value in item[1].items())
    if isinstance(item, str) and not IN_PYTHON_FILE.match(item):
        spec = read_spec(item + suffix, problem.space)
        _check_offered(spec, problem)
        _warn_of_repeats(spec)
        return spec
    file = None
    if isinstance(item, str) and (match := IN_PYTHON_FILE.fullmatch(item.strip())):
        file, suffix = Path(match[1]).resolve(), match[3] + suffix
        item = from_python_file(file, match[2])
    if not (isinstance(item, type) and issubclass(item, Algorithm)) or inspect.isabstract(item):
        raise InputError(
            f"--algorithms: got {item!r:.60}; allowed: a name, or an islands.Algorithm with start and step"
        )
    spec = read_spec(item.__name__ + suffix, problem.space, {item.__name__: item})
    _warn_of_repeats(spec)
    return AlgorithmSpec(spec.label, item, spec.parameters, file)


def _warn_of_repeats(spec: AlgorithmSpec) -> None:
    given: dict[str, str] = {}
    for setting in spec.label.split(":")[1:]:
        key, _, value = (word.strip() for word in setting.partition("="))
        key = key if key in spec.parameters else key.lower()
        if given.setdefault(key, value) != value:
            warn(f"--algorithms {spec.label}: {key} is given more than once; {spec.parameters[key]} is used")


def _check_offered(spec: AlgorithmSpec, problem: BaseProblem) -> None:
    label = f"--algorithms {spec.label} on this problem"
    offered = {
        "trail": ("auto", "edges", "assignments", *problem.trails),
        "first": ("problem", "random", *problem.builders),
    }
    for key in offered.keys() & spec.parameters.keys():
        one_of(f"{label}: {key}", spec.parameters[key], dict.fromkeys(offered[key]))
    if issubclass(spec.algorithm_class, ParetoAlgorithm) and not problem.objectives:
        raise InputError(f"{label}: it needs several objectives, and {problem.name} has one")
    if spec.algorithm_class is ModelColony and not problem.has_pheromone_model:
        raise InputError(f"{label}: it needs bin packing, or a CSP of up to 5,000 values in all; use aco")


def describe(spec: AlgorithmSpec) -> dict[str, Any]:
    """Returns the spec for a run folder. It lists every parameter, so that new defaults do not change old runs."""
    return {"label": spec.label, "parameters": spec.parameters, "file": spec.file and str(spec.file)}


def revive(stored: dict[str, Any], problem: BaseProblem, classes: Iterable[type[Algorithm]]) -> AlgorithmSpec:
    """The inverse of `describe`. `classes` are the user's algorithms that were passed again."""
    name = stored["label"].partition(":")[0]
    item = {kind.__name__: kind for kind in classes}.get(name) or (
        f"{stored['file']}:{name}" if stored["file"] else name
    )
    try:
        spec = _spec((item, stored["parameters"]), problem)
    except InputError as error:
        raise InputError(f"{error}. If {name} is a class of your own, pass it again in algorithms=") from None
    return AlgorithmSpec(stored["label"], spec.algorithm_class, spec.parameters, spec.file)
