"""A CSV file with a row per stop. Its place is given by coordinates, or by a row of a distance matrix."""

import math
import re

import numpy as np

from problems.core.compile import Array
from problems.core.spaces import MOST_VARIABLES
from problems.core.tables import Header, Table, leading_rows
from problems.core.text import Document, is_number
from problems.routing.fleet.instance import Instance, plain_stops

_MEANINGS = {
    "x": r"x( ?coord\w*)?",
    "y": r"y( ?coord\w*)?",
    "z": r"z( ?coord\w*)?",
    "latitude": r"lat|latitude",
    "longitude": r"lon|lng|long|longitude",
    "demand": r"demands?|load|quantity",
    "ready": r"(ready|earliest|open|opens|opening|start)( time)?|(tw|(time )?window) (start|open|from)",
    "due": r"(due|latest|close|closes|closing|end)( time| date)?|(tw|(time )?window) (end|close|to)",
    "service": r"service( time| duration| minutes)?",
    "capacity": r"(vehicle )?capacity",
    "profit": r"(profit|prize)( ?\d+)?",
}
_NAMES = (r"(\w+ )?name", r"stop|customer|city|location|place|label|site|address", r"(\w+ )?id")  # the best first
_CONSTRAINT = re.compile(r"demand|capacity|ready|due|earliest|latest|window|service|profit")
_NO_MATRIX, _BARE, _LABELLED = range(3)
_TIMES = ("ready", "due", "service")
FOR_FLEETS = {"demand", "ready", "due", "capacity"}


def _meaning(column: str) -> str | None:
    words = re.sub(r"[_.\-]+", " ", column).strip()
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, words)), None)


def _find_header(document: Document) -> tuple[Header, int] | None:
    """With the kind of matrix that follows. One of bare numbers has a made-up header."""
    for separator, rows in leading_rows(document):
        for (line, cells), following in zip(rows, [*rows[1:], (0, [""])]):
            header = Header.of(separator, line, cells)
            meanings = set(map(_meaning, header.names))
            if {"x", "y"} <= meanings or {"latitude", "longitude"} <= meanings:
                return header, _NO_MATRIX
            if len(cells) < 2 or len(following[1]) != len(cells):
                continue
            if line == rows[0][0] and all(is_number(cell.replace(",", ".", 1)) for cell in cells):
                if separator != "\t" or document.path.suffix.lower() in (".csv", ".tsv"):
                    return Header(separator, line - 1, [f"column {index + 1}" for index in range(len(cells))]), _BARE
            elif cells[1] and not is_number(cells[0]) and following[1][0].casefold() == cells[1].casefold():
                return header, _LABELLED
    return None


def is_spreadsheet(document: Document) -> bool:
    return _find_header(document) is not None


def known_columns(document: Document) -> set[str]:
    header, matrix = _find_header(document) or (Header("", 0, []), _NO_MATRIX)
    names = header.names[len(Table(document, header)) + 1 if matrix else 0 :]
    return {meaning for name in names if (meaning := _meaning(name))}


def read_stops(document: Document, decimal: str | None) -> Instance:
    if not (found := _find_header(document)):
        raise document.error("no header names the columns x and y, or latitude and longitude, and it is no matrix")
    (header, matrix), table = found, Table(document, found[0])
    size = document.count(len(table), "the number of stops", MOST_VARIABLES, max(header.line, 0))
    columns = _sort_columns(document, header, size + 1 if matrix else 0)
    names = table.texts(0) if matrix == _LABELLED else _find_names(table, header)
    places = _matrix_columns(document, table, header, names) if matrix else _place_columns(columns)
    numeric = [index for key, own in columns.items() if key in (*FOR_FLEETS, "service", "profit") for index in own]
    table.settle_decimal_mark(places + numeric, decimal)
    if matrix:
        metric = "EXPLICIT"
        values = table.numbers(places, math.nan if names and not all(map(is_number, names)) else None)
        np.fill_diagonal(values, 0)
        for row, column in np.argwhere(np.isnan(values))[:1]:
            raise document.error(f"the distance to {header.names[places[column]]} is missing", table.lines[row])
    else:
        values = table.numbers(places)
        metric = f"EUC_{len(places)}D" if places[0] in columns.get("x", ()) else "GREAT_CIRCLE"
        for row in np.flatnonzero((np.abs(values) > (90, 360)).any(axis=1))[:1] if metric == "GREAT_CIRCLE" else ():
            raise document.error("allowed: a latitude within ±90 and a longitude within ±360", table.lines[row])
    instance = Instance(document.stem, metric, values, plain_stops(size), names=names, lines=table.lines)
    _read_constraints(document, table, columns, instance)
    return _with_depot_first(instance) if columns.keys() & {*FOR_FLEETS, "profit"} else instance


