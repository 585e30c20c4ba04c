"""The arms of a comparison: the configurations that it sets against each other."""

import dataclasses
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from algorithms.stages import MIGRATE
from islands.config.options import SEARCH
from islands.config.planning import configure_team
from islands.config.run_config import RunConfig
from islands.config.settings import names_in
from islands.config.sources import anchor_paths, read_toml
from islands.driver.opening import FEWEST_CALLS
from islands.island.pacing import evaluations_by, slice_seconds
from islands.store.upgrading import Json
from problems.core.errors import InputError, one_of
from problems.core.guard import EvaluationGuard
from problems.core.scores import new_meter

Arms = dict[str, dict[str, Any]]  # by name, the options in which each differs from the cooperative arm


def list_arms(topologies: str | Iterable[str], own: Any, more: Arms) -> Arms:
    """Returns the two standard arms, one for each topology, the user's `own` (a mapping or a TOML file) and `more`."""
    arms: Arms = {"cooperative": {}, "isolated": {"cooperation": "none"}}
    arms |= {name: {"cooperation": "migrate", "topology": name} for name in names_in(topologies)}
    label = str(own) if isinstance(own, str | os.PathLike) else "arms"
    tables = _read(Path(own).expanduser()) if isinstance(own, str | os.PathLike) else own or {}
    if not isinstance(tables, Mapping):
        raise InputError(f"arms: got {own!r:.60}; allowed: a TOML file, or a mapping from names to options")
    for name, options in tables.items():
        if not isinstance(options, Mapping):
            raise InputError(f"{label}: {name} is {options!r:.60}; allowed: a table of options, as in [{name}]")
        one = {one_of(f"{label}: [{name}] key", str(key).lower(), SEARCH): value for key, value in options.items()}
        if name in more or arms.setdefault(str(name), one) is not one:
            raise InputError(f"{label}: there is already an arm called {name!r}")
    return arms | more


def list_pairs(record: Json, given: Any = ()) -> list[list[str]]:
    """The arms to test against each other: those given, or else those of the record, or else the first against each."""
    names = list(record["problems"][0]["arms"])
    listed = [given] if isinstance(given, str) else list(given or record.get("pairs", ()))
    if "all" in listed:
        return list(map(list, itertools.combinations(names, 2)))
    pairs: dict[frozenset[str], list[str]] = {}
    for pair in listed:
        both = pair.split(" vs ") if isinstance(pair, str) else list(pair)
        if len(set(both)) != 2 or len(both) != 2:
            raise InputError(f"--pairs: got {pair!r}; allowed: all, or two arms as in '{names[0]} vs {names[-1]}'")
        pairs.setdefault(frozenset(both), [one_of("--pairs", name, names) for name in both])
    return list(pairs.values()) or [[names[0], other] for other in names[1:]]


def _read(path: Path) -> dict[str, Any]:
    tables = read_toml(path)
    tables = tables["arms"] if list(tables) == ["arms"] and isinstance(tables["arms"], dict) else tables
    return {name: anchor_paths(table, path) if isinstance(table, dict) else table for name, table in tables.items()}


def with_soloists(configs: list[dict[str, RunConfig]], cpus: int) -> list[dict[str, RunConfig]]:
    """Adds an arm for each algorithm or searcher of the first arm, in which that is the only one.

    The parameters of a default team can differ between problems. The arms are then named without the parameters.
    """
    alone = [_soloists(arms["cooperative"], cpus) for arms in configs]
    if any(own.keys() != alone[0].keys() for own in alone):
        alone = [{label.partition(":")[0]: own[label] for label in reversed(own)} for own in alone]
    if any(own.keys() != alone[0].keys() for own in alone):
        raise InputError("--alone: these problems have different teams; name one for all with --algorithms")
    return [arms | {f"{name} alone": own[name] for name in sorted(own)} for arms, own in zip(configs, alone)]


def _soloists(config: RunConfig, cpus: int) -> dict[str, RunConfig]:
    if config.hands_over and (config.settings.evaluations or math.inf) > FEWEST_CALLS:
        config = configure_team(config.problem, config.settings, cpus)
    stages = [each._replace(algorithm=None) for each in config.stages]
    alone = {spec.label: dataclasses.replace(config, team=[spec] * config.count, stages=stages) for spec in config.team}
    return alone or {
        name: dataclasses.replace(config, searchers=(name,), hands_over=False) for name in config.searchers
    }


def migrating(config: RunConfig, arm: str, interval_is_given: bool) -> RunConfig:
    """Shortens a default interval that the budget would never reach, and refuses such a one if it was given."""
    settings = config.settings
    migrates = settings.cooperation in ("auto", MIGRATE) and config.team and not config.stages
    if not migrates or config.count == 1 or settings.interval == 1 or _outlasts(config, settings.interval):
        return config
    if interval_is_given:
        budget = "--evaluations" if settings.evaluations else "--time"
        raise InputError(
            f"arm {arm} would never migrate on {config.problem.name}, since its runs end within {settings.interval}"
            f" epochs; give a smaller --interval or a larger {budget}"
        )
    return config.but(interval=1)


def _outlasts(config: RunConfig, epochs: int) -> bool:
    """Whether the budget leaves room for more than so many epochs."""
    if config.settings.evaluations or config.settings.epoch:
        per_step = config.problem.offers(new_meter(), EvaluationGuard()).evaluation.per_step
        return config.share_of(0) > evaluations_by(epochs - 1, per_step, config.settings.epoch)
    seconds, budget = 0.0, config.settings.time or math.inf
    for _ in range(epochs):
        if (seconds := seconds + slice_seconds(seconds, budget, config.count)) >= budget:
            return False
    return True
