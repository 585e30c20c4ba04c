"""Vehicle routing as a problem. It takes the fast path if the instance allows, and else the general model."""

import copy
import dataclasses
import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from problems.core.breaches import breaches
from problems.core.enumeration import Enumeration
from problems.core.guard import EvaluationGuard
from problems.core.io.plans import PlanTable
from problems.core.io.text import Document
from problems.core.jit.compile import Array, kernel
from problems.core.offers import Offers
from problems.core.parts import Decomposition
from problems.core.pictures import Picture, Routes
from problems.core.problem import BaseProblem, Solution
from problems.core.scores import Outcome
from problems.core.spaces.basic import Permutation
from problems.core.timetable import Timetable
from problems.core.traits import Structure, Traits
from problems.core.warning import warn
from problems.custom.constants import Constants
from problems.routing.distances import is_on_earth, map_points
from problems.routing.fleet import solutions
from problems.routing.fleet.building import plain_network
from problems.routing.fleet.driving import Journey, audit, journeys
from problems.routing.fleet.encoding import Encoding
from problems.routing.fleet.general.building import general_network
from problems.routing.fleet.general.own_terms import OwnTerms
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.layouts import all_solutions
from problems.routing.fleet.network import ARRIVALS, DEMAND, DISTANCE, PROFIT, Network
from problems.routing.fleet.offers import COLONIES, fleet_offers
from problems.routing.fleet.parts import FleetParts
from problems.routing.fleet.plans.reading import routes_in
from problems.routing.fleet.plans.replanning import Replanner
from problems.routing.fleet.plans.timetable import timetable

_MOST_FOR_MENDING = 500  # customers; among more, a search takes long to get rid of a first solution's surplus routes
_TIGHT, _CROWDED = 0.97, 5  # the share of the fleet's capacity that is needed, and the mean customers at one place


