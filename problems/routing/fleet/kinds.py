"""Kinds of vehicle."""

import math
from typing import Any, NamedTuple

OPEN = -1  # in place of a depot: the route ends at its last customer

_AMOUNTS = {
    "fixed_cost": "fixed cost",
    "distance_cost": "cost per distance",
    "hour_cost": "cost per hour",
    "earliest": "start of the shift",
    "reload_time": "time to reload",
    "break_time": "length of the break",
    "break_earliest": "earliest start of the break",
}
_COUNTS = {"number": ("number of vehicles", 0), "trips": ("number of trips", 1), "max_stops": ("most stops", 0)}
_LIMITS = {"limit": "longest duration", "max_distance": "longest distance"}


class Kind(NamedTuple):
    """Its depots are numbers of nodes, and all amounts are in the instance's own units."""

    name: str = ""
    number: float = 1  # infinite if there are as many as are needed
    depot: int = 0
    end: int = 0
    capacity: tuple[float, ...] = (math.inf,)  # for each kind of load
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    earliest: float = 0.0  # the shift
    latest: float = math.inf
    limit: float = math.inf  # on the route's duration
    hour_cost: float = 0.0  # for 60 units of that duration
    max_stops: float = math.inf
    max_distance: float = math.inf
    skills: tuple[str, ...] = ()
    trips: float = 1
    reload_time: float = 0.0
    reload_depot: int | None = None  # by default its own
    break_time: float = 0.0
    break_earliest: float = 0.0  # the window in which the break starts
    break_latest: float = math.inf
    latest_start: float = math.inf
    fixed: tuple[int, ...] = ()  # the nodes with which its route must begin

    @classmethod
    def of(cls, values: Any) -> "Kind":
        """A run folder stores tuples as lists."""
        return cls._make([*(tuple(each) if isinstance(each, list) else each for each in values), *cls()[len(values) :]])

    @property
    def specification(self) -> "Kind":
        """What is the same for vehicles that can stand in for each other."""
        return self._replace(name="", number=1)

    @property
    def reloads_at(self) -> int:
        return self.depot if self.reload_depot is None else self.reload_depot

    def fault(self) -> str | None:
        """What is wrong with its amounts, if anything."""
        for key, (words, least) in _COUNTS.items():
            if not ((count := getattr(self, key)) >= least and (count == math.inf or count % 1 == 0)):
                return f"the {words} is {count:g}; allowed: a whole number of at least {least}"
        for key, words in _AMOUNTS.items():
            if not 0 <= getattr(self, key) < 1e12:
                return f"the {words} is {getattr(self, key):g}; allowed: 0 to 1e12"
        for key, words in _LIMITS.items():
            if not getattr(self, key) > 0:
                return f"the {words} is {getattr(self, key):g}; allowed: above 0"
        if not self.earliest < self.latest:
            return f"the shift starts at {self.earliest:g} and ends at {self.latest:g}; for the next day, write 25:00"
        if not self.break_earliest <= self.break_latest:
            return f"the break's earliest start, {self.break_earliest:g}, is after its latest, {self.break_latest:g}"
        if self.fixed and self.number != 1:
            return f"{self.number:g} vehicles cannot all begin with the same stops"
        return next((f"the capacity is {each:g}; allowed: at least 0" for each in self.capacity if not each >= 0), None)
