"""The tables that may go with one of stops: vehicles, travel times and distances, as further sheets or as files."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.io.columns import folded, words_of
from problems.core.io.sheets import Sheet
from problems.core.io.times import MINUTES
from problems.core.jit.compile import Array
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.spreadsheet.places import PlaceTable, is_spreadsheet
from problems.routing.fleet.spreadsheet.vehicles import is_vehicle_sheet

Location = str | os.PathLike[str] | None


class Sides(NamedTuple):
    """The options that bear on how a table of stops is read."""

    speed: float | None = None
    fleet: Location = None
    times: Location = None
    distances: Location = None


def is_distance_sheet(sheet: Sheet) -> bool:
    return re.search(r"\b(distances?|km|miles|mileage)\b", " ".join(words_of(sheet.name))) is not None


def is_time_sheet(sheet: Sheet) -> bool:
    named = re.fullmatch(
        r"((travel|drive|driving) )?(times?|durations)( matrix)?|travel", " ".join(words_of(sheet.name))
    )
    return bool(named) or (re.search(r"(?i)\b(travel|times|durations)\b", sheet.name) is not None and _is_matrix(sheet))


def _is_matrix(sheet: Sheet) -> bool:
    rows = sheet.worksheet.rows if sheet.worksheet else []
    return not is_distance_sheet(sheet) and len(rows) > 1 and 0 <= len(rows) - len(rows[-1].cells) < 5


def is_side(sheet: Sheet) -> bool:
    """Whether a workbook's sheet goes with a table of stops, and so is not that table itself."""
    return bool(sheet.name) and (is_time_sheet(sheet) or is_distance_sheet(sheet) or is_vehicle_sheet(sheet))


def has_fleet_sheets(sheet: Sheet) -> bool:
    return any(is_time_sheet(each) or is_vehicle_sheet(each) for each in sheet.inputs.others(sheet))


def side_table(sheet: Sheet, option: str, path: Location, suits: Callable[[Sheet], bool]) -> Sheet | None:
    """The file that an option names, or else the workbook's own sheet."""
    own = next(filter(suits, sheet.inputs.others(sheet)), None)
    if path is None:
        return own
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{option}: got {path!r:.60}; allowed: the path of a table")
    sheets = sheet.inputs.open(Path(path).expanduser())
    found = next(filter(suits, sheets), sheets[0])
    if found is sheet:
        raise InputError(f"{option}: {path} is the table of stops; allowed: another table")
    if own and own is not found:
        sheet.inputs.passed_over[own] = f"replaced by {found.path.name}"
    return found


def side_matrix(stops: Sheet, option: str, path: Location) -> PlaceTable | None:
    """As `side_table`, for the option `times` or `distances`."""
    suits, what = (is_time_sheet, "travel times") if option == "times" else (is_distance_sheet, "distances")
    if not (sheet := side_table(stops, option, path, suits)):
        return None
    if not is_spreadsheet(sheet) or not (found := PlaceTable(sheet, lookup=True)).is_matrix:
        raise sheet.error(f"{what} must be a matrix, with a row and a column for each stop")
    found.table.settle_decimal_mark(found.columns)
    return found


def read_times(found: PlaceTable, instance: Instance) -> None:
    unit = MINUTES if found.corner == "m" or not found.unit else found.unit
    if unit.measures != "time":
        raise found.table.sheet.error(f"its unit is {unit.name}; allowed: seconds, minutes or hours")
    instance.times = _in_order(found, found.matrix(unit), instance)
    found.table.use_all([column.number for column in found.columns], "travel times", unit.name)


def read_distances(found: PlaceTable, instance: Instance) -> None:
    """They replace the straight lines between coordinates."""
    if instance.metric == "EXPLICIT":
        raise found.table.sheet.error("the table of stops is a matrix of distances already")
    if found.unit and found.unit.measures != "length":
        raise found.table.sheet.error(f"its unit is {found.unit.name}; allowed: km, m, miles or feet")
    named = next((word for word in words_of(found.table.sheet.name) if word in ("km", "miles")), None)
    unit = found.corner if found.unit else named or instance.distance_unit
    instance.positions, instance.position_metric = instance.values, instance.metric
    instance.metric, instance.values = "EXPLICIT", _in_order(found, found.matrix(), instance)
    instance.units |= {"distance": unit} if unit else {}
    found.table.use_all([column.number for column in found.columns], "distances", unit or "")


def _in_order(found: PlaceTable, matrix: Array, instance: Instance) -> Array:
    """In the order of the stops. A matrix with names may have further places, in any order."""
    sheet = found.table.sheet
    if not (instance.names and found.names):
        sheet.expect(len(matrix), len(instance.stops), "a row of the matrix")
        return matrix
    rows = {folded(name): row for row, name in enumerate(found.names)}
    if missing := [name for name in instance.names if folded(name) not in rows]:
        raise sheet.error(f"it has no row for the stop {missing[0]!r}")
    if len(rows) < len(matrix):
        raise sheet.error("two of its rows have the same name")
    order = [rows[folded(name)] for name in instance.names]
    return matrix[np.ix_(order, order)]
