"""A CSV file with a row per stop."""

import re

from problems.core.compile import Array
from problems.core.spaces import MOST_VARIABLES
from problems.core.tables import Table, find_header
from problems.core.text import Document

_CONSTRAINT = re.compile(r"demand|capacity|ready|due|earliest|latest|window|service")


def is_stops(document: Document) -> bool:
    return find_header(document, "x", "y") is not None


def read_stops(document: Document, decimal: str | None) -> tuple[str, Array]:
    """The metric, and the coordinates in the order of the rows."""
    table = Table(document, "x", "y")
    for name in filter(_CONSTRAINT.search, table.names):
        message = f"the column {name!r} is not supported, and ignoring it would change the problem"
        raise document.error(message, table.header_line)
    points = table.numbers([name for name in "xyz" if name in table.names], decimal)
    document.count(len(points), "the number of stops", MOST_VARIABLES, table.header_line)
    return f"EUC_{points.shape[1]}D", points
