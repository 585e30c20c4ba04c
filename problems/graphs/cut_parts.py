"""Parts of a cut: nodes that are to change sides only together become one node of a smaller graph."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part
from problems.core.problem import BaseProblem


class CutParts(Decomposition):
    merges = True

    def __init__(self, edges: Array, weights: Array, new_problem: Callable[[int, Array, Array], BaseProblem]) -> None:
        self._ends, self._weights, self._new_problem = np.ascontiguousarray(edges.T), weights, new_problem

    def part(self, solutions: Array, region: Array) -> Part | None:
        """In the part, a node on side 1 stands for a cluster that changes sides."""
        (first, second), size, sides = self._ends, solutions.shape[1], solutions.astype(np.int8)
        is_cut = sides[:, first] != sides[:, second]
        fixed = ~(region[first] | region[second]) | (len(solutions) > 1 and (is_cut == is_cut[0]).all(axis=0))
        count, clusters = connected_components(
            coo_array((np.ones(fixed.sum()), (first[fixed], second[fixed])), (size, size)), directed=False
        )
        between = clusters[first] != clusters[second]
        gains = np.where(is_cut[0], -self._weights, self._weights)[between]  # if just one end changes sides
        graph = coo_array((gains, tuple(np.sort(clusters[self._ends[:, between]], axis=0))), (count, count))
        graph.sum_duplicates()
        graph.eliminate_zeros()
        if not graph.nnz:
            return None
        kept, edges = np.unique(np.column_stack(graph.coords), return_inverse=True)

        def lift(changes: Array) -> Array:
            flips = np.zeros(count, np.int64)
            flips[kept] = changes
            return solutions[0] ^ flips[clusters]

        return Part(self._new_problem(len(kept), edges.reshape(-1, 2), graph.data), np.zeros(len(kept), np.int64), lift)
