"""The knapsack of Zitzler and Thiele (1999): one choice of items must fit every sack, and each sack's profit counts."""

import math
import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from problems.core.compile import Array, implements, inline, kernel, routine
from problems.core.gate import Gate
from problems.core.numbers import check_exact, whole_units
from problems.core.objectives import MOST_OBJECTIVES, name_objectives
from problems.core.problem import BaseProblem, Offers
from problems.core.random import below, uniform
from problems.core.scores import SPENT, VIOLATION, score_batch
from problems.core.spaces import MOST_VARIABLES, Binary
from problems.core.text import Document, is_number
from problems.packing.subsets import Matrix, log_worth

_HEADER = re.compile(r"\s*knapsack\s+problem\s+specification\W*(\d+)\s+knapsacks?\W*(\d+)\s+items?", re.IGNORECASE)
_DIRECTIONS, _VARIANTS, _BLUR = 24, 16, 0.06


class Sacks(NamedTuple):
    profits: Array  # a row per sack
    weights: Array
    limits: Array
    scale: float  # of weights and limits, which are whole


class Orders(NamedTuple):
    """Items from the most to the least worthy, for profits weighed in many ways."""

    items: Array  # by direction, variant and rank
    ends: Array  # by direction, the profits of its greedy choice
    work: Array  # two rows: room and profit, by sack
    meter: Array


class SeveralKnapsacks(BaseProblem):
    type = "knapsacks"
    whole_costs = True

    def __init__(self, profits: Array, weights: Array, limits: Array, name: str = "knapsacks") -> None:
        check_exact(profits, "profits")
        self.name, self.space = name, Binary(profits.shape[1])
        self._given = {"profits": profits, "weights": weights, "limits": limits}
        self.objectives = name_objectives(len(profits), maximize=True, stem="profit ")
        units, room, scale = whole_units(weights.ravel(), limits, "weights")
        self.fitness = Sacks(
            np.array(profits, float, order="C"), units.reshape(weights.shape).astype(float), 1.0 * room, scale
        )

    @staticmethod
    def recognises(document: Document) -> bool:
        return any(re.match(r"\W*knapsack\s+problem\s+spec", line, re.IGNORECASE) for line in document.lines[:50])

    @classmethod
    def read(cls, document: Document) -> "SeveralKnapsacks":
        return cls(*_read_sacks(document), document.path.name.removesuffix(".gz"))

    def offers(self, meter: Array, gate: Gate) -> Offers:
        offers = super().offers(meter, gate)
        offers.repair = partial(_repair, self.fitness, _order_items(self.fitness, meter))
        offers.stride = max(500_000 / self.fitness.profits.size, 20)
        return offers

    def team(self, seconds: float | None) -> list[str]:
        return ["gsemo:cr=0.9", "nsga2:size=200", "mo-eda", "mo-cellular"]

    def miniature(self) -> "SeveralKnapsacks":
        profits, weights = np.random.default_rng(0).integers(10, 100, (2, len(self.objectives), 10))
        return SeveralKnapsacks(profits, weights, weights.sum(axis=1) / 2)

    def arrays(self) -> dict[str, Any]:
        return self._given | {"name": self.name}


def _read_sacks(document: Document) -> tuple[Array, Array, Array]:
    lines = [(number, line.strip()) for number, line in enumerate(document.lines) if line.strip(" \t=")]
    lines = [(number, line) for number, line in lines if line[0] not in "#%"]
    if not lines or not (header := _HEADER.match(lines[0][1])):
        raise document.error(
            "expected `knapsack problem specification (K knapsacks, N items)`", lines[0][0] if lines else 0
        )
    count, size = int(header[1]), document.count(int(header[2]), "the number of items", MOST_VARIABLES, lines[0][0])
    if not 2 <= count <= MOST_OBJECTIVES:
        raise document.error(f"the number of knapsacks is {count}; allowed: 2 to {MOST_OBJECTIVES}", lines[0][0])
    rest = iter(lines[1:])

    def take(*keys: str) -> dict[str, float]:
        """The next lines, which may come in any order. A key with a number in it has no value."""
        found: dict[str, float] = {}
        while wanted := [key for key in keys if key not in found]:
            number, line = next(rest, (lines[-1][0], ""))
            key, _, value = (" ".join(part.split()) for part in line.lower().partition(":"))
            if key not in wanted:
                seen = repr(line[:40]) if line else "the end; is the file cut off?"
                raise document.error(f"expected `{wanted[0]}:`, found {seen}", number)
            if (value or " " not in key) and not (is_number(value) and 0 <= float(value) < math.inf):
                raise document.error(f"{key} is {value[:40]!r}; allowed: a number of at least 0", number)
            found[key] = float(value or 0)
        return found

    limits, items = [], []
    for sack in range(count):
        take(f"knapsack {sack + 1}")
        limits.append(take("capacity")["capacity"])
        items.append([take(f"item {item + 1}") | take("weight", "profit") for item in range(size)])
    for number, line in rest:
        raise document.error(f"{line[:40]!r} follows the last item", number)
    profits, weights = (np.array([[item[key] for item in own] for own in items]) for key in ("profit", "weight"))
    return profits, weights, np.array(limits)


