"""Edge lists that are tables: with a header that names the columns, or in a workbook."""

import numpy as np

from problems.core.io.cells import is_numeric
from problems.core.io.columns import Spellings
from problems.core.io.sheets import SEPARATORS, Header, Sheet
from problems.core.io.tables import Layout, Table
from problems.core.jit.compile import Array

_SPELLINGS: Spellings = (
    ("source", r"(source | from | src) (id | node)? | u | node1 | i"),
    ("target", r"(target | to | dst | dest | destination) (id | node)? | v | node2 | j"),
    ("weight", r"(edge)? weight | w | value | cost"),
)
_EDGES = Layout(_SPELLINGS, money=("weight",), notes="(edge )?(label|id|name)", most_rows=20_000_000)


def _find_header(sheet: Sheet) -> Header | None:
    def score(titles: list[str]) -> int:
        meanings = _EDGES.meanings_in(sheet, titles)
        return len(meanings) if {"source", "target"} <= meanings else 0

    if header := sheet.find_header(score, SEPARATORS + " "):
        return header
    if sheet.worksheet and all(map(is_numeric, (first := sheet.worksheet.rows[0]).cells)):
        return Header("", first.line - 1, ["source", "target", "weight"][: len(first.cells)])
    return None


def is_edge_table(sheet: Sheet) -> bool:
    return _find_header(sheet) is not None


def read_edge_table(sheet: Sheet) -> tuple[Array, list[int], bool]:
    """A row of source, target and weight for each edge, the line of each, and whether weights are given."""
    if not (header := _find_header(sheet)):
        raise sheet.error("expected an edge, or a header with `source`, `target` and perhaps `weight`")
    table = Table(sheet, header, _EDGES)
    columns = [column for meaning in _EDGES.meanings if (column := table.take(meaning))]
    if [column.meaning for column in columns[:2]] != ["source", "target"]:
        raise table.error("no columns are left for `source` and `target`")
    table.settle_decimal_mark(columns)
    values = [*map(table.numbers, columns), np.ones(len(table))]
    return np.column_stack(values[:3]), table.lines, len(columns) > 2
