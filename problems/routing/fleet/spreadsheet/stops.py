"""Reads a table with a row per stop, together with those of vehicles and travel times that go with it."""

import math
import re

import numpy as np

from problems.core.errors import InputError
from problems.core.io.columns import (
    IGNORE,
    Column,
    Columns,
    ColumnsOption,
    unit_named,
)
from problems.core.io.tables import Table
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.core.warning import warn
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.fleet.spreadsheet.depot import find_depots, put_first, take_marked_rows
from problems.routing.fleet.spreadsheet.loads import load_name, pickups_for
from problems.routing.fleet.spreadsheet.places import PlaceTable, is_spreadsheet, open_table
from problems.routing.fleet.spreadsheet.sides import Reading, is_time_sheet, read_times, side_table
from problems.routing.fleet.spreadsheet.titles import (
    account_for_rest,
    flags,
)
from problems.routing.fleet.spreadsheet.units import TimeColumn, ratio, time_factors
from problems.routing.fleet.spreadsheet.vehicles import VehicleTable, is_vehicle_sheet

_TIMES = {"ready": READY, "due": DUE, "service": SERVICE}
_FOR_FLEETS = {"demand", "ready", "due", "capacity", "profit", "pickup", "backhaul", "penalty"}


def fleet_columns(document: Document, option: ColumnsOption = None) -> set[str]:
    """The meanings of the columns that make the table a vehicle routing problem and not a TSP."""
    return open_table(document, option)[3].meanings & _FOR_FLEETS if option or is_spreadsheet(document) else set()


def read_tour(document: Document, decimal: str | None, option: ColumnsOption) -> Instance:
    """Reads only the places and names. A row that a column marks as the depot comes first."""
    places = PlaceTable(document, option)
    marked = take_marked_rows(places.columns, places.table) if "depot" in places.columns.meanings else []
    account_for_rest(places.columns, places.table, [])
    places.table.settle_decimal_mark(places.numbers, decimal)
    instance = places.instance()
    if len(marked) > 1:
        raise places.columns.error(f"{len(marked)} rows are depots, and a tour has one; for vehicles, add --type cvrp")
    if sum(bool(re.fullmatch(r"depot[ _-]?\d*", name, re.IGNORECASE)) for name in places.names or ()) > 1:
        warn(f"{document.path}: several rows are called depot, and one tour visits them all like any other stop")
    put_first(instance, marked or [0])
    return instance


def read_stops(document: Document, reading: Reading) -> Instance:
    places = PlaceTable(document, reading.columns)
    table, columns = places.table, places.columns
    times = side_table(document, "times", reading.times, is_time_sheet)
    fleet = side_table(document, "fleet", reading.fleet, is_vehicle_sheet)
    demands, pickups, backhauls = _take_loads(columns, several=fleet is not None)
    given = {key: column for key in ("capacity", *_TIMES, "penalty") if (column := columns.take(key))}
    profits, choices = _take_profits(columns), {key: columns.take(key) for key in ("optional", "required")}
    marked, used = take_marked_rows(columns, table), [*demands, *pickups, *given.values(), *profits]
    account_for_rest(columns, table, used)
    table.settle_decimal_mark(places.numbers + [column.number for column in used], reading.decimal)
    instance, loads = places.instance(), demands or pickups
    _read_loads(places, demands, pickups, given.get("capacity"), instance)
    instance.backhauls = backhauls
    names = places.names or [str(row + 1) for row in range(len(table))]
    vehicles = fleet and VehicleTable(fleet, reading.decimal, names, loads)
    instance.times = read_times(times, reading.decimal, places.names, len(table)) if times else None
    own = [TimeColumn(columns, table, given[key]) for key in _TIMES if key in given]
    factors = _read_times(own, vehicles.times if vehicles else [], places, reading.speed, instance)
    instance.profits = np.array([_numbers(table, columns, column, 0.0) for column in profits]) if profits else None
    if penalty := given.get("penalty"):
        instance.prizes = _numbers(table, columns, penalty, 0.0)
    depots = find_depots(instance, marked, *((vehicles.starts, vehicles.ends) if vehicles else ((), ())))
    instance.depots = len(depots)
    if vehicles:
        leg = unit_named("km") if instance.metric == "GREAT_CIRCLE" else places.unit
        instance.kinds, instance.capacity = vehicles.kinds(depots, factors, leg, instance.capacity), None
    _settle_prizes(places, choices, depots, instance)
    put_first(instance, depots)
    return instance


