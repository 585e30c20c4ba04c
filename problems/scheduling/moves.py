"""Moves in a flow shop: insertion, NEH, and the destruction and construction of iterated greedy."""

import math
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, implements, kernel, routine
from problems.core.jit.random import below, other_than, random_order, uniform
from problems.core.jit.simd import WIDTH, padded
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.moves.sequences import insert, swap
from problems.core.scores import COST, SPENT, Score
from problems.core.walk import CURRENT, IDLE, Walk
from problems.scheduling.insertion import (
    PLACE,
    SPAN,
    TARGET,
    best_place,
    best_places,
    cost_after,
    fill_tables,
)

# The most elementary steps that NEH may take. Beyond that it would run for seconds, so its insertions are skipped.
_LARGEST_NEH = 5e8


class ShopMoves(NamedTuple):
    times: Array  # a row per job and a column per machine
    flow_time: bool  # whether the objective is the total flow time instead of the makespan
    ceiling: float  # above every makespan
    tolerance: float  # gains below this are rounding errors
    meter: Array
    heads: Array  # row k: when each machine finishes the first k jobs
    tails: Array  # row k: the time that the jobs from k on need, from each machine to the end
    row: Array  # workspace: a completion time per machine
    tables_valid: Array  # a single flag: whether `heads` and `tails` are up to date for the current order
    sources: Array  # all places in random order; descent takes jobs from them in turn
    batch: Array  # the input and output of `best_places`
    # Workspace of `best_places`, with a SIMD vector per machine: the times of the jobs being moved, the current row of
    # heads, and all rows of tails.
    lane_times: Array
    lane_heads: Array
    lane_tails: Array


def shop_moves(times: Array, flow_time: bool, meter: Array) -> ShopMoves:
    (jobs, machines), dtype = times.shape, times.dtype
    total = float(times.sum())
    return ShopMoves(
        times,
        flow_time,
        ceiling=total + jobs + 1,
        tolerance=1e-12 * total * jobs if dtype.kind == "f" else 0.0,
        meter=meter,
        heads=np.zeros((jobs + 1, machines), dtype),
        tails=np.zeros((jobs + 1, machines), dtype),
        row=np.zeros(machines, dtype),
        tables_valid=np.zeros(1, np.bool_),
        sources=np.zeros(jobs, np.int64),
        batch=padded((3, WIDTH), dtype),
        lane_times=padded((machines * WIDTH,), dtype),
        lane_heads=padded((machines * WIDTH,), dtype),
        lane_tails=padded((jobs, machines * WIDTH), dtype),
    )


@implements(contract.begin, ShopMoves)
def begin(shop: ShopMoves, order: Array, settled: bool) -> None:
    shop.tables_valid[0] = False


@implements(contract.sample_move, ShopMoves)
def sample_move(shop: ShopMoves, order: Array, random: Array) -> Move:
    source = below(random, len(order))
    return source, other_than(random, len(order), source), 0


@implements(contract.score_move, ShopMoves)
def score_move(shop: ShopMoves, order: Array, score: Score, move: Move) -> Score:
    if not shop.tables_valid[0]:
        fill_tables(shop, order)
        shop.tables_valid[0] = True
    return 0.0, cost_after(shop, order, score[1], move[0], move[1])


@implements(contract.apply_move, ShopMoves)
def apply_move(shop: ShopMoves, order: Array, move: Move) -> None:
    insert(order, move[0], move[1])
    shop.tables_valid[0] = False


@implements(contract.move_attributes, ShopMoves)
def move_attributes(shop: ShopMoves, order: Array, move: Move) -> Attributes:
    gained, lost = order[move[0]] * len(order) + move[1], order[move[0]] * len(order) + move[0]
    return gained, gained, lost, lost


@routine
def _reinsert(shop: ShopMoves, order: Array, kept: int, random: Array) -> float:
    """Puts the jobs after the first `kept`, one by one, where they cost least. Returns the final cost."""
    cost = 0.0
    for index in range(kept, len(order)):
        place, cost = best_place(shop, order[:index], order[index], random)
        insert(order, index, place)
    shop.tables_valid[0] = False
    return cost


@implements(contract.perturb, ShopMoves)
def perturb(shop: ShopMoves, order: Array, score: Score, strength: int, random: Array) -> Score:
    """Removes random jobs and reinserts each at its best place, as in iterated greedy (Ruiz and Stützle, 2007)."""
    kept = max(len(order) - strength, 0)
    for last in range(len(order) - 1, kept - 1, -1):
        insert(order, below(random, last + 1), last)
    return 0.0, _reinsert(shop, order, kept, random)


@implements(contract.descend, ShopMoves)
def descend(shop: ShopMoves, walk: Walk, random: Array, limit: float) -> bool:
    """Moves jobs to their best places, until the number of tries in a row without a gain reaches the number of jobs."""
    order, counters, size = walk.solutions[CURRENT], walk.counters, len(shop.sources)
    random_order(random, shop.sources)
    shop.tables_valid[0], turn = False, 0
    while counters[IDLE] < size:
        before = walk.scores[CURRENT, COST]
        if shop.flow_time:
            insert(order, shop.sources[turn % size], size - 1)
            after, tried = _reinsert(shop, order, size - 1, random), 1
        else:
            after, tried = _best_of_batch(shop, order, before, turn, random), WIDTH
        turn += tried
        walk.scores[CURRENT, COST] = after
        counters[IDLE] = 0 if after < before - shop.tolerance else counters[IDLE] + tried
        if shop.meter[SPENT] >= limit:
            return False
    return True


@routine
def _best_of_batch(shop: ShopMoves, order: Array, cost: float, turn: int, random: Array) -> float:
    """Tries the next WIDTH jobs, makes the best move unless it is worse, and returns the makespan.

    Moves that keep the makespan are made too, because the search must cross wide plateaus.
    """
    batch, best = shop.batch, 0
    for lane in range(WIDTH):
        batch[PLACE, lane] = shop.sources[(turn + lane) % len(order)]
    best_places(shop, order, below(random, len(order)))
    for lane in range(1, WIDTH):
        if batch[SPAN, lane] < batch[SPAN, best]:
            best = lane
    if batch[SPAN, best] > cost:
        return cost
    insert(order, int(batch[PLACE, best]), int(batch[TARGET, best]))
    return float(batch[SPAN, best])


@kernel
def neh_order(shop: ShopMoves, priority: Array, order: Array, random: Array) -> None:
    """The heuristic of Nawaz, Enscore and Ham (1983), with jobs of like priority shuffled for variety."""
    size = len(order)
    for index in range(size):
        order[index] = priority[index]
        swap(order, index, max(index - int(uniform(random) * math.sqrt(size)), 0))
    if float(size) ** (3 if shop.flow_time else 2) * shop.times.shape[1] < _LARGEST_NEH:
        _reinsert(shop, order, 1, random)
