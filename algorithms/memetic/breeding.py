"""The course of a population that the problem breeds itself, as with edge assembly."""

import numpy as np

from algorithms.population import Population
from algorithms.state import State, Stateful
from algorithms.toolkit import Toolkit
from problems.core.jit.compile import Array
from problems.core.jit.random import fill_order
from problems.core.operators import Breed
from problems.core.scores import COST, Score

_GUESTS = 3
_LAST_CALL = 0.04  # the share of a timed run by which a population is to have converged; guests then join at once
FEWEST = 8  # members
PAIRS_A_STEP = 16  # in a hand. It is fixed, so that the driver can tell the generations from the steps.
_FILLING = 0.3  # the most of its time that a population spends on making its first members
# Edge assembly converges in about so many generations for each node, whatever the size of the population. It is given
# at least the second number more. Generations get cheaper on the way, on average by the third.
_GENERATIONS, _LAST_GENERATIONS, _SAVING = 0.036, 0.003, 0.35
_MEMORY = 0.1  # the share of a run over which its pace is measured


def affordable_members(nodes: int, generation: float, pace: float, progress: float) -> float:
    """How many members have the time to converge. `pace` is the pairs that the whole run would cross at this speed."""
    left = max(_GENERATIONS - generation / nodes, _LAST_GENERATIONS)
    return pace * (1 - _LAST_CALL - progress) / (nodes * left * (1 - _SAVING * left / _GENERATIONS))


class Breeder(Stateful):
    """Good solutions from elsewhere would draw the members together too soon. They wait as guests until those stall.

    In a timed run, only as many members breed as can converge in time at the pace of this machine. They are the first
    `active` rows.
    """

    def __init__(self, toolkit: Toolkit, breed: Breed, members: Population) -> None:
        self._toolkit, self._breed, self._members = toolkit, breed, members
        self.guests = Population.blank(toolkit.space, _GUESTS)
        self.order, self.turn, self.active = np.zeros(members.size, np.int64), 0, members.size
        self.origin = toolkit.progress or 0.0  # a search of a part begins late, and its clock stands still
        self.time_at_restart = 1.0
        self.generation = 0
        self.epoch = np.array([np.nan, np.nan, 0])  # the progress at its start and end, and the pairs crossed in it
        self.pace = np.zeros(2)  # pairs and progress, summed over the epochs with fading weights
        self._changed = True

    def restore(self, state: State) -> None:
        super().restore(state)
        self.note_change()

    def note_change(self) -> None:
        """To be called when anything else has changed a member."""
        self._changed = True

    @property
    def time_left(self) -> float:
        return 1 - ((self._toolkit.progress or 0.0) - self.origin) / max(1 - self.origin, 1e-9)

    @property
    def _breeding(self) -> Population:
        return self._members.rows(slice(self.active))

    def cut_short(self, filled: int) -> bool:
        """Returns whether there is no time for more first members. The other rows then get copies that never breed."""
        if filled < FEWEST or self.time_left >= (1 - _FILLING) * self.time_at_restart:
            return False
        self._members.solutions[filled:], self._members.scores[filled:] = self._members.rows([0])
        self.active, self.turn, self._changed = filled, 0, True
        return True

    def breed(self, idle: int) -> tuple[bool, int]:
        """Crosses some pairs. Returns whether any member has changed, and the number of pairs."""
        toolkit = self._toolkit
        pairs = self._next_pairs(max(int(toolkit.offers.evaluation.per_step / 4), 8))
        members = self._breeding
        costs = members.scores[:, COST].copy()
        self._breed(*members, pairs, toolkit.random, self._changed)
        self._changed = False
        self._time(len(pairs))
        toolkit.note(members, int(members.ranking()[0]))
        gained = bool((members.scores[:, COST] < costs).any())
        stalled = not gained and idle + len(pairs) >= self.active
        return ((stalled or self.time_left < _LAST_CALL) and self._admit_guests()) or gained, len(pairs)

    def breed_hand(self, own: int, size: int) -> None:
        """Crosses the first `own` members in turn, each with any of the first `size`."""
        toolkit, hand = self._toolkit, self._members.rows(slice(size))
        firsts = (self.turn + np.arange(PAIRS_A_STEP)) % own
        mates = (firsts + toolkit.generator().integers(1, size, PAIRS_A_STEP)) % size
        self._breed(*hand, np.column_stack((firsts, mates)), toolkit.random, self._changed)
        self.turn, self._changed = (self.turn + PAIRS_A_STEP) % own, False
        toolkit.note(hand, int(hand.ranking()[0]))

    def _time(self, pairs: int) -> None:
        start, end, crossed = self.epoch
        if (progress := self._toolkit.progress or 0.0) != end:
            if end > start:
                self.pace[:] = self.pace * np.exp((start - end) / _MEMORY) + (crossed, end - start)
            self.epoch[:] = end, progress, 0
        self.epoch[2] += pairs

    def _affordable(self) -> float:
        toolkit, (pairs, progress) = self._toolkit, self.pace
        if not progress:
            return self.active
        return affordable_members(toolkit.space.size, self.generation, pairs / progress, toolkit.progress or 0.0)

    def _next_pairs(self, most: int) -> Array:
        """Parents are neighbours in an order that is shuffled for each pass."""
        if self.turn == 0:
            if self.active > 1.1 * max(self._affordable(), FEWEST):  # in steps, since its tables must be made anew
                members = self._breeding
                members.solutions[:], members.scores[:] = members.rows(members.ranking())
                self.active, self._changed = int(self.active / 1.1), True
            self.generation += 1
            fill_order(self._toolkit.random, self.order[: self.active])
        turns = np.arange(self.turn, min(self.turn + most, self.active))
        self.turn = (self.turn + len(turns)) % self.active
        return np.column_stack((self.order[turns], self.order[(turns + 1) % self.active]))

    def welcome(self, solution: Array, score: Score) -> bool:
        """Returns whether the solution has become a guest."""
        worst = int(self.guests.ranking()[-1])
        known = (self.guests.scores == score).all(axis=1).any() or score == self._members.score(self._best)
        if new := not known and score < self.guests.score(worst):
            self.guests.put(worst, solution, score)
        return new

    @property
    def _best(self) -> int:
        return int(self._members.ranking()[0])

    def _admit_guests(self) -> bool:
        """They replace the worst of the members that breed, but never the best."""
        waiting = [row for row in self.guests.ranking() if np.isfinite(self.guests.scores[row]).all()]
        for guest, row in zip(waiting, self._breeding.ranking()[:0:-1]):
            self._members.put(row, self.guests.solutions[guest], self.guests.score(guest))
            self._changed = True
        self.guests.scores[:] = np.inf
        return self._changed

    @property
    def may_restart(self) -> bool:
        """Whether a new population would have at least half the time that this one took."""
        return 2 * self.time_left >= self.time_at_restart - self.time_left

    def restart(self) -> None:
        """The best member will be a guest of the next population."""
        self.guests.put(0, self._members.solutions[self._best], self._members.score(self._best))
        self.time_at_restart, self.turn, self.generation, self.active = self.time_left, 0, 0, self._members.size
        self.epoch[:2] = np.nan  # the time for new members is no part of the pace
