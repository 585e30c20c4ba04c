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


class _Parts:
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

    def dimension(self) -> int:
        if "DIMENSION" not in self.values:
            raise self.document.error("DIMENSION is missing")
        text, line = self.values["DIMENSION"]
        if not is_number(text):
            raise self.document.error(f"DIMENSION is {text!r}; allowed: a whole number", line)
        return self.document.count(float(text), "DIMENSION", MOST_VARIABLES, line)

    def numbers(self, section: str, expected: int) -> Array:
        if section not in self.sections:
            raise self.document.error(f"{section} is missing; is the file cut off?", self.document.line_of(2**62))
        values = self.document.numbers(*self.sections[section])
        self.document.expect(len(values), expected, section, *self.sections[section])
        return values


def read_instance(document: Document) -> tuple[str, str, Array]:
    """The name, the metric, and the coordinates or the matrix."""
    parts = _Parts(document)
    parts.word("TYPE", ["TSP", "ATSP"], default="TSP")
    for section, (line, _) in parts.sections.items():
        if section not in _HONOURED:
            raise document.error(f"{section} is not supported, and ignoring it would change the problem", line)
    size, metric = parts.dimension(), parts.word("EDGE_WEIGHT_TYPE", list(METRICS))
    name = parts.values.get("NAME", ("", 0))[0] or document.stem
    if metric == "EXPLICIT":
        return name, metric, _read_matrix(parts, size)
    width = 4 if metric.endswith("3D") else 3
    rows = parts.numbers("NODE_COORD_SECTION", size * width).reshape(size, width)
    first = 0 if rows[:, 0].min() == 0 else 1
    nodes = parts.document.permutation(rows[:, 0], first, parts.sections["NODE_COORD_SECTION"][0], stride=width)
    return name, metric, rows[np.argsort(nodes), 1:]


def _read_matrix(parts: _Parts, size: int) -> Array:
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
    """A TSPLIB tour, or a bare list of nodes."""
    if not is_tsplib(document):
        return read_order(document.without("[],"), size)
    parts = _Parts(document)
    if "TOUR_SECTION" not in parts.sections:
        raise document.error("TOUR_SECTION is missing")
    return read_order(parts.document, size, *parts.sections["TOUR_SECTION"])


def format_tour(name: str, tour: Array, length: float) -> str:
    header = [f"NAME : {name}.tour", f"COMMENT : Length {length}", "TYPE : TOUR", f"DIMENSION : {len(tour)}"]
    return "\n".join([*header, "TOUR_SECTION", *map(str, tour + 1), "-1", "EOF", ""])
