"""A vehicle routing instance as users give it, its validation, and its conversion to a `Network` for kernels."""

import math
from dataclasses import dataclass, field

import numpy as np

from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.routing.distances import EXPLICIT, FLOOR, METRICS, Distances, distances_of
from problems.routing.fleet.network import ARRIVALS, DEMAND, DISTANCE, DUE, PROFIT, READY, SERVICE, Network, depot_legs
from problems.routing.legs import ROUNDINGS, leg_lengths

OBJECTIVES = {"distance": DISTANCE, "vehicles": DISTANCE, "arrivals": ARRIVALS, "profit": PROFIT}
MOST_CUSTOMERS = 100_000
_MOST_SPLIT_CELLS = 50_000_000
# With coordinates and more customers than this, shortest paths are too slow, and `_check_reach` gives up.
_MOST_FOR_DETOURS = 5000
_COLUMNS = ("demand", "ready time", "due time", "service time")


def plain_stops(size: int) -> Array:
    return np.tile([0.0, 0.0, math.inf, 0.0], (size, 1))


@dataclass
class Instance:
    """Node 0 is the depot."""

    name: str
    metric: str
    values: Array  # a row of coordinates per node, or the matrix
    stops: Array  # per node: demand, ready time, due time, service time
    rounding: str = "none"
    objective: str = "distance"
    capacity: float | None = None
    vehicles: int | None = None  # the number available in each period
    limit: float | None = None  # on a route's duration
    speed: float | None = None  # distance per hour, with times in minutes; without it, travel time equals distance
    profits: Array | None = None  # a row per period
    names: list[str] | None = None
    lines: list[int] = field(default_factory=list)  # each node's line in the file, for error messages

    @property
    def has_windows(self) -> bool:
        return bool(self.stops[1:, READY].any() or np.isfinite(self.stops[1:, DUE]).any())

    @property
    def pace(self) -> float:
        """The scaled length that is driven in a unit of time, which converts times to the unit that kernels use."""
        return ROUNDINGS[self.rounding] * (self.speed / 60 if self.speed else 1)

    @property
    def horizon(self) -> float:
        """The latest time that any constraint names."""
        due = self.stops[:, DUE]
        return float(due[np.isfinite(due)].max(initial=self.limit + self.stops[:, READY].max() if self.limit else 0))

    def fault(self, node: int, message: str) -> InputError:
        details = [repr(self.names[node])] if self.names else []
        details += [f"line {self.lines[node] + 1}"] if self.lines else []
        who = f"customer {node}" if node else "the depot"
        return InputError(f"{who} ({', '.join(details)}) {message}" if details else f"{who} {message}")

    def network(self) -> Network:
        self._check_values()
        size, scale, objective = len(self.stops) - 1, ROUNDINGS[self.rounding], OBJECTIVES[self.objective]
        distances, stops = self._distances(), np.roll(self.stops, -1, axis=0)
        pace, limit = self.pace, self.limit or math.inf
        if not self.has_windows:  # nobody waits, so every vehicle may as well leave when the depot opens
            stops[size, DUE], limit = min(stops[size, DUE], stops[size, READY] + limit), math.inf
        stops[:, READY:] *= pace
        outward, home = depot_legs(distances)
        longest = float((outward + home).max())
        if distances.metric == EXPLICIT:
            longest = float(distances.values.max())
        if (2 if self.objective == "distance" else 20 * size) * size * longest >= 2.0**53:
            raise InputError(
                f"with distances up to {longest / scale:g}, costs are not exact in 53 bits; scale them down"
            )
        slots, group = self._slots(stops)
        profits = np.zeros((1, size)) if self.profits is None else np.ascontiguousarray(self.profits[:, 1:], float)
        whole = distances.rounded or (distances.metric == EXPLICIT and _is_whole(distances.values))
        wholes = {DISTANCE: whole, PROFIT: _is_whole(profits), ARRIVALS: whole and _is_whole(stops[:, SERVICE])}
        matrix = distances.values.reshape(size + 1, -1)
        network = Network(
            distances,
            stops,
            profits,
            np.zeros((slots + 1, 6)),
            size=size,
            slots=slots,
            group=group,
            objective=objective,
            capacity=float(self.capacity or math.inf),
            limit=float(limit * pace),
            vehicle_cost=scale * _power_above(2 * size * longest / scale) if self.objective == "vehicles" else 0.0,
            scale=pace if objective == ARRIVALS else scale,
            time_tolerance=1e-12 * self.horizon * pace,
            timed=bool(self.limit or np.isfinite(stops[:, DUE]).any()) or objective != DISTANCE,
            symmetric=distances.metric != EXPLICIT or bool((matrix == matrix.T).all()),
            whole=bool(wholes[objective]),
        )
        if objective != PROFIT:
            self._check_loads(network)
            self._check_reach(network)
        return network

    def _check_values(self) -> None:
        if not 1 < len(self.stops) <= MOST_CUSTOMERS + 1:
            raise InputError(f"there are {len(self.stops) - 1:,} customers; allowed: 1 to {MOST_CUSTOMERS:,}")
        unusable = ~(self.stops >= 0) | ((self.stops > 1e15) & (np.arange(4) != DUE))
        for node, column in np.argwhere(unusable)[:1]:
            raise self.fault(node, f"has the {_COLUMNS[column]} {self.stops[node, column]:g}; allowed: 0 to 1e15")
        for node in np.flatnonzero(self.stops[:, READY] > self.stops[:, DUE])[:1]:
            ready, due = self.stops[node, [READY, DUE]]
            raise self.fault(node, f"has a window that opens at {ready:g}, after it closes at {due:g}")
        for column in (DEMAND, SERVICE):
            if self.stops[0, column]:
                raise self.fault(0, f"has a {_COLUMNS[column]}; the first stop is the depot, and has none")
        for _, node in (
            np.argwhere(~((self.profits >= 0) & (self.profits < 1e12)))[:1] if self.profits is not None else ()
        ):
            raise self.fault(node, "has a profit outside 0 to 1e12")
        if self.objective == "arrivals" and (self.has_windows or self.stops[0].tolist() != [0, 0, math.inf, 0]):
            raise InputError("objective=arrivals takes no time windows")
        if self.objective == "arrivals" and not self.vehicles:
            raise InputError("objective=arrivals needs the size of the fleet, as in --set vehicles=3")
        if self.stops[:, DEMAND].any() and self.capacity is None and self.objective != "profit":
            raise InputError("there are demands but no capacity; give it, as in --set capacity=100")
        timed = self.has_windows or self.limit or self.stops[0, DUE] < math.inf
        if self.metric == "GREAT_CIRCLE" and timed and not self.speed:
            raise InputError("times with latitude and longitude need a speed in km/h, as in --set speed=40")

    def _distances(self) -> Distances:
        scale, values = ROUNDINGS[self.rounding], np.roll(self.values, -1, axis=0)
        if METRICS[self.metric] == EXPLICIT:
            values = np.roll(values, -1, axis=1)
            np.fill_diagonal(values, 0)
            for node, _ in np.argwhere(values < 0)[:1]:
                raise self.fault((node + 1) % len(values), "has a negative distance")
            values = np.floor(values * scale + 1e-9) if scale > 1 else values
        elif scale > 1:
            if self.metric not in ("EUC_2D", "EUC_3D", "FLOOR_2D", "FLOOR_3D"):
                raise InputError(f"rounding={self.rounding} needs Euclidean distances or a matrix")
            return distances_of(self.metric, values * scale, True)._replace(metric=FLOOR)
        return distances_of(self.metric, values, self.rounding == "tsplib")

    def _slots(self, stops: Array) -> tuple[int, int]:
        """How many routes a solution has room for, and how many form a group: a period, or a vehicle's trips."""
        size = len(stops) - 1
        # In an optimal solution no two routes can be merged, so on average they are over half full. That bounds their
        # number, but only without time constraints and with the triangle inequality, which a matrix may break.
        loads = min(2 * math.ceil(stops[:, DEMAND].sum() / (self.capacity or math.inf)) + 1, size)
        needed = size if self.limit or np.isfinite(stops[:, DUE]).any() or self.metric == "EXPLICIT" else loads
        vehicles = min(self.vehicles or size, size)
        if self.objective == "arrivals":
            trips = min(math.ceil((size if self.limit else loads) / vehicles) + 1, size)
            return vehicles * trips, trips
        if self.profits is None:
            return min(vehicles, needed), min(vehicles, needed)
        if len(self.profits) > 1:  # a route's place in a solution tells its period
            vehicles = self.vehicles or vehicles
        if len(self.profits) * vehicles * size > _MOST_SPLIT_CELLS:
            raise InputError(f"periods x vehicles x customers is above the limit of {_MOST_SPLIT_CELLS:,}")
        return len(self.profits) * vehicles, vehicles

    def _check_loads(self, network: Network) -> None:
        demands = self.stops[:, DEMAND]
        for node in np.flatnonzero(demands > network.capacity * (1 + 1e-12))[:1]:
            raise self.fault(node, f"has the demand {demands[node]:g}, above the capacity {self.capacity:g}")
        total, room = demands.sum(), network.capacity * (self.vehicles or math.inf)
        if network.objective == DISTANCE and total > room * (1 + 1e-12):
            raise InputError(f"the demands add up to {total:g}, and {self.vehicles} vehicles carry only {room:g}")

    def _check_reach(self, network: Network) -> None:
        """Refuses a customer whom no vehicle can serve in time, even by way of others."""
        fault = self._out_of_reach(network, *depot_legs(network.distances))
        # In a matrix, and after rounding, a detour can be quicker than the direct leg.
        if fault and (self.metric == "EXPLICIT" or self.rounding != "none"):
            if self.metric != "EXPLICIT" and network.size > _MOST_FOR_DETOURS:
                return
            fault = self._out_of_reach(network, self._quickest(outward=True), self._quickest(outward=False))
        if fault:
            raise fault

    def _out_of_reach(self, network: Network, outward: Array, home: Array) -> InputError | None:
        """The error for a customer who cannot be served in time, given the travel times from and to the depot."""
        stops, depot, pace = network.stops[:-1], network.stops[-1], self.pace
        starts, rest = np.maximum(depot[READY] + outward, stops[:, READY]), stops[:, SERVICE] + home
        for times, bounds, message in (
            (starts, stops[:, DUE], "it closes at {1:g}, and a vehicle arrives at {0:g}"),
            (starts + rest, np.full(len(stops), depot[DUE]), "a vehicle is back at {0:g}, and must be by {1:g}"),
            (outward + rest, np.full(len(stops), network.limit), "a visit takes {0:g}, and the limit is {1:g}"),
        ):
            for node in np.flatnonzero(times > bounds + network.time_tolerance)[:1]:
                reason = message.format(times[node] / pace, bounds[node] / pace)
                return self.fault(node + 1, f"is out of reach: {reason}")
        return None

    def _quickest(self, outward: bool) -> Array:
        """Per customer, the least time from the depot or back to it, by Dijkstra's algorithm."""
        nodes, services = np.arange(len(self.stops)), self.stops[:, SERVICE] * self.pace
        times, settled = np.where(nodes, math.inf, 0.0), np.zeros(len(nodes), bool)
        for _ in nodes:
            node = int(np.argmin(np.where(settled, math.inf, times)))
            legs = leg_lengths(self.metric, self.values, self.rounding, *((node, nodes) if outward else (nodes, node)))
            times, settled[node] = np.minimum(times, times[node] + services[node] + legs), True
        return times[1:]


def _is_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _power_above(value: float) -> float:
    return 10.0 ** math.ceil(math.log10(value + 1))
