"""Reads a table with a row per stop, together with those of vehicles, travel times and distances that go with it."""

import math
import re

import numpy as np

from problems.core.errors import InputError
from problems.core.io.cells import kind_of
from problems.core.io.columns import Column, interpret, unit_named
from problems.core.io.reading import take_notes
from problems.core.io.sheets import Sheet
from problems.core.io.tables import Table
from problems.core.io.times import TimeColumn
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.network import DEMAND, SERVICE
from problems.routing.fleet.spreadsheet import sides
from problems.routing.fleet.spreadsheet.depot import find_depots, take_marked_rows
from problems.routing.fleet.spreadsheet.links import read_allowed, read_pairs, read_skills
from problems.routing.fleet.spreadsheet.loads import load_name, load_ratio, pickups_for
from problems.routing.fleet.spreadsheet.places import PlaceTable, is_spreadsheet
from problems.routing.fleet.spreadsheet.titles import SPELLINGS
from problems.routing.fleet.spreadsheet.units import settle_times
from problems.routing.fleet.spreadsheet.vehicles import VehicleTable, is_vehicle_sheet
from problems.routing.fleet.spreadsheet.windows import WINDOWS, has_spans, read_opening_hours, set_windows

_TIMES = (*(key for pair in WINDOWS for key in pair), "release", "service")
_FOR_FLEETS = {"demand", "ready", "due", "capacity", "profit", "pickup", "backhaul", "penalty"}
_FOR_FLEETS |= {"opening_hours", "release", "deliver_to"}
_PICKUP = re.compile(r"pick ?up|collect(ion)?|backhaul")


def fleet_columns(sheet: Sheet) -> set[str]:
    """The meanings of the columns that make the table a vehicle routing problem and not a TSP."""
    return PlaceTable(sheet).table.meanings & _FOR_FLEETS if is_spreadsheet(sheet) else set()


def read_tour(sheet: Sheet, distances: sides.Location) -> Instance:
    """Reads only the places, names and notes. A row that a column marks as the depot comes first."""
    places = PlaceTable(sheet)
    table, marked = places.table, take_marked_rows(places.table)
    roads = sides.side_matrix(sheet, "distances", distances)
    table.settle_decimal_mark(places.columns)
    instance = _placed(places, roads)
    called = [row for row, name in enumerate(places.names or ()) if re.fullmatch(r"(?i)depot[ _-]?\d*", name)]
    if len(marked) > 1:
        raise table.error(f"{len(marked)} rows are depots, and a tour has one; for vehicles, add --type cvrp")
    if not marked:
        for row in called[1:]:
            table.ask_about_row(
                "a second row is called depot, and a tour has one; for vehicles, add --type cvrp", table.lines[row]
            )
    return _finished(table, instance, marked or [0])


def _finished(table: Table, instance: Instance, depots: list[int]) -> Instance:
    if notes := take_notes(table):
        instance.paperwork["notes"] = notes
    return instance.with_depots(depots)


def _placed(places: PlaceTable, roads: PlaceTable | None) -> Instance:
    instance = places.instance()
    if roads:
        sides.read_distances(roads, instance)
    return instance


def read_stops(sheet: Sheet, options: sides.Sides) -> Instance:
    """All tables are opened before any value is read, so that an error in one does not hide the others' open points."""
    places = PlaceTable(sheet)
    table, marked = places.table, take_marked_rows(places.table)
    fleet = sides.side_table(sheet, "fleet", options.fleet, is_vehicle_sheet)
    demands, pickups, backhauls = _take_loads(table, several=fleet is not None)
    names = places.names or [str(row + 1) for row in range(len(table))]
    vehicles = fleet and VehicleTable(fleet, names, demands or pickups)
    roads = sides.side_matrix(sheet, "distances", options.distances)
    times = sides.side_matrix(sheet, "times", options.times)
    table.rest = [_settled(table, column) for column in table.rest]
    keys = ("capacity", *_TIMES, "penalty", "opening_hours", "deliver_to", *(["allowed"] if vehicles else []))
    given = {key: column for key in keys if (column := table.take(key))}
    skills = read_skills(table, table.take_all("requires")) if vehicles else []
    choices = {key: column for key in ("optional", "required") if (column := table.take(key))}
    profits = _take_profits(table, may_be_margins=bool(demands or pickups or fleet) and not choices)
    table.settle_decimal_mark([*places.columns, *demands, *pickups, *given.values(), *profits])

    instance = _placed(places, roads)
    _read_loads(table, demands, pickups, given.get("capacity"), instance)
    instance.backhauls = backhauls
    if times:
        sides.read_times(times, instance)
    own = {key: TimeColumn(table, given[key], key != "service") for key in _TIMES if key in given}
    hours = read_opening_hours(table, given["opening_hours"]) if "opening_hours" in given else []
    leg, columns = unit_named(instance.distance_unit or ""), [*own.values(), *hours]
    settle_times(table, columns + (vehicles.read_times() if vehicles else []), leg, options.speed, instance)
    values = {key: each.values for key, each in own.items()}
    set_windows(table, values, [each.values for each in hours], instance)
    instance.stops[:, SERVICE] = np.nan_to_num(values.get("service", 0))
    instance.releases = releases if (releases := np.nan_to_num(values.get("release", 0))).any() else None
    instance.requires = skills if any(skills) else None
    instance.profits = np.array([table.numbers(column, 0.0) for column in profits]) if profits else None
    if penalty := given.get("penalty"):
        instance.prizes = table.numbers(penalty, 0.0)
    starts, ends = vehicles.places() if vehicles else ([], [])
    depots = find_depots(table, instance, marked, starts, ends)
    instance.depots = len(depots)
    if vehicles:
        instance.kinds, instance.capacity = vehicles.kinds(depots, leg, instance), None
        if "allowed" in given:
            read_allowed(table, given["allowed"], vehicles.labels, instance)
    if "deliver_to" in given:
        read_pairs(table, given["deliver_to"], names, depots, instance)
    for depot in depots:
        if instance.windows is not None and not np.isnan(instance.windows[depot, 1]).all():
            advice = "if vehicles may load and return between them, write one from its opening to its last closing"
            raise sheet.error(f"a depot has several windows; {advice}", table.lines[depot])
    _settle_prizes(table, choices, depots, instance)
    return _finished(table, instance, depots)


