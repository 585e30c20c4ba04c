"""Small graphs, packings and designs. Each function gives a problem, and its cost or its violation and cost."""

import itertools
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np

import islands
from problems.assignment.hubs.problem import HubMedian
from problems.graphs.colouring import Colouring
from problems.graphs.maxcut import MaxCut
from problems.graphs.registers import RegisterAllocation
from problems.packing.binpacking import BinPacking
from problems.packing.selection import Knapsack, SetCover


def graph(size, density, seed):
    generator = np.random.default_rng(seed)
    edges = [pair for pair in itertools.combinations(range(size), 2) if generator.random() < density]
    return edges, np.array(edges, np.int64).reshape(-1, 2), generator


def cut(unit, size, seed):
    edges, table, generator = graph(3 * size, 0.2, seed)
    weights = generator.integers(-2, 6, len(edges)) * unit
    return MaxCut(3 * size, table, weights), lambda x: sum(w for (a, b), w in zip(edges, weights) if x[a] != x[b])


def colouring(encoding, size, seed):
    edges, table, _ = graph(3 * size - 2, 0.5, seed)
    return Colouring(3 * size - 2, table, encoding), lambda x: (sum(x[a] == x[b] for a, b in edges), len(set(x)))


def registers(size, seed):
    edges, table, generator = graph(3 * size, 0.3, seed)
    costs = generator.integers(1, 6, 3 * size)

    def score(x):
        return sum(x[a] == x[b] != 0 for a, b in edges), sum(cost for cost, label in zip(costs, x) if not label)

    return RegisterAllocation(costs, table, 1 + (seed + 3) % 6), score


def constraints(size, seed):
    values = 1 + (seed + 4) % 6
    problem = islands.load(f"csp:{size + 1}", values=values, seed=seed)

    def score(x):
        broken = sum(all(x[node // values] == node % values for node in pair) for pair in problem.pairs.tolist())
        return min(broken, 1), broken

    return problem, score


def packing(size, seed):
    tenths = np.random.default_rng(seed).integers(*((200, 500), (1, 1001), (1, 150))[(seed + 2) % 3], 4 * size - 3)

    def score(x):
        loads = Counter()
        for label, amount in zip(x, tenths.tolist()):
            loads[label] += Fraction(amount, 10)
        return float(sum(max(load - 100, 0) for load in loads.values())), len(loads)

    return BinPacking(tenths / 10, 100), score


def knapsack(size, seed):
    generator, rows = np.random.default_rng(seed), 1 + (seed + 7) % 10
    weights = generator.integers(0, 100, (rows, 5 * size - 4))
    profits, limits = (weights.mean(axis=0) + generator.uniform(0, 30, 5 * size - 4)).round(1), weights.sum(axis=1) // 3
    return Knapsack.dense(profits, weights, limits), lambda x: ((weights @ x - limits).clip(0).sum(), profits @ x)


def cover(size, seed):
    generator = np.random.default_rng(seed)
    covers, costs = generator.random((5 * size, 6 * size)) < 0.05, generator.integers(5, 10, 6 * size)
    covers[np.arange(5 * size), generator.integers(6 * size, size=5 * size)] = True
    return SetCover.of_columns(costs, np.argwhere(covers)), lambda x: ((covers @ np.array(x) == 0).sum(), costs @ x)


def auction(size, seed):
    problem = islands.load(f"auction:{20 * size}", goods=20 * size, bundle=3, seed=seed)

    def score(x):
        sold = Counter(good for good, bid, _ in problem.entries.tolist() if x[int(bid)])
        return sum(sold.values()) - len(sold), problem.fitness.profits @ x

    return problem, score


def hubs(size, seed):
    (flows, costs), count = np.random.default_rng(seed).random((2, size, size)), min(1 + (seed + 4) % 7, size)

    def score(x):
        assert len(set(x)) == count and all(x[hub] == hub for hub in x)
        pairs = itertools.product(range(size), repeat=2)
        return sum(flows[a, b] * (3 * costs[a, x[a]] + 0.75 * costs[x[a], x[b]] + 2 * costs[x[b], b]) for a, b in pairs)

    return HubMedian(flows, costs, count, np.array([3, 0.75, 2]), np.zeros((0, 2))), score


def code(size, seed):
    bits = 2 + size // 2

    def least_distance(x):
        words = np.reshape(x, (-1, bits))
        return min(sum(one != other) for one, other in itertools.combinations(words, 2))

    return islands.load(f"code:{bits}", words=size + 1), least_distance


def product(size, seed):
    levels = 1 + (seed + 4) % 6
    problem = islands.load(f"design:{size}", levels=levels, customers=100, seed=seed)
    utilities = problem.utilities.reshape(size, levels, -1)
    return problem, lambda x: (sum(utilities[place, level] for place, level in enumerate(x)) > problem.current).sum()


def landscape(size, seed):
    problem = islands.load(f"nk:{2 * size}", k=min(seed % 4 + 2, 2 * size - 1), seed=seed)
    rows = list(zip(problem.tables, problem.fitness.scopes))
    return problem, lambda x: sum(table[int("".join(str(x[bit]) for bit in scope), 2)] for table, scope in rows)


def beam(size, seed):
    widths, heights = np.linspace(20, 50, 7), np.linspace(450, 600, 7)

    def deflection(x):
        inertias = [widths[width] * heights[height] ** 3 for width, height in zip(x[::2], x[1::2])]
        total = sum(((size - index) ** 3 - (size - index - 1) ** 3) / each for index, each in enumerate(inertias))
        return total * 50 * 600**3 / size**3

    return islands.load(f"beam:{size}", labels=7), deflection


MAKERS = {
    "cut": partial(cut, 1),
    "cut real": partial(cut, 0.37),
    "colouring": partial(colouring, "colours"),
    "colouring by order": partial(colouring, "order"),
    **{
        maker.__name__: maker
        for maker in (registers, constraints, packing, knapsack, cover, auction, hubs, code, product, landscape, beam)
    },
}
