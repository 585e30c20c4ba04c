"""The one reader of tables, from a CSV file or a workbook. Its user takes the columns that it knows.

Whatever is in doubt becomes an open point, and reading goes on with a guess. That guess is never solved, since
`accounted` stops the run with all the points together.
"""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.io import cells as cell_types
from problems.core.io.answers import IGNORE, NOTE, Answer
from problems.core.io.cells import GROUPED, MONEY, Amount, Cell, Fault, Row, is_blank, kind_of, text_of, unit_of
from problems.core.io.columns import Column, Spellings, interpret, main_words, unit_named
from problems.core.io.sheets import Header, Sheet
from problems.core.io.worksheets import MOST_ROWS
from problems.core.jit.compile import Array

_TOTAL = re.compile(r"((grand |sub)?tota+l[es]?|sum|summe|somme|gesamt|average|mean):?", re.IGNORECASE)


class Layout(NamedTuple):
    """What a reader knows of its kind of table."""

    spellings: Spellings
    money: tuple[str, ...] = ()  # the meanings whose values may be money
    notes: str = "(?!)"  # a pattern for titles that are notes here, besides those that are in any table
    most_rows: int = MOST_ROWS
    may_have_totals: bool = True  # or else a word such as "sum" in the last row is data

    @property
    def meanings(self) -> list[str]:
        """Those that a user may give. One with a space is for the reader to decide further."""
        return [meaning for meaning in dict(self.spellings) if " " not in meaning]

    def meanings_in(self, sheet: Sheet, titles: list[str]) -> set[str]:
        """Of a row that may be the header."""
        named = dict(sheet.inputs.answers.about_columns(sheet.label, titles, [*self.meanings, IGNORE, NOTE]))
        own = (title for number, title in enumerate(titles) if number not in named and title[:1] not in "0123456789")
        found = {interpret(title, self.spellings)[0] for title in own} | {each.meaning for each in named.values()}
        return {meaning for meaning in found if meaning and meaning not in (IGNORE, NOTE)}


class Point(NamedTuple):
    """Something that only the user can settle, with the answer or the option that is most likely right."""

    text: str  # empty if it only adds an answer to another point
    line: int | None
    answer: Answer | None = None
    option: str = ""  # as in "speed=40"
    or_use: str = ""  # for what is to be ignored, the case in which the user should say `use` instead