@inline
def _sum_chosen(values: Array, chosen: Array) -> float:
    total = 0.0
    for item in range(len(chosen)):
        total += values[item] * chosen[item]
    return total


@implements(score_batch, Sacks)
def score_choices(sacks: Sacks, solutions: Array, scores: Array) -> int:
    for row in range(len(solutions)):
        scores[row, VIOLATION] = 0
        for sack in range(len(sacks.limits)):
            excess = _sum_chosen(sacks.weights[sack], solutions[row]) - sacks.limits[sack]
            scores[row, VIOLATION] += max(excess, 0) / sacks.scale
            scores[row, 1 + sack] = -_sum_chosen(sacks.profits[sack], solutions[row])
    return len(solutions)


def _order_items(sacks: Sacks, meter: Array) -> Orders:
    (count, size), (rows, columns) = sacks.profits.shape, np.nonzero(sacks.weights)
    generator, matrix = np.random.default_rng(0), Matrix(rows, columns, sacks.weights[rows, columns])
    shares = np.vstack((np.eye(count), generator.dirichlet(np.ones(count), _DIRECTIONS)))
    if count == 2:
        shares = np.linspace((0, 1), (1, 0), _DIRECTIONS)
    shares = shares / (sacks.profits.sum(axis=1) + 1e-300)
    worth = np.array(
        [log_worth((share[:, None] * sacks.profits).sum(axis=0), matrix, sacks.limits) for share in shares]
    )
    blur = _BLUR * np.linspace(0, 1, _VARIANTS)[:, None]
    items = np.array(
        [np.argsort(blur * generator.normal(size=(_VARIANTS, size)) - own, kind="stable") for own in worth]
    )
    fits = (sacks.weights[:, items[:, 0]].cumsum(axis=2) <= sacks.limits[:, None, None]).all(axis=0)
    ends = (sacks.profits[:, items[:, 0]] * fits).sum(axis=2).T.copy()
    return Orders(items.astype(np.int32), ends, np.zeros((2, count)), meter)


@routine
def _nearest_direction(ends: Array, profits: Array) -> int:
    chosen, least = 0, math.inf
    for direction in range(len(ends)):
        distance = 0.0
        for sack in range(len(profits)):
            distance += (ends[direction, sack] - profits[sack]) ** 2
        if distance < least:
            chosen, least = direction, distance
    return chosen


@inline
def _flip(sacks: Sacks, room: Array, chosen: Array, item: int) -> None:
    sign, chosen[item] = 2 * chosen[item] - 1, 1 - chosen[item]
    for sack in range(len(room)):
        room[sack] += sign * sacks.weights[sack, item]


@inline
def _fits(sacks: Sacks, room: Array, item: int, share: float) -> bool:
    fits = True
    for sack in range(len(room)):
        fits &= share * sacks.weights[sack, item] <= room[sack]
    return fits


@kernel
def _repair(sacks: Sacks, orders: Orders, solutions: Array, random: Array) -> None:
    """Items give way, and fill what is left, in an order that suits the part of the front where a solution lies."""
    room, profits = orders.work[0], orders.work[1]
    for row in range(len(solutions)):
        chosen = solutions[row]
        for sack in range(len(room)):
            room[sack] = sacks.limits[sack] - _sum_chosen(sacks.weights[sack], chosen)
            profits[sack] = _sum_chosen(sacks.profits[sack], chosen)
        direction = (
            _nearest_direction(orders.ends, profits) if uniform(random) < 0.9 else below(random, len(orders.ends))
        )
        items, rank = orders.items[direction, below(random, _VARIANTS)], len(chosen)
        while not _fits(sacks, room, 0, 0.0):
            rank -= 1
            if chosen[items[rank]]:
                _flip(sacks, room, chosen, items[rank])
        for item in items:
            if _fits(sacks, room, item, 1.0) & (chosen[item] == 0):
                _flip(sacks, room, chosen, item)
    orders.meter[SPENT] += len(solutions)
