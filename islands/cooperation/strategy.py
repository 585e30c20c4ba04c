"""The contract of a cooperation strategy: it turns the islands' reports into their next orders."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from algorithms.population import Population
from algorithms.state import Stateful
from problems.core.jit.compile import Array
from problems.core.spaces.basic import Space

COLD = 0.9  # from this progress on, the search of a part hands back its best solution, and not its current one


class Migrant(NamedTuple):
    """A solution that an island has evaluated.

    Attributes:
        source: The island that it comes from.
        solution: Its vector, which is read-only.
        score: The violation, then the cost to be minimised, or a cost for each objective. The smaller is the better.
    """

    source: int
    solution: Array
    score: Any


class PartReport(NamedTuple):
    """How far an island has come in a part of the problem."""

    lifted: Migrant  # its answer, as a whole solution in the space's compact type
    gain: float  # on the solution that it began with
    done: bool  # whether a new part would now pay more than going on


class EpochReport(NamedTuple):
    """What a strategy learns of an island at the end of an epoch. A replay gives it the same values.

    Attributes:
        island: The island's number, from 0.
        epoch: The epoch's number, from 0.
        emigrants: The `Migrant`s that the `select` option has chosen, up to the number in the `migrants` option.
        evaluations: Those that this island has made in the whole run so far.
        budget_used: The share of the budget that is spent, from 0 to 1.
        diversity: The mean distance between the island's solutions, from 0 to 1.
        steps: Those that its algorithm has made in the whole run so far.
        progress: The same as `budget_used` in a run that only time limits, and otherwise None.
        part: Serves the built-in strategies, and is None for your own.
    """

    island: int
    epoch: int
    emigrants: list[Migrant]
    evaluations: float
    budget_used: float
    diversity: float
    steps: int = 0
    progress: float | None = None
    part: PartReport | None = None


class Task(NamedTuple):
    """What an island is to do in a round. It is stored, so all fields are arrays."""

    stage: Array  # its number in `RunConfig.stages`
    # To merge: the solutions, best first. To divide: the solution, and perhaps another to use if that is worse.
    # To pool: the new members.
    solutions: Array
    scores: Array = np.zeros((0, 2))  # those of the solutions; a part needs none
    region: Array = np.ones(1, bool)  # see `Decomposition.part`; a single value stands for all
    progress: Array = np.array(np.inf)  # which a part's algorithm is told in place of the run's progress
    kick_heat: Array = np.array(0.0)  # by which the temperature of iterated local search is multiplied
    members: Array = np.array(0)  # the size of a part's population, if it is not the algorithm's own
    own: Array = np.array(0)  # how many of a hand's first solutions the island is to improve; the others are mates


class Archipelago(Protocol):
    """The run, as far as a strategy may see and steer it."""

    count: int
    space: Space

    def best_of(self, island: int) -> Migrant | None: ...

    def neighbours(self, island: int, epoch: int) -> list[int]: ...

    def generator(self) -> np.random.Generator: ...

    def send(self, migrants: Iterable[Migrant], to: int) -> None: ...

    def suggest(self, solution: ArrayLike, to: int) -> None: ...

    def members_of(self, island: int) -> Population: ...

    def assign(self, task: Task, to: int) -> None: ...


class Cooperation(Stateful, ABC):
    """Decides who sends what to whom, and when. Subclass it, write `decide`, and pass it as `cooperation=`.

    Keep all state in public attributes that are arrays or numbers, and take all randomness from `generator`.
    A run with the strategy then repeats, resumes, replays and survives a lost node with no further code.
    Options are declared as for an algorithm, with `islands.Parameter`.
    """

    _run: Archipelago
    _migrates = True  # whether islands are to put emigrants in their reports

    def __init__(self, **parameters: Any) -> None:
        vars(self).update(parameters)

    def start(self) -> None:
        """Sets up the state, before the first epoch. By then `count` and `space` are known."""

    @abstractmethod
    def decide(self, reports: list[EpochReport]) -> None:
        """Gives orders, with `send` and `suggest`, which each island carries out as its next epoch begins.

        It gets a report from each island that has just ended an epoch: from all of them, or with
        `migration="async"` from one. A report has `island`, `epoch`, `emigrants`, `evaluations`, `budget_used`
        and `diversity`.
        """

    @property
    def count(self) -> int:
        """The number of islands."""
        return self._run.count

    @property
    def space(self) -> Space:
        """The problem's space, with `size`, `low` and `high`."""
        return self._run.space

    def best_of(self, island: int) -> Migrant | None:
        """The island's best so far, with `solution`, `score` and `source`. A smaller score is better.

        None if it has none yet, or if the problem has several objectives.
        """
        return self._run.best_of(island)

    def neighbours(self, island: int, epoch: int) -> list[int]:
        """The islands that this one sends to in this epoch, according to the run's `topology`."""
        return self._run.neighbours(island, epoch)

    def generator(self) -> np.random.Generator:
        """A NumPy generator from the strategy's own stream. Ask for a new one in each call of `decide`."""
        return self._run.generator()

    def send(self, migrants: Iterable[Migrant], to: int) -> None:
        """Offers an island solutions from reports or from `best_of`. The run's `replace` decides whom they replace."""
        self._run.send(migrants, to)

    def suggest(self, solution: ArrayLike, to: int) -> None:
        """Has an island evaluate any point of the space, and take it in place of a worse solution."""
        self._run.suggest(solution, to)
