"""Compiling, or loading from the cache, all that an island will call, before its clock starts."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from algorithms.building import build, new_toolkit
from algorithms.catalogue import ALGORITHMS, AlgorithmSpec
from algorithms.exact.exhaustive import Exhaustive
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.stages import DIVIDE, IN_PARTS
from algorithms.trajectory.annealing import Annealing
from algorithms.trajectory.rebuilding import RebuildingWalker
from islands.config.run_config import RunConfig
from problems.core.jit.cache import CachedKernel
from problems.core.jit.random import stream
from problems.core.problem import BaseProblem
from problems.core.scores import FAILED
from problems.core.vector_parts import parts_of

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
_REHEARSED: WeakKeyDictionary[BaseProblem, list["Rehearsal"]] = WeakKeyDictionary()


class Rehearsal(NamedTuple):
    spec: AlgorithmSpec
    in_parts: bool = False


def warm_up(problem: BaseProblem, rehearsal: Rehearsal) -> None:
    if rehearsal not in _REHEARSED.setdefault(problem, []):
        (_rehearse_parts if rehearsal.in_parts else _rehearse)(problem, rehearsal.spec)
        _REHEARSED[problem].append(rehearsal)


def rehearsals_of(config: RunConfig, islands: Sequence[int]) -> list[Rehearsal]:
    """Under an evaluation budget the clock does not count, so the search of parts is compiled when its stage comes."""
    wanted = [Rehearsal(config.team[island]) for island in islands if config.team]
    for number, stage in enumerate(config.stages):
        if stage.mechanism in IN_PARTS and not config.settings.evaluations:
            specs = [config.algorithm_of(island, number) for island in islands]
            if config.problem.decomposition():  # its parts have the kernels of the whole
                wanted += [Rehearsal(spec) for spec in specs]
            wanted += [Rehearsal(spec, True) for spec in specs]
    return list({(each.spec.label, each.in_parts): each for each in wanted}.values())


def warm_up_island(config: RunConfig, island: int) -> None:
    for rehearsal in rehearsals_of(config, [island]):
        warm_up(config.problem, rehearsal)


def warm_up_driver(config: RunConfig) -> None:
    """The driver joins the answers from regions, and measures distances in a pool."""
    if config.stages and not config.settings.evaluations:
        small = config.problem.miniature()
        solutions, parts = small.space.sample(stream(0), 2), parts_of(small)
        small.distances(solutions[0], solutions)
        if any(stage.mechanism == DIVIDE for stage in config.stages):
            parts.join(solutions[0], parts.regions(solutions[0], 1, np.random.default_rng(0)), {})
            if parts.layers > 1:
                parts.recombine(solutions)


def _rehearse_parts(problem: BaseProblem, spec: AlgorithmSpec) -> None:
    small = problem.miniature()
    toolkit, parts = new_toolkit(small, stream(0)), parts_of(small)
    toolkit.evaluate(members := toolkit.population(2))
    parts.attach(toolkit.offers.evaluation, toolkit.meter)
    parts.recombine(members.solutions)
    made = parts.part(members.solutions[:1], np.ones(small.space.size, bool))
    if made and made.embedded:
        _rehearse(made.problem, spec)
    else:
        small.score(members.solutions[0])


def _rehearse(problem: BaseProblem, spec: AlgorithmSpec) -> None:
    """Runs the algorithm briefly on a tiny problem that uses the same kernels."""
    toolkit = new_toolkit(problem.miniature(), stream(0))
    if spec.algorithm_class is Exhaustive:
        vectors = np.arange(toolkit.space.size)[None]
        toolkit.distances(vectors[0], vectors)
        problem.miniature().score(vectors[0])
        return
    toolkit.offers.evaluation.per_step = 64
    parents = toolkit.population(2)
    anneals = spec.algorithm_class is Annealing or spec.parameters.get("search") == "annealing"
    if CachedKernel.is_helping and anneals and toolkit.offers.neighbourhood.anneal:
        walker = RebuildingWalker(toolkit, 1)  # the process that it helps comes to this kernel last
        walker.start(parents.solutions[0], FAILED)
        walker.advance(1)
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
        algorithm.stride(0, 1, -math.inf)
        if getattr(getattr(algorithm, "inner", algorithm), "generations", steps - 20 * wrapped) >= _GENERATIONS:
            break
