"""Vehicle routing: with capacities, time windows, profits, or several trips for each vehicle."""

import copy
import dataclasses
from pathlib import Path
from typing import Any, Self

import numpy as np

from problems.core.errors import InputError, OtherType, one_of, real_number, whole_number
from problems.core.guard import EvaluationGuard
from problems.core.io.columns import ColumnsOption
from problems.core.io.text import Document
from problems.core.jit.compile import Array, kernel
from problems.core.offers import Offers
from problems.core.parts import Decomposition
from problems.core.pictures import Picture, Routes
from problems.core.problem import BaseProblem, Solution, evaluate_batch
from problems.core.scores import new_meter
from problems.core.spaces.basic import Permutation
from problems.core.traits import Structure, Traits
from problems.core.warning import warn
from problems.routing.distances import map_points
from problems.routing.fleet import files, solutions
from problems.routing.fleet.audit import audit
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.network import ARRIVALS, CLOCK, COUNT, DEMAND, DISTANCE, PROFIT, Network
from problems.routing.fleet.offers import COLONIES, fleet_offers
from problems.routing.fleet.parts import FleetParts
from problems.routing.fleet.spreadsheet.stops import fleet_columns
from problems.routing.legs import ROUNDINGS, warn_of_coarse_rounding

Number = float | str | None


