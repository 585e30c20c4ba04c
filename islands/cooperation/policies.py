"""Which residents leave, and whom a migrant replaces."""

import traceback
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np

from algorithms.population import Population
from islands.config.user_code import UserCode
from islands.cooperation.strategy import Migrant
from islands.errors import RunError
from problems.core.jit.compile import Array
from problems.core.scores import COST, FAILED, VIOLATION, Score

Distances = Callable[[Array, Array], Array]


def select_emigrants(
    policy: str, residents: Population, count: int, distances: Distances, generator: np.random.Generator
) -> list[int]:
    """Returns up to `count` distinct rows, leaving out solutions whose evaluation failed."""
    ranked = [row for row in residents.ranking().tolist() if residents.score(row) < FAILED]
    count = min(count, len(ranked))
    if policy == "best" or not count:
        return ranked[:count]
    if policy == "diverse":
        return _far_apart(residents.rows(ranked[: max(count, len(ranked) // 2)]), ranked, count, distances)
    tournament_size = 3 if policy == "tournament" else 1
    return [ranked.pop(int(generator.integers(len(ranked), size=tournament_size).min())) for _ in range(count)]


def _far_apart(elite: Population, rows: list[int], count: int, distances: Distances) -> list[int]:
    """Picks the best of the elite, and then repeatedly the one that is farthest from those already picked."""
    chosen, nearest = [0], np.full(elite.size, np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, distances(elite.solutions[chosen[-1]], elite.solutions))
        nearest[chosen] = -1
        chosen.append(int(nearest.argmax()))
    return [rows[index] for index in chosen]


def select_spread(policy: str, costs: Array, count: int, generator: np.random.Generator) -> Array:
    """Picks emigrants from a front: one at random, and then repeatedly the farthest from those already picked.

    Under the policies "random" and "tournament", all are picked at random.
    """
    if policy in ("random", "tournament") or len(costs) <= count:
        return generator.permutation(len(costs))[:count]
    shares = costs.T / (np.ptp(costs / 4, axis=0) + 1e-300)[:, None]  # a quarter, so that the range cannot overflow
    chosen, nearest = [int(generator.integers(len(costs)))], np.full(len(costs), np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, np.abs(shares - shares[:, chosen[-1], None]).sum(axis=0))
        nearest[chosen[-1]] = -1
        chosen.append(int(nearest.argmax()))
    return np.array(chosen)


def select_victim(
    policy: str, residents: Population, score: Score, apart: Array, generator: np.random.Generator
) -> int | None:
    """Picks a resident that is worse than the migrant, or returns None. `apart` holds their distances from it."""
    violations, costs = residents.scores[:, VIOLATION], residents.scores[:, COST]
    worse = np.flatnonzero((violations > score[0]) | ((violations == score[0]) & (costs > score[1])))
    if not len(worse):
        return None
    if policy == "worst":
        return int(residents.ranking()[-1])
    return int(worse[apart[worse].argmin()] if policy == "similar" else generator.choice(worse))


def select_by_user(policy: UserCode, residents: Population, count: int, generator: np.random.Generator) -> list[int]:
    rows = _ask("select", policy, residents, count, generator)
    rows = dict.fromkeys(_row("select", row, residents) for row in (rows if isinstance(rows, Iterable) else [rows]))
    return [row for row in rows if residents.score(row) < FAILED]


def replace_by_user(
    policy: UserCode, residents: Population, migrant: Migrant, generator: np.random.Generator
) -> int | None:
    row = _ask("replace", policy, residents, migrant._replace(solution=migrant.solution.copy()), generator)
    return None if row is None else _row("replace", row, residents)


def _ask(option: str, policy: UserCode, residents: Population, *arguments: Any) -> Any:
    """Calls a user's policy on a copy of the residents, so that it cannot make a solution and its score disagree."""
    try:
        return policy.value(residents.rows(np.arange(residents.size)), *arguments)
    except Exception as error:
        raise RunError(f"the function for {option} raised {error!r}\n{traceback.format_exc().rstrip()}") from error


def _row(option: str, row: Any, residents: Population) -> int:
    if isinstance(row, bool) or not isinstance(row, Integral) or not 0 <= int(row) < residents.size:
        raise RunError(f"the function for {option} gave {row!r:.60}; allowed: a row from 0 to {residents.size - 1}")
    return int(row)
