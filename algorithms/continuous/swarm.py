"""Particle swarm optimisation (Kennedy and Eberhart, 1995), with repulsion from the nearest particle."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.continuous.cycles import RealCycles
from algorithms.operators.selection import keep_no_worse
from algorithms.parameters import Parameter
from algorithms.population import Population
from problems.core.jit.compile import Array, kernel, summing
from problems.core.jit.random import uniform
from problems.core.spaces.basic import Bounds

_INERTIA = 0.9, 0.2  # at the start of a cycle, and at its end
_TOP_SPEED = 0.2  # as a share of a variable's range


class Coefficients(NamedTuple):
    inertia: float
    attraction: float
    repulsion: float


class ParticleSwarm(RealCycles):
    """Particle swarm with neighbour repulsion. A migrant replaces the personal best of a worse particle.

    A particle is attracted to its own best position and to the swarm's, and repelled by the nearest other particle.
    """

    size = Parameter(50, "particles", low=2, high=2000)
    length = Parameter(1000, "generations in the first cycle, over which inertia falls", low=1, high=10**12)
    attraction = Parameter(2.0, "pull of the own best place, and of the swarm's", low=0, high=4)
    repulsion = Parameter(0.5, "push of the nearest particle; 0 is the plain swarm", low=0, high=4)

    def start(self) -> None:
        space = self._toolkit.space
        self.prepare(self.size)
        # Positions and velocities; the members are the personal bests.
        self.motion = np.zeros((2, self.size, space.size))
        self._offspring, self._gains = Population.blank(space, self.size), np.zeros(self.size)
        self._scales = 1 / np.where(space.high > space.low, space.high - space.low, 1)

    def advance(self, progress: float) -> float:
        toolkit, bests = self._toolkit, self.members.solutions
        if progress == 0:
            self.motion[0], self.motion[1] = bests, 0
        inertia = _INERTIA[0] + progress * (_INERTIA[1] - _INERTIA[0])
        coefficients = Coefficients(inertia, self.attraction, self.repulsion)
        _accelerate(self.motion, bests, int(self.members.ranking()[0]), coefficients, self._scales, toolkit.random)
        _move(toolkit.space.bounds, self.motion)
        self._offspring.solutions[:] = self.motion[0]
        toolkit.evaluate(self._offspring)
        keep_no_worse(*self.members, *self._offspring, self._gains)
        return 1 / self.length


@summing
def nearest_row(positions: Array, row: int, scales: Array) -> int:
    nearest, least = row, math.inf
    for other in range(len(positions)):
        square = 0.0
        for index in range(len(scales)):
            square += ((positions[other, index] - positions[row, index]) * scales[index]) ** 2
        if other != row and square < least:
            nearest, least = other, square
    return nearest


@kernel
def _accelerate(
    motion: Array, bests: Array, leader: int, coefficients: Coefficients, scales: Array, random: Array
) -> None:
    positions, velocities = motion[0], motion[1]
    for row in range(len(positions)):
        nearest = nearest_row(positions, row, scales) if coefficients.repulsion else row
        for index in range(len(scales)):
            here = positions[row, index]
            attracted = uniform(random) * (bests[row, index] - here) + uniform(random) * (bests[leader, index] - here)
            repelled = coefficients.repulsion * uniform(random) * (here - positions[nearest, index])
            velocities[row, index] = (
                coefficients.inertia * velocities[row, index] + coefficients.attraction * attracted + repelled
            )


@kernel
def _move(bounds: Bounds, motion: Array) -> None:
    """Moves the particles. One that hits a bound bounces back at half speed, or the whole swarm could stick there."""
    for row in range(motion.shape[1]):
        for index in range(motion.shape[2]):
            low, high = bounds.low[index], bounds.high[index]
            velocity = min(max(motion[1, row, index], _TOP_SPEED * (low - high)), _TOP_SPEED * (high - low))
            unclipped = motion[0, row, index] + velocity
            motion[0, row, index] = min(max(unclipped, low), high)
            motion[1, row, index] = velocity if low <= unclipped <= high else -0.5 * velocity