class VehicleRouting(BaseProblem):
    type = "cvrp"
    needs_repair = True
    names: list[str] | None
    solution_suffix = ".sol"
    nested = True
    fitness: Network

    def __init__(self, instance: Instance) -> None:
        self.instance, self.name, self.names = instance, instance.name, instance.names
        network = self.fitness = instance.network()
        self.space, self.maximize = Permutation(network.size + network.slots + 1), network.objective == PROFIT
        self.whole_costs = network.whole and (network.scale == 1 or self.maximize)
        self._uses_savings = network.objective == DISTANCE and not instance.has_windows
        self.trails = ("savings",) * self._uses_savings + tuple(COLONIES)

    @classmethod
    def recognises(cls, document: Document) -> bool:
        return files.type_of(document) == cls.type

    @classmethod
    def read(
        cls,
        document: Document,
        objective: str = "distance",
        vehicles: Number = None,
        capacity: Number = None,
        limit: Number = None,
        speed: Number = None,
        rounding: str = "auto",
        decimal: str | None = None,
        columns: ColumnsOption = None,
    ) -> BaseProblem:
        """Reads an instance. If `columns` leaves a table with nothing about vehicles, it is handed on as a TSP."""
        options = {"vehicles": vehicles, "capacity": capacity, "limit": limit, "speed": speed}
        plain = objective == "distance" and all(value is None for value in options.values())
        if columns and plain and fleet_columns(document) and not fleet_columns(document, columns):
            raise OtherType("tsp", rounding=rounding, decimal=decimal, columns=columns)
        instance = files.read_instance(document, decimal, columns, speed)
        if instance.profits is not None and (not columns or "profit" in fleet_columns(document)):
            raise InputError("it has profits, and ignoring them would change the problem; its type is toptw")
        objectives = ("distance", "vehicles", "arrivals") if instance.profits is None else ("distance",)
        instance.objective = one_of("objective", objective, objectives)
        return configure(instance, rounding, **options)

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        return fleet_offers(self.fitness, self._uses_savings, meter)

    @property
    def traits(self) -> Traits:
        return Traits(Structure.ROUTES, self.fitness.size)

    def decomposition(self) -> Decomposition | None:
        return FleetParts(self.fitness, self._with_network) if self.instance.objective == "distance" else None

    def _with_network(self, network: Network) -> "VehicleRouting":
        """A part, which is only searched. It cannot show or check its routes."""
        small = copy.copy(self)
        small.space, small.fitness = Permutation(network.size + network.slots + 1), network
        return small

    def miniature(self) -> "VehicleRouting":
        generator, instance = np.random.default_rng(0), self.instance
        stops = np.column_stack((np.arange(9), np.zeros(9), np.full(9, np.inf), np.zeros(9)))
        stops[1:, 1] = instance.has_windows
        profits = None if instance.profits is None else stops[None, :, DEMAND]
        points = generator.integers(90, size=(9, 2)).astype(float)
        return make(Instance("small", "EUC_2D", points, stops, "none", instance.objective, 15, 4, profits=profits))

    def distances(self, solution: Array, others: Array) -> Array:
        """The broken pairs distance: the share of the customers' predecessors and successors that differ."""
        network, shares = self.fitness, np.empty(len(others))
        reversible = network.symmetric and network.objective == DISTANCE and not self.instance.has_windows
        _broken_pairs(solution, others, np.empty((2, network.size, 2), np.int64), reversible, shares)
        return shares

    def present(self, vector: Array) -> Solution:
        """The routes as lists of nodes, without the depot at their ends.

        A 0 inside a route is a return to the depot to reload. With several periods, empty routes are listed too,
        because a route's index tells its period.
        """
        network = self.fitness
        vector = np.roll(vector, -int(np.argmax(vector >= network.size)))
        parts = np.split(vector, np.flatnonzero(vector >= network.size)[1:])
        routes = [(part[1:] + 1).tolist() for part in sorted(parts, key=lambda part: part[0])][:-1]
        if network.objective == ARRIVALS:
            _score(network, vector)
            per_customer = network.totals[:, CLOCK] / np.maximum(network.totals[:, COUNT], 1)
            vehicles = [range(first, first + network.group) for first in range(0, network.slots, network.group)]
            trips = [[routes[slot] for slot in sorted(own, key=per_customer.item) if routes[slot]] for own in vehicles]
            routes = [[node for trip in own for node in (0, *trip)][1:] for own in trips]
        return routes if len(network.profits) > 1 else [route for route in routes if route]

    def vector(self, solution: Solution) -> Array:
        """Encodes routes as a permutation. Where routes or trips outnumber the slots, the rest count as not served."""
        network = self.fitness
        routes = solutions.check_routes(solution, network.size, reloads=network.objective == ARRIVALS)
        routes = routes if len(network.profits) > 1 else [route for route in routes if route]
        if network.objective == ARRIVALS:
            routes = _by_slot([solutions.trips_of(route) for route in routes], network.group)
        return _as_vector(_by_slot([routes], network.slots), network.size)

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        """Each customer who is left out, and each route without a vehicle, adds 1 to the violation."""
        network = self.fitness
        routes = solutions.check_routes(solution, network.size, reloads=network.objective == ARRIVALS)
        value, violation = audit(self.instance, routes, network.vehicle_cost)
        return self.value_of(-value if self.maximize else value), violation

    @property
    def options(self) -> dict[str, Any]:
        keys, network = ("objective", "rounding", "vehicles", "capacity", "limit", "speed"), self.fitness
        options = {key: getattr(self.instance, key) for key in keys} | {
            "vehicle_cost": network.vehicle_cost / network.scale
        }
        return {key: value for key, value in options.items() if value}

    def arrays(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self.instance).items() if key != "lines"}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(Instance(**arrays))

    def picture(self, solution: Solution) -> Picture:
        points = map_points(self.instance.metric, self.instance.values)
        return None if points is None else Routes(points, [np.array([0, *route, 0]) for route in solution], self.names)

    def format_solution(self, solution: Solution, value: float) -> str:
        return solutions.format_routes(solution, value)

    def read_solution(self, path: Path) -> tuple[Solution, str]:
        return solutions.read_routes(Document(path), self.fitness.size, self.fitness.objective == ARRIVALS), ""


class WindowRouting(VehicleRouting):
    type = "vrptw"


