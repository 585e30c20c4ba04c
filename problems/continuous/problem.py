"""A test function in its usual box."""

import math
from typing import Any

from problems.continuous import functions
from problems.core.errors import whole_number
from problems.core.problem import BaseProblem
from problems.core.spaces import MOST_VARIABLES, Real

FUNCTIONS = {
    "sphere": (functions.SPHERE, -100, 100),
    "rosenbrock": (functions.ROSENBROCK, -30, 30),
    "rastrigin": (functions.RASTRIGIN, -5.12, 5.12),
    "ackley": (functions.ACKLEY, -32.768, 32.768),
    "griewank": (functions.GRIEWANK, -600, 600),
    "schwefel": (functions.SCHWEFEL, -500, 500),
    "michalewicz": (functions.MICHALEWICZ, 0, math.pi),
    "step": (functions.STEP, -100, 100),
}


class Continuous(BaseProblem):
    type = "continuous"

    def __init__(self, function: str, size: int | str) -> None:
        number, low, high = FUNCTIONS[function]
        size = whole_number(f"{function}:N", size, 2 if function == "rosenbrock" else 1, MOST_VARIABLES)
        self.function = function
        self.name = f"{function}:{size}"
        self.space = Real([low] * size, [high] * size)
        self.fitness = functions.Function(number)

    def miniature(self) -> "Continuous":
        return Continuous(self.function, 2)

    def arrays(self) -> dict[str, Any]:
        return {"function": self.function, "size": self.space.size}
