"""Compiling, or loading from the cache, all that an island will call, before its clock starts."""

import dataclasses
from weakref import WeakKeyDictionary

import numpy as np

from algorithms.building import build, new_toolkit
from algorithms.catalogue import ENGINES, Choice
from algorithms.pareto.toolkit import FrontToolkit
from problems.core.problem import BaseProblem
from problems.core.random import stream

# The least work that still goes through every stage of an algorithm.
_SMALL = {
    "size": 6,
    "ants": 2,
    "children": 6,
    "depth": 1,
    "swaps": 1,
    "stagnation": 1,
    "mutation": 0.5,
    "stall": 1,
    "length": 1,
    "pool": 1,
    "rounds": 3,
}
_GENERATIONS, _MOST_STEPS = 12, 400
_REHEARSED: WeakKeyDictionary[BaseProblem, list[Choice]] = WeakKeyDictionary()


def warm_up(problem: BaseProblem, choice: Choice) -> None:
    if choice not in _REHEARSED.setdefault(problem, []):
        _rehearse(problem, choice)
        _REHEARSED[problem].append(choice)


def _rehearse(problem: BaseProblem, choice: Choice) -> None:
    """On a miniature of the problem."""
    toolkit = new_toolkit(problem.miniature(), stream(0))
    toolkit.offers.stride = 64
    parents = toolkit.population(2)
    toolkit.evaluate(parents)
    toolkit.distances(parents.solutions[0], parents.solutions)
    toolkit.uniform()
    if isinstance(toolkit, FrontToolkit):
        toolkit.evaluate_objectives(toolkit.archive.rows())
        toolkit.archive.offer(toolkit.archive.rows())
    own = choice.engine not in ENGINES.values()
    if own or {"spacing", "combine"} & choice.parameters.keys():  # these mutate too seldom to count on it
        toolkit.mutate(parents.solutions)
    if own or choice.parameters.get("migrant") == "blend":
        toolkit.recombine(parents.solutions, np.array([[0, 1]]), toolkit.population(1).solutions)
    if own:
        return  # a user's class may count on the size of the real problem
    parameters = {
        key: min(_SMALL[key], value) if key == "size" else _SMALL.get(key, value)
        for key, value in choice.parameters.items()
    }
    algorithm = build(dataclasses.replace(choice, parameters=parameters), toolkit)
    wrapped = not isinstance(algorithm, choice.engine)  # it then spends steps of its own
    for steps in range(_MOST_STEPS):
        algorithm.step()
        if getattr(getattr(algorithm, "inner", algorithm), "generations", steps - 20 * wrapped) >= _GENERATIONS:
            break
