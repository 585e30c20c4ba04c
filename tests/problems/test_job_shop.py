"""The job shop's landscape, feasibility and paths."""

import collections
import itertools

import numpy as np
import pytest

from algorithms.toolkit import Toolkit
from problems.core.jit.random import stream
from problems.scheduling.jobshop.problem import JobShop
from tests.cases import BUILT_IN, solve

TOY = JobShop(np.array([[0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1], [2, 1, 1], [2, 0, 1]]))


def test_the_toy_case_of_bierwirth_mattfeld_and_watson():
    """Its schedules by makespan, and by how many others lie one swap of neighbours away."""
    schedules = {str(TOY.present(order)): order for order in map(np.array, itertools.permutations(range(6)))}
    orders = np.array(list(schedules.values()))
    one_swap = 2 / 8  # two operations move one place each, of the eight places that all could
    degrees = [int((TOY.distances(order, orders) == one_swap).sum()) for order in orders]
    spans = [TOY.evaluate(TOY.present(order))[0] for order in orders]
    assert collections.Counter(zip(spans, degrees)) == {(3, 4): 2, (4, 4): 6, (5, 3): 8, (6, 3): 4, (6, 2): 2}
    assert solve(TOY).best == 3


@pytest.mark.parametrize(
    ("starts", "score"),
    [
        ([[0, 1], [1, 2], [0, 2]], (3, 0)),
        ([[0, 1], [1, 2], [0, 7.5]], (8.5, 0)),
        ([[0, 1], [1, 2], [0, 1]], (3, 1)),
        ([[0, 1], [2, 2], [0, 3]], (4, 1)),
    ],
)
def test_given_start_times_are_scored_as_they_are(starts, score):
    assert TOY.evaluate(starts) == score


@pytest.mark.parametrize("seed", range(5))
def test_a_relinked_child_lies_between_its_parents(seed):
    problem = BUILT_IN["job shop"](30, 1).problem
    toolkit = Toolkit(problem, stream(seed))
    parents, child = toolkit.population(2).solutions, toolkit.population(1).solutions
    toolkit.recombine(parents, np.array([[0, 1]]), child)
    shares = problem.distances(child[0], parents) / problem.distances(parents[0], parents)[1]
    assert ((shares > 0.2) & (shares < 0.85)).all()
