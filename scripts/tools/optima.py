"""Proved optima of small generated problems."""

from typing import Any

import numpy as np

from problems.core.problem import BaseProblem, evaluate_batch
from problems.core.scores import COST, new_meter, ranking

_BATCH = 100_000


def optimum(problem: Any) -> float:
    if problem.type == "code":
        assert problem.words == 2 * problem.bits and problem.bits % 4 == 0
        return problem.bits / 2  # Plotkin's bound, which a Hadamard matrix meets
    return _by_cp_sat(problem) if problem.type in ("auction", "registers") else by_enumeration(problem)


def by_enumeration(problem: BaseProblem) -> float:
    sizes, bests = (problem.space.high + 1).tolist(), []
    for start in range(0, total := int(np.prod(sizes)), _BATCH):
        solutions = np.column_stack(np.unravel_index(np.arange(start, min(start + _BATCH, total)), sizes))
        evaluate_batch(problem.fitness, solutions, scores := np.zeros((len(solutions), 2)), new_meter())
        bests.append(scores[ranking(scores)[0]].tolist())
    return problem.value_of(min(bests)[COST])


def _by_cp_sat(problem: Any) -> float:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    if problem.type == "auction":
        wins = [model.new_bool_var("") for _ in range(problem.space.size)]
        goods, bids = problem.entries[:, :2].astype(int).T
        for good in np.unique(goods):
            model.add_at_most_one(wins[bid] for bid in bids[goods == good])
        model.maximize(sum(int(price) * win for price, win in zip(problem.fitness.profits, wins)))
    else:
        labels = [[model.new_bool_var("") for _ in range(problem.registers + 1)] for _ in range(problem.space.size)]
        for own in labels:
            model.add_exactly_one(own)
        for one, other in problem.edges:
            for pair in zip(labels[one][1:], labels[other][1:]):
                model.add_at_most_one(pair)
        model.minimize(sum(int(cost) * own[0] for cost, own in zip(problem.fitness.costs, labels)))
    solver.parameters.num_workers = 8  # its portfolio, not the cores
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)
