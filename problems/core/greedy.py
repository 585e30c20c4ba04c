"""A greedy solution as an island's first, for instances that a search from random ones would not finish in time."""

from collections.abc import Callable

from problems.core.jit.compile import Array
from problems.core.operators import Change
from problems.core.scores import SPENT
from problems.core.spaces.basic import Space, sample_rows


def greedy_first(greedy: Callable[[], Array], space: Space, meter: Array, others: Change | None = None) -> Change:
    """A construction whose later solutions are made by `others`, or are random, so that populations stay diverse.

    The meter tells which solution is the first, since it is part of a checkpoint.
    """

    def construct(solution: Array, random: Array) -> None:
        if not meter[SPENT]:
            solution[:] = greedy()
            meter[SPENT] += 1
        elif others:
            others(solution, random)
        else:
            sample_rows(space.bounds, solution[None], random)

    return construct
