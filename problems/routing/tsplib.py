"""TSPLIB files: instances and tours."""

import re

import numpy as np

from problems.core.compile import Array
from problems.core.solution_files import read_order
from problems.core.spaces import MOST_VARIABLES
from problems.core.text import Document, is_number
from problems.routing.distances import METRICS

_KEYWORD = re.compile(r"\s*([A-Za-z_][A-Za-z_0-9]*)\s*:?(.*)")
_HONOURED = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "TOUR_SECTION")
# Whether a layout lists the upper triangle row by row (or the lower, column by column), and the diagonal.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}


def is_tsplib(document: Document) -> bool:
    return any(re.match(r"\s*(DIMENSION|NAME\s*:|\w+_SECTION)", line, re.IGNORECASE) for line in document.lines[:200])


def declared_type(document: Document) -> str | None:
    matches = (re.match(r"\s*TYPE[\s:]+(\w+)", line, re.IGNORECASE) for line in document.lines[:200])
    return next((match[1].upper() for match in matches if match), None)


class Parts:
    """The header values and the sections of a file, each with its line."""

    def __init__(self, document: Document) -> None:
        self.document = document = document.without("")  # a copy, since section lines lose their keyword
        self.values: dict[str, tuple[str, int]] = {}
        self.sections: dict[str, list[int]] = {}
        span = None
        for number, line in enumerate(document.lines):
            match = _KEYWORD.match(line)
            key = match[1].upper() if match else ""
            if not match or (span and key != "EOF" and ":" not in line and not key.endswith("_SECTION")):
                if not span and line.strip() and is_number(line.split()[0]):
                    raise document.error("numbers outside any section", number)
                continue  # a stray word in a section is reported when its numbers are read
            if span:
                span[1], span = number, None
            if key in self.sections or (key in self.values and key not in ("COMMENT", "EOF")):
                raise document.error(f"{key} appears twice", number)
            if key.endswith("_SECTION"):
                span = self.sections[key] = [number, len(document.lines)]
                document.lines[number] = match[2]
            else:
                self.values[key] = (match[2].strip(), number)

    def word(self, key: str, allowed: list[str], default: str | None = None) -> str:
        if key not in self.values and default is None:
            raise self.document.error(f"{key} is missing; allowed: {', '.join(allowed)}")
        text, line = self.values.get(key, (default or "", 0))
        word = (text.upper().split() or [""])[0]
        if word not in allowed:
            raise self.document.error(f"{key} is {text!r}; allowed: {', '.join(allowed)}", line)
        return word

    def number(self, key: str) -> float | None:
        if key not in self.values:
            return None
        text, line = self.values[key]
        if not is_number(text) or not 0 <= float(text) < 1e300:
            raise self.document.error(f"{key} is {text!r}; allowed: a number of at least 0", line)
        return float(text)

    def count(self, key: str) -> int:
        if key not in self.values:
            raise self.document.error(f"{key} is missing")
        text, line = self.values[key]
        if not is_number(text):
            raise self.document.error(f"{key} is {text!r}; allowed: a whole number", line)
        return self.document.count(float(text), key, MOST_VARIABLES, line)

    def numbers(self, section: str, expected: int | None = None) -> Array:
        if section not in self.sections:
            raise self.document.error(f"{section} is missing; is the file cut off?", self.document.line_of(2**62))
        values = self.document.numbers(*self.sections[section])
        self.document.expect(
            len(values), len(values) if expected is None else expected, section, *self.sections[section]
        )
        return values

    def by_node(self, section: str, size: int, width: int) -> Array:
        """The values of a section whose rows begin with their node, in the order of the nodes."""
        rows = self.numbers(section, size * (width + 1)).reshape(size, -1)
        first = 0 if rows[:, 0].min() == 0 else 1
        nodes = self.document.permutation(rows[:, 0], first, self.sections[section][0], stride=width + 1)
        return rows[np.argsort(nodes), 1:]

    def lines_by_node(self, section: str, size: int) -> list[int]:
        start, stop = self.sections[section]
        lines = [number for number in range(start, stop) for _ in self.document.lines[number].split()]
        step = len(lines) // size
        return [lines[row * step] for row in np.argsort(self.document.numbers(start, stop)[::step])]

    def graph(self, sections: tuple[str, ...] = ()) -> tuple[str, str, Array]:
        """The name, the metric, and the coordinates or the matrix. The caller reads the other `sections`."""
        for section, (line, _) in self.sections.items():
            if section not in _HONOURED + sections:
                raise self.document.error(f"{section} is not supported, and ignoring it would change the problem", line)
        size = self.count("DIMENSION")
        metric = self.word("EDGE_WEIGHT_TYPE", [name for name in METRICS if name != "GREAT_CIRCLE"])
        name = self.values.get("NAME", ("", 0))[0] or self.document.stem
        if metric == "EXPLICIT":
            return name, metric, _read_matrix(self, size)
        return name, metric, self.by_node("NODE_COORD_SECTION", size, 3 if metric.endswith("3D") else 2)


def read_instance(document: Document) -> tuple[str, str, Array]:
    parts = Parts(document)
    parts.word("TYPE", ["TSP", "ATSP"], default="TSP")
    return parts.graph()


def _read_matrix(parts: Parts, size: int) -> Array:
    layout = parts.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    if layout == "FULL_MATRIX":
        return parts.numbers("EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    upper, diagonal = _TRIANGLES[layout]
    values = parts.numbers("EDGE_WEIGHT_SECTION", size * (size + 1 if diagonal else size - 1) // 2)
    rows, columns = np.triu_indices(size, 1 - diagonal) if upper else np.tril_indices(size, diagonal - 1)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def read_tour(document: Document, size: int) -> tuple[Array, str]:
    document, span = tour_lines(document)
    return read_order(document, size, *span)


def tour_lines(document: Document) -> tuple[Document, tuple[int, int]]:
    """Where the nodes are, in a TSPLIB tour or in a bare list."""
    if not is_tsplib(document):
        return document.without("[],"), (0, len(document.lines))
    parts = Parts(document)
    if "TOUR_SECTION" not in parts.sections:
        raise document.error("TOUR_SECTION is missing")
    start, stop = parts.sections["TOUR_SECTION"]
    return parts.document, (start, stop)


def format_tour(name: str, tour: Array, length: float) -> str:
    header = [f"NAME : {name}.tour", f"COMMENT : Length {length}", "TYPE : TOUR", f"DIMENSION : {len(tour)}"]
    return "\n".join([*header, "TOUR_SECTION", *map(str, tour + 1), "-1", "EOF", ""])
