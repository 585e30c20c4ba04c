"""A plan that is read back: as it was written, or as a planner has edited it or typed it."""

import datetime
import math
import os
import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from problems.core.errors import InputError
from problems.core.io.cells import STRUCK, Cell, Fault, Row, clock_minutes, date_of, is_blank, plain_number, text_of
from problems.core.io.columns import folded, main_words
from problems.core.io.grid import Grid
from problems.core.io.sheets import Header, Inputs, Sheet
from problems.core.io.times import DAY
from problems.core.io.worksheets import MOST_ROWS, Worksheet
from problems.core.jit.compile import Array

STOP_TITLES = ("name", "stop", "customer")
_SUBJECTS = {*STOP_TITLES, "job"}
_TITLES = _SUBJECTS | {"route", "visit", "vehicle", "arrival", "departure", "operation", "machine", "start", "end"}


def key_of(name: str) -> str:
    """Names are compared by this. A spreadsheet that saves a CSV file turns 007 into 7."""
    key = folded(name)
    return key.lstrip("0") or "0" if key.isdecimal() else key


class PlanTable:
    """Its rows count from 0. Those that are struck out are left out, and those that a filter hides are not."""

    def __init__(self, sheet: Sheet, header: Header) -> None:
        self._sheet, self._header = sheet, header
        self._rows = [row for row in sheet.rows(header, MOST_ROWS) if row.line > header.line and row.mark != STRUCK]

    def __len__(self) -> int:
        return len(self._rows)

    def error(self, message: str, row: int | None = None) -> InputError:
        return self._sheet.error(message, None if row is None else self._rows[row].line)

    def warn(self, message: str, row: int | None = None) -> None:
        self._sheet.warn(message, None if row is None else self._rows[row].line)

    def _column(self, titles: tuple[str, ...]) -> int | None:
        """The exact title comes first, since a note may have the same one in other letters."""
        for title in titles:
            for form in (str, folded, main_words):
                if form(title) in (found := list(map(form, self._header.titles))):
                    return found.index(form(title))
        return None

    def has(self, *titles: str) -> bool:
        return self._column(titles) is not None

    def _cells(self, titles: tuple[str, ...]) -> list[Cell]:
        column = self._column(titles)
        cells = [row.cells[column] if column is not None and column < len(row.cells) else "" for row in self._rows]
        for row, cell in enumerate(cells):
            if isinstance(cell, Fault):
                raise self.error(f"the cell under {titles[0]!r} {cell.reason}", row)
        return cells

    def texts(self, *titles: str) -> list[str]:
        """Of the first of these columns that it has, or else empty. A CSV file's guard against formulas is removed."""
        return [re.sub(r"^'(?=\s*[=+\-@])", "", text_of(cell)) for cell in self._cells(titles)]

    def needed(self, *titles: str) -> list[str]:
        if not self.has(*titles):
            raise self._sheet.error(f"a plan needs a column {titles[0]!r}", self._header.line)
        return self.texts(*titles)

    def numbers(self, title: str, day: int | None = None) -> Array:
        """NaN for an empty cell. Times are minutes, and dates count from the midnight that begins the ordinal `day`."""
        return np.array([self._number(title, cell, row, day) for row, cell in enumerate(self._cells((title,)))], float)

    def _number(self, title: str, cell: Cell, row: int, day: int | None) -> float:
        if is_blank(cell):
            return math.nan
        if (minutes := clock_minutes(cell)) is not None:
            return minutes
        if day and (found := date_of(cell)):
            return (found[0].toordinal() - day) * DAY + (found[1] or 0)
        text = text_of(cell)
        if (value := plain_number(text.replace(",", "."), ".")) is None:  # a plan has no thousands marks
            allowed = "a number, or a time such as 8:30" + (" or 2027-01-31 08:30" if day else "")
            raise self.error(f"{text[:40]!r} under {title!r} is not understood; allowed: {allowed}", row)
        return value


def find_plan(source: Any) -> PlanTable | None:
    """The plan in a file, a `Grid`, or a table of Arrow, pandas or Polars. None if it has no titles of a plan."""
    if isinstance(source, str | os.PathLike):
        sheets = sorted(Inputs().open(Path(source).expanduser()), key=lambda sheet: folded(sheet.name) != "plan")
    else:
        if not isinstance(source, Grid):
            import pyarrow

            columns = pyarrow.table(source).to_pydict()
            source = Grid(list(columns), list(zip(*columns.values())))
        rows = [Row(line, list(map(_cell, row))) for line, row in enumerate((source.header, *source.rows))]
        sheets = [Sheet(Inputs(), Path("start"), "plan", Worksheet(rows, hidden=False))]
    return next((PlanTable(sheet, header) for sheet in sheets if (header := sheet.find_header(_score))), None)


def open_plan(source: Any) -> PlanTable:
    if (plan := find_plan(source)) is None:
        label = source if isinstance(source, str | os.PathLike) else "start"
        raise InputError(f"{label}: this is no plan, since no column has the title name or job")
    return plan


def _score(titles: list[str]) -> int:
    words = set(map(main_words, titles))
    return len(words & _TITLES) if words & _SUBJECTS else 0


def _cell(value: Any) -> Cell:
    if isinstance(value, Real):
        return "" if math.isnan(value) else float(value)
    return value if isinstance(value, datetime.timedelta | datetime.date) else "" if value is None else str(value)
