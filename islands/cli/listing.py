"""The text of `islands list`."""

import inspect
import math
from typing import Any

from algorithms.catalogue import ALGORITHMS, RECIPES
from algorithms.papers.catalogue import PAPER_ALGORITHMS, PAPER_RECIPES
from algorithms.parameters import Parameter, parameters_of
from algorithms.surrogate.study import SEARCHERS
from islands.config.options import MOST_ISLANDS, TOPOLOGIES
from islands.cooperation.topologies import Topology
from problems.catalogue import BUILT_IN, FILE_TYPES, FIXED, NUMBERS, options_of
from problems.core.errors import one_of, whole_number


def describe(name: str | None, count: str) -> str:
    sections = {"problems": _problems, "algorithms": _algorithms, "topologies": _topologies}
    if name is None:
        return "\n\n".join(section() for section in sections.values())
    sections["papers"] = _papers
    name = one_of("list", name, [*sections, *ALGORITHMS, *RECIPES, *SEARCHERS, *TOPOLOGIES])
    if name in SEARCHERS:
        return inspect.cleandoc(SEARCHERS[name].__doc__ or "")
    if name in sections:
        return sections[name]()
    return _edges(name, whole_number("--islands", count, 1, MOST_ISLANDS)) if name in TOPOLOGIES else _algorithm(name)


def _problems() -> str:
    rows = [(name, "a file", kind.read) for name, kind in FILE_TYPES.items()]
    rows += [
        (name, "built in", make) if name in FIXED else (f"{name}:N", NUMBERS.get(name, "N variables"), make)
        for name, make in BUILT_IN.items()
    ]
    lines = ["Problems, with the defaults of their options for --set"]
    for name, source, maker in rows:
        options = " ".join(f"{key}={'...' if value is None else value}" for key, value in options_of(maker).items())
        lines.append(f"  {name:18}{source:19}{options}".rstrip())
    return "\n".join([*lines, f"  {'file.py:name':18}your own islands.Problem"])


def _algorithms() -> str:
    parts = [
        "Algorithms, with the defaults of their parameters; `islands list NAME` explains them",
        *(_summary(name) for name in ALGORITHMS if name not in PAPER_ALGORITHMS),
        f"\nFor few or slow calls of your own fitness, without parameters: {', '.join(SEARCHERS)}",
        "\nRecipes: each is a short name for an algorithm above, with these parameters",
        *(_summary(name) for name in RECIPES if name not in PAPER_RECIPES),
        "\n`islands list papers` shows those that only reproduce a paper",
    ]
    return "\n".join(parts)


def _papers() -> str:
    heading = "Algorithms and recipes that only reproduce a paper; `islands list NAME` explains them"
    return "\n".join([heading, *map(_summary, [*PAPER_ALGORITHMS, *PAPER_RECIPES])])


def _summary(name: str) -> str:
    if name in RECIPES:
        return f"  {name:17}= {RECIPES[name]}"
    defaults = " ".join(f"{key}={value.default}" for key, value in parameters_of(ALGORITHMS[name]).items())
    return f"  {name:15}{(ALGORITHMS[name].__doc__ or '').partition('.')[0]}\n{'':17}{defaults}"


def _algorithm(name: str) -> str:
    base, *presets = RECIPES.get(name, name).split(":")
    defaults = dict(preset.split("=") for preset in presets)
    lines = [f"{name} is short for {RECIPES[name]}", ""] if name in RECIPES else []
    lines += [inspect.cleandoc(ALGORITHMS[base].__doc__ or ""), ""]
    for key, parameter in parameters_of(ALGORITHMS[base]).items():
        lines += [
            f"  {key}={defaults.get(key, parameter.default)}",
            f"      {parameter.help} ({_allowed(parameter)})",
        ]
    return "\n".join(lines)


def _allowed(parameter: Parameter[Any]) -> str:
    if parameter.choices:
        return ", ".join(parameter.choices)
    if isinstance(parameter.default, str):
        return "a name"
    return f"at least {parameter.low:g}" if parameter.high == math.inf else f"{parameter.low:g} to {parameter.high:g}"


def _topologies() -> str:
    return f"Topologies; `islands list NAME --islands N` shows the edges\n  {', '.join(TOPOLOGIES)}"


def _edges(name: str, count: int) -> str:
    topology = Topology(name, count, 0)
    edges = [f"{source}>{target}" for source in range(count) for target in topology.targets(source, 0)]
    return ",".join(edges) or "no edges"
