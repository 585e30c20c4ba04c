"""The algorithms that names stand for. A variant or recipe is a set of parameters over a shared engine."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms.aco.colony import AntColony
from algorithms.aco.scent import ScentColony
from algorithms.base import Algorithm
from algorithms.bees.colony import BeeColony
from algorithms.cellular.cellular import Cellular
from algorithms.cma.strategy import CovarianceAdaptation
from algorithms.continuous.harmony import HarmonySearch
from algorithms.continuous.pattern import PatternSearch
from algorithms.continuous.self_adaptive import SelfAdaptiveStrategy
from algorithms.continuous.swarm import ParticleSwarm
from algorithms.continuous.two_strategies import TwoStrategyGenetic
from algorithms.de.discrete import DiscreteEvolution
from algorithms.de.evolution import DifferentialEvolution
from algorithms.de.hybrids import EnhancedEvolution, SwapHybrid
from algorithms.de.shrinking import ShrinkingEvolution
from algorithms.genetic.evolutionary_search import EvolutionaryLocalSearch
from algorithms.genetic.genetic import Genetic
from algorithms.genetic.mixing import OptimalMixing
from algorithms.genetic.nested import NestedPartitions
from algorithms.memetic.memetic import Memetic
from algorithms.memetic.multistart import Multistart
from algorithms.memetic.scatter import ScatterSearch
from algorithms.parameters import parameters_of, read_settings
from algorithms.pareto.cellular import CellularFront
from algorithms.pareto.differential import DifferentialFront
from algorithms.pareto.eda import ClusteredEstimation
from algorithms.pareto.nsga2 import NonDominatedSorting
from algorithms.pareto.semo import SimpleEvolution
from algorithms.toolkit import Toolkit
from algorithms.trajectory.annealing import Annealing
from algorithms.trajectory.iterated import IteratedLocalSearch
from algorithms.trajectory.local import LocalSearch
from algorithms.trajectory.tabu import TabuSearch
from problems.core.errors import InputError, one_of
from problems.core.spaces import Space

ENGINES: dict[str, type[Algorithm]] = {
    "de": DifferentialEvolution,
    "aco": AntColony,
    "tabu": TabuSearch,
    "memetic": Memetic,
    "cellular": Cellular,
    "annealing": Annealing,
    "ils": IteratedLocalSearch,
    "cma-es": CovarianceAdaptation,
    "genetic": Genetic,
    "els": EvolutionaryLocalSearch,
    "swap-hybrid": SwapHybrid,
    "enhanced-de": EnhancedEvolution,
    "dde": DiscreteEvolution,
    "scatter": ScatterSearch,
    "nested": NestedPartitions,
    "gomea": OptimalMixing,
    "bees": BeeColony,
    "multistart": Multistart,
    "local": LocalSearch,
    "scent-aco": ScentColony,
    "l-shade": ShrinkingEvolution,
    "es": SelfAdaptiveStrategy,
    "pso": ParticleSwarm,
    "harmony": HarmonySearch,
    "pattern": PatternSearch,
    "gamm": TwoStrategyGenetic,
    "nsga2": NonDominatedSorting,
    "mo-de": DifferentialFront,
    "mo-cellular": CellularFront,
    "gsemo": SimpleEvolution,
    "mo-eda": ClusteredEstimation,
}
RECIPES = {
    "jde": "de:adapt=jde",
    "shade": "de:adapt=shade:strategy=current-to-pbest/1/bin:cr=0.5",
    "de-rpi": "de:decoder=argsort:f=0.6:cr=0.1:size=40",
    "de-hybrid": "swap-hybrid:f=0.4:cr=0.08:size=60",
    "de-spv": "de:decoder=spv:f=0.2:size=100",
    "de-fbt": "de:decoder=forward:f=0.3:size=150",
    "de-dsh": "de:decoder=set:f=0.4:cr=0.1",
    "ede": "enhanced-de:strategy=best/2/bin:f=0.1:cr=0.3:size=150",
    "de-matrix": "dde:difference=positions:search=none:size=40",
    "de-adjacency": "dde:difference=edges:search=none:size=40",
    "mmas": "aco:rule=mmas",
    "acs": "aco:rule=acs:evaporation=0.1",
    "aco-rank": "aco:rule=rank:evaporation=0.1",
    "multi-caste": "aco:rule=acs:evaporation=0.1:ants=10:size=2:greed=0.99:other_greed=0.01:castes=super-jump",
    "savings-rank": "aco:trail=savings:rule=rank:alpha=5:beta=5:evaporation=0.025:ants=50:patience=1000",
    "savings-mmas": "aco:trail=savings:rule=mmas:beta=5:evaporation=0.02:ants=50:patience=1000",
    "savings-acs": "aco:trail=savings:rule=acs:evaporation=0.05:ants=10:patience=1000",
    "vehicle-colony": "aco:rule=acs:evaporation=0.1:trail=vehicles:ants=10:size=2:patience=1000:search=none",
    "distance-colony": "aco:rule=acs:evaporation=0.1:trail=distance:ants=10:size=2:patience=1000",
    "waiting-colony": "aco:rule=acs:evaporation=0.1:trail=waiting:ants=10:size=2:patience=1000:search=none",
    "cellular-erx": "cellular:size=100:crossover=erx:cr=0.65:mutation=0.85:search=descent",
    "edge-t": "genetic:operators=edge-t:size=500:children=1:bias=1.25:first=random:repeats=keep",
    "scheduled": "genetic:operators=classical:scheduler=davis:size=500:children=50:first=random",
    "split-memetic": "genetic:operators=lox:size=40:children=1:search=ils:depth=1",
    "period-memetic": "genetic:operators=lox:size=20:children=20:bias=1.5:search=descent",
    "social": "multistart:first=social:search=none",
    "grasp": "multistart:first=grasp",
    "optimistic": "multistart:first=optimistic:search=none",
    "cut-memetic": "memetic:size=8:spacing=0:first=random",
    "partition-tabu": "memetic:search=tabu:size=10:depth=10",
    "merge-ea": "genetic:operators=ox1+mutate+mutate:size=70:children=70",
    "o-bee-col": "bees:first=rlf:search=tabu:depth=2",
    "register-hea": "genetic:operators=recombine:size=100:children=1:bias=1:search=descent",
    "ant-packing": "scent-aco:ants=10:greed=0.5:evaporation=0.5:deposit=0.5:layers=all:initial=0.5:search=none",
    "ant-solver": "scent-aco:ants=15:alpha=2:beta=10:evaporation=0.01:floor=0.01:initial=4:ceiling=4",
    "recombining-tabu": "memetic:search=tabu:size=4:depth=1",
    "relinking": "scatter:combine=relink",
    "code-memetic": "genetic:operators=recombine:size=45:children=1:search=descent",
    "plain-ga": "nested:partition=no",
    "ls-c": "local:metric=categorical",
    "ls-d": "local:metric=discrete",
    "gs-d": "local:metric=discrete:starts=3",
    "categorical-ga": "genetic:size=20:children=20:bias=1.4",
}


@dataclass(frozen=True)
class Choice:
    """An algorithm with all its parameters settled."""

    label: str
    engine: type[Algorithm]
    parameters: dict[str, Any]
    file: Path | None = None  # where a user's class was loaded from

    def build(self, toolkit: Toolkit) -> Algorithm:
        return self.engine(toolkit, **self.parameters)


def choose(text: str, space: Space, own: dict[str, type[Algorithm]] | None = None) -> Choice:
    """Reads `name:parameter=value:...`. `own` names the user's classes."""
    name, *settings = (word.strip() for word in text.split(":"))
    engines = ENGINES | (own or {})
    one_of("--algorithms", name, [*engines, *RECIPES])
    base, *presets = [name] if name in engines else RECIPES[name].split(":")
    declared = parameters_of(engines[base])
    values = {key: parameter.default for key, parameter in declared.items()}
    try:
        values |= read_settings(presets + settings, declared)
        engines[base].check(space, values)
    except InputError as error:
        raise InputError(f"--algorithms {name}: {error}") from None
    return Choice(":".join([name, *settings]), engines[base], values)
