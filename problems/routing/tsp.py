"""The travelling salesman problem, symmetric or not."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from problems.core.compile import Array, kernel
from problems.core.errors import InputError, one_of
from problems.core.gate import Gate
from problems.core.pictures import Picture, Routes
from problems.core.problem import BaseProblem, Offers, Trail
from problems.core.scores import SPENT
from problems.core.spaces import Permutation
from problems.core.text import Document
from problems.routing import stops, tsplib
from problems.routing.assembly import EdgeAssembly
from problems.routing.cycles import AFTER, BEFORE, link_up
from problems.routing.distances import EUCLIDEAN, EXPLICIT, GEOGRAPHIC, METRICS, Distances, measure, radians
from problems.routing.moves import nearest_neighbour_tour, tour_moves
from problems.routing.neighbours import find_neighbours

_FEWEST_FOR_MOVES = 8  # smaller tours have too few edges for chains and kicks, and need neither
_MOST_FOR_TABLE = 2000  # up to here, costly metrics are tabulated


class TravellingSalesman(BaseProblem):
    """`values` holds a row of coordinates per node, or the matrix if the metric is EXPLICIT."""

    type = "tsp"
    solution_suffix = ".tour"

    def __init__(self, values: Array, metric: str = "EUC_2D", rounding: str = "tsplib", name: str = "tsp") -> None:
        self.name, self.metric, self.values = name, metric, np.array(values, np.float64)
        self.rounding = one_of("rounding", rounding, ("tsplib", "none"))
        self.space = Permutation(len(values))
        if METRICS[metric] == EXPLICIT:
            np.fill_diagonal(self.values, 0)
            self.symmetric = bool((self.values == self.values.T).all())
            self.whole_costs = bool((self.values == np.round(self.values)).all())
        else:
            self.symmetric, self.whole_costs = True, rounding != "none"
        largest = np.abs(self.values).max()
        if largest > 2.0**53 / len(values) / (1 if metric == "EXPLICIT" else 6):
            raise InputError(f"with values up to {largest:g}, a tour's length is not exact in 53 bits; scale them down")

    @staticmethod
    def recognises(document: Document) -> bool:
        return stops.is_stops(document) or tsplib.is_tsplib(document)

    @classmethod
    def read(cls, document: Document, rounding: str = "auto", decimal: str | None = None) -> "TravellingSalesman":
        """With `auto`, TSPLIB's distances are rounded as it prescribes, and a CSV file's are not."""
        automatic = one_of("rounding", rounding, ("auto", "tsplib", "none")) == "auto"
        if stops.is_stops(document) or (".csv" in document.path.suffixes and not tsplib.is_tsplib(document)):
            metric, values = stops.read_stops(document, decimal)
            return cls(values, metric, "none" if automatic else rounding, document.stem)
        name, metric, values = tsplib.read_instance(document)
        return cls(values, metric, "tsplib" if automatic else rounding, name)

    @cached_property
    def fitness(self) -> Distances:
        metric, values = METRICS[self.metric], self.values
        if metric != EXPLICIT:
            values = np.pad(radians(values) if metric == GEOGRAPHIC else values, ((0, 0), (0, 3 - values.shape[1])))
        return Distances(metric, self.rounding != "none", self.space.size, values.ravel())

    def offers(self, meter: Array, gate: Gate) -> Offers:
        size, distances = self.space.size, self.fitness
        if size < _FEWEST_FOR_MOVES:
            return super().offers(meter, gate)
        neighbours = find_neighbours(distances, self.symmetric)
        meter[SPENT] += neighbours.nodes.shape[1]
        if distances.metric not in (EXPLICIT, EUCLIDEAN) and size <= _MOST_FOR_TABLE:
            matrix = np.empty((size, size))
            measure(distances, np.tile(np.arange(size, dtype=np.int32), (size, 1)), matrix)
            distances = Distances(EXPLICIT, False, size, matrix.ravel())
        moves = tour_moves(distances, neighbours, self.symmetric, meter)
        assembly = EdgeAssembly(moves)
        lengths = neighbours.lengths - min(neighbours.lengths.min(), 0)
        lengths += 0.1 * lengths[:, 0].mean() + 1e-9  # so that an edge of length 0 is not infinitely appealing
        return Offers(
            fitness=distances,
            moves=moves,
            neighbourhood=neighbours.nodes.size * 2,
            terms=size,
            stride=max(200_000 / size, 10),
            kick=1,
            tenure=min(size // 4, 50),
            descends=True,
            trail=Trail(neighbours.nodes, lengths[:, :1] / lengths, self.symmetric),
            construct=partial(nearest_neighbour_tour, moves),
            recombine=assembly.recombine,
            breed=assembly.breed,
        )

    def team(self, seconds: float | None) -> list[str]:
        # Edge assembly does best with the largest population that still converges in time.
        members = int(min((seconds or 10) * 1e6 / self.space.size**1.5, 300))
        memetic = f"memetic:size={max(members, 10)}"
        return [memetic, "ils", memetic, "ils", "aco", "cellular"]

    def miniature(self) -> "TravellingSalesman":
        size = self.space.size if self.space.size < _FEWEST_FOR_MOVES else 12
        columns = size if self.metric == "EXPLICIT" else self.values.shape[1]
        return TravellingSalesman(np.random.default_rng(0).integers(1, 90, (size, columns)), self.metric)

    def distances(self, solution: Array, others: Array) -> Array:
        """The share of edges that differ, wherever a tour starts and, if symmetric, whichever way it runs."""
        shares = np.empty(len(others))
        _edge_distances(solution, others, np.empty((len(solution), 2), np.int32), self.symmetric, shares)
        return shares

    @property
    def options(self) -> dict[str, Any]:
        return {"metric": self.metric, "rounding": self.rounding}

    def arrays(self) -> dict[str, Any]:
        return {"values": self.values, "name": self.name, **self.options}

    def picture(self, solution: Array) -> Picture:
        if self.metric == "EXPLICIT":
            return None
        return Routes(self.values[:, [1, 0] if self.metric == "GEO" else [0, 1]], [np.append(solution, solution[0])])

    def format_solution(self, solution: Array, value: float) -> str:
        return tsplib.format_tour(self.name, solution, value)

    def read_solution(self, path: Path) -> tuple[Array, str]:
        return tsplib.read_tour(Document(path), self.space.size)


@kernel
def _edge_distances(tour: Array, others: Array, links: Array, symmetric: bool, shares: Array) -> None:
    link_up(tour, links)
    for row in range(len(others)):
        shared, previous = 0, others[row, -1]
        for node in others[row]:
            shared += (links[previous, AFTER] == node) | (symmetric & (links[previous, BEFORE] == node))
            previous = node
        shares[row] = 1.0 - shared / len(tour)