class Orienteering(VehicleRouting):
    type = "toptw"

    @classmethod
    def read(  # type: ignore[override]
        cls,
        document: Document,
        vehicles: Number = None,
        capacity: Number = None,
        limit: Number = None,
        speed: Number = None,
        rounding: str = "auto",
        decimal: str | None = None,
        columns: ColumnsOption = None,
    ) -> BaseProblem:
        """Reads an instance. If it has no profits, its demands serve as profits, as is usual with Solomon's files."""
        if columns and "profit" in fleet_columns(document) - fleet_columns(document, columns):
            return VehicleRouting.read(
                document, "distance", vehicles, capacity, limit, speed, rounding, decimal, columns
            )
        instance = files.read_instance(document, decimal, columns, speed)
        if instance.profits is None:
            if not instance.stops[:, DEMAND].any():
                raise InputError("it has neither profits nor demands to stand for them")
            if instance.capacity or instance.vehicles:
                warn(
                    f"{document.path}: the demands are read as profits, and the file's capacity and fleet are not used"
                )
            profits, stops = instance.stops[None, :, DEMAND].copy(), instance.stops * (np.arange(4) != DEMAND)
            instance = dataclasses.replace(instance, profits=profits, stops=stops, capacity=None, vehicles=None)
        return configure(instance, rounding, vehicles=vehicles, capacity=capacity, limit=limit, speed=speed)


def configure(instance: Instance, rounding: str, **options: Number) -> VehicleRouting:
    """Applies the user's options and builds the problem. An option replaces the file's value; "none" removes it."""
    if one_of("rounding", rounding, ("auto", *ROUNDINGS)) != "auto":
        instance.rounding = rounding
    for key, value in options.items():
        if value is not None:
            convert = whole_number if key == "vehicles" else real_number
            setattr(instance, key, None if value == "none" else convert(key, value, 1 if key == "vehicles" else 1e-9))
    problem = make(instance)
    if bool(instance.capacity) != instance.stops[:, DEMAND].any():
        has, lacks = ("a capacity", "demands") if instance.capacity else ("demands", "capacity")
        warn(f"{instance.name} has {has} but no {lacks}, so loads play no part")
    warn_of_coarse_rounding(instance.metric, instance.values, instance.rounding)
    return problem


def make(instance: Instance) -> VehicleRouting:
    if instance.profits is not None:
        return Orienteering(dataclasses.replace(instance, objective="profit", vehicles=instance.vehicles or 1))
    return (WindowRouting if instance.has_windows else VehicleRouting)(instance)


def _by_slot(groups: list[solutions.RouteList], slots: int) -> solutions.RouteList:
    """Concatenates the groups, each cut or padded with empty routes to exactly `slots` routes."""
    return [route for group in groups for route in (group + [[]] * slots)[:slots]]


def _as_vector(routes: solutions.RouteList, size: int) -> Array:
    unserved = sorted(set(range(1, size + 1)).difference(*routes))
    return np.array([node - 1 for slot, route in enumerate([*routes, unserved]) for node in (size + 1 + slot, *route)])


def _score(network: Network, vector: Any) -> list[float]:
    scores = np.zeros((1, 2))
    evaluate_batch(network, np.array([vector], np.int64), scores, new_meter())
    return scores[0].tolist()


@kernel
def _broken_pairs(solution: Array, others: Array, sides: Array, reversible: bool, shares: Array) -> None:
    """Fills `shares` with the broken pairs distance from the solution to each of the others.

    `sides[0]` is workspace for each customer's two neighbours in the solution, and `sides[1]` for those in the other.
    Both neighbours of a customer who is not served are -1. With `reversible`, direction is ignored.
    """
    size = sides.shape[1]
    for row in range(-1, len(others)):
        vector, own, start, broken = others[row] if row >= 0 else solution, sides[int(row >= 0)], 0, 0
        while vector[start] != len(vector) - 1:
            start += 1
        in_pool = True
        for index in range(start + 1 - len(vector), start):
            node = vector[index]
            in_pool &= node < size
            if node < size:
                before, after = min(vector[(index - 1) % len(vector)], size), min(vector[index + 1], size)
                before, after = (min(before, after), max(before, after)) if reversible else (before, after)
                own[node, 0], own[node, 1] = (-1, -1) if in_pool else (before, after)
                shared = int(own[node, 0] == sides[0, node, 0]) + int(own[node, 1] == sides[0, node, 1])
                if reversible and not shared:
                    shared = own[node, 0] == sides[0, node, 1] or own[node, 1] == sides[0, node, 0]
                broken += 2 - shared
        if row >= 0:
            shares[row] = broken / (2 * size)
