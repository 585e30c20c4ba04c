"""The lowest point of a quadratic model within a ball of radius 1, whose `axes` map it into the space."""

import numpy as np

from algorithms.surrogate.models import Quadratic
from problems.core.jit.compile import Array

_MARGIN = 0.02  # inside a constraint, as a share of the step


def _ball_step(gradient: Array, hessian: Array, radius: float) -> Array:
    """The lowest point of a quadratic within the radius."""
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = directions.T @ gradient
    shifts = max(-curvatures[0], 0) + (np.linalg.norm(slopes) / radius + 1e-300) * np.logspace(-10, 0, 300)
    steps = -slopes / np.maximum(curvatures + shifts[:, None], 1e-100)
    return directions @ steps[(np.linalg.norm(steps, axis=1) <= 1.0001 * radius).argmax()]


def bounded_step(model: Quadratic, axes: Array, bounds: tuple[Array, Array]) -> Array:
    """Holds one variable after another at the bound that it would cross."""
    step, held, places = _ball_step(model.gradient, model.hessian, 1), list[int](), list[float]()
    while (beyond := np.abs(axes @ step - (clipped := np.clip(axes @ step, *bounds)))).max() > 1e-12:
        if len(held) == len(step) - 1 or beyond.argmax() in held:
            return np.linalg.solve(axes, clipped)
        held, places = [*held, int(beyond.argmax())], [*places, clipped[beyond.argmax()]]
        basis, triangle = np.linalg.qr(axes[held].T, "complete")
        base, free = basis[:, : len(held)] @ np.linalg.solve(triangle[: len(held)].T, places), basis[:, len(held) :]
        gradient, room = free.T @ (model.gradient + model.hessian @ base), max(1 - base @ base, 1e-6) ** 0.5
        step = base + free @ _ball_step(gradient, free.T @ model.hessian @ free, room)
    return step


def constrained_step(model: Quadratic, limits: list[Quadratic], axes: Array, bounds: tuple[Array, Array]) -> Array:
    """Aims a little inside each limit, since a point just outside is worth nothing. A slack lets it begin outside."""
    from scipy.optimize import minimize

    scale, *scales = (float(np.linalg.norm(each.gradient)) or 1.0 for each in (model, *limits))

    def room(x: Array) -> Array:
        step, margin = x[:-1], _MARGIN * np.sqrt(x[:-1] @ x[:-1] + 1e-6)
        kept = [x[-1] - limit(step) / size - margin for limit, size in zip(limits, scales)]
        return np.concatenate((kept, [1 - step @ step, x[-1]], axes @ step - bounds[0], bounds[1] - axes @ step))

    def slopes(x: Array) -> Array:
        step, margin = x[:-1], _MARGIN * x[:-1] / np.sqrt(x[:-1] @ x[:-1] + 1e-6)
        kept = [-(each.gradient + each.hessian @ step) / size - margin for each, size in zip(limits, scales)]
        by_step = np.vstack((*kept, -2 * step, 0 * step, axes, -axes))
        return np.column_stack((by_step, np.isin(np.arange(len(by_step)), [*range(len(kept)), len(kept) + 1])))

    found = minimize(
        lambda x: (model(x[:-1]) - model.constant) / scale + 100 * x[-1],
        np.zeros(len(axes) + 1),
        jac=lambda x: np.append((model.gradient + model.hessian @ x[:-1]) / scale, 100),
        constraints={"type": "ineq", "fun": room, "jac": slopes},
        method="SLSQP",
        options={"maxiter": 30},
    )
    step = np.nan_to_num(found.x[:-1])
    return step / max(np.linalg.norm(step), 1)
