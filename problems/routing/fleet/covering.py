"""Set partitioning over a pool of routes, with HiGHS."""

import threading
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array

_MOST_NODES = 20  # of branch and bound
_MOST_SECONDS = 30  # a last resort, far beyond what real pools take, since a run that meets it does not repeat


class Column(NamedTuple):
    """A route that may be chosen."""

    cost: float
    kind: int  # of its vehicle
    customers: Array


def cheapest_cover(routes: Sequence[Column], required: Array, most: Array) -> list[Column]:
    """Routes that hold each required customer once, and no other twice. Empty if none were found.

    `most` has the number of vehicles of each kind.
    """
    from scipy.optimize import milp
    from scipy.sparse import csc_array

    rows = np.concatenate([np.append(route.customers, len(required) + route.kind) for route in routes])
    columns = np.repeat(np.arange(len(routes)), [len(route.customers) + 1 for route in routes])
    limits = np.append(required, 0.0 * most), np.append(np.ones(len(required)), most)
    entries = np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))
    constraints = csc_array(entries, shape=(len(limits[0]), len(routes))), *limits
    costs = [route.cost for route in routes]
    options = {"node_limit": _MOST_NODES, "time_limit": _MOST_SECONDS, "mip_rel_gap": 0, "threads": 1}
    shares: list[float] = []

    def solve() -> None:
        found = milp(costs, integrality=1, bounds=(0, 1), constraints=constraints, options=options)
        shares.extend(() if found.x is None else found.x)

    # HiGHS keeps a pool of threads for each thread that has called it. In a fork that pool has no threads left, and
    # HiGHS would wait for them for ever. A new thread has no pool, and leaves alone the one of the caller's program.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes `threads` on all the same
        thread = threading.Thread(target=solve)
        thread.start()
        thread.join()
    return [route for route, share in zip(routes, shares) if share > 0.5]
