"""A study gives out points to try, takes back trials in any order, and lets the searchers that gain propose more."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.surrogate.branches import Branches
from algorithms.surrogate.cube import Cube
from algorithms.surrogate.descents import Descents
from algorithms.surrogate.dycors import DYCORS
from algorithms.surrogate.lq_cma import LqCMAES
from algorithms.surrogate.observations import Observations, Searcher, ranking
from algorithms.surrogate.pruning import Pruner
from algorithms.surrogate.training_set import TrainingSet
from algorithms.surrogate.trust_region import TrustRegion
from problems.core.constraints import has_equalities, has_slopes
from problems.core.jit.compile import Array
from problems.core.linear_algebra import one_thread
from problems.core.problem import BaseProblem
from problems.core.trials import Trial

SEARCHERS: dict[str, type[Searcher]] = {
    "dycors": DYCORS,
    "trust-region": TrustRegion,
    "lq-cma": LqCMAES,
    "sqp": Descents,
    "branches": Branches,
}
DESIGN = "design"  # in place of a searcher: a point that was chosen without a model
_DESIGN_WIDTH = 0.7  # as a share of each range, since the best values are seldom at the bounds
_LATEST_DESIGN = 0.4  # the share of the budget after which a design is cut short
_FIRST_MERIT, _LEAST_MERIT, _LEARNING = 0.1, 0.02, 0.1
_MOST_FOR_QUADRATICS = 50  # variables


def suitable_searchers(problem: BaseProblem) -> list[str]:
    """A quadratic needs ordered variables and one objective, and a trust region needs exact values too."""
    names, cube = ["dycors"], Cube(problem.space)
    if not problem.objectives and 0 < cube.ordered.sum() <= _MOST_FOR_QUADRATICS:
        names += [] if problem.noisy else ["trust-region"]
        names += [] if cube.parents.any() else ["lq-cma"]  # one distribution cannot serve several branches
    if cube.parents.any():
        names.append("branches")
    if has_equalities(problem) and has_slopes(problem.space) and not (problem.objectives or problem.noisy):
        names.append("sqp")
    return names


class Proposal(NamedTuple):
    solution: Array
    searcher: str


class Study:
    """It needs no checkpoint: a new study that is told the trials goes on from them."""

    def __init__(self, problem: BaseProblem, searchers: Sequence[str], seed: int, width: int = 1) -> None:
        """`width` is how many calls run at once."""
        self._cube = cube = Cube(problem.space)
        self._seed, self._noisy, labelled = seed, problem.noisy, not cube.ordered.all()
        self._searchers = {name: SEARCHERS[name](cube, width) for name in searchers}
        self._merits = dict.fromkeys(searchers, _FIRST_MERIT)
        # Only `dycors` changes labels. Most calls of `sqp` measure slopes, and those of `branches` explore, so they
        # earn no merit. `sqp` leaves whole numbers to the others.
        favours = {"dycors": 3 if labelled else 1, "sqp": 20 if cube.whole.any() else 500, "branches": 15}
        self._favours = np.array([favours.get(name, 1) for name in searchers])
        self._training, self._pruner = TrainingSet(cube, self._noisy), Pruner()
        self._pending: dict[bytes, Array] = {}
        self._seen: set[bytes] = set()
        self._asked = 0
        self._size = round(cube.active(cube.spread(30, np.random.default_rng(0))).sum() / 30)  # of a usual solution
        self._design = cube.spread(min((1 + labelled) * self._size + 1, 30) + width, np.random.default_rng(seed))
        self._design = 0.5 + (self._design - 0.5) * np.where(cube.ordered, _DESIGN_WIDTH, 1)
        self._design[0, cube.ordered] = 0.5

    def ask(self, progress: float) -> Proposal | None:
        """`progress` is the share of the budget that is spent. None if every solution has been given out."""
        generator, number = self._generator(), len(self._seen)
        if number < min(len(self._design), self._size + 1 + len(self._design) * (progress < _LATEST_DESIGN)):
            return self._claim(self._design[number], DESIGN) or self._anything(generator)
        if self._training.sample and self._cube.size:
            with one_thread(), np.errstate(all="ignore"):
                observed = self._observations(generator)
                for name in self._turns(generator):
                    if proposal := self._consult(name, observed):
                        return proposal
        return self._anything(generator)

    def bars(self) -> tuple[float, ...]:
        """For the latest proposal, if the fitness is a generator; see `Pruner.bars`."""
        with np.errstate(all="ignore"):
            return self._pruner.bars(len(self._seen))

    def finalists(self, count: int) -> list[Array]:
        """Under noise, the solutions that the model likes best. With several objectives each has weights of its own."""
        if not (sample := self._training.sample):
            return []
        with one_thread(), np.errstate(all="ignore"):
            if sample.costs.shape[1] > 1:
                rows = list(dict.fromkeys(self._observations(self._generator()).best for _ in range(3 * count)))
            else:
                rows = self._observations(self._generator()).leaders().tolist()
        return [self._cube.solution(sample.points[row]) for row in rows[:count]]

    def _generator(self) -> np.random.Generator:
        self._asked += 1
        return np.random.default_rng([self._seed, len(self._seen), self._asked])

    def _turns(self, generator: np.random.Generator) -> list[str]:
        """In a random order, in which those that have lately gained come first more often."""
        chances = self._favours * (np.array(list(self._merits.values())) + _LEAST_MERIT) ** 1.5
        return generator.choice(list(self._merits), len(chances), replace=False, p=chances / chances.sum()).tolist()

    def _consult(self, name: str, observed: Observations) -> Proposal | None:
        try:
            point = self._searchers[name].propose(observed)
        except np.linalg.LinAlgError:  # extreme values can make a model singular; another searcher then has the turn
            return None
        if point is None or not np.isfinite(point).all():
            return None
        if not (proposal := self._claim(point, name)):  # it is known already, and so no gain
            self._searchers[name].learn(point, True, None)
            self._credit(name, 0)
        return proposal

    def _claim(self, point: Array, searcher: str) -> Proposal | None:
        solution = self._cube.solution(self._cube.snap(point))
        if not (self.reserve(solution) or self._noisy):
            return None
        self._pending[self._cube.space.identity(solution)] = point
        return Proposal(solution, searcher)

    def _anything(self, generator: np.random.Generator) -> Proposal | None:
        """A random new point. Where those are rare, it looks through all."""
        points = itertools.chain(random := self._cube.spread(50, generator), self._cube.every_point(random[0]))
        return next(filter(None, (self._claim(point, DESIGN) for point in points)), None)

    def reserve(self, solution: Array) -> bool:
        """Keeps it from proposing a solution that is tried anyway. False if that is known already."""
        if (key := self._cube.space.identity(solution)) in self._seen:
            return False
        self._seen.add(key)
        self._pending[key] = self._cube.points(solution)
        return True

    def tell(self, trial: Trial) -> None:
        self._seen.add(key := self._cube.space.identity(trial.solution))
        point = self._cube.snap(self._pending.pop(key, self._cube.points(trial.solution)))
        if not self._training.add(point, self._pruner.learn(trial)):
            return
        gain, reward = self._training.latest_gain()
        for name, searcher in self._searchers.items():
            searcher.learn(point, name == trial.algorithm, gain)
        self._credit(trial.algorithm, reward)

    def _credit(self, name: str, reward: float) -> None:
        if name in self._merits:
            self._merits[name] += _LEARNING * (reward - self._merits[name])

    def _observations(self, generator: np.random.Generator) -> Observations:
        sample = self._training.sample
        values, pending = self._training.values(generator), np.array(list(self._pending.values()))
        best, pending = int(ranking(sample.violations, values)[0]), pending.reshape(len(pending), self._cube.size)
        observed = Observations(self._cube, sample, values, best, pending, self._noisy, generator)
        if self._noisy:
            observed.best = int(observed.leaders()[0])
        return observed