def _take_loads(columns: Columns, several: bool) -> tuple[list[Column], list[Column], bool]:
    """The columns of deliveries and of pickups, and whether those are backhauls."""
    if {"pickup", "backhaul"} <= columns.meanings:
        raise columns.error("there are both pickups and backhauls; allowed: one of the two")
    backhauls, found = "backhaul" in columns.meanings, []
    for key in ("demand", "backhaul" if backhauls else "pickup"):
        try:
            found.append(columns.take_all(key) if several else [each for each in [columns.take(key)] if each])
        except InputError as error:
            raise InputError(
                f"{error}. Several kinds of load need a table of vehicles, with their capacities"
            ) from None
    return found[0], found[1], backhauls


def _read_times(
    own: list[TimeColumn], of_vehicles: list[TimeColumn], places: PlaceTable, speed: bool, instance: Instance
) -> list[float]:
    """Returns the factors for the vehicles' columns, which must be in the same unit."""
    matrix = instance.times is not None
    factors, instance.speed, unit = time_factors(own + of_vehicles, None if matrix else places.unit, speed or matrix)
    instance.units |= {"time": unit} if unit else {}
    moments = (each for each in own + of_vehicles if each.column.meaning not in ("service", "limit"))
    instance.clock = any(each.has_clocks for each in moments)
    for (columns, table, column), factor in zip(own, factors):
        index = _TIMES[str(column.meaning)]
        instance.stops[:, index] = _numbers(table, columns, column, instance.stops[0, index], factor)
    return factors[len(own) :]


def _settle_prizes(
    places: PlaceTable, choices: dict[str, Column | None], depots: list[int], instance: Instance
) -> None:
    """Orienteering has a plain fleet and only optional stops. Otherwise a profit is a prize."""
    columns, table = places.columns, places.table
    if instance.profits is not None and (instance.is_rich or any(choices.values())):
        if len(instance.profits) > 1 or instance.prizes is not None:
            raise columns.error("with these stops and vehicles, only one column may hold profits, prizes or penalties")
        instance.prizes, instance.profits = instance.profits[0], None
    for key, column in choices.items():
        if column:
            optional, prizes = np.array(flags(places.document, table, column)) == (key == "optional"), instance.prizes
            optional[depots] = False
            for row in np.flatnonzero(optional & ((prizes is None) or (prizes == 0)))[:1]:
                raise places.document.error("an optional stop needs a prize or penalty above 0", table.lines[row])
            instance.prizes = None if prizes is None else prizes * optional


def _take_profits(columns: Columns) -> list[Column]:
    """The columns of profits, in the order of their periods."""
    profits = columns.take_all("profit")
    if len({column.words for column in profits}) < len(profits):
        raise columns.error("the column profit appears twice")
    periods = [re.findall(r"\d+", column.words) for column in profits]
    if len(profits) > 1 and not all(periods) and "profit" not in columns.named:
        fault = f"the columns {profits[0].title!r} and {profits[1].title!r} are both profits"
        raise columns.error(f"{fault}; number them as periods, or add {columns.setting((IGNORE, profits[1].title))}")
    return sorted(
        profits, key=lambda column: [int(n) for n in re.findall(r"\d+", column.words)] if all(periods) else []
    )


def _numbers(table: Table, columns: Columns, column: Column, blank: float, factor: float = 1.0) -> Array:
    try:
        return table.numbers([column.number], blank, column.meaning in _TIMES, factor)[:, 0]
    except InputError as error:
        way_out = columns.setting((IGNORE, column.title))
        raise InputError(f"{error}; if this column is not the {column.meaning}, add {way_out}") from None


def _read_loads(
    places: PlaceTable, demands: list[Column], pickups: list[Column], capacity: Column | None, instance: Instance
) -> None:
    table, columns, loads = places.table, places.columns, demands or pickups
    amounts = np.zeros((len(table), 2, max(len(loads), 1)))
    for index, (load, pickup) in enumerate(zip(loads, pickups_for(columns, pickups, loads) if demands else pickups)):
        amounts[:, 0, index] = _numbers(table, columns, load, 0.0) if demands else 0
        amounts[:, 1, index] = _numbers(table, columns, pickup, 0.0, ratio(columns, pickup, load)) if pickup else 0
        instance.units |= {f"load {index}": load.remark} if load.unit else {}
    instance.stops[:, DEMAND] = amounts[:, 0, 0]
    if amounts[:, 1].any() or len(loads) > 1:
        instance.loads, instance.load_names = amounts, [load_name(load) or load.title for load in loads]
    if capacity:
        stated = _numbers(table, columns, capacity, math.nan, ratio(columns, capacity, [*loads, capacity][0]))
        capacities = np.unique(stated[~np.isnan(stated) & (stated != 0)])
        if len(capacities) > 1:
            raise InputError(
                "the capacities differ; list vehicles that differ in a table of their own, with --set fleet=FILE"
            )
        if (capacities < 0).any():
            raise InputError(f"the capacity is {capacities[0]:g}; allowed: above 0")
        instance.capacity = float(capacities[0]) if len(capacities) else None
