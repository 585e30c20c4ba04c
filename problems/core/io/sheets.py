"""A file that may hold a table: the rows of a CSV file, or of one sheet of a workbook."""

import contextlib
import csv
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

from problems.core.errors import InputError, one_of
from problems.core.io.answers import IGNORE, USE, Answers, ColumnsOption
from problems.core.io.cells import Row, is_numeric, text_of
from problems.core.io.text import Document
from problems.core.io.worksheets import Worksheet, read_workbook

SEPARATORS = ",;\t|"
_MARKS = {"point": ".", "comma": ","}
_MOST_TITLE_ROWS = 50
_LONGEST_HEADER = 1_000_000


class Header(NamedTuple):
    separator: str  # empty in a workbook
    line: int
    titles: list[str]


class Sheet(Document):
    """A workbook's sheet has a `name`, and no lines of text. Any other file has lines, and no name."""

    def __init__(self, inputs: "Inputs", path: Path, name: str = "", worksheet: Worksheet | None = None) -> None:
        self.inputs, self.name, self.worksheet = inputs, name, worksheet
        self._leading: dict[str, list[Row]] = {}
        self._rows: dict[str, list[Row]] = {}
        if worksheet:
            self.path, self.lines = path, [""]
        else:
            super().__init__(path)

    @property
    def suffix(self) -> str:
        return ".csv" if self.worksheet else super().suffix

    @property
    def label(self) -> str:
        """Its name in the option `columns`."""
        return self.name or self.stem

    def place(self, line: int | None = None) -> str:
        if not self.worksheet:
            return super().place(line)
        return f"{self.path}, sheet {self.name!r}" + ("" if line is None else f", row {line + 1}")

    def without(self, separators: str) -> Self:
        other = super().without(separators)
        other._leading, other._rows = {}, {}
        return other

    def leading_rows(self, separators: str = SEPARATORS) -> Iterator[tuple[str, list[Row]]]:
        """Yields each separator that occurs with the first rows that it gives, to look for a header in.

        The comma comes last and always, since a table may have a single column.
        """
        if self.worksheet:
            yield "", self.worksheet.rows[:_MOST_TITLE_ROWS]
            return
        lines = list(itertools.takewhile(lambda line: len(line) < _LONGEST_HEADER, self.lines[: 4 * _MOST_TITLE_ROWS]))
        for separator in sorted(separators, key=lambda each: (each == " ", each == ",", -self.lines[0].count(each))):
            if separator not in self._leading:
                found = self._leading[separator] = []
                if separator == "," or any(separator in line for line in lines):
                    with contextlib.suppress(csv.Error):
                        found.extend(itertools.islice(_split(lines, separator), _MOST_TITLE_ROWS))
            yield separator, self._leading[separator]

    def find_header(self, score: Callable[[list[str]], int], separators: str = SEPARATORS) -> Header | None:
        """The first of the leading rows whose texts have the highest score, if that is above 0."""
        found, best = None, 0
        for separator, rows in self.leading_rows(separators):
            for row in rows:
                titles = [text_of(cell) for cell in row.cells]
                points = score([title[:100] for title in titles])
                if best > 1 and any(map(is_numeric, row.cells)):
                    break  # the data has begun, and a cell such as "Van" or "Open" is no title
                # Titles that are merged over two rows stand in both, and the second is the last above the data.
                merged = (
                    found and found.line == row.line - 1 and any(a == b != "" for a, b in zip(found.titles, titles))
                )
                if points > best or (points == best and merged):
                    found, best = Header(separator, row.line, titles), points
        return found

    def rows(self, header: Header, most: int) -> list[Row]:
        """All rows that hold anything. If far more than `most` follow the header, they are not even split."""
        if self.worksheet:
            return self.worksheet.rows
        if header.separator not in self._rows:
            if len(self.lines) > 1.1 * most:  # a cell may hold several lines
                count = sum(map(bool, map(str.strip, self.lines, itertools.repeat(f' "{header.separator}'))))
                if count > 1.1 * most:
                    raise self.error(f"it has {count:,} lines; allowed: at most {most:,} rows")
            try:
                self._rows[header.separator] = list(_split(self.lines, header.separator))
            except csv.Error as error:
                raise self.error(f"{error}; is a quotation mark left open?") from None
        return self._rows[header.separator]


class Inputs:
    """The files that one problem is read from, and the user's options for all their tables."""

    def __init__(self, columns: ColumnsOption = None, decimal: str | None = None, type: str | None = None) -> None:
        self.answers, self.type = Answers(columns), type
        self.mark = _MARKS[one_of("decimal", decimal, _MARKS)] if decimal else None
        self.sheets: list[Sheet] = []
        self.tables: dict[str, Any] = {}  # the `Table` that was last made of a sheet, by the sheet's place
        self.passed_over: dict[Sheet, str] = {}  # with the reason

    def open(self, path: Path) -> list[Sheet]:
        """The sheets of a file that may be read: those that are not ignored, nor hidden unless the user wants them."""
        if not (sheets := [sheet for sheet in self.sheets if sheet.path.resolve() == path.resolve()]):
            book = read_workbook(path)
            sheets = [Sheet(self, path)] if book is None else [Sheet(self, path, *item) for item in book.items()]
            self.sheets += sheets
        found = []
        for sheet in sheets:
            answer = self.answers.about_sheet(sheet.name) if sheet.name else None
            if answer == IGNORE:
                self.passed_over[sheet] = "ignored"
            elif answer == USE or not (sheet.worksheet and sheet.worksheet.hidden):
                found.append(sheet)
        if not found:
            raise InputError(f"{path}: {'all its sheets are hidden or ignored' if sheets else 'the file is empty'}")
        return found

    def others(self, sheet: Sheet) -> list[Sheet]:
        """The sheets of the same workbook from which no table has been read."""
        return [each for each in self.open(sheet.path) if each.name != sheet.name and each.place() not in self.tables]


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything, each with the number of its last line."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(stripped := [cell.strip() for cell in cells]):
            yield Row(reader.line_num - 1, stripped)  # type: ignore[arg-type]
