"""A fleet's plan as tables: where each vehicle is when, and what it carries."""

import itertools
import math
from typing import Any

import numpy as np

from problems.core.io.grid import Grid
from problems.core.jit.compile import Array
from problems.core.timetable import Timetable, moment, noted, plan_grid, titled
from problems.routing.fleet.causes import faults_of
from problems.routing.fleet.driving import Journey, balance_cost, drive
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.plans.changes import changes_of
from problems.routing.fleet.plans.visits import BACK, PAUSE, Visit, marks_of, visits_of
from problems.routing.fleet.solutions import RouteList
from problems.routing.plan_rows import BREAK

Day = tuple[Journey, list[Visit]]


def timetable(instance: Instance, routes: RouteList, driven: list[Journey]) -> Timetable:
    served = np.zeros(len(instance.stops), bool)
    served[[*range(instance.depots), *itertools.chain(*routes)]] = True
    days, unserved = _days(instance, driven), np.flatnonzero(~served).tolist()
    columns, marks = _columns(instance, days), marks_of(instance)
    left: dict[str, list[Any]] = {"index": unserved, "name": list(map(instance.name_of, unserved))}
    left["prize"] = [instance.prize_list.item(node) or None for node in unserved]
    for table in (columns, left):
        nodes = table["index"]
        table |= noted(table, {title: ["" if n is None else texts[n] for n in nodes] for title, texts in marks.items()})
    return Timetable(
        plan_grid(list(columns), zip(*columns.values())),
        _totals(instance, days, unserved, balance_cost(instance, driven)),
        plan_grid(list(left), zip(*left.values())) if unserved else None,
        list(faults_of(instance, routes, driven, unserved)),
        unit=_unit(instance),
        changes=changes_of(instance, days) if "earlier" in instance.paperwork else None,
        handout=("vehicle",),
        notes=list(columns)[len(columns) - len(instance.paperwork.get("notes", ())) :],
    )


def _days(instance: Instance, driven: list[Journey]) -> list[Day]:
    """After replanning, a vehicle that has set out is among them even if it serves no stop."""
    found = {each.number - 1: each for each in driven}
    for vehicle, owner in enumerate(instance.owners.tolist() if "past" in instance.paperwork else ()):
        if vehicle not in found and (past := instance.paperwork["past"][owner]):
            found[vehicle] = drive(instance, vehicle, [])._replace(cost=0.0, end=Visit(*past[-1]).arrival)
    return [(found[vehicle], visits_of(instance, found[vehicle])) for vehicle in sorted(found)]


def _unit(instance: Instance) -> str:
    if instance.objective != "distance":
        return {"profit": "in profit", "arrivals": instance.time_unit or ""}.get(instance.objective, "")
    rates = {(kind.fixed_cost, kind.distance_cost, kind.hour_cost) for kind in instance.fleet}
    if rates != {(0, 1, 0)} or instance.prize_list.any() or instance.balance or instance.change_cost:
        return instance.units.get("cost", "in total cost")
    return instance.distance_unit or ""


def _times(instance: Instance, times: list[Any], clock: bool = False) -> list[Any]:
    """On the Earth, travel times are unknown without a speed."""
    unknown = instance.metric == "GREAT_CIRCLE" and not instance.speed and instance.times is None
    return [None if unknown or time is None else moment(time, clock) for time in times]


def _load_columns(instance: Instance, title: str, loads: Array, shown: Array) -> dict[str, list[float]]:
    """A column for each kind of load that is `shown`. Different units are enough to tell them apart."""
    units = [instance.units.get(f"load {index}") for index in range(len(shown))]
    named = len(set(units) - {None}) < len(units)
    return {
        titled(title + instance.of_load(index) * named, unit): column
        for index, (unit, column) in enumerate(zip(units, loads.T.tolist()))
        if shown[index]
    }


