"""The kernels of hub location. A solution gives each node its hub, and a hub is allocated to itself."""

from typing import NamedTuple

from problems.core.jit.compile import Array, copy, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.scores import SPENT, Score, score_solution

_REALLOCATE, _RELOCATE = range(2)


class Hubs(NamedTuple):
    """The instance and a workspace.

    A move is (kind, node, hub). _REALLOCATE allocates the node to the hub. _RELOCATE closes the hub, and opens one at
    the node instead.
    """

    flows: Array
    transfer: Array  # the cost of a unit of flow between two hubs
    access: Array  # per node and hub, the cost of collecting and distributing all the node's flow
    hubs: Array  # the hubs of the present solution
    work: Array  # row 0 holds a neighbouring solution, and row 1 a count or a mark for each node
    meter: Array


@routine
def _cost(model: Hubs, solution: Array) -> float:
    total = 0.0
    for node in range(len(solution)):
        flows, costs, own = model.flows[node], model.transfer[solution[node]], model.access[node, solution[node]]
        for other in range(len(solution)):
            own += flows[other] * costs[solution[other]]
        total += own
    return total


@implements(score_solution, Hubs)
def score_hubs(model: Hubs, solution: Array) -> Score:
    return 0.0, _cost(model, solution)


@inline
def _nearest(model: Hubs, node: int, closed: int, nearest: int) -> int:
    """The hub with the least access cost for the node, among `nearest` and the open hubs other than `closed`."""
    for hub in model.hubs:
        nearest = hub if hub != closed and model.access[node, hub] < model.access[node, nearest] else nearest
    return nearest


@routine
def _allocate(model: Hubs, solution: Array) -> None:
    """Makes a solution use exactly `model.hubs`. A node that is allocated elsewhere gets the nearest of them."""
    marks = model.work[1]
    marks[:] = 0
    for hub in model.hubs:
        solution[hub], marks[hub] = hub, 1
    for node in range(len(solution)):
        if not marks[solution[node]]:
            solution[node] = _nearest(model, node, -1, model.hubs[0])
    model.meter[SPENT] += len(model.hubs) / len(solution)


@kernel
def repair(model: Hubs, solutions: Array, random: Array) -> None:
    """Opens hubs at the nodes to which the most nodes are allocated, and reallocates the rest as needed."""
    votes = model.work[1]
    for row in range(len(solutions)):
        votes[:] = 0
        for hub in solutions[row]:
            votes[hub] += 1
        for place in range(len(model.hubs)):
            chosen = below(random, len(votes))
            for node in range(len(votes)):
                chosen = node if votes[node] > votes[chosen] else chosen
            model.hubs[place], votes[chosen] = chosen, -1
        _allocate(model, solutions[row])


@kernel
def relink(model: Hubs, first: Array, second: Array, points: Array, random: Array) -> None:
    """Path relinking after Pérez, Almeida and Moreno (2004).

    From point to point, more hubs of the first solution are replaced by hubs of the second, in the order of the nodes.
    The allocations come from a one-point crossover.
    """
    differing = 0
    for node in range(len(first)):
        differing += first[node] == node and second[node] != node
    for row in range(len(points)):
        closing = opening = -(-differing * (row + 1) // (len(points) + 1))
        count, cut = 0, below(random, len(first))
        for node in range(len(first)):
            before, after = first[node] == node, second[node] == node
            closing, opening = closing - (before > after), opening - (after > before)
            if (before and (after or closing < 0)) or (after and not before and opening >= 0):
                model.hubs[count], count = node, count + 1
            points[row, node] = first[node] if node < cut else second[node]
        _allocate(model, points[row])


@routine
def _relocate(model: Hubs, solution: Array, opened: int, closed: int) -> None:
    """Replaces a hub. Its nodes go to their nearest hub, and other nodes switch to the new one if it is nearer."""
    for node in range(len(solution)):
        hub = solution[node]
        if hub == closed:
            solution[node] = _nearest(model, node, closed, opened)
        elif hub != node and model.access[node, opened] < model.access[node, hub]:
            solution[node] = opened
    solution[opened] = opened


@implements(contract.begin, Hubs)
def begin(model: Hubs, solution: Array, settled: bool) -> None:
    count = 0
    for node in range(len(solution)):
        if solution[node] == node:
            model.hubs[count], count = node, count + 1


@implements(contract.sample_move, Hubs)
def sample_move(model: Hubs, solution: Array, random: Array) -> Move:
    node, hub = below(random, len(solution)), model.hubs[below(random, len(model.hubs))]
    if solution[node] == node:
        return _REALLOCATE, node, node
    if uniform(random) < 0.2:
        return _RELOCATE, node, hub if uniform(random) < 0.5 else solution[node]
    return _REALLOCATE, node, _nearest(model, node, solution[node], hub) if uniform(random) < 0.7 else hub


@implements(contract.score_move, Hubs)
def score_move(model: Hubs, solution: Array, score: Score, move: Move) -> Score:
    (kind, node, hub), transfer, old = move, model.transfer, solution[move[1]]
    if kind == _RELOCATE:
        copy(solution, model.work[0])
        _relocate(model, model.work[0], node, hub)
        model.meter[SPENT] += 1
        return 0.0, _cost(model, model.work[0])
    delta = model.access[node, hub] - model.access[node, old]
    delta += model.flows[node, node] * (transfer[hub, hub] - transfer[old, old])
    for other in range(len(solution)):
        if other != node:
            delta += model.flows[node, other] * (transfer[hub, solution[other]] - transfer[old, solution[other]])
            delta += model.flows[other, node] * (transfer[solution[other], hub] - transfer[solution[other], old])
    model.meter[SPENT] += 2 / len(solution)
    return 0.0, score[1] + delta


@implements(contract.apply_move, Hubs)
def apply_move(model: Hubs, solution: Array, move: Move) -> None:
    if move[0] == _RELOCATE:
        _relocate(model, solution, move[1], move[2])
        contract.begin(model, solution, True)
    else:
        solution[move[1]] = move[2]


@implements(contract.move_attributes, Hubs)
def move_attributes(model: Hubs, solution: Array, move: Move) -> Attributes:
    (kind, node, hub), size = move, len(solution)
    gained, lost = (node, hub * size + hub) if kind == _RELOCATE else (hub, node * size + solution[node])
    return node * size + gained, node * size + gained, lost, lost
