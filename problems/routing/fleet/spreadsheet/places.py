"""Where the stops of a table are: given by coordinates, or by a distance matrix."""

import math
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
    unit_named,
)
from problems.core.io.tables import Header, Table, leading_rows
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array
from problems.core.spaces.basic import MOST_VARIABLES
from problems.routing.fleet.instance import Instance, plain_stops
from problems.routing.fleet.spreadsheet.titles import MEANINGS, SPELLINGS, forget_idle, is_constraint, take_names
from problems.routing.fleet.spreadsheet.units import ratio
from problems.routing.tsplib import is_tsplib, warn_of_stray_lines

# The kinds of table: with coordinates, a matrix of numbers only, or a matrix with names on its rows and columns.
_NO_MATRIX, _BARE, _LABELLED = range(3)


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
    if is_spreadsheet(document) or (
        (option or document.sheet or ".csv" in document.path.suffixes) and not is_tsplib(document)
    ):
        return True
    if option:
        raise InputError("--set columns: this is no table of stops")
    return False


class PlaceTable:
    """A table of stops. Its `columns` are those that hold neither places nor names."""

    def __init__(self, document: Document, option: ColumnsOption) -> None:
        self.document, (self.header, layout, self.table, self.columns) = document, open_table(document, option)
        table, columns, self.is_matrix = self.table, self.columns, layout != _NO_MATRIX
        document.count(len(table), "the number of stops", MOST_VARIABLES, max(self.header.line, 0))
        warn_of_stray_lines(document, range(self.header.line), only_numbers=True)
        label = None if layout == _LABELLED else take_names(columns)
        self.names = table.texts(0) if layout == _LABELLED else table.texts(label.number) if label else None
        self._axes = [] if self.is_matrix else _take_axes(columns)
        self.numbers = [axis.number for axis in self._axes]  # of the columns that hold places
        # The unit of distance is in the title of the first coordinate, or in the top left cell of a matrix.
        self.corner = self._axes[0].remark if self._axes else interpret(self.header.titles[0], ())[1]
        self.unit = unit_named(self.corner)
        if self.is_matrix:
            self.numbers = _matrix_columns(document, table, self.header, columns, self.names)

    def matrix(self, clock: bool = False, factor: float = 1) -> Array:
        blank = math.nan if self.names and not all(map(is_number, self.names)) else None
        values = self.table.numbers(self.numbers, blank, clock, factor)
        np.fill_diagonal(values, 0)
        for row, index in np.argwhere(np.isnan(values))[:1]:
            name = self.header.names[self.numbers[index]]
            raise self.document.error(f"the distance to {name} is missing", self.table.lines[row])
        return values

    def instance(self) -> Instance:
        """With only places and names. The table's decimal mark must have been settled."""
        metric, values = ("EXPLICIT", self.matrix()) if self.is_matrix else self._coordinates()
        units = {"distance": self.corner} if self.unit else {}
        stops = plain_stops(len(values))
        return Instance(
            self.document.stem, metric, values, stops, names=self.names, lines=self.table.lines, units=units
        )

    def _coordinates(self) -> tuple[str, Array]:
        axes, columns, table = self._axes, self.columns, self.table
        metric = f"EUC_{len(axes)}D" if axes[0].meaning == "x" else "GREAT_CIRCLE"
        if axes[0].remark.startswith("rad" if metric == "GREAT_CIRCLE" else ("rad", "deg")):
            raise columns.error(
                f"the column {axes[0].title!r} holds angles; allowed: latitude and longitude in degrees"
            )
        values = table.numbers(self.numbers) * [ratio(columns, axis, axes[0]) for axis in axes]
        for row in np.flatnonzero((np.abs(values) > (90, 360)).any(axis=1))[:1] if metric == "GREAT_CIRCLE" else ():
            raise self.document.error("allowed: a latitude within ±90 and a longitude within ±360", table.lines[row])
        return metric, values


def open_table(document: Document, option: ColumnsOption) -> tuple[Header, int, Table, Columns]:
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
    columns = Columns(document, header, SPELLINGS, pairs, square)
    forget_idle(columns, table)
    return header, matrix, table, columns


def _take_axes(columns: Columns) -> list[Column]:
    for keys in (("x", "y", "z"), ("latitude", "longitude")):
        if {*keys[:2]} <= columns.meanings and not (keys[0] == "x" and "latitude" in columns.named):
            return [column for key in keys if (column := columns.take(key))]
    raise columns.error("no columns are left for x and y, or for latitude and longitude")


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
