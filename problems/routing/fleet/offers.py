"""Assembles the vehicle routing operators for one island."""

import math
from functools import cache, partial

import numpy as np

from problems.core.jit.compile import Array
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.operators import Ant, Trail
from problems.core.scores import SPENT
from problems.routing.distances import EXPLICIT, Distances, tabulated
from problems.routing.fleet import colonies
from problems.routing.fleet.annealing import REMOVED, anneal
from problems.routing.fleet.construction import construction, depot_distances
from problems.routing.fleet.crossover import exchange_routes
from problems.routing.fleet.exchange import KINDS
from problems.routing.fleet.general.routes import GeneralRoutes, repair_rows
from problems.routing.fleet.moves import GRANULARITY, FleetMoves
from problems.routing.fleet.network import (
    ARRIVALS,
    COST,
    DEMAND,
    DISTANCE,
    DUE,
    PROFIT,
    READY,
    SERVICE,
    Network,
    depot_legs,
)
from problems.routing.fleet.routes import Routes, Tuning, new_routes
from problems.routing.fleet.savings import Savings, find_savings, merge_routes
from problems.routing.fleet.split import new_splitter, split_rows
from problems.routing.neighbours import find_neighbours

COLONIES = {
    "distance": colonies.DISTANCE_COLONY,
    "vehicles": colonies.VEHICLE_COLONY,
    "waiting": colonies.WAITING_COLONY,
}
_NEIGHBOURS = 99
_MOST_FOR_TABLE = 2500
_MOST_FOR_LOW_PRICES = 200  # customers
_GENERAL_PRICE = 8.0  # a factor on the first price of overload, which in a mixed fleet also saves fixed costs or prizes
_GREED = 0.3  # the share by which annealing overrates prizes at first
_DEAR_VEHICLE = 5  # round trips to the farthest customer; one more vehicle seldom saves as much
_FIRST_GREED = 0.98  # the probability of taking the largest saving, when an initial solution is built


