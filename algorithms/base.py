"""The algorithm contract."""

from abc import ABC, abstractmethod
from typing import Any

from algorithms.population import Population
from algorithms.state import Stateful
from algorithms.toolkit import Toolkit
from problems.core.jit.compile import Array
from problems.core.scores import Score
from problems.core.spaces.basic import Space


class Algorithm(Stateful, ABC):
    """How one island searches.

    `start` allocates `members` and any other state, as public attributes that are arrays, numbers or
    populations. All randomness comes from `toolkit`. The island then repeats, resumes and recovers exactly.
    """

    members: Population

    def __init__(self, toolkit: Toolkit, **parameters: Any) -> None:
        self._toolkit = toolkit
        vars(self).update(parameters)
        self.start()

    @property
    def toolkit(self) -> Toolkit:
        return self._toolkit

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        """Raises an InputError, before the run starts, if these parameters cannot work on this space."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def step(self) -> None:
        """A short piece of search, such as one generation. Limits are checked between steps."""

    def residents(self) -> Population:
        """The leading members that may emigrate, or be replaced by migrants."""
        return self.members

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        """Takes a migrant in place of the worse resident in `row`, None if there is none. Says if it was used."""
        if row is not None:
            self.members.put(row, solution, score)
        return row is not None

    def settle(self, solution: Array, score: Any) -> None:
        """Takes a solution to start from, in a free place or else in that of a worse resident."""
        residents, row = self.residents(), None
        if residents.size == self.members.size and score < residents.score(worst := int(residents.ranking()[-1])):
            row = worst
        self.receive(solution, score, row)

    def reassess(self) -> None:
        """Under noise, replaces the scores that it holds by fresh ones, so that no lucky draw rules for ever."""
        self._toolkit.evaluate(self.residents())
