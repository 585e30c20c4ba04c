"""The contract between a problem's moves and the single-solution searches.

`moves` is a named tuple with the instance, a workspace and a `meter`. Its class selects the body of each
operation below. Four are needed: `sample_move`, `score_move`, `apply_move` and `move_attributes`. The rest
have defaults. The workspace is never stored: `begin` must be able to rebuild it from a solution.
"""

from typing import Any, NamedTuple

from problems.core.jit.compile import Array, inline, operation
from problems.core.scores import FAILED, SPENT, Score, better, score_at, set_score
from problems.core.walk import CURRENT, IDLE, LEFT, PATIENCE, Walk

Move = tuple[int, int, int]  # its meaning is the problem's own
NO_MOVE = (-1, -1, -1)
# What tabu search remembers of a move: two features that it brings into the solution, then two that it takes out. A
# feature, such as an edge or a variable with its value, is coded as a number. A move whose first and third attributes
# are equal changes nothing.
Attributes = tuple[int, int, int, int]


class TabuList(NamedTuple):
    """What a tabu search forbids at the moment."""

    # For each attribute, the last iteration in which it may not come back. The length is a power of two, and an
    # attribute's low bits are its index.
    until: Array
    iteration: int
    aspiration: Score  # a move that beats this is always allowed
    sample: int  # how many moves to look at, where a problem cannot look at all


@inline
def allowed(tabu: TabuList, attributes: Attributes, score: Score) -> bool:
    """A move is tabu only if both attributes that it brings in are, and it does not beat the aspiration score."""
    mask = len(tabu.until) - 1
    earliest = min(tabu.until[attributes[0] & mask], tabu.until[attributes[1] & mask])
    return earliest < tabu.iteration or better(score, tabu.aspiration)


@operation
def begin(moves: Any, solution: Array, settled: bool) -> None:
    """Rebuilds the workspace for a solution.

    If it is `settled`, the solution is treated as a local optimum: `descend` need only look at what changes later.
    """


@operation
def sample_move(moves: Any, solution: Array, random: Array) -> Move:
    raise NotImplementedError


@operation
def score_move(moves: Any, solution: Array, score: Score, move: Move) -> Score:
    """The score that the move would give. It must charge the meter, even for a move that changes nothing."""
    raise NotImplementedError


@operation
def apply_move(moves: Any, solution: Array, move: Move) -> None:
    raise NotImplementedError


@operation
def move_attributes(moves: Any, solution: Array, move: Move) -> Attributes:
    raise NotImplementedError


@operation
def extra_tenure(moves: Any, idle: int) -> int:
    """How many iterations to add to the tabu tenure, when the last `idle` have brought no improvement."""
    return 0


@operation
def best_move(moves: Any, solution: Array, score: Score, tabu: TabuList, random: Array) -> tuple[Move, Score]:
    """The best allowed move that changes something, or NO_MOVE. By default, the best of a sample."""
    chosen, lowest = NO_MOVE, FAILED
    for _ in range(tabu.sample):
        move = sample_move(moves, solution, random)
        after = score_move(moves, solution, score, move)
        if better(after, lowest):
            attributes = move_attributes(moves, solution, move)
            if attributes[0] != attributes[2] and allowed(tabu, attributes, after):
                chosen, lowest = move, after
    return chosen, lowest


@operation
def descend(moves: Any, walk: Walk, random: Array, limit: float) -> bool:
    """Runs local search on the walk's current solution. Returns False if it paused because the meter reached `limit`.

    By default it takes each sampled move that is no worse, until the walk runs out of patience or of moves.
    """
    solution, score, counters = walk.solutions[CURRENT], score_at(walk.scores, CURRENT), walk.counters
    while counters[IDLE] < counters[PATIENCE] and counters[LEFT] > 0:
        move = sample_move(moves, solution, random)
        after = score_move(moves, solution, score, move)
        counters[IDLE] = 0 if better(after, score) else counters[IDLE] + 1
        counters[LEFT] -= 1
        if not better(score, after):
            apply_move(moves, solution, move)
            score = after
            set_score(walk.scores, CURRENT, score)
        if moves.meter[SPENT] >= limit:
            return False
    return True


@operation
def perturb(moves: Any, solution: Array, score: Score, strength: int, random: Array) -> Score:
    """Changes the solution so that descent does not simply undo it, and returns the new score.

    By default it makes `strength` random moves.
    """
    for _ in range(strength):
        move = sample_move(moves, solution, random)
        score = score_move(moves, solution, score, move)
        apply_move(moves, solution, move)
    return score
