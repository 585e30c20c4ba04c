"""A vehicle routing instance as users give it, and its validation."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from problems.core.errors import InputError, first_true
from problems.core.jit.compile import Array
from problems.core.timetable import moment_text
from problems.routing.distances import EXPLICIT, FLOOR, METRICS, Distances, distances_of, is_on_earth
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.fleet.summaries import TOLERANCE
from problems.routing.legs import ROUNDINGS, leg_lengths

MOST_CUSTOMERS = 100_000
_COLUMNS = ("demand", "ready time", "due time", "service time")
BALANCES = ("duration", "distance", "stops", "load")
_OF_PLANS = ("former", "former_places", "aboard")
_RICH = ("kinds", "loads", "prizes", "times", "windows", "releases", "requires", "allowed", "deliver_to", *_OF_PLANS)
_OF_NODES = ("stops", "loads", "prizes", "windows", "releases", "allowed", "positions", *_OF_PLANS)


def plain_stops(size: int) -> Array:
    return np.tile([0.0, 0.0, math.inf, 0.0], (size, 1))


@dataclass
class Instance:
    """The first nodes are the depots. It must not be changed once a problem is made of it."""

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
    units: dict[str, str] = field(default_factory=dict)  # of "distance", "time", "load 0" and so on, where known
    clock: bool = False  # whether times are minutes since midnight
    buffer: float = 0.0  # every window closes this much earlier, but not before it opens
    positions: Array | None = None  # coordinates for the map, where `values` is a matrix
    position_metric: str = "EUC_2D"
    paperwork: dict[str, Any] = field(default_factory=dict)  # for the plan's tables, as JSON; no search reads it
    # Any of the following makes an instance rich.
    depots: int = 1
    kinds: list[Kind] | None = None  # in place of `capacity`, `vehicles` and `limit`
    loads: Array | None = None  # in place of the demands: per node, a row of deliveries and a row of pickups
    load_names: list[str] | None = None  # of the columns of `loads`
    backhauls: bool = False  # whether a route begins with a delivery, and has no delivery after a pickup
    prizes: Array | None = None  # per node, the cost of leaving it out; 0 if it must be served
    times: Array | None = None  # of travel, as a matrix
    windows: Array | None = None  # per node, rows of ready and due times, or NaN; they replace those in `stops`
    releases: Array | None = None  # per node, when its goods are at the depot
    requires: list[list[str]] | None = None  # per node, the skills that its vehicle must have
    allowed: Array | None = None  # per node and kind, whether that may serve it
    deliver_to: Array | None = None  # per node, the customer who gets its pickup, or -1 if the depot does
    former: Array | None = None  # per node, the kind that served it in an earlier plan, or -1
    former_places: Array | None = None  # per node, its index in that plan's route
    change_cost: float = 0.0  # for each such node that another kind serves, or that follows one that it used to precede
    aboard: Array | None = None  # per node, whether its goods are loaded, so that no new reload may come before it
    balance: str | None = None  # what the routes should have alike: one of BALANCES

    def __post_init__(self) -> None:
        self.kinds = self.kinds and list(map(Kind.of, self.kinds))

    def with_depots(self, depots: list[int]) -> "Instance":
        """The instance with these nodes first. The kinds' depots must already be indices into this list."""
        order = np.array([*depots, *np.delete(np.arange(len(self.stops)), depots)])
        new = {key: getattr(self, key)[order] for key in _OF_NODES if getattr(self, key) is not None}
        new |= {
            key: [old[node] for node in order] for key in ("names", "lines", "requires") if (old := vars(self)[key])
        }
        new["values"] = self.values[np.ix_(order, order) if self.metric == "EXPLICIT" else order]
        new["profits"] = None if self.profits is None else self.profits[:, order]
        new["times"] = None if self.times is None else self.times[np.ix_(order, order)]
        new["deliver_to"] = None if self.deliver_to is None else np.append(order.argsort(), -1)[self.deliver_to[order]]
        if not self.names and (np.diff(order) < 0).any():  # so that users can still tell which node is which
            new["names"] = [str(node + 1) for node in order]
        if notes := self.paperwork.get("notes"):
            moved = {title: [texts[node] for node in order] for title, texts in notes.items()}
            new["paperwork"] = self.paperwork | {"notes": moved}
        return replace(self, depots=len(depots), **new)

    @property
    def is_rich(self) -> bool:
        return self.depots > 1 or bool(self.balance) or any(getattr(self, key) is not None for key in _RICH)

    @property
    def size(self) -> int:
        """The number of customers."""
        return len(self.stops) - self.depots

    @property
    def periods(self) -> int:
        return 1 if self.profits is None else len(self.profits)

    @property
    def hours(self) -> Array:
        """Per node, its windows from the earliest on, less the buffer. Rows that it does not need hold NaN."""
        return self._hours if self.windows is not None or self.buffer else self.stops[:, None, READY : DUE + 1]

    @cached_property
    def _hours(self) -> Array:
        hours = np.full((len(self.stops), 1, 2), math.nan) if self.windows is None else self.windows.astype(float)
        hours = np.take_along_axis(hours, hours[:, :, :1].argsort(axis=1), axis=1)
        usual = np.isnan(hours[:, 0, 0])
        hours[usual, 0] = self.stops[usual, READY : DUE + 1]
        hours[:, :, 1] = np.maximum(hours[:, :, 1] - self.buffer, hours.min(axis=2))
        return hours

    @cached_property
    def visits(self) -> Array:
        """As `stops`, from each node's first opening to its last closing."""
        visits = self.stops.astype(float)
        visits[:, READY], visits[:, DUE] = self.hours[:, 0, 0], np.fmax.reduce(self.hours[:, :, 1], axis=1)
        return visits

    @property
    def has_windows(self) -> bool:
        hours = self.hours[self.depots :, 0]
        return bool(hours[:, 0].any() or np.isfinite(hours[:, 1]).any())

    @cached_property
    def fleet(self) -> list[Kind]:
        """The kinds of vehicle. If none are given, each depot has one."""
        alike = Kind(capacity=(self.capacity or math.inf,), limit=self.limit or math.inf)
        number = self.vehicles or math.inf
        return self.kinds or [alike._replace(number=number, depot=each, end=each) for each in range(self.depots)]

    @cached_property
    def numbers(self) -> list[int]:
        """Of the vehicles of each kind."""
        return [self.size if kind.number == math.inf else int(kind.number) for kind in self.fleet]

    @cached_property
    def owners(self) -> Array:
        """For each vehicle, the index of its kind."""
        return np.repeat(np.arange(len(self.fleet)), self.numbers)

    def owner(self, index: int) -> int:
        """The index of the kind that drives this route of a solution."""
        return self.owners.item(min(index, len(self.owners) - 1)) if len(self.fleet) > 1 else 0

    def vehicle(self, index: int) -> tuple[str, Kind]:
        """The name and the kind of the vehicle that drives this route of a solution."""
        if self.periods > 1:
            period, number = divmod(index, self.numbers[0])
            return f"vehicle {number + 1} in period {period + 1}", self.fleet[0]
        if not (kind := self.fleet[owner := self.owner(index)]).name:
            return f"vehicle {index + 1}", kind
        number = index + 1 - int(np.searchsorted(self.owners, owner))
        return f"{kind.name} {number}" if kind.number > 1 else kind.name, kind

    @cached_property
    def permits(self) -> Array:
        """Per node and kind, whether the kind has the skills and is allowed, and no other has the node as fixed."""
        shape = len(self.stops), len(self.fleet)
        if self.allowed is None and self.requires is None and not any(kind.fixed for kind in self.fleet):
            return np.broadcast_to(True, shape)
        permits = np.ones(shape, bool) if self.allowed is None else self.allowed.astype(bool)
        for node, skills in enumerate(self.requires or ()):
            permits[node] &= not skills or [set(skills) <= set(kind.skills) for kind in self.fleet]
        for owner, kind in enumerate(self.fleet):
            permits[list(kind.fixed)] &= np.arange(len(self.fleet)) == owner
        permits[: self.depots] = True
        return permits

    @property
    def has_reloads(self) -> bool:
        return any(kind.trips > 1 for kind in self.fleet)

    def hours_of(self, kind: Kind) -> tuple[float, float, float]:
        """The earliest and the latest departure, and the latest end, that its shift and its depots allow."""
        (_, opens, closes, _), ends = self.visits[kind.depot].tolist(), kind.latest
        ends = ends if kind.end == OPEN else min(ends, self.visits.item(kind.end, DUE))
        return max(opens, kind.earliest), min(closes, ends, kind.latest_start), ends

    def travel(self, starts: Array | int, ends: Array | int) -> Array:
        """The time from each start to its end."""
        if self.times is not None:
            return np.where(starts == ends, 0.0, self.times[starts, ends])
        return leg_lengths(self.metric, self.values, self.rounding, starts, ends) / self.pace

    @cached_property
    def amounts(self) -> Array:
        """As `loads`, whether or not those are given."""
        return self.stops[:, DEMAND, None, None] * [[1], [0]] if self.loads is None else self.loads

    @cached_property
    def loaded(self) -> Array:
        """For each kind of load, whether any customer has some."""
        return np.any(self.amounts, axis=(0, 1)).ravel()

    @cached_property
    def load_weights(self) -> Array:
        """The factors that give each kind of load the same total as the first, so that overloads can be added."""
        totals = self.amounts.sum(axis=(0, 1))
        return (totals[0] or 1) / np.where(totals, totals, totals[0] or 1)

    @cached_property
    def order_penalty(self) -> float:
        """The violation for a leg that breaks the order of deliveries and backhauls: a customer's mean load."""
        return float(self.amounts.sum(axis=(0, 1)) @ self.load_weights) / self.size * self.backhauls

    @cached_property
    def partners(self) -> Array:
        """Per node, the other node of its pair, or -1."""
        partners = np.full(len(self.stops), -1)
        if self.deliver_to is not None:
            first = np.flatnonzero(self.deliver_to >= 0)
            partners[first], partners[self.deliver_to[first]] = self.deliver_to[first], first
        return partners

    @cached_property
    def sends(self) -> Array:
        """Per node, whether it is the first of a pair."""
        return np.zeros(len(self.stops), bool) if self.deliver_to is None else self.deliver_to >= 0

    @cached_property
    def dropped(self) -> Array:
        """Per node and kind of load, what it gets from the first of its pair."""
        return self.amounts[self.partners, 1] * ((self.partners >= 0) & ~self.sends)[:, None]

    @cached_property
    def is_backhaul(self) -> Array:
        return self.amounts[:, 1].any(axis=1) & ~self.sends & self.backhauls

    @cached_property
    def balance_rate(self) -> float:
        """The cost of what a route has above the mean. It is so low that a detour never pays just to fill a route."""
        customers = np.arange(self.depots, len(self.stops))
        length = leg_lengths(self.metric, self.values, self.rounding, 0, customers).mean() / ROUNDINGS[self.rounding]
        time = self.travel(0, customers).mean()
        cost = min(kind.distance_cost * length + kind.hour_cost / 60 * time for kind in self.fleet)
        usual = {"duration": time, "distance": length, "load": self.sizes[customers].mean()}.get(self.balance or "")
        return float((cost or 1) / (usual or 1))

    @cached_property
    def sizes(self) -> Array:
        """Per node, its loads as one number."""
        return self.amounts.max(axis=1) @ self.load_weights

    @cached_property
    def prize_list(self) -> Array:
        return np.zeros(len(self.stops)) if self.prizes is None else self.prizes

    @property
    def pace(self) -> float:
        """The scaled length that is driven in a unit of time, which converts times to the unit that kernels use."""
        return ROUNDINGS[self.rounding] * (self.speed / 60 if self.speed else 1)

    @cached_property
    def horizon(self) -> float:
        """The latest time that any constraint names."""
        ready = max(self.visits[:, READY].max(), *(kind.earliest for kind in self.fleet))
        limits = [
            (kind.limit + ready, kind.latest, kind.latest_start, kind.break_latest if kind.break_time else 0)
            for kind in self.fleet
        ]
        times = np.append(self.hours[:, :, 1], limits)
        return float(times[np.isfinite(times)].max(initial=0))

    @property
    def is_timed(self) -> bool:
        """Whether times can change what a route costs, or whether it is feasible."""
        return bool(self.horizon or self.balance == "duration" or any(kind.hour_cost for kind in self.fleet))

    @cached_property
    def time_tolerance(self) -> float:
        """In the unit that kernels use. Lateness below it is a rounding error."""
        return TOLERANCE * self.horizon * self.pace

    @property
    def time_unit(self) -> str | None:
        return "min" if self.speed or self.clock else self.units.get("time")

    @property
    def distance_unit(self) -> str | None:
        return "km" if is_on_earth(self.metric) else self.units.get("distance")

    def show_time(self, time: float) -> str:
        return moment_text(time, self.clock)

    def name_of(self, node: int) -> str:
        return self.names[node] if self.names else str(node)

    def called(self, node: int) -> str:
        return repr(self.names[node]) if self.names else f"customer {node}"

    def of_load(self, index: int) -> str:
        """Words to follow a mention of loads, if there are several kinds."""
        name = self.load_names[index] if self.load_names else f"kind {index + 1}"
        return f" of {name}" if len(self.loaded) > 1 else ""

    def fault(self, node: int, message: str) -> InputError:
        details = [repr(self.names[node])] if self.names else []
        details += [f"line {self.lines[node] + 1}"] if self.lines else []
        depot = f"the depot {node}" if self.depots > 1 else "the depot"
        who = f"customer {node}" if node >= self.depots else depot
        return InputError(f"{who} ({', '.join(details)}) {message}" if details else f"{who} {message}")

    def check_values(self) -> None:
        if not 0 < self.size <= MOST_CUSTOMERS:
            raise InputError(f"there are {self.size:,} customers; allowed: 1 to {MOST_CUSTOMERS:,}")
        if self.metric != "EXPLICIT" and len(far := np.flatnonzero((np.abs(self.values) > 1e15).any(axis=1))):
            raise self.fault(far[0], "has a coordinate beyond 1e15, so costs are not exact in 53 bits; scale them down")
        unusable = ~(self.visits >= 0) | ((self.visits > 1e15) & (np.arange(4) != DUE))
        if unusable.any():
            node, column = np.argwhere(unusable)[0]
            raise self.fault(node, f"has the {_COLUMNS[column]} {self.visits[node, column]:g}; allowed: 0 to 1e15")
        if len(wrong := np.argwhere(~(self.hours[:, :, 0] <= self.hours[:, :, 1]) & (self.hours[:, :, 0] >= 0))):
            ready, due = map(self.show_time, self.hours[tuple(wrong[0])])
            raise self.fault(wrong[0, 0], f"has a window that opens at {ready}, after it closes at {due}")
        for column in (DEMAND, SERVICE):
            if (node := first_true(self.stops[: self.depots, column])) is not None:
                rule = "a depot has none" if self.is_rich else "the first stop is the depot, and has none"
                raise self.fault(node, f"has a {_COLUMNS[column]}; {rule}")
        if self.profits is not None and len(wrong := np.argwhere(~((self.profits >= 0) & (self.profits < 1e12)))):
            raise self.fault(wrong[0, 1], "has a profit outside 0 to 1e12")
        if self.objective == "arrivals" and (self.has_windows or self.stops[0].tolist() != [0, 0, math.inf, 0]):
            raise InputError("objective=arrivals takes no time windows")
        if self.objective == "arrivals" and not self.vehicles:
            raise InputError("objective=arrivals needs the size of the fleet, as in --set vehicles=3")
        timed = self.has_windows or self.is_timed
        if self.metric == "GREAT_CIRCLE" and timed and not self.speed and self.times is None:
            raise InputError("times with latitude and longitude need a speed in km/h, as in --set speed=40")

    def distances(self) -> Distances:
        """With the depots last."""
        scale, values = ROUNDINGS[self.rounding], np.roll(self.values, -self.depots, axis=0)
        if METRICS[self.metric] == EXPLICIT:
            values = np.roll(values, -self.depots, axis=1)
            np.fill_diagonal(values, 0)
            if (node := first_true((values < 0).any(axis=1))) is not None:
                raise self.fault((node + self.depots) % len(values), "has a negative distance")
            values = np.floor(values * scale + 1e-9) if scale > 1 else values
        elif scale > 1:
            if self.metric not in ("EUC_2D", "EUC_3D", "FLOOR_2D", "FLOOR_3D"):
                raise InputError(f"rounding={self.rounding} needs Euclidean distances or a matrix")
            return distances_of(self.metric, values * scale, True)._replace(metric=FLOOR)
        return distances_of(self.metric, values, self.rounding == "tsplib")


def is_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())
