"""The tables that may go with one of stops: vehicles and travel times, as further sheets or as files."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.io.columns import ColumnsOption, folded
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.routing.fleet.spreadsheet.places import PlaceTable
from problems.routing.fleet.spreadsheet.vehicles import is_vehicle_sheet

Location = str | os.PathLike[str] | None


class Reading(NamedTuple):
    """The options that say how a table of stops is read."""

    decimal: str | None = None
    columns: ColumnsOption = None
    speed: bool = False  # whether the user gave one
    fleet: Location = None
    times: Location = None


def is_time_sheet(sheet: Document) -> bool:
    return re.search(r"\b(travel|times|durations)\b", sheet.sheet.replace("_", " "), re.IGNORECASE) is not None


def has_sides(document: Document) -> bool:
    return any(is_time_sheet(sheet) or is_vehicle_sheet(sheet) for sheet in document.other_sheets())


def side_table(document: Document, option: str, path: Location, suits: Callable[[Document], bool]) -> Document | None:
    """The file that an option names, or else the workbook's own sheet."""
    if path is None:
        return document.take_sheet(suits)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{option}: got {path!r:.60}; allowed: the path of a table")
    named = Document(Path(path).expanduser())
    return named if named.sheet and suits(named) else named.take_sheet(suits) or named


def read_times(document: Document, decimal: str | None, names: list[str] | None, size: int) -> Array:
    """A matrix in minutes, in the order of the stops. One with names may have further places, in any order."""
    found = PlaceTable(document, None)
    if not found.is_matrix:
        raise document.error("travel times must be a matrix, with a row and a column for each stop")
    if found.unit and found.unit.measures != "time" and found.corner != "m":
        raise document.error(f"its unit is {found.unit.name}; allowed: seconds, minutes or hours")
    found.columns.warn_unused(found.columns.rest)
    found.table.settle_decimal_mark(found.numbers, decimal)
    times = found.matrix(clock=True, factor=found.unit.size if found.unit and found.corner != "m" else 1)
    if not (names and found.names):
        document.expect(len(times), size, "a row of the matrix")
        return times
    rows = {folded(name): row for row, name in enumerate(found.names)}
    for name in (name for name in names if folded(name) not in rows):
        raise document.error(f"it has no row for the stop {name!r}")
    if len(rows) < len(times):
        raise document.error("two of its rows have the same name")
    order = [rows[folded(name)] for name in names]
    return times[np.ix_(order, order)]
