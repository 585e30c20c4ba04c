"""The signatures of the operators that a problem may offer. Each writes its result into an array that it is given."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from problems.core.jit.compile import Array
from problems.core.walk import Schedule, Walk


class Change(Protocol):
    def __call__(self, solution: Array, random: Array, /) -> None:
        """Builds the solution anew, or mutates it."""


class Repair(Protocol):
    def __call__(self, solutions: Array, random: Array, /) -> None:
        """Makes each row a solution that can be scored."""


class Recombine(Protocol):
    def __call__(self, first: Array, second: Array, child: Array, random: Array, /) -> None:
        """Makes a child of two parents."""


class Graft(Protocol):
    def __call__(self, solution: Array, donor: Array, /) -> None:
        """Gives an infeasible solution those pieces of the donor that lessen its violation."""


class Merge(Protocol):
    def __call__(self, parents: Array, child: Array, random: Array, /) -> None:
        """Makes a child of any number of parents, which are rows."""


class Relink(Protocol):
    def __call__(self, first: Array, second: Array, points: Array, random: Array, /) -> None:
        """Fills the rows of `points` with solutions on the way from the first to the second."""


class Breed(Protocol):
    def __call__(self, solutions: Array, scores: Array, pairs: Array, random: Array, changed: bool = True, /) -> None:
        """Makes many children of each pair of rows.

        If any is better than the first parent, that parent is replaced by the child which gains most for the
        diversity that it costs the population. Without `changed`, the solutions must be as the last call left them.
        """


class Anneal(Protocol):
    def __call__(self, walk: Walk, memory: Array, cooling: Schedule, allowance: float, random: Array, /) -> None:
        """Goes on annealing the walk, for about `allowance` evaluations.

        `memory` is the operator's own, and lasts from call to call. It is all 0 at first, and has the length that the
        `Neighbourhood` asks for, or else two numbers more than there are variables.
        """


class Steps(Protocol):
    """Building solutions step by step. A node is a partial solution, as a row of numbers, and a move a whole number."""

    root: Array  # the one node before the first step
    depth: int  # the steps to a whole solution
    fan: int  # the most children of a node
    work: float  # the evaluations that branching one node is worth
    exact: bool  # whether bounds are free of rounding, so that they prove something

    @property
    def around(self) -> Callable[[Array, int, int], Array] | None:
        """Given a solution, and a window's first place and length, it returns the moves that make all the rest."""

    def branch(self, nodes: Array, level: int, weight: float, limits: Array, children: Array, /) -> tuple[int, int]:
        """Lists the children whose bound is below `limits[0]` and whose guide is below `limits[1]`, in their order.

        A child is a row of its guide, its parent's row and its move. A smaller guide is more promising, and `weight`
        says how far it goes by other things than the bound. Returns how many nodes and children there was room for.
        """

    def extend(self, nodes: Array, parents: Array, moves: Array, /) -> Array:
        """Returns the nodes that these moves make of these rows."""

    def solution(self, moves: Array, /) -> Array:
        """The solution at the end of a path from the root."""


class Ant(NamedTuple):
    """What a colony gives to a problem that builds solutions in its own way."""

    strengths: Array  # for each node and candidate successor, pheromone**alpha * appeal**beta
    greed: float  # the probability of taking the strongest candidate instead of a random one
    best: Array | None  # the colony's best solution, if that is feasible
    memory: Array  # a number per variable, which the colony keeps for the problem


class FollowTrail(Protocol):
    def __call__(self, ant: Ant, solution: Array, random: Array, /) -> float | None:
        """Builds a solution.

        It may return a second measure of the solution, where less is better. The best solution by that measure then
        lays pheromone too.
        """


class Trail(NamedTuple):
    """Pheromone on the edges between nodes."""

    candidates: Array  # per node, the successors worth trying, most promising first
    appeal: Array  # the heuristic value of each candidate, from 0 to 1
    symmetric: bool
    build: FollowTrail | None = None  # None where an ant simply walks from node to node


class FollowPheromone(Protocol):
    def __call__(self, pheromone: Array, tuning: tuple[float, float, float], solution: Array, random: Array, /) -> None:
        """Builds a solution. `tuning` is the colony's alpha, beta and greed."""


class LayPheromone(Protocol):
    def __call__(self, pheromone: Array, solution: Array, amount: float, /) -> None:
        """Adds the amount to each cell that the solution uses."""


class PheromoneModel(NamedTuple):
    """Pheromone in a table whose meaning only the problem knows."""

    shape: tuple[int, int]
    build: FollowPheromone
    lay: LayPheromone
