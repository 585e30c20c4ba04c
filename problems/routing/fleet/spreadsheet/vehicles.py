"""Reads a table with a row for each kind of vehicle."""

import math
import re
from collections.abc import Iterator
from itertools import repeat, zip_longest

from problems.core.io.columns import Column, Columns, Spellings, Unit, folded, interpret, unit_named
from problems.core.io.tables import Header, Table, clock_minutes, leading_rows
from problems.core.io.text import Document, is_number
from problems.routing.fleet.kinds import OPEN, Kind
from problems.routing.fleet.spreadsheet.loads import load_name, matching
from problems.routing.fleet.spreadsheet.titles import LOAD, filled, flags, is_constraint, is_free_text
from problems.routing.fleet.spreadsheet.units import TimeColumn, ratio

_PLACE = r"(depot | location | place | point | at | stop)"
_SPELLINGS: Spellings = (
    ("name", r"(vehicle|van|truck)? (name|kind|type|id|class) | vehicle | van | truck | driver"),
    ("number", r"count | (number|no|num) (of)? (vehicles|vans|trucks)? | vehicles | available | qty | quantity"),
    ("depot", rf"depot | base | home (depot)? | (starts?|from) {_PLACE} | origin"),
    ("end", rf"(ends?|finish|to) {_PLACE} | destination"),
    ("open", r"open (route)?"),
    ("start or depot", r"start | from"),
    ("finish or end", r"end | finish | to | until"),
    (
        "earliest",
        r"shift (start|begin|from) | (start|begin) (time|of shift) | earliest (start)? | ready | available from",
    ),
    ("latest", r"shift (end|to|until) | (end|finish) (time|of shift) | latest (end|return)? | due | available until"),
    ("limit", r"(max|maximum|longest) (route|shift|working)? (duration|time|hours) | (duration|time)? limit"),
    ("fixed_cost", r"fixed (costs?)? | costs? per (day|vehicle|use|route|trip|shift) | (daily|vehicle) costs?"),
    ("distance_cost", r"(costs?|rate) per (distance|unit)? | (unit|unit distance|distance|variable) costs?"),
    ("cost", r"costs? | rate"),
    ("capacity", rf"(max|maximum|vehicle)? (capacity {LOAD}? | {LOAD} (capacity)? | payload | kg | m3)"),
)
_TIMES = ("earliest", "latest", "limit")
_ANYWHERE = {"open", "none", "anywhere", "last stop"}
_UNLIMITED = {"unlimited", "any", "inf", "∞"}
_ALLOWED = "name, count, depot, end, capacity, fixed cost, cost per distance, shift start, shift end, max duration"


def _find_header(document: Document) -> Header | None:
    """The row with the most known titles."""
    rows = [(separator, *row) for separator, leading in leading_rows(document, alone=True) for row in leading]
    counts = [sum(bool(interpret(cell[:100], _SPELLINGS)[0]) for cell in cells) for _, _, cells in rows]
    return Header.of(*rows[counts.index(max(counts))]) if any(counts) else None


def is_vehicle_sheet(sheet: Document) -> bool:
    if re.search(r"vehicle|fleet|\b(vans|trucks)\b", sheet.sheet, re.IGNORECASE):
        return True
    header = _find_header(sheet)
    meanings = [interpret(title, _SPELLINGS)[0] for title in header.titles if title] if header else []
    return 2 * sum(map(bool, meanings)) > len(meanings) > 1 and bool({"capacity", "number"} & set(meanings))