def _columns(instance: Instance, days: list[Day]) -> dict[str, list[Any]]:
    rows, loads, distances = list[tuple[Any, ...]](), [instance.amounts[:0, 0]], list[float]()
    backs = dict(instance.paperwork.get(BACK, ()))
    for journey, visits in days:
        for at, (node, arrival, start, departure) in enumerate(visits):
            wait, leaves = (start - arrival if at else None, departure) if departure < math.inf else (None, None)
            back = backs.get(node if at else journey.vehicle)
            rows.append((journey.number, at, node, journey.vehicle, arrival if at else None, wait, leaves, back))
        # A break is where the row before it is, and so is the end of a trip without stops.
        path = [each.node for each in visits]
        path = [before if node == PAUSE else node for before, node in itertools.pairwise([0, *path])]
        moves = [one != other and max(one, other) >= instance.depots for one, other in itertools.pairwise(path)]
        places = np.cumsum([0, *moves]).clip(max=len(journey.nodes) - 1)
        loads.append(journey.loads[places])
        distances += journey.distances[places].tolist()
    routes, numbers, nodes, vehicles, arrivals, waits, departures, back = ([row[n] for row in rows] for n in range(8))
    at_stop, of_moments = np.not_equal(nodes, PAUSE)[:, None], None if instance.clock else instance.time_unit
    deliveries, pickups = instance.amounts[:, 0] + instance.dropped, instance.amounts[:, 1]
    columns = {
        "route": routes,
        "visit": numbers,
        "index": [None if node == PAUSE else node for node in nodes],
        "name": [BREAK if node == PAUSE else instance.name_of(node) for node in nodes],
        "vehicle": vehicles,
        titled("arrival", of_moments): _times(instance, arrivals, instance.clock),
        titled("wait", instance.time_unit): _times(instance, waits),
        titled("departure", of_moments): _times(instance, departures, instance.clock),
        **_load_columns(instance, "delivery", deliveries[nodes] * at_stop, np.count_nonzero(deliveries, axis=0)),
        **_load_columns(instance, "pickup", pickups[nodes] * at_stop, np.count_nonzero(pickups, axis=0)),
        **_load_columns(instance, "load", np.concatenate(loads), instance.loaded),
        titled("distance", instance.distance_unit): distances,
    }
    if backs:
        columns[titled(BACK, of_moments)] = _times(instance, back, instance.clock)
    if instance.sends.any():
        receivers = [instance.partners[node] if node != PAUSE and instance.sends[node] else None for node in nodes]
        columns["deliver to"] = [node and instance.name_of(node) for node in receivers]
    return columns


def _totals(instance: Instance, days: list[Day], unserved: list[int], uneven: float) -> Grid:
    driven, of_moments = [journey for journey, _ in days], None if instance.clock else instance.time_unit
    starts, ends = [visits[0].departure for _, visits in days], [each.end for each in driven]
    peaks = np.array([each.loads.max(axis=0) for each in driven]).reshape(-1, len(instance.loaded))
    waits = [sum(each.start - each.arrival for each in visits[1:]) for _, visits in days]
    spans = {"start": starts, "end": ends}
    moments = {titled(title, of_moments): _times(instance, times, instance.clock) for title, times in spans.items()}
    sums = {
        "stops": [int((each.nodes >= instance.depots).sum()) for each in driven],
        titled("duration", instance.time_unit): _times(instance, np.subtract(ends, starts).tolist()),
        titled("wait", instance.time_unit): _times(instance, waits),
        **_load_columns(instance, "peak load", peaks, instance.loaded),
        titled("distance", instance.distance_unit): [each.distances.item(-1) for each in driven],
    }
    if instance.is_rich:
        sums["cost"] = [float(each.cost) for each in driven]
    rows = [list(row) for row in zip((each.vehicle for each in driven), *moments.values(), *sums.values())]
    total: list[Any] = ["total", None, None, *(None if None in column else sum(column) for column in sums.values())]
    further = {f"{len(unserved):,} not visited": float(instance.prize_list[unserved].sum())}
    for label, cost in (further | {f"uneven {instance.balance}": uneven}).items():
        if cost:
            rows.append([label, *[None] * (len(total) - 2), cost])
            total[-1] += cost
    return plan_grid(["vehicle", *moments, *sums], [*rows, total])
