"""Set partitioning over a pool of routes, with HiGHS."""

from collections.abc import Sequence

import numpy as np

from problems.core.jit.compile import Array

_MOST_NODES = 20  # of branch and bound; a limit on time would make runs differ


def cheapest_cover(costs: Sequence[float], routes: Sequence[Array], customers: int, most: int) -> list[int]:
    """The numbers of at most `most` routes that hold each customer once. Empty if none were found."""
    from scipy.optimize import milp
    from scipy.sparse import csc_array

    rows = np.concatenate([np.append(route, customers) for route in routes])  # the last row counts vehicles
    columns = np.repeat(np.arange(len(routes)), [len(route) + 1 for route in routes])
    matrix = csc_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))))
    limits = np.append(np.ones(customers), 0), np.append(np.ones(customers), most)
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 0}
    found = milp(costs, integrality=1, bounds=(0, 1), constraints=(matrix, *limits), options=options)
    return [] if found.x is None else np.flatnonzero(found.x > 0.5).tolist()
