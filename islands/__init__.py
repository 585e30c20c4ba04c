"""Cooperating metaheuristics on Ray, with numba-compiled fitness.

Names are imported on first use, so that `islands --help` does not wait for numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from islands.packages import claim_packages

__version__ = "0.1.0"

if TYPE_CHECKING:
    from algorithms.base import Algorithm
    from algorithms.parameters import Parameter
    from islands.analysis.comparison import Comparison
    from islands.analysis.study import compare
    from islands.api import replay, resume, solve
    from islands.cooperation.strategy import Cooperation
    from islands.errors import Interrupted, RunError
    from islands.reports.stored import report
    from islands.result import Result
    from islands.sources import load
    from problems.core.errors import InputError
    from problems.core.mixed import Mixed
    from problems.core.spaces import Binary, Categorical, Integer, Permutation, Real
    from problems.custom.moves import Moves
    from problems.custom.problem import Problem
    from problems.routing.arrays import routing

_HOMES = {
    "algorithms.base": ["Algorithm"],
    "algorithms.parameters": ["Parameter"],
    "islands.analysis.comparison": ["Comparison"],
    "islands.analysis.study": ["compare"],
    "islands.api": ["replay", "resume", "solve"],
    "islands.cooperation.strategy": ["Cooperation"],
    "islands.errors": ["Interrupted", "RunError"],
    "islands.reports.stored": ["report"],
    "islands.result": ["Result"],
    "islands.sources": ["load"],
    "problems.core.errors": ["InputError"],
    "problems.core.mixed": ["Mixed"],
    "problems.core.spaces": ["Binary", "Categorical", "Integer", "Permutation", "Real"],
    "problems.custom.moves": ["Moves"],
    "problems.custom.problem": ["Problem"],
    "problems.routing.arrays": ["routing"],
}
__all__ = [
    "Algorithm",
    "Binary",
    "Categorical",
    "Comparison",
    "Cooperation",
    "InputError",
    "Integer",
    "Interrupted",
    "Mixed",
    "Moves",
    "Parameter",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "RunError",
    "compare",
    "load",
    "replay",
    "report",
    "resume",
    "routing",
    "solve",
]

claim_packages()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            importlib.import_module("islands.own_numba")  # before anything can compile
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'islands' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
