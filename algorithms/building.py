"""An algorithm at work on any kind of problem: with one objective or several, exact or noisy."""

from algorithms.base import Algorithm
from algorithms.catalogue import ENGINES, Choice
from algorithms.noise.contests import Contested
from algorithms.noise.rules import read_rule
from algorithms.noise.toolkit import NoisyToolkit
from algorithms.pareto.base import ParetoAlgorithm
from algorithms.pareto.directed import Directed
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.toolkit import Toolkit
from problems.core.compile import Array
from problems.core.gate import Gate
from problems.core.problem import BaseProblem


def new_toolkit(
    problem: BaseProblem, random: Array, gate: Gate | None = None, front_size: int = 1000, resample: str = "auto"
) -> Toolkit:
    if problem.objectives:
        return FrontToolkit(problem, random, gate, front_size)
    return NoisyToolkit(problem, random, gate, read_rule(resample)) if problem.noisy else Toolkit(problem, random, gate)


def build(choice: Choice, toolkit: Toolkit) -> Algorithm:
    if choice.engine not in ENGINES.values():
        toolkit.serve_plugin(choice.label)
    if isinstance(toolkit, FrontToolkit) and not issubclass(choice.engine, ParetoAlgorithm):
        return Directed(toolkit, choice.build)
    return Contested(toolkit, choice.build) if isinstance(toolkit, NoisyToolkit) else choice.build(toolkit)
