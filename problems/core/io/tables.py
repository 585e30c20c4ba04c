"""CSV files as spreadsheets save them: any usual separator, either decimal mark, a title above the header."""

import contextlib
import csv
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from problems.core.errors import one_of
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array

_SEPARATORS = ",;\t|"
_MARKS = {"point": ".", "comma": ","}
_MOST_TITLE_LINES = 50
_LONGEST_HEADER = 1_000_000
_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")
_HALF_DAY = re.compile(r"(1[0-2]|0?[1-9])(:[0-5][0-9](?::[0-5][0-9])?)?\s*([ap])\.?m\.?", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[].*")  # a unit, as in "x (km)"
_TOTAL = re.compile(r"((grand |sub)?tota+l[es]?|sum|summe|somme|gesamt|average|mean):?", re.IGNORECASE)
# A whole number with thousands separators, such as 1,234,567.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:([.,' \u00a0\u202f])[0-9]{3})(?:\1[0-9]{3})*")


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, each with the number of its last line."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield reader.line_num - 1, [cell.strip() for cell in cells]


def leading_rows(document: Document, alone: bool = False) -> Iterator[tuple[str, list[tuple[int, list[str]]]]]:
    """Yields each separator that occurs, with the file's first non-blank lines split by it, to look for a header in.

    With `alone`, the table may have a single column.
    """
    lines = document.lines[:_MOST_TITLE_LINES]
    for separator in sorted(_SEPARATORS, key=lambda each: (each == ",", -lines[0].count(each))):
        short = [(number, line) for number, line in enumerate(lines) if len(line) < _LONGEST_HEADER]
        if any(separator in line for _, line in short) or (alone and separator == ","):
            with contextlib.suppress(csv.Error):
                yield separator, [(number, cells) for number, line in short for _, cells in _rows([line], separator)]


def clock_minutes(text: str) -> float | None:
    """Minutes since midnight, such as 510 for 8:30 or 8:30 AM. None if the text is not a clock time."""
    if time := _HALF_DAY.fullmatch(text):
        text = f"{int(time[1]) % 12 + 12 * (time[3] in 'pP')}{time[2] or ':00'}"
    time = _CLOCK.fullmatch(text)
    return 60 * int(time[1]) + int(time[2]) + int(time[3] or 0) / 60 if time else None


class Header(NamedTuple):
    separator: str
    line: int
    names: list[str]  # in lower case, and without units
    titles: list[str]  # as written

    @classmethod
    def of(cls, separator: str, line: int, cells: list[str]) -> "Header":
        return cls(separator, line, [_UNIT.sub("", cell).lower() for cell in cells], cells)


class Table:
    def __init__(self, document: Document, header: Header) -> None:
        self._document, self._header, self._mark, first = document, header, ".", header.line + 1
        try:
            rows = [(first + line, cells) for line, cells in _rows(document.lines[first:], header.separator)]
        except csv.Error as error:
            raise document.error(f"{error}; is a quotation mark left open?") from None
        if not rows:
            raise document.error("no rows follow the header", header.line)
        self.lines, self._rows = [line for line, _ in rows], [cells for _, cells in rows]
        width = max(index for index, title in enumerate(header.titles) if title) + 1
        if any(map(_TOTAL.fullmatch, self._rows[-1])):
            raise document.error("the last row looks like a total; remove it, or rename it", self.lines[-1])
        for line, cells in rows:
            if any(cells[width:]):
                raise document.error(f"more than the header's {width} cells; is there a decimal comma?", line)
            if any(cell.count("\n") and cell.count(header.separator) >= width for cell in cells):
                raise document.error("a cell holds whole rows; is a quotation mark left open?", line)

    def __len__(self) -> int:
        return len(self._rows)

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self._rows]

    def _cells(self, columns: list[int]) -> Iterator[tuple[int, str, str]]:
        for line, row in zip(self.lines, self._rows):
            for column in columns:
                yield line, self._header.names[column], row[column].replace("\u2212", "-") if column < len(row) else ""

    def settle_decimal_mark(self, columns: list[int], decimal: str | None) -> None:
        """Infers the decimal mark from all the numeric columns, unless `decimal` names it."""
        self._mark = _MARKS[one_of("decimal", decimal, _MARKS)] if decimal else self._decimal_mark(self._cells(columns))

    def numbers(self, columns: list[int], blank: float | None = None, clock: bool = False, factor: float = 1) -> Array:
        """Reads these columns as a matrix.

        An empty cell becomes `blank`, if that is given. With `clock`, a time such as 8:30 becomes minutes since
        midnight. Plain numbers are multiplied by `factor`.
        """
        values = []
        for line, name, text in self._cells(columns):
            if blank is not None and text in ("", "-"):
                values.append(blank)
            elif clock and (minutes := clock_minutes(text)) is not None:
                values.append(minutes)
            else:
                values.append(self._number(line, name, text, self._mark) * factor)
        return np.array(values, float).reshape(-1, len(columns))

    def number(self, row: int, column: int) -> float:
        text = "".join(self._rows[row][column : column + 1]).replace("\u2212", "-")
        return self._number(self.lines[row], self._header.names[column], text, self._mark)

    def _number(self, line: int, name: str, text: str, mark: str) -> float:
        whole, found, fraction = text.partition(mark)
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^0-9+-]", "", whole)
        plain = whole + "." * bool(found) + fraction
        if "." in whole or not is_number(plain) or not math.isfinite(float(plain)):
            raise self._document.error(f"expected a finite number as {name}, found {text[:40]!r}", line)
        return float(plain)

    def _decimal_mark(self, cells: Iterator[tuple[int, str, str]]) -> str:
        """The first number that cannot be read as groups of thousands decides. Failing that, the separator does."""
        doubtful = {}
        for line, _, text in cells:
            if marks := re.findall("[.,]", text):
                if not _GROUPED.fullmatch(text):
                    return marks[-1]
                doubtful[marks[-1]] = line, text
        usual = "," if self._header.separator == ";" else "."
        for line, text in (place for mark, place in doubtful.items() if mark != usual):
            message = f"{text!r} may have a decimal mark or a thousands mark; add --set decimal=point or decimal=comma"
            raise self._document.error(message, line)
        return usual
