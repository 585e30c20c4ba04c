"""Builds an algorithm and its toolkit for any kind of problem: with one objective or several, exact or noisy."""

from algorithms.base import Algorithm
from algorithms.catalogue import ALGORITHMS, AlgorithmSpec
from algorithms.noise.contests import Contested
from algorithms.noise.fronts import NoisyFrontToolkit
from algorithms.noise.rules import read_rule
from algorithms.noise.toolkit import NoisyToolkit
from algorithms.pareto.base import ParetoAlgorithm
from algorithms.pareto.directed import Directed
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.toolkit import Toolkit
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem


def new_toolkit(
    problem: BaseProblem,
    random: Array,
    guard: EvaluationGuard | None = None,
    front_size: int = 1000,
    resample: str = "auto",
) -> Toolkit:
    if problem.objectives:
        return (NoisyFrontToolkit if problem.noisy else FrontToolkit)(problem, random, guard, front_size)
    return (
        NoisyToolkit(problem, random, guard, read_rule(resample)) if problem.noisy else Toolkit(problem, random, guard)
    )


def build(spec: AlgorithmSpec, toolkit: Toolkit) -> Algorithm:
    """Builds the algorithm, inside a wrapper if the problem needs one.

    With several objectives, an algorithm for one objective gets a wrapper that changes their weights from time to time.
    With noise, the wrapper evaluates the best members again to choose the island's answer.
    """
    if spec.algorithm_class not in ALGORITHMS.values():
        toolkit.serve_plugin(spec.label)
    if isinstance(toolkit, FrontToolkit) and not issubclass(spec.algorithm_class, ParetoAlgorithm):
        return Directed(toolkit, spec.build)
    return Contested(toolkit, spec.build) if isinstance(toolkit, NoisyToolkit) else spec.build(toolkit)
