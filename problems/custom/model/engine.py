"""What an engine does, and the moves contract on top of that.

An engine holds one solution of a model, and changes it by random moves that score only the pieces which they touch.
There is one for lists, and one for variables. A move is made in place by `propose`, and ended by `keep` or `drop`.
"""

import inspect
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numba import types

from problems.core.jit.bundle import Bundle, method_address, method_call
from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, roulette
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.scores import SPENT, Score, score_solution
from problems.custom.model.scoreboard import STRICT, Scoreboard, recount, rescale, score_of


@dataclass(frozen=True, eq=False)
class Engine(Bundle):
    """Kernels call its methods by address, so that each search is compiled once for both engines, and without them."""

    board: Scoreboard
    addresses: Array  # of `own`, and then of each method
    own: Any = field(repr=False)  # the bundle that the methods get


_SIGNATURES: dict[str, Any] = {}
_VECTOR, _RANDOM = types.int64[::1], types.uint64[::1]


def _method(name: str, signature: Any) -> Any:
    _SIGNATURES[name] = signature
    number, call = len(_SIGNATURES), method_call(signature)

    def method(engine: Engine, *arguments: Any) -> Any:
        return call(engine.addresses[number], engine.addresses[0], arguments)

    method.__name__ = name
    return inline(method)


# Takes in a solution, and scores all its pieces.
load = _method("load", types.none(_VECTOR))
# Writes the solution out. While a move is open, it may write only what that has changed.
save = _method("save", types.none(_VECTOR))
# Changes any vector of the space into one that keeps the pins and pairs.
conform = _method("conform", types.none(_VECTOR))
# propose(engine, kind, aimed, limit, random) makes a random move of a kind, at a broken rule if `aimed`. It returns the
# rise in worth, or infinity if the move changes nothing, is not valid, or is likely to rise by more than `limit`.
propose = _method("propose", types.float64(types.int64, types.boolean, types.float64, _RANDOM))
# Brings the scoreboard up to date with the pieces that the move has touched.
store = _method("store", types.none())
undo = _method("undo", types.none())
# Forgets what the move has touched. It is told whether the move is kept.
finish = _method("finish", types.none(types.boolean))
# Updates whatever the engine has derived from the worth of pieces.
reprice = _method("reprice", types.none())
# The tabu attributes of the move that has been proposed.
attributes = _method("attributes", types.UniTuple(types.int64, 4)())


def new_engine(own: Any) -> Engine:
    """The methods are the kernels of these names in the module that defines the class of `own`."""
    module = inspect.getmodule(own)
    methods = [method_address(getattr(module, name), own, signature) for name, signature in _SIGNATURES.items()]
    return Engine(own.board, np.array([own.address, *methods]), own)


@inline
def keep(engine: Engine) -> None:
    store(engine)
    finish(engine, True)


@inline
def drop(engine: Engine) -> None:
    undo(engine)
    finish(engine, False)


@routine
def drop_stored(engine: Engine, before: Score) -> None:
    """Drops a move that is already on the scoreboard, and leaves no rounding error behind."""
    undo(engine)
    store(engine)
    finish(engine, False)
    totals = engine.board.totals[0]
    totals.violation, totals.cost, totals.inexact = before[0], before[1], 0


class ModelMoves(NamedTuple):
    """A model as the general searches see it. A move is the seed from which the engine draws it."""

    engine: Engine
    shares: Array  # of the kinds of move
    terms: float  # the work of a full evaluation
    meter: Array
    random: Array  # workspace


@inline
def charge(moves: ModelMoves) -> None:
    totals = moves.engine.board.totals[0]
    moves.meter[SPENT] += totals.work / moves.terms
    totals.work = 0


@routine
def start_strictly(engine: Engine, solution: Array) -> None:
    board = engine.board
    board.prices[:], board.learnt[:] = STRICT, 0
    load(engine, solution)
    rescale(board)
    recount(board)
    reprice(engine)
    board.totals[0].work, board.totals[0].learning = 0, 0


@routine
def _replay(moves: ModelMoves, move: Move) -> bool:
    """Makes the move, unless it is void."""
    moves.random[0] = move[1]
    moves.engine.board.totals[0].work += 20
    made = propose(moves.engine, move[0], False, math.inf, moves.random) < math.inf
    if not made:
        drop(moves.engine)
    return made


@implements(score_solution, ModelMoves)
def score_whole(moves: ModelMoves, solution: Array) -> Score:
    start_strictly(moves.engine, solution)
    return score_of(moves.engine.board)


@implements(contract.begin, ModelMoves)
def begin(moves: ModelMoves, solution: Array, settled: bool) -> None:
    start_strictly(moves.engine, solution)
    moves.meter[SPENT] += 1


@implements(contract.sample_move, ModelMoves)
def sample_move(moves: ModelMoves, solution: Array, random: Array) -> Move:
    return roulette(random, moves.shares, 0.0), below(random, 1 << 62), 0


@implements(contract.score_move, ModelMoves)
def score_move(moves: ModelMoves, solution: Array, score: Score, move: Move) -> Score:
    engine, before = moves.engine, score_of(moves.engine.board)
    if _replay(moves, move):
        store(engine)
        score = score_of(engine.board)
        drop_stored(engine, before)
    charge(moves)
    return score


@implements(contract.apply_move, ModelMoves)
def apply_move(moves: ModelMoves, solution: Array, move: Move) -> None:
    if _replay(moves, move):
        save(moves.engine, solution)
        keep(moves.engine)
    charge(moves)


@implements(contract.move_attributes, ModelMoves)
def move_attributes(moves: ModelMoves, solution: Array, move: Move) -> Attributes:
    found = (0, 0, 0, 0)
    if _replay(moves, move):
        found = attributes(moves.engine)
        drop(moves.engine)
    charge(moves)
    return found


@kernel
def repair(moves: ModelMoves, solutions: Array, random: Array) -> None:
    for row in range(len(solutions)):
        conform(moves.engine, solutions[row])


@kernel
def mutate(moves: ModelMoves, solution: Array, random: Array) -> None:
    conform(moves.engine, solution)
    contract.begin(moves, solution, True)
    for _ in range(1 + below(random, 3)):
        contract.apply_move(moves, solution, contract.sample_move(moves, solution, random))


def model_moves(own: Any, shares: Array, size: int, meter: Array) -> ModelMoves:
    """A full evaluation scores every piece of a solution with `size` elements."""
    terms, pieces = own.board.terms, own.board.pieces
    values = np.maximum(np.bincount(pieces["term"], pieces["size"], len(terms)), size)
    work = float(terms["count"] @ (terms["call_work"] + 4) + values @ terms["item_work"])
    return ModelMoves(new_engine(own), shares, work, meter, np.zeros(1, np.uint64))
