"""Moves with incremental cost: split weighted points into two groups with the heaviest cut between them.

A full evaluation looks at every pair of points. Flipping one point changes only its own pairs, and telling
islands so makes tabu search, annealing and local search about as many times faster as there are points.
"""

import numpy as np

import islands

SIZE = 100
weights = np.triu(np.random.default_rng(0).integers(-5, 10, (SIZE, SIZE)), 1)
weights += weights.T


def cut(sides, weights):
    total = 0
    for first in range(len(sides)):
        for second in range(first):
            total += weights[first, second] * (sides[first] != sides[second])
    return total


def flip_change(sides, point, unused, weights):
    change = 0
    for other in range(len(sides)):
        change += weights[point, other] * (1 if sides[other] == sides[point] else -1)
    return change


def flip(sides, point, unused, weights):
    sides[point] = 1 - sides[point]


moves = islands.Moves(delta=flip_change, apply=flip, ranges=(SIZE, 1))
problem = islands.Problem(cut, islands.Binary(SIZE), data=(weights,), maximize=True, moves=moves)

if __name__ == "__main__":
    print(islands.solve(problem, algorithms=["tabu", "annealing"], evaluations=20_000, seed=1))
