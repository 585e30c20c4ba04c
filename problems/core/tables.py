"""CSV files as spreadsheets save them: any usual separator, either decimal mark, a title above the header."""

import csv
import math
import re
from collections.abc import Iterator

import numpy as np

from problems.core.compile import Array
from problems.core.errors import one_of
from problems.core.text import Document, is_number

_SEPARATORS = ",;\t|"
_MARKS = {"point": ".", "comma": ","}
_MOST_TITLE_LINES = 50
_UNIT = re.compile(r"\s*[(\[].*")  # a unit, as in "x (km)"
_TOTAL = re.compile(r"((grand |sub)?tota+l[es]?|sum|summe|somme|gesamt|average|mean):?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:([.,' \u00a0\u202f])[0-9]{3})(?:\1[0-9]{3})*")


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, each with the number of its last line."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield reader.line_num - 1, [cell.strip() for cell in cells]


def find_header(document: Document, *needed: str) -> tuple[str, int, list[str]] | None:
    """The separator, line and column names of the first line that has these columns."""
    for number, line in enumerate(document.lines[:_MOST_TITLE_LINES]):
        for separator in _SEPARATORS if len(line) < csv.field_size_limit() else ():
            names = [_UNIT.sub("", cell).lower() for _, cells in _rows([line], separator) for cell in cells]
            if set(needed) <= set(names):
                return separator, number, names
    return None


class Table:
    def __init__(self, document: Document, *needed: str) -> None:
        if not (header := find_header(document, *needed)):
            raise document.error(f"no header names the columns {', '.join(needed)}")
        self._document, (self._separator, self.header_line, self.names) = document, header
        first = self.header_line + 1
        try:
            self._rows = [(first + line, cells) for line, cells in _rows(document.lines[first:], self._separator)]
        except csv.Error as error:
            raise document.error(f"{error}; is a quotation mark left open?") from None
        if not self._rows:
            raise document.error("no rows follow the header", self.header_line)
        width = max(index for index, name in enumerate(self.names) if name) + 1
        if any(map(_TOTAL.fullmatch, self._rows[-1][1])):
            raise document.error("the last row looks like a total; remove it, or rename it", self._rows[-1][0])
        for line, cells in self._rows:
            if any(cells[width:]):
                raise document.error(f"more than the header's {width} cells; is there a decimal comma?", line)
            if any(cell.count("\n") and cell.count(self._separator) >= width for cell in cells):
                raise document.error("a cell holds whole rows; is a quotation mark left open?", line)

    def numbers(self, names: list[str], decimal: str | None) -> Array:
        """A row per row and a column per name. `decimal` settles what the file leaves open."""
        for name in names:
            if self.names.count(name) > 1:
                raise self._document.error(f"the column {name} appears twice", self.header_line)
        cells = [
            (line, name, row[column].replace("\u2212", "-") if column < len(row) else "")
            for line, row in self._rows
            for name in names
            for column in [self.names.index(name)]
        ]
        mark = _MARKS[one_of("decimal", decimal, _MARKS)] if decimal else self._decimal_mark(cells)
        return np.array([self._number(*cell, mark) for cell in cells]).reshape(-1, len(names))

    def _number(self, line: int, name: str, text: str, mark: str) -> float:
        whole, found, fraction = text.partition(mark)
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^0-9+-]", "", whole)
        plain = whole + "." * bool(found) + fraction
        if "." in whole or not is_number(plain) or not math.isfinite(float(plain)):
            raise self._document.error(f"expected a finite number as {name}, found {text[:40]!r}", line)
        return float(plain)

    def _decimal_mark(self, cells: list[tuple[int, str, str]]) -> str:
        doubtful = {}
        for line, _, text in cells:
            if marks := re.findall("[.,]", text):
                if not _GROUPED.fullmatch(text):
                    return marks[-1]
                doubtful[marks[-1]] = line, text
        usual = "," if self._separator == ";" else "."
        for line, text in (place for mark, place in doubtful.items() if mark != usual):
            message = f"{text!r} may have a decimal mark or a thousands mark; add --set decimal=point or decimal=comma"
            raise self._document.error(message, line)
        return usual
