"""A flow shop's order built from both ends, with the bound and guide of Libralesso and others (2022).

Sixteen jobs are tried at once, one in each SIMD lane. The back end sees the machines in reverse, so both work alike.
"""

from typing import Any

import numpy as np

from problems.core.jit.compile import Array, copy, inline, kernel, summing
from problems.core.jit.simd import WIDTH, larger, less_mask, load, lowest_bit, padded, spread, store

# A node begins with six blocks of a number for each machine: for each end, how long the machine needs for the jobs
# there, how long it is idle meanwhile, and its work on the jobs still to be placed. Then come each end's sum of idle
# shares, and for each job infinity if it is placed and otherwise 0. A move is 2 * job + end.
_CLOCKS, _IDLE, _REST, _SHARES = 0, 2, 4, 6
_TINY = 1e-20  # in place of a time of 0, by which nothing can be divided


class BothEnds:
    def __init__(self, times: Array) -> None:
        jobs, machines = times.shape
        self._times = padded((2, machines, jobs), np.float32)
        self._times[:, :, :jobs] = times.T, times.T[::-1]
        self._bounds = padded((3, jobs), np.float32)
        self.root = np.zeros((1, _SHARES * machines + 2 + self._bounds.shape[1]), np.float32)
        self.root[0, : _IDLE * machines] = _TINY
        self.root[0, _REST * machines : _SHARES * machines] = self._times.sum(axis=2).ravel()
        self.root[0, _SHARES * machines + 2 + jobs :] = np.inf
        self.root[0, _SHARES * machines : _SHARES * machines + 2] = machines
        self.depth, self.fan = jobs, self._bounds.shape[1]
        self.work, self.exact = 0.5, times.dtype.kind == "i" and times.sum() < 2**24

    def branch(self, nodes: Array, level: int, weight: float, limits: Array, children: Array) -> tuple[int, int]:
        """The guide moves from the idle share to the bound as the order fills. The first two jobs go to both ends."""
        filled = (level + 1) / self.depth
        guide = filled, weight * (1 - filled) / self._times.shape[1], float(level if level < 2 else -1)
        return _branch(self._times, self._bounds, nodes, guide, limits, children)

    def extend(self, nodes: Array, parents: Array, moves: Array) -> Array:
        extended = np.empty((len(moves), nodes.shape[1]), np.float32)
        _extend(self._times, nodes, parents, moves, extended)
        return extended

    def around(self, order: Array, first: int, length: int) -> Array:
        return np.append(2 * order[:first], 2 * order[first + length :][::-1] + 1)

    def solution(self, moves: Array) -> Array:
        return np.append(moves[moves % 2 == 0], moves[moves % 2 == 1][::-1]) // 2


@kernel
def _branch(
    times: Array, bounds: Array, nodes: Array, guide: tuple[float, float, float], limits: Array, children: Array
) -> tuple[int, int]:
    """Extends the end at which fewer children survive, or at a tie that with the larger bounds."""
    count, machines, limit = 0, times.shape[1], np.float32(min(limits[0], 1e37))
    for row in range(len(nodes)):
        if count + times.shape[2] > len(children):
            return row, count
        node = nodes[row]
        _bound_children(times, node, bounds)
        front, back = _survivors(bounds[0], limit), _survivors(bounds[1], limit)
        end = (
            int(guide[2]) if guide[2] >= 0 else int(back[0] < front[0] or (back[0] == front[0] and back[1] > front[1]))
        )
        own, guides = bounds[end], bounds[2]
        base = spread(node, guide[0] + guide[1] * node[_SHARES * machines + 1 - end])
        for at in range(0, len(own), WIDTH):
            bound = load(own, at)
            alive = less_mask(bound, spread(node, limit))
            if alive & less_mask(bound * base, spread(node, limits[1])):
                value = bound * (base + spread(node, guide[1]) * _idle_shares(times[end], node, end, at))
                store(guides, at, value)
                alive &= less_mask(value, spread(node, limits[1]))
                while alive:
                    job = at + lowest_bit(alive)
                    children[count, 0], children[count, 1], children[count, 2] = guides[job], row, 2 * job + end
                    count, alive = count + 1, alive & (alive - 1)
    return len(nodes), count


@inline
def _bound_children(times: Array, node: Array, bounds: Array) -> None:
    """A machine starts the job, does all the rest without a break, and is then needed by the other end."""
    machines = times.shape[1]
    for at in range(0, times.shape[2], WIDTH):
        front = back = spread(node, 0)
        front_bound = back_bound = load(node, _SHARES * machines + 2 + at)
        for machine in range(machines):
            one, other = np.uint64(machine), np.uint64(machines + machine)
            mirror, far = np.uint64(machines - 1 - machine), np.uint64(2 * machines - 1 - machine)
            front, back = larger(front, spread(node, node[one])), larger(back, spread(node, node[other]))
            rest = np.uint64(_REST * machines)
            front_bound = larger(front_bound, front + spread(node, node[rest + one] + node[far]))
            back_bound = larger(back_bound, back + spread(node, node[rest + other] + node[mirror]))
            front, back = front + load(times[0, one], at), back + load(times[1, one], at)
        store(bounds[0], at, front_bound)
        store(bounds[1], at, back_bound)


@summing
def _survivors(bounds: Array, limit: np.float32) -> tuple[np.float32, np.float32]:
    count = total = np.float32(0)
    for index in range(len(bounds)):
        count += np.float32(bounds[index] < limit)
        total += bounds[index] if bounds[index] < limit else np.float32(0)
    return count, total


@inline
def _idle_shares(times: Array, node: Array, end: int, at: int) -> Any:
    machines = len(times)
    clock = shares = spread(node, 0)
    for machine in range(machines):
        free, idle = node[np.uint64(end * machines + machine)], node[np.uint64((_IDLE + end) * machines + machine)]
        start = larger(clock, spread(node, free))
        clock = start + load(times[np.uint64(machine)], at)
        shares = shares + (start - spread(node, free - idle)) / clock
    return shares


@kernel
def _extend(times: Array, nodes: Array, parents: Array, moves: Array, extended: Array) -> None:
    machines = times.shape[1]
    for row in range(len(moves)):
        node, job, end = extended[row], moves[row] // 2, moves[row] % 2
        copy(nodes[parents[row]], node)
        clock = shares = np.float32(0)
        for machine in range(machines):
            own, time = end * machines + machine, times[end, machine, job]
            start = max(clock, node[own])
            node[_IDLE * machines + own] += start - node[own]
            clock = node[own] = start + time
            shares += node[_IDLE * machines + own] / clock
            node[_REST * machines + own] -= time
            node[_SHARES * machines - 1 - own] -= time
        node[_SHARES * machines + end], node[_SHARES * machines + 2 + job] = shares, np.inf