def fleet_offers(network: Network, uses_savings: bool, grows: bool, whole: int, meter: Array) -> Offers:
    """`uses_savings` says whether the savings heuristic applies. With `grows`, only ants use it.

    If the network is a part in a timed run, `whole` is the number of customers in the whole problem, and otherwise 0.
    """
    size, customers = network.size, whole or network.customers
    tabled = network._replace(distances=tabulated(network.distances)) if size <= _MOST_FOR_TABLE else network
    # Coordinates tell apart the lengths that rounding has made equal. A part is soon replaced, and takes the quick way.
    network, (near, lengths) = tabled, _neighbours(tabled if whole else network)
    meter[SPENT] += near.shape[1]
    # A reload is nobody's neighbour, and has those of some customer.
    neighbours = np.column_stack((np.arange(size), near[np.arange(size) % len(near)])).astype(np.uint32)
    if network.fleet:
        network, unit = _with_vehicle_cost(network), _general_unit(network, lengths)
        tuning = _tuning(network, unit, customers)
        routes: Routes = GeneralRoutes.of(new_routes(network, neighbours, meter, unit, 1.0, tuning))
        repair, trails = partial(repair_rows, routes, np.zeros(len(routes.links), np.int64)), {}
    else:
        unit, length_weight = _scales(network, lengths)
        routes = new_routes(network, neighbours, meter, unit, length_weight, _tuning(network, unit, customers))
        repair = partial(split_rows, new_splitter(network, meter))
        trails = {name: partial(_colony_trail, routes, colony) for name, colony in COLONIES.items()}
    savings = cache(partial(find_savings, network, near, meter))
    savings_trail = {"savings": lambda: _savings_trail(routes, *savings())} if uses_savings else {}
    return Offers(
        Evaluation(
            fitness=network,
            terms=size,
            per_step=max(600_000 / size, 100) if size > 30 else 2000,
            repair=repair,
        ),
        Neighbourhood(
            moves=FleetMoves(routes, meter),
            size=size * GRANULARITY * KINDS,
            always_descend=True,
            kick=10,
            kick_rebuilds=True,
            kick_temperature=0.1 * routes.unit / network.scale,
            tenure=max(min(size // 4, 30), 2),
            anneal=partial(anneal, routes),
        ),
        construct=(
            (lambda solution, random: merge_routes(*savings(), _FIRST_GREED, solution, random))
            if uses_savings and not grows
            else construction(routes)
        ),
        recombine=partial(exchange_routes, routes) if network.objective in (DISTANCE, COST) else None,
        trails=savings_trail | trails,
    )


def _neighbours(network: Network) -> tuple[Array, Array]:
    size, distances = network.customers, network.distances
    values = distances.values[: 3 * size]
    if distances.metric == EXPLICIT:
        values = distances.values.reshape(distances.size, -1)[:size, :size].ravel()
    return find_neighbours(Distances(distances.metric, distances.rounded, size, values), _NEIGHBOURS)


def _with_vehicle_cost(network: Network) -> Network:
    """If all vehicles have the same high fixed cost, it becomes the `vehicle_cost`. Scores stay the same."""
    fleet, fixed = network.fleet, network.fleet.vehicles.fixed_cost.item(0)
    if network.vehicle_cost or not fleet.only_rises or not fixed:  # `only_rises` implies that the costs are alike
        return network
    vehicles, trip = fleet.vehicles.copy(), 2 * depot_distances(network).max()
    waiting = np.ptp(network.stops[: fleet.customers, READY])
    if fixed <= _DEAR_VEHICLE * (vehicles.distance_cost * trip + vehicles.time_cost * (trip + waiting)).max():
        return network
    vehicles.fixed_cost = 0
    return network._replace(vehicle_cost=fixed, fleet=fleet._replace(vehicles=vehicles))


def _fewest_routes(network: Network) -> int:
    if not (fleet := network.fleet):
        return max(math.ceil(network.stops[: network.size, DEMAND].sum() / network.capacity - 1e-9), 1)
    totals = fleet.loads.sum(axis=0).reshape(-1, 3)[:, :2].max(axis=1)  # of deliveries or pickups, for each kind
    rooms = (fleet.capacities * fleet.vehicles.max_trips[:, None].clip(max=network.size)).max(axis=0)
    return max(math.ceil(min((totals / np.maximum(rooms, 1e-9)).max() - 1e-9, network.size)), 1)


def _scales(network: Network, lengths: Array) -> tuple[float, float]:
    """The `unit` and the `length_weight` of `Routes`, estimated from the instance."""
    size, home = network.size, depot_legs(network.distances)[1]
    near = float(lengths[:, :5].mean() if lengths.size else 0) or float(home.mean()) or 1.0
    if network.objective == PROFIT:
        gain = float(network.profits.max(axis=0).mean()) * network.scale or 1.0
        return 0.7 * gain, 0.15 * gain / (near + network.stops[:size, SERVICE].mean())
    if network.objective == ARRIVALS:
        return 0.3 * near * size * network.group / network.slots, 0.0
    # A customer's mean share of the drive to the depot, in proportion to the capacity that it takes up.
    share = float((home * network.stops[:size, DEMAND]).mean()) / network.capacity
    return _typical_change(network, near, share), 1.0


def _typical_change(network: Network, near: float, share: float) -> float:
    """Time windows often keep near customers apart, which makes it larger."""
    windows = np.isfinite(network.stops[: network.size, DUE]).any()
    return (3.0 if windows else 1.5) * near + 0.5 * share


def _general_unit(network: Network, lengths: Array) -> float:
    """As in `_scales`, in money. It is twice as large, so that routes can change their vehicles and depots."""
    fleet, home = network.fleet, depot_distances(network)
    near = float(lengths[:, :5].mean() if lengths.size else 0) or float(home.mean()) or 1.0
    shares = fleet.loads[: fleet.customers, 2::3] / np.maximum(fleet.capacities.max(axis=0), 1e-300)
    share = float((shares.max(axis=1) * home).mean())
    return 2 * fleet.rate * _typical_change(network, near, share)


def _tuning(network: Network, unit: float, customers: int) -> Tuning:
    """Among many customers, a low price soon breaks many routes, and mending them undoes much of the search.

    So the prices fall more slowly there. If only loads constrain the routes, more heat and larger ruins make up for
    that. Otherwise the prices also start higher, and at least so high that no usual prize pays for a broken route.
    With profits there is less heat, since routes that have drifted away from the best customers seldom return.

    A part counts the customers of the whole. A small problem can afford to wander, since it keeps its best solution,
    but a joined solution is good only if all its parts are good at once.
    """
    per_load, fleet = unit / max(float(network.stops[: network.customers, DEMAND].mean()), 1e-100), network.fleet
    usual = Tuning(1.0, per_load, fleet.rate if fleet else 1.0, 0.6, REMOVED, 0.1, _GREED, _fewest_routes(network))
    if fleet and fleet.has_pairs:  # a late route is hard to mend, and most exchanges would part a pair
        usual = usual._replace(time_price=50 * usual.time_price, fall=0.06, exchanges=0.02)
    crowd = customers / _MOST_FOR_LOW_PRICES
    if crowd <= (2 if network.objective == PROFIT else 1):  # orienteering serves only some of its customers
        return usual._replace(load_price=_GENERAL_PRICE * per_load) if fleet else usual
    if not network.timed:
        return usual._replace(heat=2.0, fall=usual.fall / crowd**3, removed=REMOVED + 2, exchanges=usual.exchanges / 2)
    factor = max(crowd, float(np.median(fleet.stops.prize[: fleet.customers])) / unit if fleet else 0)
    heat = crowd**-0.5 if network.objective == PROFIT else usual.heat
    prices = {"load_price": per_load * factor, "time_price": usual.time_price * factor}
    return usual._replace(heat=heat, fall=usual.fall / crowd**2, **prices)  # type: ignore[arg-type]


def _candidates(routes: Routes) -> Array:
    """The neighbour lists, padded to a row for every value of a solution. No ant reads the rows of the marks."""
    near = routes.neighbours[:, 1:] if routes.network.size > 1 else routes.neighbours
    return np.pad(near, ((0, routes.network.slots + 1), (0, 0)))


def _savings_trail(routes: Routes, savings: Savings, appeal: Array) -> Trail:
    def build(ant: Ant, solution: Array, random: Array) -> None:
        merge_routes(savings, ant.strengths, ant.greed, solution, random)

    candidates = _candidates(routes)
    padded = np.zeros(candidates.shape)
    padded[: len(appeal), : appeal.shape[1]] = appeal
    return Trail(candidates, padded, routes.network.symmetric, build)


def _colony_trail(routes: Routes, colony: int) -> Trail:
    network, candidates = routes.network, _candidates(routes)

    def build(ant: Ant, solution: Array, random: Array) -> float | None:
        most_routes = network.slots
        # An ant may use as many routes as the colony's best solution, or one fewer in the vehicle colony.
        if ant.best is not None and network.objective == DISTANCE and (network.vehicle_cost or colony):
            used = (ant.best >= network.size) & (np.roll(ant.best, -1) < network.size)
            most_routes = max(int(used.sum()) - (colony == colonies.VEHICLE_COLONY), 1)
        strengths = ant.strengths if network.size > 1 else np.zeros((1, 0))
        colony_measure = colonies.build_routes(
            routes, strengths, ant.memory, (colony, most_routes, ant.greed), solution, random
        )
        return None if colony == colonies.DISTANCE_COLONY else colony_measure

    return Trail(candidates, np.ones(candidates.shape), False, build)