class Table:
    """`rest` holds the columns that have not been taken, and `read` the meaning and unit of those that have.

    The rows of a `lookup` table are found by name, so hidden ones do no harm.
    """

    def __init__(self, sheet: Sheet, header: Header, layout: Layout, lookup: bool = False) -> None:
        self.sheet, self.header, self.layout, self.mark = sheet, header, layout, "."
        self.points: list[Point] = []
        self.left_out: dict[str, int] = {}  # how many rows, by what the user called them
        tables, rows = sheet.inputs.tables, sheet.rows(header, layout.most_rows)
        self._is_side = next(iter(tables), sheet.place()) != sheet.place()
        self.above = [row for row in rows[:100] if row.line < header.line]
        self._rows = self._counted([row for row in rows if row.line > header.line], lookup)
        self.lines = [row.line for row in self._rows]
        width = self._check_rows()
        self.titles = [title or f"column {n + 1}" for n, title in enumerate((header.titles + [""] * width)[:width])]
        self.read: dict[int, tuple[str, str]] = {}
        self.rest = self._columns()
        self.meanings = {column.meaning for column in self.rest if column.meaning}
        self.named = {column.meaning for column in self.rest if column.named}
        tables[sheet.place()] = self

    def __len__(self) -> int:
        return len(self._rows)

    def _counted(self, rows: list[Row], lookup: bool) -> list[Row]:
        """Without the rows that the user has left out."""
        unwanted: dict[str, set[int]] = {}
        for mark in (cell_types.HIDDEN, cell_types.STRUCK):
            name, lines = f"{mark} rows", [row.line for row in rows if row.mark == mark]
            if (verdict := self.verdict_on(name)) == IGNORE and lines:
                unwanted[name] = set(lines)
            elif lines and not verdict and not (lookup and mark == cell_types.HIDDEN):
                how = "hidden or filtered out" if mark == cell_types.HIDDEN else "struck out"
                text = f"these rows are {how}: {textwrap.shorten(', '.join(str(n + 1) for n in lines[:50]), 60)}"
                self.points.append(Point(text, None, Answer(IGNORE, name), or_use="to plan them too"))
        for answer in self.sheet.inputs.answers.given:
            if (found := re.search(r"\brow (\d{1,9})$", answer.target.lower())) and self.verdict_on(found[0]) == IGNORE:
                unwanted[found[0]] = {int(found[1]) - 1}
        self.left_out = {name: len(lines) for name, lines in unwanted.items()}
        dropped = set().union(*unwanted.values())
        return [row for row in rows if row.line not in dropped] if dropped else rows

    def verdict_on(self, rows: str) -> str | None:
        """A row's number alone means a row of the first table."""
        return self.sheet.inputs.answers.about_rows(self.sheet.label, rows, self._is_side and rows[-1].isdigit())

    def _check_rows(self) -> int:
        """Returns the number of columns."""
        header, rows, error = self.header, self._rows, self.sheet.error
        if not rows:
            raise error("no rows follow the header", header.line)
        self.sheet.count(len(rows), "the number of rows", self.layout.most_rows, max(header.line, 0))
        if self.layout.may_have_totals and any(_TOTAL.fullmatch(text_of(cell)) for cell in rows[-1].cells):
            self.ask_about_row("the last row looks like a total", self.lines[-1])
            if not self.verdict_on(f"row {self.lines[-1] + 1}") and len(rows) > 1:
                del rows[-1], self.lines[-1]
        if not header.separator:
            return max(len(header.titles), *(len(row.cells) for row in rows))
        width = max(index for index, title in enumerate(header.titles) if title) + 1
        for previous, (line, cells, _) in zip([header.line, *self.lines], rows):
            if any(cells[width:]):
                raise error(f"more than the header's {width} cells; is there a decimal comma?", line)
            texts = map(text_of, cells) if line > previous + 1 else ()
            if any("\n" in text and text.count(header.separator) >= width for text in texts):
                raise error("a cell holds whole rows; is a quotation mark left open?", line)
        return width

    def _columns(self) -> list[Column]:
        answers, named = self.sheet.inputs.answers, dict[int, Answer]()
        found = answers.about_columns(self.sheet.label, self.titles, [*self.layout.meanings, IGNORE, NOTE])
        for number, answer in sorted(found, key=lambda pair: -len(pair[1].target)):
            first = named.setdefault(number, answer)
            if first.meaning != answer.meaning and len(first.target) == len(answer.target):
                raise InputError(f"columns: {answer.target!r} is given as both {first.meaning} and {answer.meaning}")
            answers.matched.add(answer)
        # A stray cell far to the right leaves thousands of columns with neither a title nor a value.
        wanted = {number for number, title in enumerate(self.header.titles[: len(self.titles)]) if title} | named.keys()
        if len(wanted) < len(self.titles):
            for row in self._rows:
                wanted.update(number for number, cell in enumerate(row.cells) if cell != "")
        columns = []
        for number, title in ((number, self.titles[number]) for number in sorted(wanted)):
            column = Column(number, title, *interpret(title[:100], self.layout.spellings))
            if given := named.get(number):
                column = column._replace(meaning=given.meaning, named=True, hints=given.hints)
            if column.meaning in (IGNORE, NOTE):
                self.read[number] = "ignored" if column.meaning == IGNORE else NOTE, ""
            else:
                columns.append(self._fitted(column) if column.meaning else column)
        return columns

    def _fitted(self, column: Column) -> Column:
        """Money is no load or time, whatever its title. A unit that all cells have is the column's."""
        cells = [cell for cell in self._cells(column.number) if not is_blank(cell) and cell not in ("0", 0.0)]
        units = {unit_of(cell).casefold() for cell in cells} if cells and unit_of(cells[0]) else set()
        if not column.named and column.meaning not in self.layout.money and MONEY.search(f"{column.title} {units}"):
            return column._replace(meaning=None)
        if not column.remark and units and all(map(unit_named, units)):
            return column._replace(remark=unit_of(cells[0]).casefold())
        return column

    def ask(self, text: str, column: Column, meaning: str | None = IGNORE, hint: str = "") -> None:
        """Raises an open point about a column. It suggests this meaning, and a hint if there is one."""
        answer = Answer(meaning or IGNORE, column.title, (*column.hints, hint) if hint else ())
        self.points.append(Point(text, self.header.line, answer))

    def ask_about_row(self, text: str, line: int) -> None:
        if not self.verdict_on(row := f"row {line + 1}"):
            self.points.append(Point(text, line, Answer(IGNORE, row), or_use="if it is right as it is"))

    def use(self, column: Column, meaning: str | None = None, unit: str | None = None) -> Column:
        """Takes a column, or says anew how it is read."""
        self.rest = [each for each in self.rest if each.number != column.number]
        unit = unit or (column.unit.name if column.unit else "")
        self.read[column.number] = (meaning or str(column.meaning)).replace("_", " "), unit
        return column

    def use_all(self, numbers: Iterable[int], meaning: str, unit: str = "") -> None:
        """Takes many columns that belong together, such as those of a matrix, whatever their titles mean."""
        taken = dict.fromkeys(numbers, (meaning, unit))
        self.read |= taken
        self.rest = [column for column in self.rest if column.number not in taken]
        self.meanings = {column.meaning for column in self.rest if column.meaning}

    def with_meaning(self, meaning: str) -> list[Column]:
        return [column for column in self.rest if column.meaning == meaning]

    def take_all(self, meaning: str) -> list[Column]:
        return [self.use(column) for column in self.with_meaning(meaning)]

    def take(self, meaning: str, advice: str = "") -> Column | None:
        """If several columns have the meaning, one that the user named comes first, and the others are open points."""
        if not (found := sorted(self.with_meaning(meaning), key=lambda each: (not each.named, not self.filled(each)))):
            return None
        first, *others = found
        for other in others:
            fault = f"the column {meaning} appears twice, as {first.title!r} and {other.title!r}"
            if first.title.casefold() == other.title.casefold():
                raise self.error(f"{fault}; rename one")
            if self.filled(other):
                self.ask(fault + advice, self.use(other))
        return self.use(first)

    def error(self, message: str) -> InputError:
        return self.sheet.error(message, self.header.line)

    def _cells(self, number: int) -> list[Cell]:
        return [row.cells[number] if number < len(row.cells) else "" for row in self._rows]

    def filled(self, column: Column) -> list[Cell]:
        """To judge what a column holds. Unlike `cells`, it refuses nothing."""
        return [cell for cell in self._cells(column.number) if not is_blank(cell)]

    def cells(self, number: int) -> list[Cell]:
        cells = self._cells(number)
        if self.sheet.worksheet:
            for line, cell in zip(self.lines, cells):
                if isinstance(cell, Fault):
                    raise self.sheet.error(f"the cell under {self.titles[number]!r} {cell.reason}", line)
        return cells

    def texts(self, number: int) -> list[str]:
        return list(map(text_of, self.cells(number)))

    def notes(self) -> dict[str, list[str]]:
        """The texts of the columns that have been taken as notes, by their titles."""
        found: dict[str, list[str]] = {}
        for number in sorted(number for number, (meaning, _) in self.read.items() if meaning == NOTE):
            title = " ".join(self.titles[number].split())
            found[f"{title} {number + 1}" if title in found else title] = list(map(text_of, self._cells(number)))
        return found

    def flags(self, column: Column) -> list[bool]:
        """Reads a column of yes and no. An empty cell is no."""
        texts = [text.casefold() for text in self.texts(column.number)]
        for line, text in zip(self.lines, texts):
            if text not in cell_types.YES | cell_types.NO:
                raise self.sheet.error(f"expected yes or no as {column.title}, found {text[:40]!r}", line)
        return [text in cell_types.YES for text in texts]

    def settle_decimal_mark(self, columns: Sequence[Column]) -> None:
        """The first number that cannot be read as groups of thousands decides. Failing that, the separator does."""
        usual, doubtful = "," if self.header.separator == ";" else ".", None
        self.mark = self.sheet.inputs.mark or usual
        if self.sheet.inputs.mark:
            return
        for line, cells, _ in self._rows:
            for cell in (cells[column.number] for column in columns if column.number < len(cells)):
                if isinstance(cell, str) and ("." in cell or "," in cell) and ":" not in cell:
                    digits = cell_types.split_amount(cell)[0].replace("\u2212", "-")
                    if (marks := re.findall("[.,]", digits)) and not GROUPED.fullmatch(digits):
                        self.mark = marks[-1]
                        return
                    doubtful = (line, cell) if marks and marks[-1] != usual else doubtful
        if doubtful:
            right, other = ("point", "comma") if usual == "." else ("comma", "point")
            text = f"{doubtful[1]!r} may have a decimal mark or a thousands mark; for the first, write decimal={other}"
            self.points.append(Point(text, doubtful[0], option=f"decimal={right}"))

    def numbers(self, column: Column, blank: float | None = None) -> Array:
        """An empty cell becomes `blank`, if that is given."""
        values = (
            blank if blank is not None and cell in ("", "-") else self.number(column, cell, line)
            for line, cell in zip(self.lines, self.cells(column.number))
        )
        return np.fromiter(values, float, len(self))

    def number(self, column: Column, cell: Cell, line: int) -> float:
        """In the unit of the column."""
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str):
            if (value := cell_types.plain_number(cell, self.mark)) is not None:
                return value
            digits, unit = cell_types.split_amount(cell)
            value = cell_types.plain_number(digits, self.mark)
        else:
            value, unit = cell if isinstance(cell, Amount) else (None, "")
        if value is not None and MONEY.fullmatch(unit) and (column.named or column.meaning in self.layout.money):
            return value
        own, wanted = unit_named(unit.casefold()), column.unit
        if value is not None and abs(value) < 1e300 and own and wanted and own.measures == wanted.measures:
            return value * (own.size / wanted.size)
        text = f"expected a finite number as {main_words(column.title)}, found {text_of(cell)[:40]!r}"
        cells = self.filled(column)[:100]
        other = kind_of(cells) in ("dates", "money") or not re.search(r"\d", " ".join(map(text_of, cells)))
        if column.meaning and not column.named and cells and other:
            self.ask(f"the column {column.title!r} may not be the {column.meaning.replace('_', ' ')}", column)
        raise self.sheet.error(text, line)
