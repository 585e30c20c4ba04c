"""Edge lists whose first line names the columns."""

import csv
import re

from problems.core.io.text import Document, is_number

Rows = list[tuple[int, list[str]]]  # for each row, its line number and its cells
_TITLES = {
    "source": ("source", "from", "u", "node1", "src", "i"),
    "target": ("target", "to", "v", "node2", "dst", "dest", "destination", "j"),
    "weight": ("weight", "w", "value", "cost"),
}


def named_edges(document: Document, rows: Rows) -> Rows:
    """Takes the header and the rows below it, and returns those rows as source, target and perhaps weight."""
    (top, _), *rows = rows
    separator = next((each for each in ",;\t" if each in document.lines[top].strip()), None)
    titles = _cells(document.lines[top], separator)
    table = [(line, _row(document, line, words, separator, len(titles))) for line, words in rows]
    source, target, weight = (_find(document, top, titles, names) for names in _TITLES.values())
    if source == [0] and not target and len(titles) > 1 and weight != [1]:
        document.warn(f"the column {titles[1]!r} is taken for the targets", top)
        target = [1]
    if not source or not target:
        raise document.error("expected an edge, or a header with `source`, `target` and perhaps `weight`", top)
    used = source + target + weight
    for column in (column for column in range(len(titles)) if column not in used):
        title, texts = titles[column], [cells[column] for _, cells in table]
        if (column, len(titles)) == (2, 3) and all(map(is_number, texts)) and title.lower() not in ("id", "label"):
            document.warn(f"the column {title or column + 1!r} is taken for the weights", top)
            used.append(column)
        elif title or any(texts):
            document.warn(f"the column {title or column + 1!r} is not used", top)
    for line, cells in table:
        for column in (column for column in used if not is_number(cells[column])):
            raise document.error(f"expected a number as {titles[column]}, found {cells[column][:40]!r}", line)
    return [(line, [cells[column] for column in used]) for line, cells in table]


def _cells(text: str, separator: str | None) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True)) if separator else text.split()
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _row(document: Document, line: int, words: list[str], separator: str | None, width: int) -> list[str]:
    """Rows of bare numbers need not have the header's separator."""
    cells = _cells(document.lines[line], separator)
    cells = words if len(cells) == 1 else cells
    if any(cells[width:]):
        raise document.error(f"more than the header's {width} cells", line)
    return cells + [""] * (width - len(cells))


def _find(document: Document, line: int, titles: list[str], names: tuple[str, ...]) -> list[int]:
    """Returns a list of the one column that has any of these names, or an empty list.

    Earlier names win. If no whole title matches, its first word may, as in `weight (kg)`.
    """
    whole = [title.lower() for title in titles]
    for keys in (whole, [re.split(r"[\W_]", title)[0] for title in whole]):
        for name in (name for name in names if name in keys):
            if keys.count(name) > 1:
                raise document.error(f"more than one column is headed {name}", line)
            return [keys.index(name)]
    return []
