"""Excel workbooks. A sheet is read as the lines of a CSV file, so that one reader serves both."""

import contextlib
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from problems.core.errors import InputError
from problems.core.io.grid import Grid, clock_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 2**20  # as in Excel
_EPOCH = datetime.datetime(1899, 12, 31)  # a time of 24:00 or more comes as a date just after this
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_WIDEST_COLUMN = 40


def read_workbook(path: Path, most_bytes: int) -> dict[str, list[str]] | None:
    """The lines of each visible sheet that holds anything, by its name. None if the file is no workbook."""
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
            if sum(entry.file_size for entry in archive.infolist()) > most_bytes:
                raise _too_large(path, most_bytes)
            if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
                raise InputError(f"{path}: a packed file, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
        return _read_sheets(path, most_bytes)
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise almost any exception
        raise InputError(f"{path}: damaged or cut-off workbook ({error!r:.100})") from None


def _too_large(path: Path, most_bytes: int) -> InputError:
    return InputError(f"{path}: unpacked, it is larger than the limit of {most_bytes:,} bytes")


@contextlib.contextmanager
def _opened(path: Path, values: bool) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles that it does not know
        book = openpyxl.load_workbook(file, read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        yield book


def _read_sheets(path: Path, most_bytes: int) -> dict[str, list[str]]:
    sheets, size = {}, 0
    with _opened(path, values=True) as book:
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            rows, blanks = [], set()
            for cells in sheet.iter_rows():
                rows.append([cell.value for cell in cells])
                # Empty cells and repeated texts take no room in the file, so its size says nothing of them.
                size += 16 * len(cells) + sum(len(value) for value in rows[-1] if isinstance(value, str))
                if size > most_bytes or len(rows) > _MOST_ROWS:
                    raise _too_large(path, most_bytes)
                blanks |= {_place(cell) for cell in cells if cell.value is None and cell.data_type == "n"}
            if blanks - {""}:
                _refuse_bare_formulas(path, sheet.title, blanks)
            if any(lines := _lines(rows)):
                sheets[sheet.title] = lines
    return sheets


def _place(cell: Any) -> str:
    """Such as B7. Empty for a cell that the file does not mention."""
    return getattr(cell, "coordinate", "")


def _refuse_bare_formulas(path: Path, title: str, blanks: set[str]) -> None:
    """Some programs save formulas without their values, and those must not pass for empty cells."""
    with _opened(path, values=False) as book:
        for cell in (cell for cells in book[title].iter_rows() for cell in cells):
            if cell.data_type == "f" and _place(cell) in blanks:
                fault = f"the formula in {_place(cell)} has no saved value"
                raise InputError(f"{path}, sheet {title!r}: {fault}; open the file in a spreadsheet and save it")


def _lines(rows: list[list[Any]]) -> list[str]:
    """If all times of day have the same date, that is left out."""
    timed = (value for row in rows for value in row if isinstance(value, datetime.datetime))
    days = {value.date() for value in timed if value.time() != datetime.time() and value.year > 1904}
    day = datetime.datetime.combine(days.pop(), datetime.time()) if len(days) == 1 else None
    texts = [[_text(value, day) for value in row] for row in rows]
    # Rows are as wide as the table, as in a CSV file that a spreadsheet saves.
    filled = {column for row in texts for column, text in enumerate(row) if text} or {0}
    first, stop, file = min(filled), max(filled) + 1, io.StringIO()
    padded = ((row + [""] * min(stop - len(row), 100))[first:stop] if any(row) else [] for row in texts)
    csv.writer(file, lineterminator="\n").writerows(padded)
    return file.getvalue().split("\n")


def _text(value: Any, day: datetime.datetime | None) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EPOCH, value)
    if isinstance(value, datetime.datetime):
        start = _EPOCH if value.year <= 1900 else day if day and value.date() == day.date() else None
        value = value - start if start else value
    if isinstance(value, datetime.timedelta):
        return clock_text(value, seconds=True)
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" * bool(_LIKE_THOUSANDS.fullmatch(text))  # so that 1.234 is never taken for 1234
    return "" if value is None else " ".join(str(value).replace("\0", "").splitlines()).strip()


def write_workbook(file: IO[bytes], sheets: Mapping[str, Grid]) -> None:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for name, grid in sheets.items():
        sheet, decimals = book.create_sheet(name), grid.decimals()
        sheet.freeze_panes = "A2"
        for column, width in enumerate(grid.shortened(1000).widths(), 1):
            sheet.column_dimensions[get_column_letter(column)].width = min(width, _WIDEST_COLUMN) + 2
        header = [_cell(sheet, title, 0) for title in grid.header]
        for cell in header:
            cell.font = bold
        sheet.append(header)
        for row in grid.rows:
            sheet.append([_cell(sheet, value, places) for value, places in zip(row, decimals)])
    book.save(file)


def _cell(sheet: Any, value: Any, decimals: int) -> Any:
    from openpyxl.cell.cell import WriteOnlyCell

    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", value))
        cell.data_type, cell.number_format = "s", "@"  # never a formula or an error, even after it is edited
    elif isinstance(value, datetime.timedelta) or (isinstance(value, float) and decimals):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = f"0.{'0' * decimals}" if isinstance(value, float) else "[h]:mm"
    else:
        return value
    return cell
