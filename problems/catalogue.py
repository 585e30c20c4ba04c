"""Loading a problem from a file or by a built-in name."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from problems import foreign
from problems.assignment.hubs.problem import HubMedian
from problems.assignment.qap import QuadraticAssignment
from problems.continuous.engineering import Constrained
from problems.continuous.problem import FUNCTIONS, Continuous
from problems.core.errors import InputError, OtherType, one_of
from problems.core.io.text import Document
from problems.core.problem import BaseProblem
from problems.design.codes import Code
from problems.design.product import ProductDesign
from problems.design.terms import TermSum
from problems.graphs.colouring import Colouring
from problems.graphs.csp import ConstraintSatisfaction
from problems.graphs.maxcut import MaxCut
from problems.graphs.quadratic import Ising, Qubo
from problems.graphs.registers import RegisterAllocation
from problems.multiobjective.landscapes import CorrelatedLandscape
from problems.multiobjective.suites import DTLZ, ZDT, Suite
from problems.packing.binpacking import BinPacking
from problems.packing.selection import Auction, Knapsack, SetCover
from problems.packing.several_knapsacks import SeveralKnapsacks
from problems.routing.fleet.problem import Orienteering, VehicleRouting, WindowRouting
from problems.routing.fleet.rich_problem import RichRouting
from problems.routing.generalised.problem import GeneralisedTour
from problems.routing.tsp import TravellingSalesman
from problems.scheduling.flexible.problem import FlexibleShop
from problems.scheduling.flowshop import FlowShop
from problems.scheduling.jobshop.problem import JobShop

# Each has `recognises(document)` and `read(document, **options)`. The first to recognise a file reads it.
FILE_TYPES: dict[str, Any] = {
    kind.type: kind
    for kind in (
        *(Qubo, Ising),
        *(SeveralKnapsacks, Colouring, RegisterAllocation, ConstraintSatisfaction, Auction, ProductDesign),
        *(VehicleRouting, WindowRouting, Orienteering, GeneralisedTour, TravellingSalesman, FlexibleShop),
        *(MaxCut, Knapsack, BinPacking, HubMedian, JobShop, SetCover, FlowShop, QuadraticAssignment),
    )
}
FIXED = ("spring", "welded-beam", "himmelblau")  # built-in names that take no number
BUILT_IN: dict[str, Callable[..., BaseProblem]] = {
    **{name: partial(Continuous.named, name) for name in FUNCTIONS},
    **{name: partial(Constrained, name) for name in ("keane", *FIXED)},
    **{name: partial(Suite.zdt, name) for name in ZDT},
    **{name: partial(Suite, name) for name in DTLZ},
    "mnk": CorrelatedLandscape.generate,
    "taillard": FlowShop.taillard,
    "qap": QuadraticAssignment.generate,
    "registers": RegisterAllocation.generate,
    "csp": ConstraintSatisfaction.generate,
    "auction": Auction.generate,
    "design": ProductDesign.generate,
    "code": Code,
    "trap": TermSum.trap,
    "nk": TermSum.landscape,
    "artificial": TermSum.artificial,
    "beam": TermSum.beam,
}
# What the number in `name:N` means, for the built-in problems where it is not the number of variables.
NUMBERS = {"taillard": "instance 1 to 120", "registers": "N nodes", "auction": "N bids", "design": "N attributes"}
NUMBERS |= {"code": "N bits a word", "beam": "N segments"}
_STORED: dict[str, Any] = FILE_TYPES | {
    kind.type: kind for kind in (Continuous, Constrained, Suite, CorrelatedLandscape, Code, TermSum, RichRouting)
}
_SPELLINGS = {"atsp": "tsp", "colouring": "coloring"}
_SUFFIXES = {".tsp": "tsp", ".atsp": "tsp", ".csv": "tsp", ".dat": "qap", ".qap": "qap", ".fsp": "flowshop"}
_SUFFIXES |= {
    ".vrp": "cvrp",
    ".gtsp": "gtsp",
    ".jsp": "jobshop",
    ".fjs": "flexible-jobshop",
    ".fjsp": "flexible-jobshop",
    ".col": "coloring",
    ".bpp": "binpacking",
    ".csp": "csp",
}


def load(source: str | Path, type: str | None, options: dict[str, Any]) -> BaseProblem:
    path, (name, _, argument) = Path(source), str(source).partition(":")
    if type is not None:
        type = one_of("--type", _SPELLINGS.get(str(type), type), FILE_TYPES)
    if name in BUILT_IN and not path.is_file():
        if argument and name in FIXED:
            raise InputError(f"{source}: {name} has a fixed size, and takes no number")
        if not argument and name not in FIXED:
            raise InputError(f"{name}: a number is missing, as in {name}:30")
        return _call(BUILT_IN[name], argument, options)
    if argument.isdigit() and not path.exists():
        one_of("the built-in problem", name, BUILT_IN)
    document = Document(path)
    if not (kind := foreign.evident_kind(document, typed=type is not None)):
        try:
            problem = _call(FILE_TYPES[type or _recognise(document)].read, document, options)
            document.warn_of_unused_sheets()
            return problem
        except InputError as error:
            # An error that asks for an option comes from a reader that knows the file.
            if "--set" in str(error) or not (kind := foreign.likely_kind(document, typed=type is not None)):
                raise error if str(error).startswith(str(path)) else document.error(str(error)) from None
    raise document.error(f"this seems to be {kind}, which is not read; `islands list problems` shows what is")


def rebuild(type: str, arrays: dict[str, Any]) -> BaseProblem:
    """Restores a stored problem from its type and what its `arrays` returned."""
    return _STORED[type].from_arrays(arrays)


def options_of(maker: Callable[..., BaseProblem]) -> dict[str, Any]:
    """What `--set` may change, with the defaults."""
    return {name: option.default for name, option in list(inspect.signature(maker).parameters.items())[1:]}


def _call(maker: Callable[..., BaseProblem], first: Any, options: dict[str, Any]) -> BaseProblem:
    for name in options:
        one_of("--set", name, options_of(maker))
    try:
        return maker(first, **options)
    except OtherType as other:
        return FILE_TYPES[other.type].read(first, **other.options)


def _recognise(document: Document) -> str:
    """Tells a file's type by its content, since extensions are often missing or wrong, or else by its extension."""
    if document.suffix in (".edges", ".edgelist"):  # without a header, the content could be taken for a knapsack
        return MaxCut.type
    if document.suffix in (".qubo", ".ising") and not Qubo.recognises(document) and not Ising.recognises(document):
        return document.suffix[1:]  # without a diagonal, the content could be taken for a graph
    for name, kind in FILE_TYPES.items():
        if kind.recognises(document):
            return name
    if guess := _SUFFIXES.get(document.suffix):
        return guess
    raise document.error(f"cannot tell what kind of problem this is; give --type, one of {', '.join(FILE_TYPES)}")
