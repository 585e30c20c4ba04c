"""Problems as a user would write them."""

import time
from typing import Any

import numba
import numpy as np


@numba.njit
def rastrigin(x: Any) -> float:
    total = 10.0 * len(x)
    for value in x:
        total += value * value - 10.0 * np.cos(2.0 * np.pi * value)
    return total


def sleep(x: Any) -> float:
    time.sleep(1)
    return float(x @ x)


def own_rastrigin() -> Any:
    import islands  # here, so that a peer does not pay for the import

    return islands.Problem(rastrigin, islands.Real([-5.12] * 30, [5.12] * 30))


def valley(x: Any) -> float:
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def own_valley() -> Any:
    import islands

    return islands.Problem(valley, islands.Real([-5, -5], [5, 5]))


def sleeping() -> Any:
    import islands

    return islands.Problem(sleep, islands.Real([-1] * 5, [1] * 5), compile=False)
