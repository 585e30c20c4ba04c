"""Iterative beam search."""

import math
from typing import Any

import numpy as np

from algorithms.base import Algorithm
from algorithms.beam_pass import PARENT, BeamPass, level_of
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.state import State
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem
from problems.core.scores import COST, SPENT

_MOST_BYTES = 2**26  # of the nodes of one level
_WEIGHTS = 1e-4 * 3.0 ** np.arange(9)  # how far the guide goes by other things than the bound, such as idle time
_SCAN_WIDTH, _WINDOW_WIDTH = 16, 64
_SHORTEST_WINDOW = 15
_SPREAD = 1.5  # of the logarithm of a window's weight
_LEARNING = 0.2  # how far the usual weight moves towards one that has gained
_LEAST_WHOLE_SHARE = 0.15
_LAST_PASS_ENDS = 0.9  # as a share of a timed run, so that other islands can still improve its result
_SCAN, _WHOLE, _WINDOW = range(3)  # the kinds of pass


class BeamSearch(Algorithm):
    """Iterative beam search, for a problem that has steps. It goes on from a better migrant.

    A pass builds many solutions side by side, and after each step keeps the most promising that could still beat the
    best. One that had to drop nothing has proved the best optimal, so passes grow wider. On a flow shop the guide
    matters far more than the width. So narrow passes first try several guides, and most later ones rebuild only a
    window of the best order, each with a guide of its own.
    """

    growth = Parameter(2.0, "how much wider each pass from the root is", low=1.1, high=100)
    searches_parts = False

    @classmethod
    def check_problem(cls, problem: BaseProblem, parameters: dict[str, Any]) -> None:
        if not problem.has_steps:
            raise InputError("it needs a flow shop whose objective is the makespan, or a problem with steps")

    def start(self) -> None:
        steps = self._toolkit.offers.steps
        assert steps
        self._steps = steps()
        self._widest = _MOST_BYTES // self._steps.root.nbytes
        self.members = Population.blank(self._toolkit.space, 1)
        self.generations = self.idle = 0  # passes, in all and since the last gain
        self.kind, self.width, self.weight, self.began_at = _SCAN, 0, 0.0, 0.0  # of the present pass
        self.dropped = False  # whether it has left out a node that could beat the best
        self.best_weight, self.best_scanned = 1.0, math.inf
        self.whole_width, self.last_whole, self.all_whole = 0, 0.0, 0.0  # the last two in evaluations
        self._pass = BeamPass(self._steps, self._toolkit.meter)

    def residents(self) -> Population:
        return self.members.rows(slice(min(self.width, 1)))

    def step(self) -> None:
        toolkit = self._toolkit
        if not self.width:
            toolkit.create(self.members.solutions)
            toolkit.evaluate(self.members)
            self.members.put(0, toolkit.record.solutions[0], toolkit.record.score(0))  # perhaps a start
            self._begin_pass()
        until = toolkit.meter[SPENT] + toolkit.offers.evaluation.per_step
        while toolkit.meter[SPENT] < until:
            children, dropped = self._pass.children(self.width, self.weight, self._limit())
            self.dropped |= dropped
            self._pass.extend(level_of(children))
            if not len(children) or len(self._pass.tree) == self._steps.depth:
                self._end_pass(children)
                self._begin_pass()
                return

    def _limit(self) -> float:
        """Guides are compared without a limit. A window may end as good as it was, and so cross a plateau."""
        violation, cost = self._toolkit.record.score(0)
        if violation or self.kind == _SCAN:
            return math.inf
        return cost * (1 + 1e-6) if self.kind == _WINDOW else cost

    @property
    def _whole_share(self) -> float:
        """The share of the work for passes from the root. Only they can prove anything, so it grows as windows fail."""
        return max(self.idle / (self.idle + 2 * self._steps.depth), _LEAST_WHOLE_SHARE) if self._steps.around else 1

    def _begin_pass(self) -> None:
        toolkit, steps, generator = self._toolkit, self._steps, self._toolkit.generator()
        self._pass, self.dropped, self.began_at = BeamPass(steps, toolkit.meter), False, toolkit.meter.item(SPENT)
        if steps.around and self.generations < len(_WEIGHTS):
            self.kind, self.width = _SCAN, _SCAN_WIDTH
            self.weight = _WEIGHTS.item(self.generations) * 3 ** generator.uniform(-0.5, 0.5)
        elif steps.around and self.all_whole > self._whole_share * self.began_at:
            self.kind, self.width = _WINDOW, min(_WINDOW_WIDTH + self.idle, self._widest)
            self.weight = self.best_weight * generator.lognormal(0, _SPREAD)
            length = int(generator.integers(min(_SHORTEST_WINDOW, steps.depth), steps.depth + 1))
            first = int(generator.integers(steps.depth - length + 1))
            self._pass.follow(steps.around(self.members.solutions[0], first, length))
        else:
            self.kind, self.width = _WHOLE, self._next_width()
            self.weight = self.best_weight * generator.lognormal(0, _SPREAD / 3)

    def _end_pass(self, children: Array) -> None:
        toolkit = self._toolkit
        self.generations, self.idle = self.generations + 1, self.idle + 1
        if len(children):
            found = Population(self._pass.solution(int(children[:, 0].argmin()))[None], np.empty((1, 2)))
            toolkit.evaluate(found)
            if self.kind == _SCAN and found.scores[0, COST] < self.best_scanned:
                self.best_weight, self.best_scanned = self.weight, found.scores.item(0, COST)
            if found.score(0) < self.members.score(0):
                self.idle = 0
                if self.kind != _SCAN:
                    self.best_weight *= (self.weight / self.best_weight) ** _LEARNING
            if found.score(0) <= self.members.score(0):
                self.members.put(0, found.solutions[0], found.score(0))
        if self.kind == _WHOLE:
            self.whole_width, self.last_whole = self.width, toolkit.meter.item(SPENT) - self.began_at
            self.all_whole += self.last_whole
            if self._steps.exact and not self.dropped:
                toolkit.bound = toolkit.record.scores.item(0, COST)

    def _next_width(self) -> int:
        """That of the next pass from the root. The last one is made to fit into the run."""
        toolkit = self._toolkit
        width = math.ceil(self.whole_width * self.growth)
        if (progress := toolkit.progress) and self.last_whole:
            end = _LAST_PASS_ENDS if progress < _LAST_PASS_ENDS - 0.1 else 1
            left = toolkit.meter.item(SPENT) * (end / progress - 1) * self._whole_share
            fitting = self.whole_width * left / self.last_whole
            width = int(fitting) if fitting < width * (1 + self.growth) else width
        return max(min(width, self._widest), _WINDOW_WIDTH if self._steps.around else 1)

    def state(self) -> State:
        """In place of the nodes it has the moves that lead to them. Those share most of their way, and are far less."""
        tree = self._pass.tree
        for depth in range(len(tree) - 1, 0, -1):
            parents = tree[depth][PARENT]
            firsts = np.append(True, parents[1:] != parents[:-1])  # they are sorted
            tree[depth - 1] = np.ascontiguousarray(tree[depth - 1][:, parents[firsts]])
            parents[:] = firsts.cumsum() - 1
        sizes = np.array([level.shape[1] for level in tree], np.int64)
        return super().state() | {"sizes": sizes, "tree": np.hstack([np.zeros((2, 0), np.int32), *tree])}

    def restore(self, state: State) -> None:
        state, self._pass = dict(state), BeamPass(self._steps, self._toolkit.meter)
        for level in np.split(state.pop("tree"), state.pop("sizes").cumsum(), axis=1)[:-1]:
            self._pass.extend(level.copy())
        super().restore(state)
