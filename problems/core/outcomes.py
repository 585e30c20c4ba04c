"""Outcomes as Python handles them. Kernels follow the same rules, in `problems.core.scores`."""

import math
import sys
from typing import NamedTuple

from problems.core.scores import Outcome


class Recheck(NamedTuple):
    """The outcome of evaluating a solution again, independently of the search that found it."""

    outcome: Outcome
    difference: str = ""  # how it contradicts what the search found; empty if only rounding does


def without_nan(outcome: Outcome) -> Outcome:
    """Replaces NaN by the rule of `evaluate_rows`, so that the outcome can be compared with one from a search."""
    violation, *costs = outcome
    if not any(map(math.isnan, outcome)):
        return min(violation, sys.float_info.max) if max(costs) < math.inf else violation, *costs
    return min(violation, sys.float_info.max) if violation > 0 else math.inf, *[math.inf] * len(costs)
