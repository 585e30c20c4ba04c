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
_TOP_SPEED = 0.2  # of a variable's range


class Pulls(NamedTuple):
    inertia: float
    attraction: float
    repulsion: float


class ParticleSwarm(RealCycles):
    """Particle swarm with neighbour repulsion. A migrant becomes the best place that a worse particle knows.

    A particle is drawn to its own best place and to the swarm's, and pushed away from the nearest other particle.
    """

    size = Parameter(50, "particles", low=2, high=2000)
    length = Parameter(1000, "generations in the first cycle, over which inertia falls", low=1, high=10**12)
    attraction = Parameter(2.0, "pull of the own best place, and of the swarm's", low=0, high=4)
    repulsion = Parameter(0.5, "push of the nearest particle; 0 is the plain swarm", low=0, high=4)

    def start(self) -> None:
        space = self._toolkit.space
        self.prepare(self.size)
        self.motion = np.zeros((2, self.size, space.size))  # places and velocities
        self._trial, self._gains = Population.blank(space, self.size), np.zeros(self.size)
        self._scales = 1 / np.where(space.high > space.low, space.high - space.low, 1)

    def advance(self, progress: float) -> float:
        toolkit, bests = self._toolkit, self.members.solutions
        if progress == 0:
            self.motion[0], self.motion[1] = bests, 0
        pulls = Pulls(_INERTIA[0] + progress * (_INERTIA[1] - _INERTIA[0]), self.attraction, self.repulsion)
        _accelerate(self.motion, bests, int(self.members.ranking()[0]), pulls, self._scales, toolkit.random)
        _fly(toolkit.space.bounds, self.motion)
        self._trial.solutions[:] = self.motion[0]
        toolkit.evaluate(self._trial)
        keep_no_worse(*self.members, *self._trial, self._gains)
        return 1 / self.length


@summing
def nearest_row(places: Array, row: int, scales: Array) -> int:
    nearest, least = row, math.inf
    for other in range(len(places)):
        square = 0.0
        for index in range(len(scales)):
            square += ((places[other, index] - places[row, index]) * scales[index]) ** 2
        if other != row and square < least:
            nearest, least = other, square
    return nearest


@kernel
def _accelerate(motion: Array, bests: Array, leader: int, pulls: Pulls, scales: Array, random: Array) -> None:
    places, velocities = motion[0], motion[1]
    for row in range(len(places)):
        nearest = nearest_row(places, row, scales) if pulls.repulsion else row
        for index in range(len(scales)):
            here = places[row, index]
            drawn = uniform(random) * (bests[row, index] - here) + uniform(random) * (bests[leader, index] - here)
            pushed = pulls.repulsion * uniform(random) * (here - places[nearest, index])
            velocities[row, index] = pulls.inertia * velocities[row, index] + pulls.attraction * drawn + pushed


@kernel
def _fly(bounds: Bounds, motion: Array) -> None:
    """A particle that hits a wall bounces back slowly. At rest there, a whole swarm could stick to it."""
    for row in range(motion.shape[1]):
        for index in range(motion.shape[2]):
            low, high = bounds.low[index], bounds.high[index]
            velocity = min(max(motion[1, row, index], _TOP_SPEED * (low - high)), _TOP_SPEED * (high - low))
            free = motion[0, row, index] + velocity
            motion[0, row, index] = min(max(free, low), high)
            motion[1, row, index] = velocity if low <= free <= high else -0.5 * velocity