def _sort_columns(document: Document, header: Header, first: int) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for index, name in list(enumerate(header.names))[first:]:
        if meaning := _meaning(name):
            if meaning in columns and (meaning != "profit" or name in header.names[:index]):
                raise document.error(f"the column {meaning} appears twice", header.line)
            columns.setdefault(meaning, []).append(index)
        elif _CONSTRAINT.search(name):
            known = "demand, ready, due, service, capacity, profit"
            message = f"the column {name!r} is not supported, and ignoring it would change the problem; known: {known}"
            raise document.error(message, header.line)
    return columns


def _find_names(table: Table, header: Header) -> list[str] | None:
    for pattern in _NAMES:
        for index, name in enumerate(header.names):
            if re.fullmatch(pattern, name.replace("_", " ")):
                return table.texts(index)
    return None


def _place_columns(columns: dict[str, list[int]]) -> list[int]:
    keys = ("x", "y", "z") if {"x", "y"} <= columns.keys() else ("latitude", "longitude")
    return [columns[key][0] for key in keys if key in columns]


def _matrix_columns(document: Document, table: Table, header: Header, names: list[str] | None) -> list[int]:
    first, size = int(names is not None), len(table)
    others = [name for name in header.names[first + size :] if name and not _meaning(name)]
    if len(header.names) < first + size or others:
        width = size + len(others) if others else len(header.names) - first
        raise document.error(f"a matrix must be square, and this has {size} rows and {width} columns")
    for name, column, line in zip(Header.of("", 0, names or []).names, header.names[1:], table.lines):
        if name != column:
            raise document.error(f"the row {name!r} stands where the header has {column!r}", line)
    return list(range(first, first + size))


def _read_constraints(document: Document, table: Table, columns: dict[str, list[int]], instance: Instance) -> None:
    for index, key in enumerate(("demand", *_TIMES)):
        if key in columns:
            instance.stops[:, index] = table.numbers(columns[key], instance.stops[0, index], key in _TIMES)[:, 0]
    if "profit" in columns:
        instance.profits = table.numbers(columns["profit"], 0.0).T
    if "capacity" in columns:
        given: Array = table.numbers(columns["capacity"], math.nan)
        capacities = np.unique(given[given > 0])
        if len(capacities) > 1:
            raise document.error("the capacities differ; all vehicles must have the same")
        instance.capacity = float(capacities[0]) if len(capacities) else None


def _with_depot_first(instance: Instance) -> Instance:
    """The depot is the first row, unless another is called so."""
    names = [name.casefold() for name in instance.names or ()]
    if instance.names and "depot" in names:
        depot = names.index("depot")
        order = [depot, *range(depot), *range(depot + 1, len(names))]
        instance.values = instance.values[order][:, order if instance.metric == "EXPLICIT" else slice(None)]
        instance.stops = instance.stops[order]
        instance.profits = None if instance.profits is None else instance.profits[:, order]
        instance.names, instance.lines = [instance.names[row] for row in order], [instance.lines[row] for row in order]
    return instance
