"""Reads a CSV file with a row per stop. Locations are given by coordinates, or by a distance matrix."""

import math
import re
from collections import Counter

import numpy as np

from problems.core.errors import InputError
from problems.core.io.columns import (
    IGNORE,
    Column,
    Columns,
    ColumnsOption,
    folded,
    holds_titles,
    interpret,
    parse_columns,
)
from problems.core.io.tables import Header, Table, leading_rows
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array
from problems.core.spaces.basic import MOST_VARIABLES
from problems.core.warning import warn
from problems.routing.fleet.instance import Instance, plain_stops
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.fleet.spreadsheet.depot import put_depot_first, take_marked_rows
from problems.routing.fleet.spreadsheet.titles import MEANINGS, SPELLINGS, account_for_rest, is_constraint, take_names
from problems.routing.fleet.spreadsheet.units import ratio, time_factors
from problems.routing.tsplib import is_tsplib, warn_of_stray_lines

# The kinds of table: with coordinates, a matrix of numbers only, or a matrix with names on its rows and columns.
_NO_MATRIX, _BARE, _LABELLED = range(3)
_TIMES = {"ready": READY, "due": DUE, "service": SERVICE}
_FOR_FLEETS = {"demand", "ready", "due", "capacity", "profit"}


def _find_header(document: Document, pairs: list[tuple[str, str]]) -> tuple[Header, int] | None:
    """The header and the kind of table, or None if this is no table of stops. A bare matrix gets a made-up header."""
    for separator, rows in leading_rows(document):
        for index, (line, cells) in enumerate(rows):
            below = [cells for _, cells in rows[index + 1 :]]
            header = Header.of(separator, line, cells)
            meanings = {interpret(cell, SPELLINGS)[0] for cell in cells if len(cell) < 100 and not is_number(cell)}
            meanings |= holds_titles(header, pairs)
            if {"x", "y"} <= meanings or {"latitude", "longitude"} <= meanings:
                return header, _NO_MATRIX
            if len(cells) < 2 or not below or len(below[0]) != len(cells):
                continue
            if line == rows[0][0] and all(is_number(cell.replace(",", ".", 1)) for cell in cells):
                if separator != "\t" or document.path.suffix.lower() in (".csv", ".tsv"):
                    return Header.of(separator, line - 1, [f"column {n + 1}" for n in range(len(cells))]), _BARE
            elif not is_number(cells[0]) and _labels_rows(cells[1:], [row[0] for row in below]):
                return header, _LABELLED
    return None


def _labels_rows(titles: list[str], labels: list[str]) -> bool:
    """Whether the first cells of the rows repeat the titles, as in a matrix."""
    if titles[0] and folded(labels[0]) == folded(titles[0]):
        return True
    names = set(map(folded, labels)) - {""}
    return 2 < len(names) == len(labels) and not any(map(is_number, names)) and names <= set(map(folded, titles))


def _by_label(header: Header, labels: list[str]) -> list[int] | None:
    """For each row of a matrix, the column that has the same name. None unless every row has exactly one of its own."""
    numbers = {folded(title): number for number, title in enumerate(header.titles) if number}
    found = [numbers.get(folded(label), 0) for label in labels]
    once = Counter(map(folded, header.titles[1:]))
    return found if len(set(found)) == len(found) and all(once[folded(label)] == 1 for label in labels) else None


def is_spreadsheet(document: Document) -> bool:
    return _find_header(document, []) is not None


def is_meant_as_spreadsheet(document: Document, option: ColumnsOption) -> bool:
    """Whether to read the file as a table of stops.

    Even without a known header, a `.csv` suffix or the option `columns` shows that one was meant, so that the user gets
    the error for a table and not that for another format.
    """
    if is_spreadsheet(document) or ((option or ".csv" in document.path.suffixes) and not is_tsplib(document)):
        return True
    if option:
        raise InputError("--set columns: this is no table of stops")
    return False


def _open(document: Document, option: ColumnsOption) -> tuple[Header, int, Table, Columns]:
    """The header, the kind of table, the rows, and the columns that are not part of a matrix."""
    pairs = parse_columns(option, MEANINGS)
    if not (found := _find_header(document, pairs)):
        raise document.error(
            "no header names the columns x and y, or latitude and longitude, and it is no matrix; "
            "name them as in --set columns=x:East,y:North"
        )
    (header, matrix), table = found, Table(document, found[0])
    square = set(range(len(table))) if matrix == _BARE else set()
    if matrix == _LABELLED:
        square = {0, *(_by_label(header, table.texts(0)) or range(1, len(table) + 1))}
    return header, matrix, table, Columns(document, header, SPELLINGS, pairs, square)


def fleet_columns(document: Document, option: ColumnsOption = None) -> set[str]:
    """The meanings of the columns that make the table a vehicle routing problem and not a TSP."""
    return _open(document, option)[3].meanings & _FOR_FLEETS if option or is_spreadsheet(document) else set()


