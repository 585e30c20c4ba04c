"""The kernels of a binary CSP. Each value of each variable is a node, and each forbidden pair an edge."""

from typing import NamedTuple

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, roulette
from problems.core.moves import relabelling
from problems.core.scores import SPENT, Score, score_solution
from problems.graphs.graph import Graph, entries


class Nogoods(NamedTuple):
    graph: Graph
    values: int  # how many values each variable has
    clashes: Array  # per node, how many constraints that value would break, given the other variables' values
    sums: Array  # workspace of an ant: row 0 sums the pheromone for each node, and row 1 weighs one variable's values
    meter: Array


@inline
def _score(broken: float) -> Score:
    """The count of broken constraints is the cost, and the violation only 0 or 1, so that annealing can go uphill."""
    return min(broken, 1.0), broken


@implements(score_solution, Nogoods)
def score_assignment(model: Nogoods, solution: Array) -> Score:
    broken = 0
    for variable in range(len(solution)):
        for entry in entries(model.graph, variable * model.values + solution[variable]):
            other = model.graph.ends[entry]
            broken += solution[other // model.values] == other % model.values
    return _score(broken / 2)


@inline
def _count(model: Nogoods, node: int, change: int) -> int:
    """Adds `change` to the clashes of every value that this one forbids. Returns the number of terms touched."""
    for entry in entries(model.graph, node):
        model.clashes[model.graph.ends[entry]] += change
    return 1 + len(entries(model.graph, node))


@implements(relabelling.tabulate, Nogoods)
def tabulate(model: Nogoods, solution: Array) -> None:
    model.clashes[:] = 0
    for variable in range(len(solution)):
        _count(model, variable * model.values + solution[variable], 1)


@implements(relabelling.delta, Nogoods)
def delta(model: Nogoods, solution: Array, variable: int, value: int) -> float:
    first = variable * model.values
    return float(model.clashes[first + value] - model.clashes[first + solution[variable]])


@implements(relabelling.score_after, Nogoods)
def score_after(model: Nogoods, solution: Array, score: Score, variable: int, value: int) -> Score:
    return _score(score[1] + relabelling.delta(model, solution, variable, value))


@implements(relabelling.promising, Nogoods)
def promising(model: Nogoods, solution: Array, variable: int, most: float) -> bool:
    return model.clashes[variable * model.values + solution[variable]] > 0


@implements(relabelling.commit, Nogoods)
def commit(model: Nogoods, solution: Array, variable: int, value: int) -> int:
    first, old, solution[variable] = variable * model.values, solution[variable], value
    return _count(model, first + old, -1) + _count(model, first + value, 1)


@kernel
def build(model: Nogoods, pheromone: Array, tuning: tuple[float, float, float], solution: Array, random: Array) -> None:
    """Builds an assignment as the ants of Solnon (2002) do.

    The most constrained variable comes next. Its value is drawn by the pheromone between it and the values already
    chosen, and by how few constraints it breaks.
    """
    (alpha, beta, greed), trails, weights = tuning, model.sums[0], model.sums[1, : model.values]
    model.clashes[:] = 0
    trails[:] = 1e-9
    solution[:] = -1
    for _ in range(len(solution)):
        variable = _most_constrained(model, solution, random)
        first = variable * model.values
        for value in range(model.values):
            weights[value] = trails[first + value] ** alpha * (1.0 + model.clashes[first + value]) ** -beta
        solution[variable] = roulette(random, weights, greed)
        _count(model, first + solution[variable], 1)
        for node in range(len(trails)):
            trails[node] += pheromone[first + solution[variable], node]
    model.meter[SPENT] += 1 + 2 * len(solution) * len(trails) / (len(solution) + len(model.graph.ends) / model.values)


@routine
def _most_constrained(model: Nogoods, solution: Array, random: Array) -> int:
    """The unassigned variable with the fewest values that break no constraint, with ties at random."""
    chosen, fewest, ties = 0, model.values + 1, 0
    for variable in range(len(solution)):
        if solution[variable] < 0:
            free = 0
            for clashes in model.clashes[variable * model.values : (variable + 1) * model.values]:
                free += clashes == 0
            if free <= fewest:
                ties, fewest = ties + 1 if free == fewest else 1, free
                chosen = variable if below(random, ties) == 0 else chosen
    return chosen


@kernel
def lay(model: Nogoods, pheromone: Array, solution: Array, amount: float) -> None:
    """Lays pheromone between all pairs of chosen values, divided by the number of broken constraints."""
    share = amount / max(score_solution(model, solution)[1], 1.0)
    for one in range(len(solution)):
        for other in range(len(solution)):
            pheromone[one * model.values + solution[one], other * model.values + solution[other]] += share
