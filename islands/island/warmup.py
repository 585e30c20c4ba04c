"""Compiling, or loading from the cache, all that an island will call, before its clock starts."""

import dataclasses
from weakref import WeakKeyDictionary

import numpy as np

from algorithms.building import build, new_toolkit
from algorithms.catalogue import ALGORITHMS, AlgorithmSpec
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.population import Population
from problems.core.jit.random import stream
from problems.core.problem import BaseProblem

# Parameter values for the least work that still goes through every stage of an algorithm.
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
_REHEARSED: WeakKeyDictionary[BaseProblem, list[AlgorithmSpec]] = WeakKeyDictionary()


def warm_up(problem: BaseProblem, spec: AlgorithmSpec) -> None:
    if spec not in _REHEARSED.setdefault(problem, []):
        _rehearse(problem, spec)
        _REHEARSED[problem].append(spec)


def warm_up_parts(problem: BaseProblem) -> None:
    """For the driver, which joins parts, and for the islands, which make them and score their answers."""
    small = problem.miniature()
    parts, solutions = small.decomposition(), small.space.sample(stream(0), 2)
    new_toolkit(small, stream(0)).evaluate(Population(solutions, np.zeros((2, 2))))
    small.score(solutions[0])
    if parts and parts.divides:
        regions = parts.regions(solutions[0], 1, np.random.default_rng(0))
        parts.join(solutions[0], regions, {})


def _rehearse(problem: BaseProblem, spec: AlgorithmSpec) -> None:
    """Runs the algorithm briefly on a tiny problem that uses the same kernels."""
    toolkit = new_toolkit(problem.miniature(), stream(0))
    toolkit.offers.evaluation.per_step = 64
    parents = toolkit.population(2)
    toolkit.evaluate(parents)
    toolkit.distances(parents.solutions[0], parents.solutions)
    toolkit.uniform()
    if isinstance(toolkit, FrontToolkit):
        toolkit.evaluate_objectives(toolkit.archive.rows())
        toolkit.archive.offer(toolkit.archive.rows())
    own = spec.algorithm_class not in ALGORITHMS.values()
    if own or {"spacing", "combine"} & spec.parameters.keys():  # a short run of these might never mutate
        toolkit.mutate(parents.solutions)
    if own or spec.parameters.get("migrant") == "blend":
        toolkit.recombine(parents.solutions, np.array([[0, 1]]), toolkit.population(1).solutions)
    if own:
        return  # a user's class may count on the size of the real problem
    parameters = {
        key: min(_SMALL[key], value) if key == "size" else _SMALL.get(key, value)
        for key, value in spec.parameters.items()
    }
    algorithm = build(dataclasses.replace(spec, parameters=parameters), toolkit)
    wrapped = not isinstance(algorithm, spec.algorithm_class)  # a wrapper spends some steps on its own work
    for steps in range(_MOST_STEPS):
        algorithm.step()
        if getattr(getattr(algorithm, "inner", algorithm), "generations", steps - 20 * wrapped) >= _GENERATIONS:
            break
