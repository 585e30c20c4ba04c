"""Drives routes in plain Python, from the instance alone. This gives a plan its times, and checks the search."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array
from problems.routing.fleet.hours import Step, best_steps
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.network import DUE, READY, SERVICE
from problems.routing.fleet.solutions import RouteList
from problems.routing.fleet.summaries import beyond
from problems.routing.legs import ROUNDINGS, leg_lengths


class Breach(NamedTuple):
    text: str
    amount: float = 1.0  # what it adds to the violation


class Journey(NamedTuple):
    """One vehicle's day. Each array has an entry for each node, including the depots."""

    number: int  # of its route in the solution, from 1
    vehicle: str
    kind: Kind
    nodes: Array
    arrivals: Array
    starts: Array  # of service
    departures: Array
    end: float
    pause: tuple[int, float, float] | None  # the break: the index of the node before it, its start and its end
    loads: Array  # on leaving, with a column for each kind of load
    distances: Array  # from the start
    duration: float  # the least that the route can take
    cost: float
    breaches: list[Breach]


def journeys(instance: Instance, routes: RouteList) -> list[Journey]:
    """Route i is that of vehicle i."""
    return [drive(instance, index, route) for index, route in enumerate(routes) if route]


def audit(instance: Instance, routes: RouteList, driven: list[Journey], vehicle_cost: float) -> tuple[float, float]:
    """The objective's value, with profit not negated, and the violation. No customer may be in the routes twice."""
    fleet = sum(instance.numbers) * instance.periods
    violation = sum((breach.amount for each in driven for breach in each.breaches), 0.0)
    violation += sum(each.number > fleet for each in driven)
    if instance.profits is not None:
        periods = [min((each.number - 1) // instance.numbers[0], instance.periods - 1) for each in driven]
        customers = [each.nodes[1:-1] for each in driven]
        return float(sum(instance.profits[own].sum() for own in zip(periods, customers))), violation
    prizes = np.delete(instance.prize_list, [*range(instance.depots), *itertools.chain(*routes)])
    idle = set(range(len(instance.fleet))) - {instance.owner(each.number - 1) for each in driven}
    violation += int((prizes == 0).sum()) + sum(len(instance.fleet[owner].fixed) for owner in idle)
    if instance.objective == "arrivals":
        return float(sum(each.starts[each.nodes > 0].sum() for each in driven)), violation
    cost = math.fsum(each.cost + vehicle_cost for each in driven) + balance_cost(instance, driven)
    return cost + float(prizes.sum()), violation


def balance_cost(instance: Instance, driven: list[Journey]) -> float:
    if not instance.balance or not driven:
        return 0.0
    shares = np.array([_share(instance, each) for each in driven])
    return instance.balance_rate * float(np.maximum(shares - shares.mean(), 0).sum())


def _share(instance: Instance, journey: Journey) -> float:
    nodes = journey.nodes[journey.nodes >= instance.depots]
    shares = {"duration": journey.duration, "distance": journey.distances[-1], "stops": len(nodes)}
    return float(shares.get(instance.balance or "", instance.sizes[nodes].sum()))


def drive(instance: Instance, index: int, route: list[int]) -> Journey:
    """The vehicle leaves as early as adds neither cost nor overtime. If it is late, it stays late."""
    (vehicle, kind), owner = instance.vehicle(index), instance.owner(index)
    nodes = np.array([kind.depot, *route] if kind.end == OPEN else [kind.depot, *route, kind.end])
    legs = leg_lengths(instance.metric, instance.values, instance.rounding, nodes[:-1], nodes[1:])
    travel = legs / instance.pace if instance.times is None else instance.travel(nodes[:-1], nodes[1:])
    trips = np.split(nodes[: len(route) + 1], [at for at, node in enumerate(route, 1) if node < instance.depots])
    shortest, slack = bool(kind.hour_cost) or instance.balance == "duration", instance.time_tolerance / instance.pace
    steps, start, duration = best_steps(_options(instance, kind, trips, travel.tolist()), kind, shortest, slack)
    times, pause, late = _clock(instance, kind, nodes.tolist(), steps, start)
    loads, distances = _loads(instance, trips), np.append(0, legs.cumsum()) / ROUNDINGS[instance.rounding]
    arrivals, starts, departures = times[: len(nodes)].T
    spans = np.diff(departures[nodes == 0]).tolist() if instance.objective == "arrivals" else [duration]
    breaches = [
        *_breaches_of_load(instance, kind, route, loads),
        *_breaches_of_time(instance, kind, late, spans),
        *_breaches_of_vehicle(instance, owner, route, distances.item(-1)),
    ]
    is_customer = nodes >= instance.depots
    cost = kind.fixed_cost + kind.distance_cost * distances.item(-1) + kind.hour_cost / 60 * duration
    if instance.former is not None:
        cost += instance.change_cost * _changes(instance.former, instance.former_places, owner, nodes[is_customer])
    return Journey(
        *(index + 1, vehicle, kind, nodes, arrivals, starts, departures, times.item(-1), pause),
        loads=np.concatenate([*loads, np.zeros_like(loads[0][:1])])[: len(nodes)],
        distances=distances,
        duration=duration,
        cost=cost,
        breaches=[breach._replace(text=f"{vehicle} {breach.text}") for breach in breaches],
    )


def _changes(former: Array, places: Array | None, owner: int, customers: Array) -> int:
    stayed = customers[former[customers] == owner]
    reordered = 0 if places is None else (np.diff(places[stayed]) < 0).sum()
    return int((former[customers] >= 0).sum() - len(stayed) + reordered)


def _options(instance: Instance, kind: Kind, trips: list[Array], travel: list[float]) -> list[list[Step]]:
    """For each node, a step for each of its windows. An open route ends with a step that goes nowhere."""
    (leaves, leaves_by, returns), legs, options = instance.hours_of(kind), iter([*travel, 0.0]), list[list[Step]]()
    for trip in trips:
        depot, customers = trip.item(0), trip[1:]
        release = 0.0 if instance.releases is None else float(instance.releases[customers].max(initial=0))
        opens, closes = instance.visits[depot, [READY, DUE]].tolist() if options else (leaves, leaves_by)
        leg, service = (next(legs), kind.reload_time) if options else (0.0, 0.0)
        options.append([Step(leg, max(opens, release), closes, service)])
        for windows, service, leg in zip(
            instance.hours[customers].tolist(), instance.stops[customers, SERVICE].tolist(), legs
        ):
            options.append([Step(leg, ready, due, service) for ready, due in windows if not math.isnan(ready)])
    return [*options, [Step(next(legs), 0.0, returns, 0.0)]]


def _clock(
    instance: Instance, kind: Kind, nodes: list[int], steps: list[Step], clock: float
) -> tuple[Array, tuple[int, float, float] | None, list[Breach]]:
    """Rows of arrival, start and departure; the break; and what is late, by the time that it adds to any lateness."""
    rows, pause, late, warp = list[tuple[float, float, float]](), None, [], 0.0
    show, slack = instance.show_time, instance.time_tolerance / instance.pace
    for step in steps:
        arrival = clock + step.travel
        start = step.ready if step.ready > arrival + slack else arrival
        # The violation counts a delay once, as searches do, although the stops after it are late too.
        warp = min(warp, max(arrival - step.ready, 0))
        more = max(start - warp - step.due, 0)
        clock, warp = start + step.service, warp + more
        if start > step.due + slack:
            at, due, node = show(start), show(step.due), nodes[min(len(rows), len(nodes) - 1)]
            spare = f", less the buffer of {instance.buffer:g}" if instance.buffer else ""
            if step.is_break:
                late.append(Breach(f"starts its break at {at}, and must by {due}", more))
            elif step is steps[-1]:
                unless = " without a break" if step.due < instance.hours_of(kind)[2] else ""
                late.append(Breach(f"ends at {at}{unless}, and must by {due}", more))
            elif node < instance.depots:
                does = "reloads" if rows else "leaves"
                late.append(Breach(f"{does} at {at}, and must by {due}", more))
            else:
                closes = show(step.due + instance.buffer) + spare
                text = f"reaches {instance.called(node)} at {at}, after it closes at {closes}"
                late.append(Breach(text, more))
        if step.is_break:
            start = max(start, kind.break_earliest)
            pause = len(rows) - 1, start, start + step.service
        else:
            rows.append((arrival, start, clock))
    return np.array(rows), pause, late


def _breaches_of_time(instance: Instance, kind: Kind, late: list[Breach], durations: list[float]) -> list[Breach]:
    """Times count in the violation as the distance that is driven in them, except where the cost is a time too."""
    slack, limit = instance.time_tolerance / instance.pace, kind.limit
    over = [
        Breach(f"takes {each:g}, above its limit of {limit:g}", each - limit)
        for each in durations
        if each > limit + slack
    ]
    if late and over and not (instance.is_rich or instance.has_windows):  # the two are then one constraint
        over = [each._replace(amount=max(each.amount - late[0].amount, 0)) for each in over]
    unit = 1 if instance.objective == "arrivals" else instance.pace / ROUNDINGS[instance.rounding]
    return [each._replace(amount=each.amount * unit) for each in late + over]


def _loads(instance: Instance, trips: list[Array]) -> list[Array]:
    """For each trip, the load on each leg, with a column for each kind. The goods of pairs stay on board at a depot."""
    loads, kept = [], np.zeros(len(instance.loaded))
    for trip in trips:
        (deliveries, pickups), dropped = instance.amounts[trip].transpose(1, 0, 2), instance.dropped[trip]
        loads.append(kept + (pickups - dropped).cumsum(axis=0))
        loads[-1][:-1] += deliveries[:0:-1].cumsum(axis=0)[::-1]
        kept = kept + (pickups[instance.sends[trip]].sum(axis=0) - dropped.sum(axis=0))
    return loads


def _breaches_of_load(instance: Instance, kind: Kind, route: list[int], loads: list[Array]) -> Iterator[Breach]:
    for trip in loads:
        for index, (peak, capacity) in enumerate(zip(trip.max(axis=0).tolist(), kind.capacity)):
            if over := beyond(peak, capacity):
                text = f"carries {peak:g}{instance.of_load(index)}, above its capacity of {capacity:g}"
                yield Breach(text, over * instance.load_weights.item(index))
    for before, node in itertools.pairwise([0, *route] if instance.backhauls else ()):
        back = instance.is_backhaul
        if node >= instance.depots and (before < instance.depots if back[node] else back[before]):
            text = f"visits {instance.called(node)} out of order: deliveries come first, and then backhauls"
            yield Breach(text, instance.order_penalty)
    places = {} if instance.deliver_to is None else {node: at for at, node in enumerate(route)}
    for node, at in places.items():
        if (other := instance.partners.item(node)) >= 0:
            here, there = instance.called(node), instance.called(other)
            if instance.sends[node] and places.get(other, at) <= at:
                yield Breach(f"collects at {here} for {there}, and does not go there later")
            elif not instance.sends[node] and places.get(other, at) >= at:
                yield Breach(f"delivers to {here} from {there}, and has not been there")


def _breaches_of_vehicle(instance: Instance, owner: int, route: list[int], distance: float) -> Iterator[Breach]:
    kind, reloads = instance.fleet[owner], [node for node in route if node < instance.depots]
    for node in itertools.compress(route, ~instance.permits[route, owner]):
        if instance.requires and (lacking := [each for each in instance.requires[node] if each not in kind.skills]):
            yield Breach(f"lacks {', '.join(lacking)}, which {instance.called(node)} requires")
        else:
            yield Breach(f"is not allowed at {instance.called(node)}")
    if over := beyond(distance, kind.max_distance):
        yield Breach(f"drives {distance:g}, above its most of {kind.max_distance:g}", over)
    if (stops := len(route) - len(reloads)) > kind.max_stops:
        text = f"makes {stops} stops, above its most of {kind.max_stops:g}"
        yield Breach(text, stops - kind.max_stops)
    if (trips := len(reloads) + 1) > kind.trips and instance.objective != "arrivals":
        yield Breach(f"makes {trips} trips, above its most of {kind.trips:g}", trips - kind.trips)
    for node in reloads:
        if node != kind.reloads_at:
            here, own = instance.name_of(node), instance.name_of(kind.reloads_at)
            yield Breach(f"reloads at {here}, and may only at {own}")
    for node in itertools.dropwhile(lambda node: node >= instance.depots, route[len(kind.fixed) :]):
        if instance.aboard is not None and instance.aboard[node] and node >= instance.depots:
            yield Breach(f"reloads with the goods for {instance.called(node)} still on board")
    if moved := [node for at, node in enumerate(kind.fixed) if route[at : at + 1] != [node]]:
        yield Breach(f"must keep {instance.called(moved[0])} in its place", len(moved))