def read_stops(
    document: Document, decimal: str | None, option: ColumnsOption, fleet: bool, speed: bool = False
) -> Instance:
    """Reads the table. Without `fleet`, only locations and names are read. `speed` says whether the user gave one."""
    header, matrix, table, columns = _open(document, option)
    size = document.count(len(table), "the number of stops", MOST_VARIABLES, max(header.line, 0))
    warn_of_stray_lines(document, range(header.line), only_numbers=True)
    label = None if matrix == _LABELLED else take_names(columns)
    names = table.texts(0) if matrix == _LABELLED else table.texts(label.number) if label else None
    axes = [] if matrix else _take_axes(columns)
    places = _matrix_columns(document, table, header, columns, names) if matrix else [axis.number for axis in axes]
    keys = ("demand", "capacity", *_TIMES) if fleet else ()
    given = {key: column for key in keys if (column := columns.take(key))}
    profits = _take_profits(columns)
    marked = take_marked_rows(columns, table) if fleet else []
    account_for_rest(columns, table, [*given.values(), *profits])
    table.settle_decimal_mark(places + [column.number for column in (*given.values(), *profits)], decimal)
    if matrix:
        metric = "EXPLICIT"
        values = table.numbers(places, math.nan if names and not all(map(is_number, names)) else None)
        np.fill_diagonal(values, 0)
        for row, index in np.argwhere(np.isnan(values))[:1]:
            raise document.error(f"the distance to {header.names[places[index]]} is missing", table.lines[row])
    else:
        metric = f"EUC_{len(places)}D" if axes[0].meaning == "x" else "GREAT_CIRCLE"
        if axes[0].remark.startswith("rad" if metric == "GREAT_CIRCLE" else ("rad", "deg")):
            raise columns.error(
                f"the column {axes[0].title!r} holds angles; allowed: latitude and longitude in degrees"
            )
        values = table.numbers(places) * [ratio(columns, axis, axes[0]) for axis in axes]
        for row in np.flatnonzero((np.abs(values) > (90, 360)).any(axis=1))[:1] if metric == "GREAT_CIRCLE" else ():
            raise document.error("allowed: a latitude within ±90 and a longitude within ±360", table.lines[row])
    instance = Instance(document.stem, metric, values, plain_stops(size), names=names, lines=table.lines)
    if fleet:
        _read_loads(table, columns, given, instance)
        times = [given[key] for key in _TIMES if key in given]
        # The unit of distance is in the title of the first coordinate, or in the top left cell of a matrix.
        leg = (axes[0] if axes else Column(0, "", None, interpret(header.titles[0], ())[1])).unit
        factors, instance.speed = time_factors(columns, table, times, leg, speed)
        for column, factor in zip(times, factors):
            index = _TIMES[str(column.meaning)]
            instance.stops[:, index] = _numbers(table, columns, column, instance.stops[0, index], factor)
        instance.profits = np.array([_numbers(table, columns, column, 0.0) for column in profits]) if profits else None
        put_depot_first(instance, marked)
    elif sum(bool(re.fullmatch(r"depot[ _-]?\d*", name, re.IGNORECASE)) for name in names or ()) > 1:
        warn(f"{document.path}: several rows are called depot, and one tour visits them all like any other stop")
    return instance


def _take_axes(columns: Columns) -> list[Column]:
    for keys in (("x", "y", "z"), ("latitude", "longitude")):
        if {*keys[:2]} <= columns.meanings and not (keys[0] == "x" and "latitude" in columns.named):
            return [column for key in keys if (column := columns.take(key))]
    raise columns.error("no columns are left for x and y, or for latitude and longitude")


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


def _matrix_columns(
    document: Document, table: Table, header: Header, columns: Columns, names: list[str] | None
) -> list[int]:
    """The column of the distances to each stop, in the order of the rows. Refuses a matrix that is not square."""
    first, size = int(names is not None), len(table)
    # An unknown column of numbers just after the square is more likely a stop whose row is missing.
    others = 0
    for column in columns.rest:
        texts = table.texts(column.number)
        numbers = all(is_number(text.replace(",", ".", 1)) for text in texts)
        if column.number == first + size + others and numbers and not column.meaning:
            others += not is_constraint(column, texts, False)
    if len(header.names) < first + size or others:
        width = size + others if others else len(header.names) - first
        hint = f"; if a column is no stop, add {columns.setting((IGNORE, columns.rest[0].title))}" if others else ""
        raise document.error(f"a matrix must be square, and this has {size} rows and {width} columns{hint * first}")
    if names and (places := _by_label(header, names)):
        return places
    for name, title, line in zip(Header.of("", 0, names or []).names, header.names[1:], table.lines):
        if name != title:
            raise document.error(f"the row {name!r} stands where the header has {title!r}", line)
    return list(range(first, first + size))


def _numbers(table: Table, columns: Columns, column: Column, blank: float, factor: float = 1.0) -> Array:
    try:
        return table.numbers([column.number], blank, column.meaning in _TIMES, factor)[:, 0]
    except InputError as error:
        way_out = columns.setting((IGNORE, column.title))
        raise InputError(f"{error}; if this column is not the {column.meaning}, add {way_out}") from None


def _read_loads(table: Table, columns: Columns, given: dict[str, Column], instance: Instance) -> None:
    if demand := given.get("demand"):
        instance.stops[:, DEMAND] = _numbers(table, columns, demand, 0.0)
    if capacity := given.get("capacity"):
        stated = _numbers(table, columns, capacity, math.nan, ratio(columns, capacity, demand or capacity))
        capacities = np.unique(stated[~np.isnan(stated) & (stated != 0)])
        if len(capacities) > 1:
            raise InputError("the capacities differ; all vehicles must have the same")
        if (capacities < 0).any():
            raise InputError(f"the capacity is {capacities[0]:g}; allowed: above 0")
        instance.capacity = float(capacities[0]) if len(capacities) else None
