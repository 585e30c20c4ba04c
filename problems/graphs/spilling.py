"""The kernels of register allocation, after Demiroz, Topcuoglu and Kandemir (2004).

Label 0 means spilled. A node that takes a register spills the neighbours that have it, so no move makes a conflict.
"""

from typing import NamedTuple

from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, random_order
from problems.core.moves import relabelling
from problems.core.scores import SPENT, Score, score_solution
from problems.graphs.graph import Graph, count_label, entries


class Spills(NamedTuple):
    graph: Graph
    costs: Array  # per node, the cost of spilling it
    by_priority: Array  # the nodes in decreasing order of cost / degree
    spill_costs: Array  # per node and register, the cost of the neighbours that it would spill by taking that register
    work: Array  # three scratch rows, each long enough for an entry per node or per label
    meter: Array


@implements(score_solution, Spills)
def score_spills(model: Spills, labels: Array) -> Score:
    conflicts, cost = 0, 0.0
    for node in range(len(labels)):
        if labels[node]:
            conflicts += count_label(model.graph, labels, node, labels[node])
        else:
            cost += model.costs[node]
    return conflicts / 2, cost


@implements(relabelling.tabulate, Spills)
def tabulate(model: Spills, labels: Array) -> None:
    model.spill_costs[:] = 0
    for node in range(len(labels)):
        for entry in entries(model.graph, node):
            model.spill_costs[node, labels[model.graph.ends[entry]]] += model.costs[model.graph.ends[entry]]


@implements(relabelling.delta, Spills)
def delta(model: Spills, labels: Array, node: int, label: int) -> float:
    return (model.spill_costs[node, label] if label else model.costs[node]) - model.costs[node] * (labels[node] == 0)


@implements(relabelling.promising, Spills)
def promising(model: Spills, labels: Array, node: int, most: float) -> bool:
    """Only spilled nodes move. Many moves between registers cost nothing, so a tabu search would make no others."""
    return labels[node] == 0


@inline
def _relabel(model: Spills, labels: Array, node: int, label: int) -> int:
    for entry in entries(model.graph, node):
        model.spill_costs[model.graph.ends[entry], labels[node]] -= model.costs[node]
        model.spill_costs[model.graph.ends[entry], label] += model.costs[node]
    labels[node] = label
    return 1 + len(entries(model.graph, node))


@implements(relabelling.commit, Spills)
def commit(model: Spills, labels: Array, node: int, label: int) -> int:
    terms = 0
    for entry in entries(model.graph, node):
        if label and labels[model.graph.ends[entry]] == label:
            terms += _relabel(model, labels, model.graph.ends[entry], 0)
    return terms + _relabel(model, labels, node, label)


@kernel
def repair(model: Spills, solutions: Array, random: Array) -> None:
    """Spills the nodes with the most conflicts first, and of those the cheapest."""
    conflicts = model.work[0]
    for row in range(len(solutions)):
        labels = solutions[row]
        for node in range(len(labels)):
            conflicts[node] = count_label(model.graph, labels, node, labels[node]) if labels[node] else 0
        while True:
            worst = 0
            for node in range(len(labels)):
                if (conflicts[node], -model.costs[node]) > (conflicts[worst], -model.costs[worst]):
                    worst = node
            if not conflicts[worst]:
                break
            for entry in entries(model.graph, worst):
                conflicts[model.graph.ends[entry]] -= labels[model.graph.ends[entry]] == labels[worst]
            labels[worst] = conflicts[worst] = 0
        model.meter[SPENT] += 2


@routine
def _lowest_free(model: Spills, labels: Array, node: int) -> int:
    """The lowest register that no neighbour has, or 0 if there is none."""
    taken = model.work[1]
    taken[: model.spill_costs.shape[1]] = 0
    for entry in entries(model.graph, node):
        taken[labels[model.graph.ends[entry]]] = 1
    for label in range(1, model.spill_costs.shape[1]):
        if not taken[label]:
            return label
    return 0


@kernel
def construct(model: Spills, labels: Array, random: Array) -> None:
    """Gives each node by priority its lowest free register, or else a random one, and leaves conflicts to `repair`."""
    labels[:] = 0
    for node in model.by_priority:
        labels[node] = _lowest_free(model, labels, node) or 1 + below(random, model.spill_costs.shape[1] - 1)
    model.meter[SPENT] += 1


@kernel
def optimistic(model: Spills, labels: Array, random: Array) -> None:
    """Briggs's optimistic colouring.

    Nodes are removed from the graph onto a stack: one with fewer neighbours than there are registers if possible, and
    otherwise the one with the least cost / degree. They then get their registers in reverse order.
    """
    size, registers = len(labels), model.spill_costs.shape[1] - 1
    degrees, stack = model.work[0], model.work[2, :size]
    random_order(random, stack)
    for node in range(size):
        degrees[node] = len(entries(model.graph, node))
    for top in range(size - 1, -1, -1):
        chosen = top
        for place in range(top + 1):
            node, other = stack[place], stack[chosen]
            if degrees[node] < registers:
                chosen = place
                break
            chosen = place if model.costs[node] * degrees[other] < model.costs[other] * degrees[node] else chosen
        stack[top], stack[chosen] = stack[chosen], stack[top]
        for entry in entries(model.graph, stack[top]):
            degrees[model.graph.ends[entry]] -= 1
    labels[:] = 0
    for node in stack:
        labels[node] = _lowest_free(model, labels, node)
    model.meter[SPENT] += 2 + size * size / (2 * size + len(model.graph.ends))


@kernel
def cross(model: Spills, first: Array, second: Array, child: Array, random: Array) -> None:
    """Each register takes the largest remaining class of either parent, and then any node that fits."""
    size, labels, blocked = len(child), model.spill_costs.shape[1], model.work[2]
    child[:] = 0
    blocked[:] = 0
    for register in range(1, labels):
        counts = model.work[:2]
        counts[:] = 0
        for node in range(size):
            counts[0, first[node]] += child[node] == 0
            counts[1, second[node]] += child[node] == 0
        side, core = register % 2, 1 + below(random, labels - 1)
        for label in range(1, labels):
            for other in range(2):
                if counts[other, label] > counts[side, core]:
                    side, core = other, label
        parent = second if side else first
        for extending in range(2):
            for node in model.by_priority:
                if child[node] == 0 and blocked[node] != register and (extending or parent[node] == core):
                    child[node] = register
                    for entry in entries(model.graph, node):
                        blocked[model.graph.ends[entry]] = register
    model.meter[SPENT] += 1 + 3 * labels * size / (size + len(model.graph.ends) / 2)
