"""Reads the typed cells of an Excel workbook, with what a person sees of them: merged, hidden or struck out."""

import bisect
import datetime
import functools
import io
import math
import re
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

from problems.core.errors import InputError
from problems.core.io import text
from problems.core.io.cells import HIDDEN, MONEY, STRUCK, Amount, Cell, Fault, Row
from problems.core.io.columns import unit_named

MOST_ROWS = 1_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EPOCH = datetime.datetime(1899, 12, 31)  # a time of 24:00 or more comes as a date just after this
_EMPTY_ROWS = re.compile(rb'<row r="[^<>]*+>(?:(?<=/>)|(?:<c r="[^<>]*+>(?<=/>))*+</row>)')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_UNSAVED = "has a formula without a saved value; open the file in a spreadsheet, and save it"


class Worksheet(NamedTuple):
    rows: list[Row]  # those that hold anything
    hidden: bool


def read_workbook(path: Path) -> dict[str, Worksheet] | None:
    """Each sheet that holds anything, by its name. None if the file is no workbook."""
    try:
        with path.open("rb") as file:
            start = file.read(4) if path.is_file() else b""
    except OSError:
        return None
    if start == _OLD_EXCEL:
        raise InputError(f"{path}: an .xls file, or a workbook with a password; save it as .xlsx without one")
    if start != _ZIP:
        return None
    try:
        with zipfile.ZipFile(path) as archive:  # which never unpacks more than the sizes that it lists
            if sum(entry.file_size for entry in archive.infolist()) > text.MOST_BYTES:
                raise _too_large()
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("a packed file, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
            return _read_sheets(
                _without_empty_rows(archive), bool(_RECALCULATE.search(archive.read("xl/workbook.xml")))
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged file can raise almost any exception
        raise InputError(f"{path}: damaged or cut-off workbook ({error!r:.100})") from None


def _too_large() -> InputError:
    return InputError(f"unpacked, it is larger than the limit of {text.MOST_BYTES:,} bytes")


def _without_empty_rows(archive: zipfile.ZipFile) -> IO[bytes]:
    """A copy without the rows that have only a format. Rows are counted here, since parsing is far slower."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as source, target.open(name, "w") as file:
                rows, is_sheet = 0, name.startswith("xl/worksheets/")
                while chunk := source.read(2**22):  # a row that is cut in two does not match, and so stays
                    chunk = _EMPTY_ROWS.sub(b"", chunk) if is_sheet and b"/>" in chunk else chunk
                    if (rows := rows + chunk.count(b"row>")) > MOST_ROWS + 1000 and is_sheet:
                        raise InputError(f"a sheet has more rows than the limit of {MOST_ROWS:,}")
                    file.write(chunk)
    return copy


def _read_sheets(file: IO[bytes], uncalculated: bool) -> dict[str, Worksheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        reader = _Reader(book, uncalculated)
        sheets = {each.title: Worksheet(reader.rows(each), each.sheet_state != "visible") for each in book.worksheets}
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


class _Reader:
    """It drives openpyxl's parser itself, whose streaming interface leaves out merged cells and hidden rows.

    A program that writes formulas without working them out saves 0 for each, and marks the book as `uncalculated`.
    """

    def __init__(self, book: Any, uncalculated: bool) -> None:
        self._book, self._uncalculated, self._size = book, uncalculated, 0
        self._style = functools.cache(self._read_style)

    def rows(self, sheet: Any) -> list[Row]:
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                formula = element.find(FORMULA_TAG) is not None and element.get("t", "n") == "n"
                return super().parse_cell(element) | {"formula": formula}

        book, rows = self._book, {}
        with sheet._get_source() as source:
            parser = Parser(
                source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            for number, parsed in parser.parse():
                layout = parser.row_dimensions.pop(str(number), {})
                hidden = layout.get("hidden") in ("1", "true") or float(layout.get("ht", 1)) == 0
                if row := self._row(number - 1, parsed, hidden):
                    rows[number] = row
        ordered = [rows[number] for number in sorted(rows)]
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            self._spread(ordered, *merged.bounds)
        # The table need not begin in the first column.
        first = min((next(index for index, cell in enumerate(row.cells) if cell != "") for row in ordered), default=0)
        return [row._replace(cells=row.cells[first:]) for row in ordered] if first else ordered

    def _row(self, line: int, parsed: list[dict[str, Any]], hidden: bool) -> Row | None:
        filled = {each["column"] - 1: (cell, each["style_id"]) for each in parsed if (cell := self._cell(each)) != ""}
        if not filled:
            return None
        struck = [column for column, (_, style) in filled.items() if self._style(style)[1]]
        wholly = min(filled) in struck or 2 * len(struck) > len(filled)
        self._count(8 * max(filled) + sum(len(cell) for cell, _ in filled.values() if isinstance(cell, str)))
        cells: list[Cell] = [""] * (max(filled) + 1)
        for column, (cell, _) in filled.items():
            alone = column in struck and not wholly
            cells[column] = Fault("is struck out; restore the cell, or clear it", str(cell)) if alone else cell
        return Row(line, cells, HIDDEN if hidden else STRUCK if wholly else "")

    def _count(self, size: int) -> None:
        """Empty cells, merged ones and repeated texts take no room in the file, so its size says nothing of them."""
        self._size += size
        if self._size > text.MOST_BYTES // 2:
            raise _too_large()

    def _read_style(self, number: int) -> tuple[str, bool]:
        """The format of numbers, and whether the text is struck out."""
        from openpyxl.cell.read_only import ReadOnlyCell

        cell = ReadOnlyCell(self._book.worksheets[0], 1, 1, None, style_id=number or 0)
        return (cell.number_format, bool(cell.font.strike)) if number else ("General", False)

    def _cell(self, parsed: dict[str, Any]) -> Cell:
        value, shown = parsed["value"], self._style(parsed["style_id"])[0]
        zero = value in (0, datetime.time(), datetime.timedelta())
        if parsed["formula"] and (value is None or (zero and self._uncalculated)):
            return Fault(_UNSAVED, "=")
        if parsed["data_type"] == "e":
            return Fault(f"has the error {value}", str(value))
        match value:
            case None:
                return ""
            case str() | bool():
                return " ".join(str(value).replace("\0", "").splitlines()).strip()
            case datetime.time():
                return datetime.datetime.combine(_EPOCH, value) - _EPOCH
            case datetime.datetime() if value.year <= 1900:
                return value - _EPOCH
            case datetime.datetime() if value.time() == datetime.time() and "h" not in shown.lower():
                return value.date()
            case int() | float():
                return _number(float(value), shown)
        return value

    def _spread(self, rows: list[Row], left: int, top: int, right: int, bottom: int) -> None:
        """A merged cell holds for all its rows. Which of several columns it is meant for, nobody can tell."""
        first, stop = (bisect.bisect_left(rows, line, key=lambda row: row.line) for line in (top - 1, bottom))
        if first == stop or rows[first].line != top - 1 or not (cell := rows[first].cells[left - 1 : left]):
            return
        if cell != [""]:
            self._count(100 * (stop - first) * right)
            beside = [Fault("is merged with the cell to its left; give each its own value", "")] * (right - left)
            for row in rows[first:stop]:
                row.cells.extend([""] * (right - len(row.cells)))
                row.cells[left - 1 : right] = cell + beside


def _number(value: float, shown: str) -> Cell:
    """The format may add a unit, or the zeros that make 850 a time or a code."""
    if not math.isfinite(value):
        return Fault("is no finite number", str(value))
    if re.fullmatch(r'00(\\?:|":")?00|0{3,}', shown) and value >= 0 and value % 1 == 0:
        digits = f"{value:0{shown.count('0')}.0f}"
        return f"{digits[:-2]}:{digits[-2:]}" if ":" in shown else digits
    return Amount(value, unit) if (unit := _unit_in(shown)) else value


@functools.lru_cache(maxsize=1000)
def _unit_in(shown: str) -> str:
    shown = re.sub(r"\[\$-[^]]*]|\[\$|[_*].|\\", "", shown)  # the marks of a locale, and of spacing
    if money := MONEY.search(shown):
        return money[0]
    words = [word.strip() for word in re.findall(r'"([^"]*)"', shown)]
    return next((word for word in words if unit_named(word.casefold())), "")
