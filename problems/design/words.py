"""The kernels of error-correcting codes, after Cotta (2004). A vector holds the bits of one word after another.

Searches lower the energy, which is the sum of 1 / d² over all pairs of words at distance d. A score is decided by the
minimum distance, and the energy breaks ties.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.bits import count_ones
from problems.core.jit.compile import Array, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.moves import relabelling
from problems.core.scores import SPENT, Score, score_solution

_UNIT = 2**32  # an energy of 1; energies are scaled to whole numbers, so that their sums are exact


class Words(NamedTuple):
    bits: int  # the length of a word
    energies: Array  # per distance, the energy of a pair of words
    words: Array  # the present solution, with each word packed into an integer
    pairs: Array  # per distance, how many pairs of words have it
    deltas: Array  # per bit, the change in energy if it is flipped
    pool: Array  # workspace: row 0 holds the words of two codes, and row 1 an energy for each of them
    meter: Array


def new_words(bits: int, count: int, meter: Array) -> Words:
    energies = _UNIT // np.arange(bits + 2).clip(1) ** 2
    energies[0] = 4 * _UNIT
    words, pairs, deltas = (np.zeros(length, np.int64) for length in (count, bits + 1, count * bits))
    return Words(bits, energies, words, pairs, deltas, np.zeros((2, 2 * count), np.int64), meter)


@inline
def _pack(bits: int, vector: Array, words: Array) -> None:
    for index in range(len(words)):
        word = 0
        for bit in range(bits):
            word |= vector[index * bits + bit] << bit
        words[index] = word


@inline
def _unpack(bits: int, words: Array, vector: Array) -> None:
    for index in range(len(vector) // bits):
        for bit in range(bits):
            vector[index * bits + bit] = words[index] >> bit & 1


@inline
def _score(least: int, energy: int) -> Score:
    return 0.0, -least - 0.5 / (1 + energy / _UNIT)


@implements(score_solution, Words)
def score_code(model: Words, vector: Array) -> Score:
    words, least, energy = model.pool[0, : len(model.words)], model.bits, 0
    _pack(model.bits, vector, words)
    for one in range(len(words)):
        for other in range(one):
            distance = count_ones(words[one] ^ words[other])
            least, energy = min(least, distance), energy + model.energies[distance]
    return _score(least, energy)


@inline
def _count_pair(model: Words, one: int, other: int, sign: int) -> None:
    """Adds a pair of words to `pairs` and `deltas`, or removes it if `sign` is -1."""
    differing, energies, bits = model.words[one] ^ model.words[other], model.energies, model.bits
    distance = count_ones(differing)
    model.pairs[distance] += sign
    apart = sign * (energies[distance + 1] - energies[distance])
    closer = sign * (energies[max(distance - 1, 0)] - energies[distance])
    for word in (one, other):
        deltas = model.deltas[word * bits : (word + 1) * bits]
        for bit in range(bits):
            deltas[bit] += closer if differing >> bit & 1 else apart


@implements(relabelling.tabulate, Words)
def tabulate(model: Words, vector: Array) -> None:
    _pack(model.bits, vector, model.words)
    model.pairs[:] = 0
    model.deltas[:] = 0
    for one in range(len(model.words)):
        for other in range(one):
            _count_pair(model, one, other, 1)
    model.meter[SPENT] += model.bits


@implements(relabelling.delta, Words)
def delta(model: Words, vector: Array, variable: int, label: int) -> float:
    return float(model.deltas[variable])


@implements(relabelling.promising, Words)
def promising(model: Words, vector: Array, variable: int, most: float) -> bool:
    return model.deltas[variable] <= most


@implements(relabelling.score_after, Words)
def score_after(model: Words, vector: Array, score: Score, variable: int, label: int) -> Score:
    index, energy, lowest = variable // model.bits, model.deltas[variable], model.bits
    for distance in range(model.bits, -1, -1):
        energy += model.pairs[distance] * model.energies[distance]
        lowest = distance if model.pairs[distance] else lowest
    # The minimum distance can grow, by 1, only if every pair at that distance includes the changed word. `staying`
    # counts the pairs that do not.
    word, least, staying = model.words[index], lowest + 1, model.pairs[lowest]
    for other in range(len(model.words)):
        if other != index:
            staying -= count_ones(word ^ model.words[other]) == lowest
            least = min(least, count_ones(word ^ 1 << variable % model.bits ^ model.words[other]))
    model.meter[SPENT] += 2 * (model.bits + len(model.words)) / len(model.words) ** 2
    return _score(min(least, lowest) if staying else least, energy)


@implements(relabelling.commit, Words)
def commit(model: Words, vector: Array, variable: int, label: int) -> int:
    index, vector[variable] = variable // model.bits, label
    for sign in (-1, 1):  # remove the word's pairs, flip the bit, and add them again
        for other in range(len(model.words)):
            if other != index:
                _count_pair(model, index, other, sign)
        model.words[index] ^= (sign < 0) << variable % model.bits
    return 2 * len(model.words) * model.bits


@kernel
def construct(model: Words, vector: Array, random: Array) -> None:
    """Draws each bit at random, favouring the value that is rarer at that position in the earlier words."""
    for bit in range(model.bits):
        ones = 0
        for index in range(len(model.words)):
            vector[index * model.bits + bit] = uniform(random) * (index + 1) >= ones + 0.5
            ones += vector[index * model.bits + bit]
    model.meter[SPENT] += 1


@routine
def _pool_words(model: Words, first: Array, second: Array) -> int:
    """Fills row 0 of the pool with the words of both codes, and returns how many they share.

    Each code takes half of the row, with the shared words first.
    """
    count, shared, words = len(model.words), 0, model.pool[0]
    _pack(model.bits, first, words[:count])
    _pack(model.bits, second, words[count:])
    for one in range(count):
        for other in range(count + shared, 2 * count):
            if words[one] == words[other]:
                words[shared], words[one] = words[one], words[shared]
                words[count + shared], words[other] = words[other], words[count + shared]
                shared += 1
                break
    return shared


@kernel
def greedy_cross(model: Words, first: Array, second: Array, child: Array, random: Array) -> None:
    """The child takes the words that the parents share, and then repeatedly their word that adds the least energy."""
    shared, words, energies = _pool_words(model, first, second), model.pool[0], model.pool[1]
    energies[:] = 0
    for place in range(len(model.words)):
        chosen = place if place < shared else place + below(random, len(words) - place)
        for other in range(place, len(words) if place >= shared else place):
            chosen = other if energies[other] < energies[chosen] else chosen
        words[place], words[chosen], energies[chosen] = words[chosen], words[place], energies[place]
        for other in range(place + 1, len(words)):
            energies[other] += model.energies[count_ones(words[place] ^ words[other])]
    _unpack(model.bits, words, child)
    model.meter[SPENT] += 4


@kernel
def relink(model: Words, first: Array, second: Array, points: Array, random: Array) -> None:
    """Each step brings in a word of the second code, for the word of the first whose loss saves the most energy."""
    count, words, shared = len(model.words), model.pool[0], _pool_words(model, first, second)
    done = shared
    for row in range(len(points)):
        while done < shared + (count - shared) * (row + 1) / (len(points) + 1):
            coming, going, most = words[count + done], done, -1
            for place in range(done, count):
                energy = model.energies[count_ones(words[place] ^ coming)]
                for other in words[:count]:
                    energy += model.energies[count_ones(words[place] ^ other)]
                going, most = (place, energy) if energy > most else (going, most)
            words[going], words[done], done = words[done], coming, done + 1
            model.meter[SPENT] += 1
        _unpack(model.bits, words, points[row])
