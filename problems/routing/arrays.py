"""Routing problems from arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.core.errors import InputError, one_of
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem
from problems.routing.fleet.instance import Instance, plain_stops
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.fleet.problem import configure
from problems.routing.tsp import checked_tour


def routing(
    *,
    points: ArrayLike | None = None,
    latitude_longitude: ArrayLike | None = None,
    distances: ArrayLike | None = None,
    names: Iterable[Any] | None = None,
    demands: ArrayLike | None = None,
    windows: ArrayLike | None = None,
    service: ArrayLike | None = None,
    profits: ArrayLike | None = None,
    objective: str = "distance",
    vehicles: int | None = None,
    capacity: float | None = None,
    limit: float | None = None,
    speed: float | None = None,
    rounding: str = "none",
    name: str = "routing",
) -> BaseProblem:
    """Builds a routing problem from arrays, which each have a row per stop. The first stop is the depot.

    With only places and names it is a travelling salesman problem, and otherwise a vehicle routing problem.

    Args:
        points: The stops' coordinates. Give one of this and the next two.
        latitude_longitude: The stops' places in degrees. Distances are then kilometres along the Earth.
        distances: A matrix with a row for each start and a column for each end.
        names: The stops' names, for the result and the report.
        demands: What each stop takes of a vehicle's capacity.
        windows: Two columns: the earliest and the latest time at which service may start.
        service: How long a visit takes: one time for all customers, or one for each stop.
        profits: A column, or one for each period. Stops are then optional, and the profit is maximised.
        objective: "distance", "vehicles" for the fewest vehicles first, or "arrivals" for the sum of arrival times.
        vehicles: The size of the fleet. By default there is no limit, but with profits there is one vehicle.
        capacity: That of each vehicle.
        limit: On a route's driving, service and waiting together.
        speed: Distance an hour, with all times in minutes. Without it, a leg takes as long as it is.
        rounding: Of distances: "none", "tsplib" to the nearest whole number, or cut to "tenths" or "hundredths".
        name: The problem's name in results and reports.
    """
    metric, values = _places(points, latitude_longitude, distances)
    size, stops = len(values), plain_stops(len(values))
    labels = None if names is None else [str(each) for each in names]
    if labels is not None and len(labels) != size:
        raise InputError(f"names: got {len(labels)}; allowed: one for each of the {size} stops")
    fleet = {"vehicles": vehicles, "capacity": capacity, "limit": limit, "speed": speed}
    if all(each is None for each in (demands, windows, service, profits, *fleet.values())) and objective == "distance":
        return checked_tour(values, metric, rounding, name, labels)
    if demands is not None:
        stops[:, DEMAND] = _numbers("demands", demands, (size,))
    if windows is not None:
        stops[:, READY : DUE + 1] = _numbers("windows", windows, (size, 2))
    if service is not None:
        times = _numbers("service", service, (size,), ())
        stops[:, SERVICE] = times if times.ndim else times * (np.arange(size) > 0)
    gains = None if profits is None else _numbers("profits", profits, (size,), (size, None)).reshape(size, -1).T
    one_of("objective", objective, ("distance", "vehicles", "arrivals") if gains is None else ("distance", "profit"))
    return configure(
        Instance(name, metric, values, stops, objective=objective, profits=gains, names=labels), rounding, **fleet
    )


def _places(points: Any, degrees: Any, distances: Any) -> tuple[str, Array]:
    if sum(each is not None for each in (points, degrees, distances)) != 1:
        raise InputError("give one of points, latitude_longitude and distances")
    if points is not None:
        label, values = "points", _numbers("points", points, (None, 2), (None, 3))
        metric = f"EUC_{values.shape[1]}D"
    elif degrees is not None:
        label, metric, values = "latitude_longitude", "GREAT_CIRCLE", _numbers("latitude_longitude", degrees, (None, 2))
        for row in np.flatnonzero(np.abs(values[:, 0]) > 90)[:1]:
            raise InputError(f"{label}: row {row} has the latitude {values[row, 0]:g}; allowed: within ±90")
    else:
        label, metric, values = "distances", "EXPLICIT", _numbers("distances", distances, (None, None))
        np.fill_diagonal(_numbers(label, values, (len(values), len(values)), copy=False), 0)
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise InputError(f"{label}: row {row} holds a value that is not finite")
    return metric, values


def _numbers(label: str, values: Any, *shapes: tuple[int | None, ...], copy: bool = True) -> Array:
    """Converts to a float array that must have one of the shapes. None in a shape stands for any length but 0."""
    try:
        array = np.array(values, np.float64, copy=copy)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{label} must be an array of numbers, got {values!r:.60}") from None
    for shape in shapes:
        if len(shape) == array.ndim and all(0 < own == (wanted or own) for own, wanted in zip(array.shape, shape)):
            return array
    allowed = " or ".join(str(shape).replace("None", "n") for shape in shapes)
    raise InputError(f"{label}: got the shape {array.shape}; allowed: {allowed}")