class VehicleTable:
    """`names` are those of the stops, and `loads` their columns for each kind of load."""

    def __init__(self, document: Document, decimal: str | None, names: list[str], loads: list[Column]) -> None:
        if not (header := _find_header(document)):
            raise document.error(f"no header names the columns of a table of vehicles; allowed: {_ALLOWED}")
        self._document, self._table, self._loads = document, Table(document, header), loads
        self._names, columns = list(map(folded, names)), Columns(document, header, _SPELLINGS, [])
        self._columns, columns.rest = columns, list(map(self._settled, columns.rest))
        labels, capacities = columns.take_all("name"), columns.take_all("capacity")
        self._labels = [" ".join(cells).strip() for cells in zip(*(self._table.texts(each.number) for each in labels))]
        self._capacities = matching(columns, capacities, loads) if loads else [next(iter(capacities), None)]
        self._given = {key: column for key, _ in _SPELLINGS if (column := self._take(key))}
        self._check_rest([column for column in capacities if column not in self._capacities])
        amounts = [column for key, column in self._given.items() if key not in ("depot", "end", "open", "number")]
        self._table.settle_decimal_mark([each.number for each in (*amounts, *self._capacities) if each], decimal)
        self.starts, self.ends = list(self._stops("depot")), list(self._stops("end"))

    def _settled(self, column: Column) -> Column:
        """Gives a meaning to a title that leaves a doubt, by its unit or its cells."""
        meaning, texts = column.meaning, filled(self._table, column)
        if meaning in ("start or depot", "finish or end"):
            times = [clock_minutes(text) is not None or (is_number(text) and text not in self._names) for text in texts]
            choices = ("earliest", "depot") if meaning == "start or depot" else ("latest", "end")
            meaning = choices[not any(times)]
        elif meaning in ("cost", "distance_cost"):
            timed = (unit := _unit_in(column)) and unit.measures != "length"
            meaning = None if timed or (meaning == "cost" and not unit) else "distance_cost"
        elif not meaning and load_name(column) and load_name(column) in map(load_name, self._loads):
            meaning = "capacity"
        return column._replace(meaning=meaning)

    def _take(self, meaning: str) -> Column | None:
        first, *others = [*self._columns.take_all(meaning), None]
        if first and others[0]:
            raise self._columns.error(f"the columns {first.title!r} and {others[0].title!r} mean the same; remove one")
        return first

    def _check_rest(self, spare: list[Column]) -> None:
        rest = [column for column in self._columns.rest if filled(self._table, column)]
        for column in rest:
            texts = filled(self._table, column)
            amounts = all(re.match(r"\W{0,2}\d[\d\W]*\w{0,3}$", text) for text in texts)
            if (amounts and not is_free_text(column)) or is_constraint(column, texts, False):
                raise self._columns.error(
                    f"the column {column.title!r} is not supported, and ignoring it might change the problem;"
                    f" allowed: {_ALLOWED}. To pass it over, put the word note in its title"
                )
        for load, capacity in zip(self._loads, self._capacities):
            if not capacity and (len(self._loads) > 1 or spare):
                raise self._columns.error(f"no column has the capacity for {load.title!r}; give it the same title")
        for capacity in filter(None, self._capacities):
            if 0 < len(filled(self._table, capacity)) < len(self._table):
                self._document.warn(f"where {capacity.title!r} is empty, a vehicle can carry any amount")
        if unused := [repr(column.title) for column in (*rest, *spare)]:
            self._document.warn(f"columns that are not used: {', '.join(unused)}")

    def _texts(self, meaning: str) -> Iterator[tuple[int, str]]:
        column = self._given.get(meaning)
        texts = self._table.texts(column.number) if column else [""] * len(self._table)
        return zip(self._table.lines, map(folded, texts))

    def _stops(self, meaning: str) -> Iterator[int | None]:
        """For each vehicle, the row of the stop that a column names, or OPEN. None where it is empty."""
        marks = flags(self._document, self._table, self._given["open"]) if "open" in self._given else repeat(False)
        for (line, text), is_open in zip(self._texts(meaning), marks):
            if meaning == "end" and text not in self._names and (text in _ANYWHERE or (is_open and not text)):
                yield OPEN
            elif text in ("", "-"):
                yield None
            elif (count := self._names.count(text)) != 1:
                raise self._document.error(f"{text[:40]!r} is the name of {count or 'no'} stops; allowed: of one", line)
            elif meaning == "end" and is_open:
                raise self._document.error(f"the route is open, and also ends at {text[:40]!r}", line)
            else:
                yield self._names.index(text)

    @property
    def times(self) -> list[TimeColumn]:
        return [TimeColumn(self._columns, self._table, self._given[key]) for key in _TIMES if key in self._given]

    def _numbers(self) -> list[float]:
        if not (column := self._given.get("number")):
            return [1.0] * len(self._table)
        numbers = [
            math.inf if text in _UNLIMITED else self._table.number(row, column.number)
            for row, (_, text) in enumerate(self._texts("number"))
        ]
        if column.words in ("number", "no") and len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1)):
            raise self._columns.error(f"{column.title!r} may count the vehicles or label them; call it count or id")
        return numbers

    def kinds(self, depots: list[int], factors: list[float], leg: Unit | None, capacity: float | None) -> list[Kind]:
        """`depots` are rows of the stops, `factors` convert each of `times`, and `leg` is the unit of distance.

        `capacity` is for the case that the table has none.
        """
        table, given, defaults = self._table, self._given, Kind()
        scales = dict(zip((key for key in _TIMES if key in given), factors))
        if (rate := given.get("distance_cost")) and (unit := _unit_in(rate)) and leg:
            if leg.measures != "length":
                raise self._columns.error(
                    f"{rate.title!r} is a cost per distance, but the stops have only travel times"
                )
            scales["distance_cost"] = leg.size / unit.size
        amounts = {
            key: table.numbers([given[key].number], getattr(defaults, key), key in _TIMES, scales.get(key, 1))[:, 0]
            for key in given.keys() & {*_TIMES, "fixed_cost", "distance_cost"}
        }
        if rate and len(filled(table, rate)) < len(table):
            raise self._columns.error(f"some cells of {rate.title!r} are empty; give every vehicle its cost")
        if capacity and any(self._capacities):
            raise self._columns.error("the table of stops has a capacity too; remove that one")
        capacities = [
            table.numbers([own.number], math.inf, False, ratio(self._columns, own, load or own))[:, 0].tolist()
            if own
            else [capacity or math.inf] * len(table)
            for own, load in zip_longest(self._capacities, self._loads)
        ]
        kinds = []
        for row, (line, number, start, end) in enumerate(zip(table.lines, self._numbers(), self.starts, self.ends)):
            if start is None and len(set(depots) - set(self.ends)) > 1:
                raise self._document.error("there are several depots; name this vehicle's in a column depot", line)
            depot = 0 if start is None else depots.index(start)
            kinds.append(
                Kind(
                    self._labels[row] if self._labels else "",
                    number,
                    depot,
                    depot if end is None else OPEN if end == OPEN else depots.index(end),
                    tuple(own[row] for own in capacities),
                    **{key: values.item(row) for key, values in amounts.items()},
                )
            )
            if fault := kinds[-1].fault():
                raise self._document.error(fault, line)
        return kinds


def _unit_in(column: Column) -> Unit | None:
    """The unit in a title such as "Cost (EUR/km)"."""
    return unit_named(column.words.split()[-1])
