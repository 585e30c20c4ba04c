"""VRPLIB files, with the sections that PyVRP adds for depots, vehicles, pickups, prizes, reloads and permits."""

import itertools
import math
from typing import Any

import numpy as np

from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.routing.fleet.instance import Instance, plain_stops
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.tsplib import FLEET_TYPES, Parts

_OF_NODES = ("DEMAND", "LINEHAUL", "BACKHAUL", "PRIZE", "DEPOT", "TIME_WINDOW", "SERVICE_TIME", "RELEASE_TIME")
_OF_ALL = ("VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_MAX_DISTANCE", "VEHICLES_RELOAD_DEPOT")
_OF_VEHICLES = (
    *("CAPACITY", "VEHICLES_DEPOT", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_RELOADS", "VEHICLES_ALLOWED_CLIENTS"),
    *_OF_ALL,
)


def read_vrplib(document: Document, limit_given: bool) -> Instance:
    """`limit_given` tells whether the user's option replaces the file's limit on routes."""
    parts = Parts(document)
    declared = parts.type(FLEET_TYPES)
    timed = declared.endswith("TW") or "TIME_WINDOW_SECTION" in parts.sections
    name, metric, values, rounding, scale = parts.graph(tuple(f"{key}_SECTION" for key in _OF_NODES + _OF_VEHICLES))
    size, stops = len(values), plain_stops(len(values))
    section = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in parts.sections else "DEMAND_SECTION"
    deliveries, lines = _rows(parts, section, size), parts.lines_by_node(section, size)
    if timed:
        stops[:, READY : DUE + 1] = parts.by_node("TIME_WINDOW_SECTION", size, 2)
    first = int(parts.numbers(section)[:: 1 + deliveries.shape[1]].min())
    depots = _depots(parts, size, first)
    customers = np.delete(np.arange(size), depots)
    if "SERVICE_TIME_SECTION" in parts.sections:
        stops[:, SERVICE] = parts.by_node("SERVICE_TIME_SECTION", size, 1)[:, 0]
        if (common := parts.number("SERVICE_TIME")) and (stops[customers, SERVICE] != common).any():
            raise document.error("SERVICE_TIME and its section differ; remove one", parts.values["SERVICE_TIME"][1])
    else:
        stops[customers, SERVICE] = parts.number("SERVICE_TIME") or 0
    stops[:, DEMAND], stops[:, READY:] = deliveries[:, 0], stops[:, READY:] * scale
    instance = Instance(name, metric, values, stops, rounding, lines=lines, backhauls=declared == "VRPB")
    if "BACKHAUL_SECTION" in parts.sections or instance.backhauls:
        instance.loads = np.stack((deliveries, parts.by_node("BACKHAUL_SECTION", size, deliveries.shape[1])), 1)
    elif deliveries.shape[1] > 1:
        instance.loads = np.stack((deliveries, 0 * deliveries), 1)
    if "PRIZE_SECTION" in parts.sections or declared.startswith("PC"):
        instance.prizes = parts.by_node("PRIZE_SECTION", size, 1)[:, 0] * scale
    if "RELEASE_TIME_SECTION" in parts.sections:
        instance.releases = parts.by_node("RELEASE_TIME_SECTION", size, 1)[:, 0] * scale
    instance, nodes = instance.with_depots(depots), np.append(depots, customers) + first
    _read_fleet(parts, instance, nodes.tolist(), scale, open_routes=declared == "OVRP")
    waits = (instance.stops[:, READY] > instance.stops[0, READY]).any()
    if waits and (distance := parts.number("DISTANCE")) and not limit_given:
        raise document.error(
            "DISTANCE may limit the driving alone; then call it VEHICLES_MAX_DISTANCE. If it limits the waiting too, "
            f"add --set limit={distance * scale:.15g}; to do without it, add --set limit=none",
            parts.values["DISTANCE"][1],
        )
    if (metric, rounding, scale) == ("EUC_2D", "tsplib", 1):  # as the published results of each family assume
        varied = len(depots) > 1 or len(instance.kinds or ()) > 1
        instance.rounding = "none" if varied else "tenths" if timed else rounding
    parts.account_for_rest()
    return instance


def _rows(parts: Parts, section: str, count: int) -> Array:
    """A section with a row for each node or vehicle, which is as wide as its first line."""
    lines = parts.document.lines[slice(*parts.sections.get(section, (0, 0)))]
    width = next((len(words) for line in lines if (words := line.split())), 2)
    return parts.by_node(section, count, width - 1 if len(parts.numbers(section)) == count * width > count else 1)


def _depots(parts: Parts, size: int, first: int) -> list[int]:
    """`first` is the number of the file's first node."""
    if "DEPOT_SECTION" not in parts.sections:
        return [0]
    line, listed = parts.sections["DEPOT_SECTION"][0], [node for node in parts.numbers("DEPOT_SECTION") if node != -1]
    depots = [parts.document.count(node + 1 - first, "the depot", size, line) - 1 for node in listed]
    if not 0 < len(depots) == len(set(depots)):
        raise parts.document.error(f"DEPOT_SECTION lists {len(depots)} numbers; allowed: each depot once", line)
    return depots


def _read_fleet(parts: Parts, instance: Instance, nodes: list[int], scale: float, open_routes: bool) -> None:
    """`nodes` has their numbers in the file."""
    document, width, depots = parts.document, instance.amounts.shape[2], nodes[: instance.depots]
    instance.vehicles, instance.capacity = parts.fleet_size(), parts.number("CAPACITY")
    if "CAPACITY_SECTION" not in parts.sections and (not instance.capacity or width > 1):
        raise document.error("CAPACITY is missing, or 0" if width == 1 else "several loads need a CAPACITY_SECTION")
    limits = {key: limit * scale for key in ("DISTANCE", "VEHICLES_MAX_DURATION") if (limit := parts.number(key))}
    instance.limit = min(limits.values(), default=None)
    if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in parts.sections and instance.vehicles:
        raise document.error("there are several depots, and no VEHICLES_DEPOT_SECTION says where the vehicles are")
    listed = any(f"{key}_SECTION" in parts.sections for key in _OF_VEHICLES)
    if not (listed or open_routes or parts.values.keys() & set(_OF_ALL)):
        return
    count = (instance.vehicles or instance.size) if listed else 1

    def of_vehicles(key: str, default: float, width: int = 1) -> Array:
        if f"{key}_SECTION" not in parts.sections:
            return np.full((count, width), default if (value := parts.number(key)) is None else value)
        if key in parts.values:
            raise document.error(f"there is both {key} and {key}_SECTION; remove one", parts.values[key][1])
        return parts.by_node(f"{key}_SECTION", count, width)

    def depots_of(key: str) -> list[int]:
        named = of_vehicles(key, depots[0])[:, 0].tolist()
        if strange := set(named) - set(depots):
            raise document.error(f"{key}_SECTION names {min(strange):g}, which is no depot")
        return list(map(depots.index, named))

    def limits_of(key: str) -> list[float]:
        return [each * scale or math.inf for each in of_vehicles(key, math.inf)[:, 0].tolist()]

    fields: dict[str, list[Any]] = {
        "depot": depots_of("VEHICLES_DEPOT"),
        "capacity": list(map(tuple, of_vehicles("CAPACITY", math.inf, width).tolist())),
        "fixed_cost": (of_vehicles("VEHICLES_FIXED_COST", 0)[:, 0] * scale).tolist(),
        "distance_cost": of_vehicles("VEHICLES_UNIT_DISTANCE_COST", 1)[:, 0].tolist(),
        "limit": [min(each, instance.limit or math.inf) for each in limits_of("VEHICLES_MAX_DURATION")],
        "max_distance": limits_of("VEHICLES_MAX_DISTANCE"),
    }
    if "VEHICLES_RELOAD_DEPOT" in parts.values or "VEHICLES_RELOAD_DEPOT_SECTION" in parts.sections:
        fields["reload_depot"] = depots_of("VEHICLES_RELOAD_DEPOT")
        fields["trips"] = (of_vehicles("VEHICLES_MAX_RELOADS", math.inf)[:, 0] + 1).tolist()
    has_lists = "VEHICLES_ALLOWED_CLIENTS_SECTION" in parts.sections
    clients = _allowed_clients(parts, count, nodes) if has_lists else [frozenset[float]()] * count
    instance.kinds, allowed = [], []
    for (own, *values), alike in itertools.groupby(zip(clients, *fields.values())):
        number = len(list(alike)) if listed else instance.vehicles or math.inf
        kind = Kind(number=number, **dict(zip(fields, values)))
        for start in [kind.depot] if listed else range(len(depots)):
            instance.kinds.append(kind._replace(depot=start, end=OPEN if open_routes else start))
            allowed.append(own)
    instance.allowed = np.column_stack([np.isin(nodes, list(own)) for own in allowed]) if has_lists else None
    instance.vehicles = instance.capacity = instance.limit = None


def _allowed_clients(parts: Parts, count: int, nodes: list[int]) -> list[frozenset[float]]:
    """A line has a vehicle's number, and then those of the nodes that it may serve."""
    document, section = parts.document, "VEHICLES_ALLOWED_CLIENTS_SECTION"
    parts.used.add(section)
    lines = [line for line in range(*parts.sections[section]) if document.lines[line].strip()]
    rows = [document.numbers(line, line + 1).tolist() for line in lines]
    if sorted(row[0] for row in rows) != list(range(1, count + 1)):
        raise document.error(f"{section} needs a line for each of the {count} vehicles", parts.sections[section][0])
    for row, line in zip(rows, lines):
        if strange := set(row[1:]).difference(nodes):
            raise document.error(f"{min(strange):g} is no node", line)
    return [frozenset(row[1:]) for row in sorted(rows)]
