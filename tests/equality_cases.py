"""Problems with equalities whose optima are known, most of them from CEC 2006 (Liang and others)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import islands

_WEIGHTS = np.arange(1.0, 21)


class Case(NamedTuple):
    optimum: float
    low: list[float]
    high: list[float]
    cost: Callable[..., Any]
    equalities: Callable[..., Any]
    constraints: Callable[..., Any] | None = None

    def problem(self, **options):
        functions = {"equalities": self.equalities, "constraints": self.constraints, "compile": False}
        return islands.Problem(self.cost, islands.Real(self.low, self.high), **functions | options)


def _power_flows(x):
    angles = np.array([[-x[2], -x[3]], [x[2], x[2] - x[3]], [x[3], x[3] - x[2]]])
    return 1000 * np.sin(angles - 0.25).sum(axis=1) + [894.8 - x[0], 894.8 - x[1], 1294.8]


EQUALITY_CASES = {
    "hs71": Case(
        17.014,
        [1] * 4,
        [5] * 4,
        lambda x: x[2] + x[0] * x[3] * x[:3].sum(),
        lambda x: (x * x).sum() - 40,
        lambda x: 25 - x.prod(),
    ),
    "g03": Case(-1, [0] * 10, [1] * 10, lambda x: -1e5 * x.prod(), lambda x: x @ x - 1),
    "g05": Case(
        5126.498,
        [0, 0, -0.55, -0.55],
        [1200, 1200, 0.55, 0.55],
        lambda x: 3 * x[0] + 2 * x[1] + 1e-6 * (x[0] ** 3 + x[1] ** 3 * 2 / 3),
        _power_flows,
        lambda x: abs(x[2] - x[3]) - 0.55,
    ),
    "g11": Case(0.75, [-1, -1], [1, 1], lambda x: x[0] ** 2 + (x[1] - 1) ** 2, lambda x: x[1] - x[0] ** 2),
    "g13": Case(
        0.05395,
        [-2.3, -2.3, -3.2, -3.2, -3.2],
        [2.3, 2.3, 3.2, 3.2, 3.2],
        lambda x: np.exp(x.prod()),
        lambda x: (x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1),
    ),
    "g15": Case(
        961.715,
        [0] * 3,
        [10] * 3,
        lambda x: 1000 - x @ x - x[1] ** 2 - x[0] * (x[1] + x[2]),
        lambda x: (x @ x - 25, x @ [8, 14, 7] - 56),
    ),
    "shares": Case(1 / (1 / _WEIGHTS).sum(), [0] * 20, [1] * 20, lambda x: _WEIGHTS @ x**2, lambda x: x.sum() - 1),
    "kinks": Case(3, [-5] * 4, [5] * 4, lambda x: _WEIGHTS[:4] @ np.abs(x - 1), lambda x: x.sum() - 1),
    "tiny": Case(3, [0, 0], [3e-7, 3e-7], lambda x: 1e7 * (x[0] + 4 * x[1]), lambda x: x.sum() - 3e-7),
    "huge": Case(-(14e7**0.5), [0] * 3, [1e7] * 3, lambda x: -_WEIGHTS[:3] @ np.sqrt(x), lambda x: x.sum() - 1e7),
}
