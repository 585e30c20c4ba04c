"""Parts of a colouring: nodes that are to keep one colour together become one node of a smaller graph."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part
from problems.core.problem import BaseProblem
from problems.graphs.regions import graph_regions


class ColourParts(Decomposition):
    """It works on the proper colourings. Outside a region each colour is one node."""

    def __init__(self, whole: BaseProblem, edges: Array, new_problem: Callable[[int, Array], BaseProblem]) -> None:
        self._whole, self._edges, self._new_problem = whole, edges, new_problem
        self._size = whole.space.size // 2

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        return np.tile(graph_regions(self._edges.T, self._size, count, generator), 2)

    def part(self, solutions: Array, region: Array) -> Part | None:
        colours = np.array([self._whole.present(solution) for solution in solutions])
        apart = colours if len(solutions) > 1 else np.arange(self._size)[None]
        keys = np.vstack((colours[0], np.where(region[: self._size], apart, -1)))
        _, firsts, clusters = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        if len(firsts) == len(np.unique(colours[0])):
            return None
        small = self._new_problem(len(firsts), clusters[self._edges])
        return Part(small, small.vector(colours[0, firsts]), lambda vector: vector.reshape(2, -1)[:, clusters].ravel())

    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        """A colour is saved in the whole graph or not at all, so the best answer is all there is to take."""
        return next(iter(answers.values()), solution)