class FleetProblem(BaseProblem):
    """A fleet, as `routing` and `load` make it. Add your own costs and rules to it with `cost` and `rule`.

    Nodes are numbered with the depots first. A solution lists each route's nodes without its ends, and a depot inside a
    route is a reload. If vehicles differ, or there are own costs or rules, route i is that of vehicle i.
    """

    type = "rich-vrp"
    needs_repair = nested = reads_plans = True
    names: list[str] | None
    solution_suffix = ".sol"
    _driven: tuple[solutions.RouteList, list[Journey]] = [], []
    _whole_customers = 0  # see `fleet_offers`

    def __init__(self, instance: Instance) -> None:
        self.instance, self.name, self.names = instance, instance.name, instance.names
        self._own: OwnTerms | None = None
        self._build(None)

    def _build(self, own: OwnTerms | None) -> None:
        instance, is_plain = self.instance, not (own or self.instance.is_rich)
        network, kinds = (plain_network(instance), None) if is_plain else general_network(instance, own)
        self._network: Any = network
        self._own, self._encoding = own, Encoding(instance, network, kinds)
        self.space, self.maximize = Permutation(network.size + network.slots + 1), network.objective == PROFIT
        self.whole_costs = network.whole and (network.scale == 1 or self.maximize)
        self._uses_savings = network.objective == DISTANCE and not instance.has_windows
        self._grows_routes = is_plain and network.size > _MOST_FOR_MENDING and _savings_leave_gaps(instance, network)
        self.trails = (("savings", *COLONIES) if self._uses_savings else tuple(COLONIES)) if is_plain else ()
        vars(self).pop("_scorer", None)

    def cost(self, function: Callable[..., Any] | None = None, *, per: str, name: str | None = None) -> Any:
        """Adds the function's value on every piece to the cost, as `Model.cost` does.

        Args:
            function: It gets the piece, and returns a number. Without it, `cost` is a decorator.
            per: "arc": `a, b`, two nodes in a row, where -1 is a route's start or end. "list" or "group":
                `route, vehicle`, even if the route is empty. "unused": `node`, a stop that is left out. "solution":
                all routes.
            name: Its name in `result.terms` and the report. The default is the function's name.

        Returns:
            The function, unchanged.
        """
        return self._add(False, per, name, function) if function is not None else partial(self._add, False, per, name)

    def rule(self, function: Callable[..., Any] | None = None, *, per: str, name: str | None = None) -> Any:
        """Adds a rule, which is kept where the function's value is at most 0, as `Model.rule` does.

        Args:
            function: As for `cost`. It may return a tuple of several values, each of which must be at most 0.
            per: As for `cost`.
            name: As for `cost`.

        Returns:
            The function, unchanged.
        """
        return self._add(True, per, name, function) if function is not None else partial(self._add, True, per, name)

    def _add(self, is_rule: bool, per: str, name: str | None, function: Callable[..., Any]) -> Callable[..., Any]:
        self._build((self._own or OwnTerms(self.instance)).with_term(function, per, name, is_rule))
        return function

    def prepare(self) -> None:
        """A global that the user's functions read may have changed since the last run."""
        if self._own:
            self._own.forget()
            self._build(self._own)
            for remark in self._own.functions.remarks:
                warn(remark)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_scorer", "_driven")}

    @cached_property
    def _scorer(self) -> tuple[Network, Any]:
        return self._linked(EvaluationGuard())

    def _linked(self, guard: EvaluationGuard) -> tuple[Network, Any]:
        """The network, and what owns the user's functions that it calls."""
        return self._own.linked(self._network, guard) if self._own else (self._network, None)

    @property
    def fitness(self) -> Network:
        return self._scorer[0]

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        outcome = super().score(vector)
        if self._own and (error := self._scorer[1].guard.error):
            del self._scorer
            raise error
        return outcome

    @property
    def definition(self) -> tuple[Any, ...]:
        return tuple((term.function, term.per, term.is_rule) for term in self._own.terms) if self._own else ()

    @property
    def is_self_contained(self) -> bool:
        functions = [function for function, _, _ in self.definition]
        return not self._own or (all(self._own.functions.compiled) and not Constants(functions, ()).call_native_code)

    @property
    def python_seconds(self) -> float | None:
        """An estimate, which only sets how often answers are checked."""
        return 3e-5 * self.space.size if self._own and self._own.functions.any_compiled else None

    def miniature(self) -> "FleetProblem":
        instance, stops = self.instance, np.column_stack((np.arange(9), np.zeros(9), np.full(9, np.inf), np.zeros(9)))
        points = np.random.default_rng(0).integers(90, size=(9, 2)).astype(float)
        if self.fitness.fleet:
            kinds = [Kind(number=3, capacity=(15,)), Kind(capacity=(20,))]
            return FleetProblem(Instance("small", "EUC_2D", points, stops, kinds=kinds))
        stops[1:, 1], profits = instance.has_windows, None if instance.profits is None else stops[None, :, DEMAND]
        tiny = Instance("small", "EUC_2D", points, stops, "none", instance.objective, 15, 4, profits=profits)
        small = FleetProblem(tiny)
        small._grows_routes = self._grows_routes
        return small

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        network, owners = self._linked(guard)
        offers = fleet_offers(network, self._uses_savings, self._grows_routes, self._whole_customers, meter)
        offers.evaluation.keep_alive = owners
        return offers

    @property
    def traits(self) -> Traits:
        network = self._network
        return Traits(Structure.ROUTES, network.customers, plain=not network.fleet, timed=network.timed)

    def decomposition(self) -> Decomposition | None:
        """Routes must be independent, and a part knows no pins."""
        instance, is_separable = self.instance, not self._own or self._own.is_separable
        is_tied = instance.balance or any(kind.fixed for kind in instance.fleet) or instance.objective != "distance"
        return FleetParts(self.fitness, self._with_network) if is_separable and not is_tied else None

    def enumeration(self) -> Enumeration | None:
        """Its layouts take vehicles of one kind to be alike, which they need not be to a user's function."""
        return None if self._own else all_solutions(self.instance, self._network)

    def _with_network(self, network: Network, whole_customers: int) -> Self:
        """A part, which is only searched. It cannot show or check its routes."""
        small = copy.copy(self)
        small.space, small._network = Permutation(network.size + network.slots + 1), network
        small._scorer, small._whole_customers = (network, self._scorer[1]), whole_customers
        return small

    def distances(self, solution: Array, others: Array) -> Array:
        """The broken pairs distance: the share of the customers' predecessors and successors that differ."""
        network, shares = self._network, np.empty(len(others))
        reversible = network.symmetric and network.objective == DISTANCE and not self.instance.has_windows
        _broken_pairs(solution, others, np.empty((2, network.customers, 2), np.int64), reversible, shares)
        return shares

    @property
    def _nodes(self) -> range:
        """The customers' numbers in a user's solution."""
        return range(self.instance.depots, len(self.instance.stops))

    @property
    def _reloads(self) -> bool:
        return self.instance.objective == "arrivals" or self.instance.has_reloads

    @property
    def _is_by_vehicle(self) -> bool:
        return len(self.instance.fleet) > 1 or self._own is not None

    def _listed(self, routes: solutions.RouteList) -> solutions.RouteList:
        """Empty routes are listed only if a route's index tells its vehicle or its period."""
        if self._own and self.instance.fleet[-1].number == np.inf:
            return routes[: max((number for number, route in enumerate(routes, 1) if route), default=0)]
        return routes if self._is_by_vehicle or self.instance.periods > 1 else [route for route in routes if route]

    def present(self, vector: Array) -> Solution:
        if self._network.objective == ARRIVALS:
            self.score(np.asarray(vector, np.int64))  # which fills the totals
        return self._listed(self._encoding.routes(vector))

    def routes_of(self, solution: Solution) -> solutions.RouteList:
        """A user's solution, checked, and such that route i is that of vehicle i. It may be the path of a plan."""
        if isinstance(solution, str | os.PathLike):
            solution = self.read_plan(solution)
        return self._listed(solutions.check_routes(solution, self._nodes, self._reloads))

    def check(self, solution: Solution) -> Array:
        return self._encoding.vector(self.routes_of(solution))

    def evaluate(self, solution: Solution) -> tuple[float, float]:
        """Each required customer who is left out, and each route without a vehicle, adds 1 to the violation."""
        network, routes = self._network, self.routes_of(solution)
        value, violation = audit(self.instance, routes, self._journeys(routes), network.vehicle_cost / network.scale)
        rows = self.breakdown(routes)
        value += sum(row["value"] for row in rows if row["kind"] == "cost")
        violation += sum(row["value"] for row in rows if row["kind"] == "rule")
        value = round(value * network.scale) / network.scale if network.whole else value
        return self.value_of(-value if self.maximize else value), violation

    def _journeys(self, routes: solutions.RouteList) -> list[Journey]:
        """The last ones are kept, since an answer is first checked and then made into a plan."""
        if (driven := self._driven)[0] != routes:
            self._driven = driven = routes, journeys(self.instance, routes)
        return driven[1]

    def breakdown(self, solution: Solution) -> list[dict[str, Any]]:
        return self._own.breakdown(self.routes_of(solution)) if self._own else []

    def timetable(self, solution: Solution) -> Timetable:
        routes = self.routes_of(solution)
        tables = timetable(self.instance, routes, self._journeys(routes))
        return tables._replace(faults=[*tables.faults, *breaches(self.breakdown(solution))])

    def parse_plan(self, plan: PlanTable, as_start: bool) -> Solution:
        return self.routes_of(routes_in(plan, self.instance, as_start))

    @property
    def awaits_plan(self) -> bool:
        return "now" in self.instance.paperwork and self.instance.former is None

    def replanned(self, plan: PlanTable) -> "FleetProblem":
        problem = FleetProblem(Replanner(self.instance, plan, bool(self._own and self._own.sees_vehicles)).instance())
        problem.reading, problem.warnings = self.reading, self.warnings
        problem.take_code(self)
        return problem

    def take_code(self, other: Any) -> None:
        if other._own:
            self.source = other.source
            self._build(OwnTerms(self.instance, other._own.terms))

    @property
    def options(self) -> dict[str, Any]:
        keys = ("objective", "rounding", "vehicles", "capacity", "limit", "speed", "buffer", "balance", "change_cost")
        options = {key: getattr(self.instance, key) for key in keys}
        options["vehicle_cost"] = self._network.vehicle_cost / self._network.scale
        options["now"] = self.instance.show_time(now) if (now := self.instance.paperwork.get("now")) else None
        options["own_terms"] = self._own and ", ".join(term.name for term in self._own.terms)
        return {key: value for key, value in options.items() if value}

    def arrays(self) -> dict[str, Any]:
        return {
            key.name: getattr(self.instance, key.name) for key in dataclasses.fields(Instance) if key.name != "lines"
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(Instance(**arrays))

    def picture(self, solution: Solution) -> Picture:
        instance = self.instance
        metric = instance.metric if instance.positions is None else instance.position_metric
        points = map_points(metric, instance.values if instance.positions is None else instance.positions)
        if points is None:
            return None
        used = [(route, *instance.vehicle(index)) for index, route in enumerate(self.routes_of(solution)) if route]
        routes = [np.array([kind.depot, *route, *([] if kind.end == OPEN else [kind.end])]) for route, _, kind in used]
        labels = [name for _, name, _ in used]
        return Routes(points, routes, self.names, labels, range(instance.depots), is_on_earth(metric))

    def format_solution(self, solution: Solution, value: float) -> str:
        return solutions.format_routes(solution, value)

    def read_solution(self, path: Path) -> tuple[Solution, str]:
        return solutions.read_routes(Document(path), self._nodes, self._reloads, self._is_by_vehicle), ""


def _savings_leave_gaps(instance: Instance, network: Network) -> bool:
    """Savings fill no route to the brim, and find few merges where all of a customer's neighbours share its place."""
    places = len(np.unique(instance.values[:, :3], axis=0))
    tight = network.stops[:, DEMAND].sum() > _TIGHT * network.slots * network.capacity
    return bool(tight or network.size > _CROWDED * places)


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
