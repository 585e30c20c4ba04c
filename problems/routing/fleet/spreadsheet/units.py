"""The units in the titles of a table of stops, such as `service (hours)`."""

import re
from typing import NamedTuple

from problems.core.io.columns import Column, Columns, Unit, unit_named
from problems.core.io.tables import Table, clock_minutes
from problems.core.warning import warn

_MINUTES = Unit("minutes", "time", 1.0)
_CLOCK_REMARK = re.compile(r"h+ ?mm?( ss)?|24 h(ours?|rs?)?|am pm|time|clock|local( time)?|optional")


class TimeColumn(NamedTuple):
    columns: Columns
    table: Table
    column: Column

    @property
    def cells(self) -> list[float | None]:
        """For each cell that is filled, its clock time, or None if it has none."""
        return [clock_minutes(text) for text in self.table.texts(self.column.number) if text not in ("", "-")]

    @property
    def has_clocks(self) -> bool:
        return any(cell is not None for cell in self.cells)


def ratio(columns: Columns, column: Column, reference: Column) -> float:
    """The factor that puts a column into another's unit. One without a unit is taken to have the other's."""
    if not column.remark or not reference.remark or column.remark == reference.remark:
        return 1.0
    if column.unit and reference.unit and column.unit.measures == reference.unit.measures:
        return column.unit.size / reference.unit.size
    if column.unit or reference.unit or column.meaning == "capacity":
        raise columns.error(f"the columns {reference.title!r} and {column.title!r} must have the same unit")
    return 1.0


def time_factors(
    times: list[TimeColumn], leg: Unit | None, speed: bool
) -> tuple[list[float], float | None, str | None]:
    """The factor for the plain numbers in each column, the speed that the units imply, and the unit that results.

    `leg` is the unit of the coordinates or of the matrix, and `speed` says whether the user gave one. Times are
    converted to minutes. The exception is when there is no speed and all stated units are the same: that unit is then
    kept, because the lengths of legs are taken to be travel times in it.
    """
    units = [_time_unit(each.columns, each.column) for each in times]
    stated = {unit for unit in units if unit} | {_MINUTES for each in times if each.has_clocks}
    timed_legs = leg is not None and leg.measures == "time"
    implied = 60 / leg.size if leg and timed_legs and stated - {leg} and not speed else None
    common = next(iter(stated)) if len(stated) == 1 and not (speed or implied) else _MINUTES
    for each, unit in zip(times, units):
        if not unit and stated - {_MINUTES} and None in each.cells:
            warn(f"the column {each.column.title!r} has no unit, and is read as {common.name}; put one in its title")
    if not speed and not timed_legs and (stated - {_MINUTES} or (stated and leg)):
        warn(f"without a speed, a leg takes as many {common.name} as it is long; give one, as in --set speed=40")
    if speed and leg and not timed_legs and leg.size < 1:
        warn(f"the distances are in {leg.name}, so the speed is read as {leg.name} an hour")
    name = common.name if stated or speed else leg.name if leg and timed_legs else None
    return [(unit or common).size / common.size for unit in units], implied, name


def _time_unit(columns: Columns, column: Column) -> Unit | None:
    if column.remark == "m":
        return _MINUTES
    if not column.remark and column.words.endswith(" hours"):
        return unit_named("hours")
    if column.unit and column.unit.measures == "time":
        return column.unit
    chosen = column.meaning in columns.named and not column.unit
    if column.remark and not _CLOCK_REMARK.fullmatch(column.remark):
        if not chosen:
            raise columns.error(
                f"the unit of the column {column.title!r} is unknown; allowed: seconds, minutes, hours, days"
            )
        warn(f"the title {column.title!r} names no known unit of time, and its numbers are taken as they are")
    return None
