"""All that a run knows when searchers choose its points. It follows from the trials, so they are its checkpoint."""

import math
from collections import deque

import numpy as np

from algorithms.surrogate.study import Study
from islands.config.plan import Plan
from islands.driver.ledger import Ledger
from islands.island.messages import Call
from problems.core.jit.compile import Array
from problems.core.noise import SEEDS
from problems.core.outcomes import without_nan
from problems.core.scores import Outcome
from problems.core.trials import EARLIER, OK, Trial

START, CONTEST, ESTIMATE = "start", "contest", "estimate"  # in place of a searcher
# Under noise, a few finalists are called afresh after the first share of the budget, and the winner after the second.
_CONTEST_FROM, _ESTIMATE_FROM = 0.8, 0.9
_FINALISTS, _MOST_POINTS, _FEWEST_SAMPLES = 3, 50, 4


class TrialState:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan, self.ledger = plan, ledger
        self.seconds = max((trial.ended for trial in ledger.trials), default=0.0)
        self.warnings: list[str] = []
        self.nodes, self.recoveries = [""] * len(plan.team), [0] * len(plan.team)
        self.trials: list[Trial] = []  # in the order in which the searchers learnt of them
        self.best: Trial | None = None  # by its one call
        self._study = Study(plan.problem, plan.searchers, plan.settings.seed, len(plan.team))
        self._seeds = np.random.default_rng([plan.settings.seed, len(ledger.trials)])
        self._finalists: deque[Array] = deque()
        self._champion: Array | None = None
        for trial in ledger.trials:
            self.learn(trial)
        starts = map(plan.problem.vector, plan.settings.start or [])
        self._starts = deque(filter(self._study.reserve, starts))

    def learn(self, trial: Trial) -> None:
        self.trials.append(trial)
        if trial.algorithm != ESTIMATE or trial.island == EARLIER:  # nothing may be chosen by an estimate's calls
            self._study.tell(trial)
        if score_of(trial) < (score_of(self.best) if self.best else (math.inf, math.inf)):
            self.best = trial

    def next_call(self, progress: float) -> Call | None:
        """None if every solution has been tried. `progress` is the share of the budget that is spent."""
        noisy = self.plan.problem.noisy
        final = self._final(progress) if noisy and progress >= _CONTEST_FROM else None
        if not (chosen := final or ((self._starts.popleft(), START) if self._starts else self._study.ask(progress))):
            return None
        solution, algorithm = chosen
        return Call(solution, float(self._seeds.integers(1, SEEDS)) if noisy else 0.0, algorithm)

    def _final(self, progress: float) -> tuple[Array, str] | None:
        several = bool(self.plan.problem.objectives)
        if not self._finalists:
            left = (self.plan.settings.evaluations or len(self.trials) / progress) * (1 - _CONTEST_FROM)
            count = min(max(int(left) // _FEWEST_SAMPLES, 1), _MOST_POINTS if several else _FINALISTS)
            self._finalists += self._study.finalists(count)
        if not self._finalists:
            return None
        self._finalists.rotate(-1)
        if several or progress < _ESTIMATE_FROM:
            return self._finalists[-1], ESTIMATE if several else CONTEST
        if self._champion is None:
            means = [(np.mean(outcomes, axis=0).tolist(), solution) for solution, outcomes in self.samples(CONTEST)]
            self._champion = min(means, key=lambda each: each[0])[1] if means else self._finalists[0]
        return self._champion, ESTIMATE

    def samples(self, purpose: str) -> list[tuple[Array, list[Outcome]]]:
        """Each solution that had calls for this purpose, with their outcomes. The one called last comes last."""
        groups: dict[bytes, tuple[Array, list[Outcome]]] = {}
        for trial in self.trials:
            if trial.algorithm == purpose and trial.status == OK and trial.island != EARLIER:
                key = self.plan.problem.space.identity(trial.solution)
                groups[key] = groups.pop(key, (trial.solution, []))
                groups[key][1].append(trial.outcome)
        return list(groups.values())


def score_of(trial: Trial) -> Outcome:
    return without_nan(trial.outcome)
