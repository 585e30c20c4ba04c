"""A copy of an island's state. Only this package knows its keys."""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.noise.toolkit import CONTEST, ERROR, SAMPLES
from algorithms.population import Population
from algorithms.state import State
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, Score

# The parts that any release can go on from, by their names in a checkpoint.
_PORTABLE = {
    "steps": "steps",
    "meter": "toolkit.meter",
    "best.solutions": "toolkit.record.solutions",
    "best.scores": "toolkit.record.scores",
    "population.solutions": "algorithm.members.solutions",
    "population.scores": "algorithm.members.scores",
    "front.solutions": "toolkit.archive.solutions",  # with several objectives
    "front.scores": "toolkit.archive.scores",
    "champion.solutions": "toolkit.champion.solutions",  # under noise
    "champion.scores": "toolkit.champion.scores",
    "champion.estimate": "toolkit.estimate",
    "measured.solutions": "toolkit.measured.solutions",  # under noise with several objectives
    "measured.scores": "toolkit.measured.scores",
    "resampling": "toolkit.standing",
}
# What the driver reads in every epoch: the island's answer so far, and some counts.
_BRIEF = ("repeats", "residents", "toolkit.bound", "toolkit.estimate")
_BRIEF_POPULATIONS = ("toolkit.record.", "toolkit.champion.", "toolkit.archive.", "toolkit.measured.")


class Champion(NamedTuple):
    """The best solution under noise."""

    score: Score = FAILED
    solution: Array | None = None
    error: float = math.inf  # the standard error of its mean cost; infinite if there has been no contest
    samples: int = 0  # the number of calls in that mean
    contest: Score = FAILED  # the score with which it won. Unlike the final one, that may be used to choose by.

    @property
    def trusted_error(self) -> float:
        """The error, or infinity if it comes from too few calls to test anything by."""
        return self.error if self.samples >= 10 else math.inf


class Snapshot(dict[str, Array]):
    """Solutions are in the space's compact type."""

    shelved: Any = None  # set if this is only a brief. It tells the backend where the whole is.

    def brief(self, shelved: Any, with_residents: bool) -> "Snapshot":
        brief = Snapshot({key: array for key, array in self.items() if key.startswith(_BRIEF + _BRIEF_POPULATIONS)})
        if with_residents:
            brief["algorithm.members.solutions"], brief["algorithm.members.scores"] = self.residents
        brief.shelved = shelved
        return brief

    def complete(self, whole: "Snapshot") -> None:
        self.update(whole)
        self.shelved = None

    @classmethod
    def from_portable(cls, stored: State) -> "Snapshot":
        counts = {"residents": np.array(len(stored["population.scores"])), "repeats": np.array(0)}
        return cls(counts | {key: stored[name] for name, key in _PORTABLE.items() if name in stored})

    def portable(self) -> State:
        stored = {name: self[key] for name, key in _PORTABLE.items() if key in self}
        return stored | {"population.solutions": self.residents.solutions, "population.scores": self.residents.scores}

    def _population(self, name: str) -> Population:
        return Population(self[f"{name}.solutions"], self[f"{name}.scores"])

    @property
    def record(self) -> Population:
        """One row, for the solution with the best score so far."""
        return self._population("toolkit.record")

    @property
    def has_residents(self) -> bool:
        return "algorithm.members.scores" in self

    @property
    def residents(self) -> Population:
        """Those of the island's own algorithm. A brief may have none."""
        if not self.has_residents:
            return self.record.rows([])
        (solutions, scores), count = self._population("algorithm.members"), int(self["residents"])
        return Population(solutions[:count], scores[:count])

    @property
    def champion(self) -> Champion:
        """Under noise, the winner of the last contest, or before the first one the record."""
        held, estimate = self._population("toolkit.champion"), self["toolkit.estimate"]
        contest = held.score(0)[0], estimate.item(CONTEST)
        best = held if held.score(0) < FAILED else self.record
        return Champion(best.score(0), best.solutions[0], estimate.item(ERROR), int(estimate[SAMPLES]), contest)

    @property
    def archive(self) -> Population:
        """With several objectives, the island's front."""
        return self._population("toolkit.archive")

    @property
    def measured(self) -> Population:
        """With several objectives, the front of means from fresh calls. It is empty without noise, and at first."""
        return self._population("toolkit.measured") if "toolkit.measured.scores" in self else self.archive.rows([])

    @property
    def bound(self) -> float:
        """A cost that the island has proved no feasible solution to be below."""
        return float(self.get("toolkit.bound", -math.inf))

    @property
    def repeats(self) -> int:
        """The evaluations that were looked up, and needed no call."""
        return int(self["repeats"])
