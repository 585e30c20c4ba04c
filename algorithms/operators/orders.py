"""The classical mutations and crossovers of permutations, as surveyed by Larrañaga and others (1999)."""

from problems.core.jit.compile import Array, copy, inline, routine
from problems.core.jit.random import below, other_than, shuffle, uniform
from problems.core.moves.sequences import insert, invert, reverse, swap

MUTATIONS = ("displacement", "exchange", "insertion", "simple-inversion", "inversion", "scramble")
CROSSOVERS = ("pmx", "cycle", "ox1", "lox", "ox2", "position", "mpx", "voting", "alternating", "inver-over")
DISPLACEMENT, EXCHANGE, INSERTION, SIMPLE_INVERSION, INVERSION, SCRAMBLE = range(6)
PMX, CYCLE, OX1, LOX, OX2, POSITION, MPX, VOTING, ALTERNATING, INVER_OVER = range(6, 16)
_GAP = -1


@inline
def _slice(random: Array, size: int) -> tuple[int, int]:
    """Returns the first and the last position of a random slice."""
    one, other = below(random, size), below(random, size)
    return min(one, other), max(one, other)


@routine
def mutate_order(kind: int, order: Array, random: Array) -> None:
    first, last = _slice(random, len(order))
    if kind == EXCHANGE:
        swap(order, first, other_than(random, len(order), first))
    elif kind == INSERTION:
        source = below(random, len(order))
        insert(order, source, other_than(random, len(order), source))
    elif kind == SCRAMBLE:
        shuffle(random, order[first : last + 1])
    elif kind == SIMPLE_INVERSION:
        reverse(order, first, last)
    else:  # the slice changes places with the one before or after it, by three reversals
        far = below(random, len(order) - last + first)
        start, stop = (far, first - 1) if far <= first else (last + 1, far + last - first)
        reverse(order, start, stop)
        if kind == DISPLACEMENT:
            reverse(order, first, last)
        reverse(order, min(start, first), max(stop, last))


@routine
def cross_orders(kind: int, first: Array, second: Array, child: Array, work: Array, random: Array) -> None:
    """Makes a child of two permutations, using two rows of `work`.

    Except in PMX and inver-over, `kind` decides which values are placed first, and the gaps are then filled with the
    unused values in the second parent's order, or for voting in random order.
    """
    size, taken, places = len(child), work[0], work[1]
    start, last = _slice(random, size)
    invert(first, places)
    if kind == PMX or kind == INVER_OVER:  # noqa: SIM109
        copy(first, child)
        if kind == PMX:
            _map_slice(second, child, places, start, last)
        else:
            _invert_over(second, child, work, random)
        return
    taken[:], child[:], resume, placed = 0, _GAP, 0, 0
    if kind == CYCLE:
        while not taken[first[start]]:
            child[start], taken[first[start]] = first[start], 1
            start = places[second[start]]
    for index in range(size):
        value, target = first[index], index
        if kind == ALTERNATING:
            for value in (first[index], second[index]):
                if not taken[value]:
                    child[placed], taken[value], placed = value, 1, placed + 1
            continue
        if kind == MPX:
            target = index - start
        if kind == OX2 or kind == POSITION:  # noqa: SIM109
            stays = uniform(random) < (0.5 if kind == POSITION else 1 - min(3 / size, 0.5))
        else:
            stays = value == second[index] if kind == VOTING else kind != CYCLE and start <= index <= last
        if stays:
            child[target], taken[value] = value, 1
    copy(second, places)
    if kind == VOTING:
        shuffle(random, places)
    source = resume = last + 1 if kind == OX1 else 0
    for index in range(resume, resume + size):
        if child[index % size] == _GAP:
            while taken[places[source % size]]:
                source += 1
            child[index % size], source = places[source % size], source + 1


@inline
def _map_slice(second: Array, child: Array, places: Array, start: int, last: int) -> None:
    """PMX: swaps values of the child until its slice equals the second parent's."""
    for index in range(start, last + 1):
        other = places[second[index]]
        places[child[index]], places[child[other]] = other, index
        swap(child, index, other)


@inline
def _invert_over(second: Array, child: Array, work: Array, random: Array) -> None:
    """Reversals bring in the second parent's edges, until one is there already (Tao and Michalewicz, 1998)."""
    size, others, places, value = len(child), work[0], work[1], child[below(random, len(child))]
    invert(second, others)
    for _ in range(size):
        partner = second[(others[value] + 1) % size] if uniform(random) > 0.02 else below(random, size)
        here, there = places[value], places[partner]
        if (here - there) % size in (0, 1, size - 1):
            break
        start, last = (here + 1, there) if here < there else (there, here - 1)
        reverse(child, start, last)
        for index in range(start, last + 1):
            places[child[index]] = index
        value = partner
