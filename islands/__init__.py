"""Cooperating metaheuristics on Ray, with numba-compiled fitness.

Names are imported on first use, so that `islands --help` does not wait for numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from islands.config.packages import claim_packages

__version__ = "0.1.0"

if TYPE_CHECKING:
    from algorithms.base import Algorithm
    from algorithms.parameters import Parameter
    from islands.api import compare, replay, report, resume, solve
    from islands.ask_tell import Search
    from islands.comparison.result import Comparison
    from islands.config.sources import load
    from islands.cooperation.strategy import Cooperation
    from islands.errors import Interrupted, RunError
    from islands.landscapes.findings import Landscape
    from islands.landscapes.measuring import landscape
    from islands.result import Result
    from islands.scipy_style.minimize import minimize
    from problems.core.errors import InputError
    from problems.core.spaces.basic import Binary, Categorical, Integer, Permutation, Real
    from problems.core.spaces.mixed import Log, Mixed
    from problems.custom.moves import Moves
    from problems.custom.problem import Problem
    from problems.custom.steps import Steps
    from problems.routing.arrays import routing

_HOMES = {
    "algorithms.base": ["Algorithm"],
    "algorithms.parameters": ["Parameter"],
    "islands.comparison.result": ["Comparison"],
    "islands.api": ["compare", "replay", "report", "resume", "solve"],
    "islands.cooperation.strategy": ["Cooperation"],
    "islands.ask_tell": ["Search"],
    "islands.scipy_style.minimize": ["minimize"],
    "islands.errors": ["Interrupted", "RunError"],
    "islands.landscapes.findings": ["Landscape"],
    "islands.landscapes.measuring": ["landscape"],
    "islands.result": ["Result"],
    "islands.config.sources": ["load"],
    "problems.core.errors": ["InputError"],
    "problems.core.spaces.mixed": ["Log", "Mixed"],
    "problems.core.spaces.basic": ["Binary", "Categorical", "Integer", "Permutation", "Real"],
    "problems.custom.moves": ["Moves"],
    "problems.custom.problem": ["Problem"],
    "problems.custom.steps": ["Steps"],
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
    "Landscape",
    "Log",
    "Mixed",
    "Moves",
    "Parameter",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "RunError",
    "Search",
    "Steps",
    "compare",
    "landscape",
    "load",
    "minimize",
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
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'islands' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
