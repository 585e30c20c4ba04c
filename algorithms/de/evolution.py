"""Differential evolution on real keys, for every space."""

import math
from typing import Any

import numpy as np

from algorithms.de import strategies
from algorithms.de.adaptation import ADAPTATIONS
from algorithms.de.codes import DECODERS, REPAIRS, Code, GroupedPosition
from algorithms.de.strategies import CURRENT_TO_PBEST_1, DONORS, POOL, RANKING, STRATEGIES
from algorithms.generational import SEARCH, Generational
from algorithms.operators.selection import keep_no_worse
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.toolkit import Toolkit, evaluate_and_record
from problems.core.errors import InputError
from problems.core.jit.compile import Array, kernel
from problems.core.scores import FAILED, SPENT
from problems.core.spaces.basic import PERMUTATION, REAL, Space

DECODER = Parameter("argsort", "how keys stand for a permutation", choices=tuple(DECODERS))


class DifferentialEvolution(Generational):
    """Differential evolution. A migrant replaces a worse member.

    Each member competes with a child that is made from the differences between other members. The arithmetic is done on
    vectors of real keys. Real variables are their own keys, and in other spaces the keys are decoded into a solution.
    """

    search = SEARCH.with_default("none")
    strategy = Parameter("rand/1/bin", "base vector, differences and crossover", choices=tuple(STRATEGIES))
    f = Parameter(0.5, "weight of a difference, or its first value if adapted", low=1e-6, high=2)
    cr = Parameter(0.9, "crossover rate, or its first value if adapted", low=0, high=1)
    adapt = Parameter("none", "how f and cr adapt", choices=tuple(ADAPTATIONS))
    decoder = DECODER
    repair = Parameter("random", "which repeat stays, for the set and enhanced decoders", choices=tuple(REPAIRS))

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        super().check(space, parameters)
        size, strategy = parameters["size"], parameters["strategy"]
        if size < (fewest := DONORS[STRATEGIES[strategy][0]] + 1):
            raise InputError(f"size: got {size}; allowed with {strategy}: at least {fewest}")
        if space.kind != PERMUTATION and parameters["decoder"] != DECODER.default:
            raise InputError(f"the {parameters['decoder']} decoder needs a Permutation space, not {space}")

    def start(self) -> None:
        super().start()
        space, (mutation, exponential) = self._toolkit.space, STRATEGIES[self.strategy]
        code = DECODERS[self.decoder] if space.kind == PERMUTATION else Code
        self._code = None if space.kind == REAL else code(space, self.repair)
        if self.decoder == "spv" and (groups := self._toolkit.offers.groups) is not None:
            self._code = GroupedPosition(space, groups)
        self._has_archive = mutation == CURRENT_TO_PBEST_1
        self._box, self._gains = np.zeros((2, space.size)), np.zeros(self.size)
        self._box[0], self._box[1] = self._code.box() if self._code else (space.low, space.high)
        redraws = bool(self._code and self._code.redraws)
        self.scheme = np.array([mutation, exponential, redraws, *[self.size] * (self.size + 1)])
        self.adaptation = ADAPTATIONS[self.adapt](self.size, self.f, self.cr)
        self.keys = np.zeros(((1 + self._has_archive) * self.size, space.size))
        self.offspring_keys = np.zeros((self.size, space.size)) if self._code else self.offspring.solutions
        self._separate_keys = bool(self._code or self._has_archive)
        if not self._separate_keys:
            self.keys = self.members.solutions

    def stride(self, until: float, most: float, target: float) -> int:
        toolkit, evaluation = self._toolkit, self._toolkit.offers.evaluation
        plain = type(toolkit) is Toolkit and self.adapt == "none" and not (self._separate_keys or self.rewrites_keys())
        if not plain or evaluation.keep_alive or self.pending or self.filled < self.size:
            return super().stride(until, most, target)
        until = min(until, toolkit.meter[SPENT] + evaluation.per_step)
        most = min(most, math.ceil((until - toolkit.meter[SPENT]) / self.size), self.patience - self.idle // self.size)
        arrays = (*self.members, *self.offspring, *toolkit.record, self.adaptation.controls, self._box, self.scheme)
        limits = int(max(most, 1)), float(target)
        count, idle = _evolve(evaluation.fitness, limits, toolkit.meter, toolkit.random, self._gains, arrays)
        self.seeding, self.generations = False, self.generations + count - 1
        self.idle = (self.idle if idle == count else 0) + (idle - 1) * self.size
        self.conclude(idle == 0, self.size)
        return count

    def vary(self) -> None:
        random = self._toolkit.random
        self.adaptation.draw(random)
        if self._has_archive:
            self.scheme[RANKING:] = self.members.ranking()
        scores, controls = self.members.scores, self.adaptation.controls
        strategies.make_children(self.keys, scores, self.offspring_keys, controls, self._box, self.scheme, random)
        if self._code:
            self._code.decode(self.offspring_keys, self.offspring.solutions, random)

    def assess(self) -> None:
        if self.decoder != "forward":
            self._toolkit.evaluate(self.offspring)
            return
        # This decoder does not repair. A child that is not a permutation, or equals its parent, loses without being
        # evaluated.
        solutions = self.offspring.solutions
        valid = (np.sort(solutions, axis=1) == np.arange(solutions.shape[1])).all(axis=1)
        valid &= (solutions != self.members.solutions).any(axis=1)
        solutions[~valid], self.offspring.scores[~valid] = self.members.solutions[~valid], FAILED
        fresh = Population(solutions[valid], np.full((valid.sum(), 2), FAILED))
        self._toolkit.evaluate(fresh)
        self.offspring.scores[valid] = fresh.scores

    def select(self) -> bool:
        gained = keep_no_worse(*self.members, *self.offspring, self._gains)
        if self._separate_keys:
            if self._code and (self._code.exact or self.rewrites_keys()):
                noise = self._toolkit.generator().random(self.offspring_keys.shape)
                for row in np.flatnonzero(self._gains >= 0):
                    self.offspring_keys[row] = self._code.encode(self.offspring.solutions[row], noise[row])
            strategies.keep_keys(self.keys, self.offspring_keys, self._gains, self.scheme, self._toolkit.random)
        self.adaptation.learn(self._gains)
        return gained

    def rewrites_keys(self) -> bool:
        """Whether a child may have changed since it was decoded, so that its keys must be encoded again."""
        return self._has_local_search or self._toolkit.offers.evaluation.repair is not None

    def adopt(self, row: int, migrant: bool) -> None:
        solution = self.members.solutions[row]
        if self._code:
            solution = self._code.encode(solution, self._toolkit.generator().random(len(solution)))
        self.keys[row] = solution

    def forget(self) -> None:
        self.scheme[POOL] = self.size
        self.adaptation.forget()


@kernel
def _evolve(
    fitness: Any, limits: tuple[int, float], meter: Array, random: Array, gains: Array, arrays: tuple[Array, ...]
) -> tuple[int, int]:
    """Generations of plain DE on reals. Returns how many it made, and how many of the last had no gain."""
    members, scores, children, child_scores, best, best_scores, controls, box, scheme = arrays
    (most, target), count, idle = limits, 0, 0
    while count < most:
        strategies.make_children(members, scores, children, controls, box, scheme, random)
        evaluate_and_record(fitness, children, child_scores, meter, best, best_scores)
        count, idle = count + 1, 0 if keep_no_worse(members, scores, children, child_scores, gains) else idle + 1
        if best_scores[0, 0] == 0 and best_scores[0, 1] <= target:
            break
    return count, idle
