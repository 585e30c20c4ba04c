"""What a problem may offer to algorithms, beyond its fitness."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from problems.core.compile import Array
from problems.core.moves import Walk

Change = Callable[[Array, Array], None]  # (solution, random)


class Ant(NamedTuple):
    """What a colony gives to a problem that builds solutions in its own way."""

    strengths: Array  # per candidate, pheromone and appeal together
    greed: float  # the probability of taking the strongest
    best: Array | None  # the colony's best solution, if that is feasible
    memory: Array  # a number per variable, which the colony keeps for the problem


class Trail(NamedTuple):
    """What guides ants along edges."""

    candidates: Array  # per node, the successors worth trying, most promising first
    appeal: Array  # how promising each is, from 0 to 1
    symmetric: bool
    # (ant, solution, random). It may return a measure of its own, and the lowest so far then lays pheromone too.
    build: Callable[[Ant, Array, Array], float | None] | None = None


class Scent(NamedTuple):
    """Pheromone in a layout of the problem's own."""

    shape: tuple[int, int]
    build: Callable[[Array, tuple[float, float, float], Array, Array], None]  # (pheromone, (alpha, beta, greed), ...)
    lay: Callable[[Array, Array, float], None]  # (pheromone, solution, amount)


@dataclass(kw_only=True)
class Offers:
    """A problem's operators for one island. Each charges that island's meter for its work.

    Where one is None, algorithms fall back on the default of the space.
    """

    fitness: Any  # a named tuple that implements `score_solution`
    moves: Any  # a named tuple that implements the operations of `problems.core.moves`
    neighbourhood: int  # about how many moves a solution has
    terms: float = math.inf  # in a full evaluation; infinite where only evaluations are charged
    stride: float = 128  # evaluations in one step of a search; about a millisecond, where that is known
    kick: int = 3  # the usual strength of `perturb`
    rebuilds: bool = False  # whether `perturb` takes parts out and puts each back where it costs least
    temperature: float = 0  # the rise in cost that iterated local search accepts with probability 1/e
    warmth: float = 0.05  # the heat at which annealing starts as a local search; it must keep a solution's shape
    tenure: int | None = None  # for tabu search, iterations for which an attribute stays forbidden
    descends: bool = False  # whether local search is so cheap that every new solution should have it
    trails: dict[str, Callable[[], Trail]] = field(default_factory=dict)  # by name; the first is the usual one
    edge_costs: Callable[[], Array] | None = None  # the matrix, for crossovers that prefer short edges
    groups: Array | None = None  # per value, its group, where only the first of each group in a permutation counts
    scent: Scent | None = None
    construct: Change | None = None  # builds a good one
    builders: dict[str, Change] = field(default_factory=dict)  # other constructions, by name
    mutate: Change | None = None
    recombine: Callable[[Array, Array, Array, Array], None] | None = None  # (first, second, child, random)
    merge: Callable[[Array, Array, Array], None] | None = None  # (parents, child, random): a child of many
    # (first, second, points, random): fills rows with solutions on the way from the first to the second.
    path: Callable[[Array, Array, Array, Array], None] | None = None
    # (solutions, scores, pairs, random): replaces the first of each pair of rows by the child that gains
    # most for the diversity it costs the population, if any gains.
    breed: Callable[[Array, Array, Array, Array], None] | None = None
    repair: Callable[[Array, Array], None] | None = None  # (solutions, random): before every evaluation
    # (walk, memory, (cooled, pace), allowance, random): ruin and recreate under annealing. `cooled` goes from 0 to 1,
    # by `pace` in each of the walk's moves. `memory` has two numbers more than there are variables, at first 0.
    anneal: Callable[[Walk, Array, tuple[float, float], float, Array], None] | None = None
    keep: object = None  # whatever must live as long as the operators do
