"""Outcomes as Python handles them. Kernels follow the same rules, in `problems.core.scores`."""

import math
import sys
from typing import NamedTuple

from problems.core.scores import Outcome


class Recheck(NamedTuple):
    """A solution's outcome, worked out apart from the search."""

    outcome: Outcome
    difference: str = ""  # how it contradicts what the search found; empty if only rounding does


def without_nan(outcome: Outcome) -> Outcome:
    """As a search stores it."""
    violation, *costs = outcome
    if not any(map(math.isnan, outcome)):
        return min(violation, sys.float_info.max) if max(costs) < math.inf else violation, *costs
    return min(violation, sys.float_info.max) if violation > 0 else math.inf, *[math.inf] * len(costs)
