"""Mutation and crossover of key vectors: the ten canonical strategies, and SHADE's."""

from problems.core.compile import Array, copy, inline, kernel
from problems.core.random import below, reserve, uniform, uniform_at
from problems.core.scores import best_row

BEST_1, RAND_1, RAND_TO_BEST_1, BEST_2, RAND_2, CURRENT_TO_PBEST_1 = range(6)
_MUTATIONS = ("best/1", "rand/1", "rand-to-best/1", "best/2", "rand/2", "current-to-pbest/1")
STRATEGIES = {
    f"{name}/{crossover}": (number, crossover == "exp")
    for number, name in enumerate(_MUTATIONS)
    for crossover in ("bin", "exp")
}
DONORS = (2, 3, 2, 4, 5, 2)  # per mutation: how many members it needs beside the target
WEIGHT, RATE = 0, 1  # the columns of `controls`: F and CR
LOW, HIGH = 0, 1  # the rows of `box`
# The entries of `scheme`. A key outside the box is drawn anew if REDRAW, or else put halfway from its parent
# to the bound. POOL is how many rows of keys are in use. From RANKING on come the members, best first.
MUTATION, EXPONENTIAL, REDRAW, POOL, RANKING = range(5)
_ELITE = 0.2  # current-to-pbest aims at one of at most this share of the members


@kernel
def make_trials(
    keys: Array,
    scores: Array,
    trials: Array,
    controls: Array,
    box: Array,
    scheme: Array,
    random: Array,
) -> None:
    """`keys` holds the members and then an archive of former members."""
    size, best, mutation = len(trials), best_row(scores), scheme[MUTATION]
    for target in range(size):
        weight, trial, parent = controls[target, WEIGHT], trials[target], keys[target]
        one = _another(random, size, (target,))
        two = _another(random, scheme[POOL], (target, one))
        if mutation == BEST_1:
            add_difference(keys[best], keys[one], keys[two], weight, trial)
        elif mutation == RAND_1:
            add_difference(keys[_another(random, size, (target, one, two))], keys[one], keys[two], weight, trial)
        else:
            base, three, four = target, best, target
            if mutation == CURRENT_TO_PBEST_1:
                three = scheme[RANKING + below(random, 2 + int(uniform(random) * max(_ELITE * size - 1, 0)))]
            elif mutation != RAND_TO_BEST_1:
                three = _another(random, size, (target, one, two))
                four = _another(random, size, (target, one, two, three))
                base = best if mutation == BEST_2 else _another(random, size, (target, one, two, three, four))
            start, first, second, third, fourth = keys[base], keys[one], keys[two], keys[three], keys[four]
            for index in range(len(trial)):
                trial[index] = start[index] + weight * (first[index] - second[index] + third[index] - fourth[index])
        if scheme[EXPONENTIAL]:
            length = 1
            while length < len(trial) and uniform(random) < controls[target, RATE]:
                length += 1
            cross_exponentially(parent, trial, below(random, len(trial)), length)
        else:
            _cross_binomially(parent, trial, controls[target, RATE], random)
        _confine(parent, trial, box, scheme[REDRAW], random)


@inline
def _another(random: Array, size: int, taken: tuple[int, ...]) -> int:
    while True:
        choice, fresh = below(random, size), True
        for other in taken:
            fresh &= choice != other
        if fresh:
            return choice


@inline
def add_difference(base: Array, first: Array, second: Array, weight: float, mutant: Array) -> None:
    for index in range(len(mutant)):
        mutant[index] = base[index] + weight * (first[index] - second[index])


@inline
def cross_exponentially(parent: Array, mutant: Array, start: int, length: int) -> None:
    """Only a cyclic run of the mutant stays."""
    for index in range(start + length, start + len(mutant)):
        place = index if index < len(mutant) else index - len(mutant)
        mutant[place] = parent[place]


@inline
def _cross_binomially(parent: Array, mutant: Array, rate: float, random: Array) -> None:
    forced, counter = below(random, len(mutant)), reserve(random, len(mutant))
    kept = mutant[forced]
    for index in range(len(mutant)):
        own, inherited = mutant[index], parent[index]
        mutant[index] = own if uniform_at(counter, index) < rate else inherited
    mutant[forced] = kept


@inline
def _confine(parent: Array, trial: Array, box: Array, redraw: int, random: Array) -> None:
    low, high = box[LOW], box[HIGH]
    if redraw:
        for index in range(len(trial)):
            if not low[index] <= trial[index] <= high[index]:
                trial[index] = low[index] + uniform(random) * (high[index] - low[index])
        return
    for index in range(len(trial)):
        value = trial[index]
        inside = min(max(value, low[index]), high[index])
        halfway = 0.5 * (inside + parent[index])
        trial[index] = value if inside == value else halfway


@kernel
def keep_keys(keys: Array, trials: Array, gains: Array, scheme: Array, random: Array) -> None:
    """Copies the keys of the trials that won. Keys that they beat go to the archive, if there is one."""
    size = len(trials)
    for row in range(size):
        if gains[row] > 0 and len(keys) > size:
            copy(
                keys[row],
                keys[scheme[POOL] if scheme[POOL] < len(keys) else size + below(random, len(keys) - size)],
            )
            scheme[POOL] = min(scheme[POOL] + 1, len(keys))
        if gains[row] >= 0:
            copy(trials[row], keys[row])
