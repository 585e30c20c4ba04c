"""Tabu search, with iterated diversification by frequency."""

from typing import Any, NamedTuple

import numpy as np

from algorithms.parameters import Parameter
from algorithms.state import State
from algorithms.toolkit import Toolkit
from algorithms.trajectory.trajectory import Trajectory
from algorithms.trajectory.walker import UNLIMITED, Walker, keep_best
from problems.core.jit.compile import Array, copy, inline, kernel
from problems.core.jit.random import below
from problems.core.moves import contract
from problems.core.moves.contract import NO_MOVE, Move, TabuList
from problems.core.scores import SPENT, Score, score_at, set_score
from problems.core.walk import BEST, CURRENT, IDLE, LEFT, PATIENCE, Walk

# The entries of `TabuMemory.counters`: the iteration, and the diversifying moves that are still to be made.
_ITERATION, _KICKS = 0, 1
_KICK_SAMPLE = 4  # a diversifying move is the one with the least used attributes among this many random moves
_MOST_FOR_TIES = 2000  # variables; with more, copying a solution takes longer than a move


class TabuMemory(NamedTuple):
    """The short-term and long-term memory. Attributes are mapped to slots by their low bits."""

    until: Array  # for each slot, the last iteration in which its attribute may not be brought back
    uses: Array  # for each slot, how often its attribute has been brought in
    counters: Array


class TabuWalker(Walker):
    """Tabu search for at most `moves` iterations, or until `stall` of them in a row have found no new best."""

    def __init__(self, toolkit: Toolkit, moves: int, tenure: int = 0, sample: int = 0, stall: int = UNLIMITED) -> None:
        super().__init__(toolkit, moves)
        offers, size = toolkit.offers, toolkit.space.size
        self._patience = stall
        self._settings = (
            tenure or offers.neighbourhood.tenure or max(size // 8, 2),
            sample or min(max(offers.neighbourhood.size // 8, 16), 128 if offers.evaluation.terms == np.inf else 1024),
        )
        slots = 1 << min(max(size * size - 1, 4095).bit_length(), 16)  # beyond this, attributes share slots
        self.memory = TabuMemory(np.zeros(slots, np.int64), np.zeros(slots, np.int64), np.zeros(2, np.int64))

    def start(self, solution: Array, score: Score, kicks: int = 0) -> None:
        super().start(solution, score)
        self.memory.counters[_ITERATION] += 2 * self._settings[0] + 1  # everything forbidden expires
        self.memory.counters[_KICKS] = kicks
        if kicks:
            self.walk.scores[BEST] = np.inf  # the phase's best must be one that it finds, not the point it started from

    def state(self) -> State:
        """The memory is most of an island's state. What has expired is left out, and so are unused counts."""
        state, (until, uses, counters) = super().state(), self.memory
        state["forbidden"] = np.flatnonzero(until > counters[_ITERATION])
        state["memory.until"] = until[state["forbidden"]]
        state["memory.uses"] = uses if self._patience < UNLIMITED else np.array(0)
        return state

    def restore(self, state: State) -> None:
        state, until = dict(state), np.zeros_like(self.memory.until)
        until[state.pop("forbidden")] = state["memory.until"]
        super().restore(state | {"memory.until": until})

    def _advance(self, allowance: float) -> bool:
        moves, random = self._toolkit.offers.neighbourhood.moves, self._toolkit.random
        return _search(moves, self.walk, self.memory, self._settings, random, allowance)


class TabuSearch(Trajectory):
    """Tabu search. A better migrant becomes the point from which it goes on.

    It makes the best move that does not bring back recently removed attributes. A forbidden move is allowed if it beats
    the best solution of the phase. When a phase stalls, the next one starts from the best solution, with a few moves
    towards rarely used attributes.
    """

    tenure = Parameter(0, "mean iterations for which an attribute is forbidden; 0 suits the problem", low=0, high=10**9)
    sample = Parameter(0, "moves looked at per iteration if not all can be; 0 suits the problem", low=0, high=10**6)
    stall = Parameter(20, "iterations per variable without a gain that end a phase", low=1, high=10**9)
    kick = Parameter(0, "mean diversifying moves between phases; 0 suits the problem", low=0, high=10**6)
    walker: TabuWalker

    def new_walker(self) -> TabuWalker:
        return TabuWalker(self._toolkit, UNLIMITED, self.tenure, self.sample, self.stall * self._toolkit.space.size)

    def next_phase(self) -> None:
        kicks = 1 + int((self.kick or self._toolkit.offers.neighbourhood.kick) * (0.5 + self._toolkit.uniform()))
        self.walker.start(self.members.solutions[0], self.members.score(0), kicks)


@kernel
def _search(
    moves: Any, walk: Walk, memory: TabuMemory, settings: tuple[int, int], random: Array, allowance: float
) -> bool:
    solution, counters, (tenure, sample) = walk.solutions[CURRENT], walk.counters, settings
    contract.begin(moves, solution, True)
    limit, mask = moves.meter[SPENT] + allowance, len(memory.until) - 1
    while counters[LEFT] > 0 and counters[IDLE] < counters[PATIENCE]:
        memory.counters[_ITERATION] += 1
        iteration, score = memory.counters[_ITERATION], score_at(walk.scores, CURRENT)
        kicked = memory.counters[_KICKS] > 0
        if kicked:
            memory.counters[_KICKS] -= 1
            move = _rare_move(moves, solution, memory.uses, random)
            after = contract.score_move(moves, solution, score, move)
        else:
            tabu = TabuList(memory.until, iteration, score_at(walk.scores, BEST), sample)
            move, after = contract.best_move(moves, solution, score, tabu, random)
        if move != NO_MOVE:
            attributes = contract.move_attributes(moves, solution, move)
            earliest = iteration + 1 + contract.extra_tenure(moves, counters[IDLE])
            for index in range(2):
                memory.uses[attributes[index] & mask] += 1
                memory.until[attributes[index + 2] & mask] = earliest + below(random, 2 * tenure)
            contract.apply_move(moves, solution, move)
            set_score(walk.scores, CURRENT, after)
        if len(solution) <= _MOST_FOR_TIES and after == score_at(walk.scores, BEST):
            copy(solution, walk.solutions[BEST])  # the last of equals is farthest from the start
        counters[LEFT] -= 1
        counters[IDLE] = 0 if memory.counters[_KICKS] > 0 or keep_best(walk) else counters[IDLE] + 1
        if moves.meter[SPENT] >= limit:
            return False
    return True


@inline
def _rare_move(moves: Any, solution: Array, uses: Array, random: Array) -> Move:
    chosen, fewest = NO_MOVE, UNLIMITED
    for _ in range(_KICK_SAMPLE):
        move = contract.sample_move(moves, solution, random)
        attributes = contract.move_attributes(moves, solution, move)
        count = uses[attributes[0] & (len(uses) - 1)] + uses[attributes[1] & (len(uses) - 1)]
        if count < fewest:
            chosen, fewest = move, count
    return chosen
