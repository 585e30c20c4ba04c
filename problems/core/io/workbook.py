"""Writes tables as an Excel workbook, in which a user's text stays text."""

import datetime
import re
from collections.abc import Mapping
from typing import IO, Any

from problems.core.io.grid import Grid

_WIDEST_COLUMN = 40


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
