"""The problems that files and names stand for."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from problems.assignment.qap import QuadraticAssignment
from problems.continuous.problem import FUNCTIONS, Continuous
from problems.core.errors import InputError, one_of
from problems.core.problem import BaseProblem
from problems.core.text import Document
from problems.routing.fleet.problem import Orienteering, VehicleRouting, WindowRouting
from problems.routing.generalised.problem import GeneralisedTour
from problems.routing.tsp import TravellingSalesman
from problems.scheduling.flowshop import FlowShop
from problems.scheduling.jobshop.problem import JobShop

# Each has `recognises(document)` and `read(document, **options)`. The first to recognise a file reads it.
FILE_TYPES: dict[str, Any] = {
    kind.type: kind
    for kind in (
        *(VehicleRouting, WindowRouting, Orienteering, GeneralisedTour),
        *(TravellingSalesman, JobShop, FlowShop, QuadraticAssignment),
    )
}
BUILT_IN: dict[str, Callable[..., BaseProblem]] = {
    **{name: partial(Continuous.named, name) for name in FUNCTIONS},
    "taillard": FlowShop.taillard,
    "qap": QuadraticAssignment.generate,
}
_STORED: dict[str, type[BaseProblem]] = {**FILE_TYPES, Continuous.type: Continuous}
_SUFFIXES = {".tsp": "tsp", ".atsp": "tsp", ".csv": "tsp", ".dat": "qap", ".qap": "qap", ".fsp": "flowshop"}
_SUFFIXES |= {".vrp": "cvrp", ".gtsp": "gtsp", ".jsp": "jobshop"}


def load(source: str | Path, type: str | None, options: dict[str, Any]) -> BaseProblem:
    path, (name, _, argument) = Path(source), str(source).partition(":")
    if type is not None:
        type = one_of("--type", "tsp" if type == "atsp" else type, FILE_TYPES)
    if name in BUILT_IN and not path.is_file():
        if not argument:
            raise InputError(f"{name}: a number is missing, as in {name}:30")
        return _call(BUILT_IN[name], argument, options)
    if argument.isdigit() and not path.exists():
        one_of("the built-in problem", name, BUILT_IN)
    document = Document(path)
    try:
        return _call(FILE_TYPES[type or _recognise(document)].read, document, options)
    except InputError as error:
        raise error if str(error).startswith(str(path)) else document.error(str(error)) from None


def rebuild(type: str, arrays: dict[str, Any]) -> BaseProblem:
    return _STORED[type].from_arrays(arrays)


def options_of(maker: Callable[..., BaseProblem]) -> dict[str, Any]:
    """What `--set` may change, with the defaults."""
    return {name: option.default for name, option in list(inspect.signature(maker).parameters.items())[1:]}


def _call(maker: Callable[..., BaseProblem], first: Any, options: dict[str, Any]) -> BaseProblem:
    for name in options:
        one_of("--set", name, options_of(maker))
    return maker(first, **options)


def _recognise(document: Document) -> str:
    """By content, since extensions are often missing or wrong. The extension helps with a damaged file."""
    for name, kind in FILE_TYPES.items():
        if kind.recognises(document):
            return name
    if guess := _SUFFIXES.get(Path(document.path.name.lower().removesuffix(".gz")).suffix):
        return guess
    raise document.error(f"cannot tell what kind of problem this is; give --type, one of {', '.join(FILE_TYPES)}")