def _settled(table: Table, column: Column) -> Column:
    """The cells tell `Open (hours)` from opening hours, and the `Deliver to` of a window from that of a pair."""
    if column.named or column.meaning not in ("opening_hours", "deliver_to") or not (cells := table.filled(column)):
        return column
    if column.meaning == "deliver_to":
        return column._replace(meaning="due") if kind_of(cells) in ("clock times", "dates") else column
    if has_spans(cells):
        return column
    meaning, remark = interpret(column.title, tuple(each for each in SPELLINGS if each[0] != column.meaning))
    return column._replace(meaning=meaning, remark=remark)


def _take_loads(table: Table, several: bool) -> tuple[list[Column], list[Column], bool]:
    """The columns of deliveries and of pickups, and whether those are backhauls."""
    if {"pickup", "backhaul"} <= table.meanings:
        raise table.error("there are both pickups and backhauls; allowed: one of the two")
    for column in table.with_meaning("demand"):
        if _PICKUP.search(column.remark) and not column.named:
            table.ask(f"the column {column.title!r} may hold deliveries or pickups", table.use(column), "pickup")
        elif column.unit and column.unit.measures == "time":
            table.ask(f"the column {column.title!r} holds times, and so no load", table.use(column))
    backhauls, found = "backhaul" in table.meanings, []
    advice = ". Several kinds of load need a table of vehicles, with their capacities"
    for key in ("demand", "backhaul" if backhauls else "pickup"):
        found.append(table.take_all(key) if several else list(filter(None, [table.take(key, advice)])))
    return found[0], found[1], backhauls


def _settle_prizes(table: Table, choices: dict[str, Column], depots: list[int], instance: Instance) -> None:
    """Orienteering has a plain fleet and only optional stops. Otherwise a profit is a prize."""
    if instance.profits is not None and (instance.is_rich or choices):
        if len(instance.profits) > 1 or instance.prizes is not None:
            raise table.error("with these stops and vehicles, only one column may hold profits, prizes or penalties")
        instance.prizes, instance.profits = instance.profits[0], None
    for key, column in choices.items():
        optional, prizes = np.array(table.flags(column)) == (key == "optional"), instance.prizes
        optional[depots] = False
        if (unpriced := optional & ((prizes is None) or (prizes == 0))).any():
            line = table.lines[int(np.argmax(unpriced))]
            raise table.sheet.error("an optional stop needs a prize or penalty above 0", line)
        instance.prizes = None if prizes is None else prizes * optional


def _take_profits(table: Table, may_be_margins: bool) -> list[Column]:
    """The columns of profits, in the order of their periods."""
    profits = table.take_all("profit")
    if len({column.words for column in profits}) < len(profits):
        raise table.error("the column profit appears twice")
    periods = {column: [int(number) for number in re.findall(r"\d{1,9}", column.words)] for column in profits}
    if profits and all(periods.values()):
        return sorted(profits, key=lambda column: periods[column])
    if "profit" in table.named:
        return profits
    for column in profits[1:]:
        table.ask(
            f"the columns {profits[0].title!r} and {column.title!r} are both profits; number them as periods", column
        )
    if profits and may_be_margins and profits[0].words.startswith("profit") and table.sheet.inputs.type != "toptw":
        text = f"the column {profits[0].title!r} may be a mere margin; if stops that do not pay may be left out"
        table.ask(f"{text}, write profit:{profits[0].title}", profits[0])
    return profits[:1]


def _read_loads(
    table: Table, demands: list[Column], pickups: list[Column], capacity: Column | None, instance: Instance
) -> None:
    loads = demands or pickups
    amounts = np.zeros((len(table), 2, max(len(loads), 1)))
    for index, (load, pickup) in enumerate(zip(loads, pickups_for(table, pickups, loads) if demands else pickups)):
        amounts[:, 0, index] = table.numbers(load, 0.0) if demands else 0
        amounts[:, 1, index] = table.numbers(pickup, 0.0) * load_ratio(table, pickup, load) if pickup else 0
        instance.units |= {f"load {index}": next(iter(load.hints), load.remark)} if load.unit else {}
    instance.stops[:, DEMAND] = amounts[:, 0, 0]
    if amounts[:, 1].any() or len(loads) > 1:
        instance.loads, instance.load_names = amounts, [load_name(load) or load.title for load in loads]
    if capacity:
        stated = table.numbers(capacity, math.nan) * load_ratio(table, capacity, [*loads, capacity][0])
        capacities = np.unique(stated[~np.isnan(stated) & (stated != 0)])
        if len(capacities) > 1:
            raise InputError(
                "the capacities differ; list vehicles that differ in a table of their own, with --set fleet=FILE"
            )
        if (capacities < 0).any():
            raise InputError(f"the capacity is {capacities[0]:g}; allowed: above 0")
        instance.capacity = float(capacities[0]) if len(capacities) else None
