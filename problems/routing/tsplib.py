"""TSPLIB files: instances and tours."""

import re
from typing import NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.io.numbers import read_order
from problems.core.io.remarks import pass_over, tells_provenance
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array
from problems.core.spaces.basic import MOST_VARIABLES
from problems.core.warning import warn
from problems.routing.distances import METRICS

_KEYWORD = re.compile(r"\s*([A-Za-z_][A-Za-z_0-9]*)\s*[:=]?(.*)")
TOUR_TYPES, GROUP_TYPES = ["TSP", "ATSP"], ["GTSP", "AGTSP"]
FLEET_TYPES = ["CVRP", "DCVRP", "ACVRP", "VRP", "VRPTW", "CVRPTW"]
FLEET_TYPES += ["MDVRP", "MDVRPTW", "HFVRP", "HFVRPTW", "VRPB", "VRPSPD", "PCVRP", "PCVRPTW", "OVRP"]
FLEET_TYPES += ["SDVRP", "SDVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR"]
_EXACT = {"EXACT_2D": "EUC_2D", "EXACT_3D": "EUC_3D"}  # LKH-3's names for distances that are not rounded
_DESCRIPTIVE = {"NAME", "COMMENT", "EOF", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"}
_HARMLESS_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "TOUR_SECTION")
# Where these are not used, they cannot change the best tour: it has every service time, whatever its order.
_HARMLESS_KEYS = ("SERVICE_TIME", "SCALE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_UNIT", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT")
_TRIANGLES = [
    f"{side}{diagonal}_{by}" for by in ("ROW", "COL") for diagonal in ("", "_DIAG") for side in ("UPPER", "LOWER")
]


def is_tsplib(document: Document) -> bool:
    return any(re.match(r"\s*(DIMENSION|NAME\s*:|\w+_SECTION)", line, re.IGNORECASE) for line in document.lines[:200])


def declared_type(document: Document) -> str | None:
    matches = (re.match(r"\s*TYPE[\s:=]+(\w+)", line, re.IGNORECASE) for line in document.lines[:200])
    return next((match[1].upper() for match in matches if match), None)


class Graph(NamedTuple):
    name: str
    metric: str
    values: Array  # the coordinates, or the matrix
    rounding: str  # as the file prescribes it
    scale: float  # the file's SCALE, by which `values` has been multiplied


class Parts:
    """A TSPLIB file, split into header values and sections.

    `values` maps a key to its text and line, and `sections` maps a name to its range of lines. `used` collects the keys
    that a reader has asked for, so that `account_for_rest` can report the others.
    """

    def __init__(self, document: Document) -> None:
        self.document = document = document.without("")  # a copy, since section lines lose their keyword
        self.values: dict[str, tuple[str, int]] = {}
        self.sections: dict[str, list[int]] = {}
        self.used: set[str] = set()
        self._stray: list[int] = []
        span = None
        for number, line in enumerate(document.lines):
            match = _KEYWORD.match(line)
            key = match[1].upper() if match else ""
            if not match or (span and key != "EOF" and ":" not in line and not key.endswith("_SECTION")):
                if not span and line.strip() and is_number(line.split()[0]):
                    raise document.error("numbers outside any section", number)
                if not span:
                    self._stray.append(number)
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
        self.used.add(key)
        text, line = self.values.get(key, (default or "", 0))
        word = (text.upper().split() or [""])[0]
        if word not in allowed:
            raise self.document.error(f"{key} is {text!r}; allowed: {', '.join(allowed)}", line)
        return word

    def type(self, allowed: list[str]) -> str:
        """The file's TYPE, which must be in `allowed`. A file without one is taken to have the first of them."""
        known = [*TOUR_TYPES, *GROUP_TYPES, *FLEET_TYPES]
        self.word("TYPE", known, allowed[0])
        return self.word("TYPE", allowed, allowed[0])

    def number(self, key: str) -> float | None:
        self.used.add(key)
        if key not in self.values:
            return None
        text, line = self.values[key]
        if not is_number(text) or not 0 <= float(text) < 1e300:
            raise self.document.error(f"{key} is {text!r}; allowed: a number of at least 0", line)
        return float(text)

    def count(self, key: str) -> int:
        self.used.add(key)
        if key not in self.values:
            raise self.document.error(f"{key} is missing")
        text, line = self.values[key]
        if not is_number(text):
            raise self.document.error(f"{key} is {text!r}; allowed: a whole number", line)
        return self.document.count(float(text), key, MOST_VARIABLES, line)

    def numbers(self, section: str, expected: int | None = None) -> Array:
        self.used.add(section)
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
        """The line on which each node's row of a section starts, in the order of the nodes."""
        start, stop = self.sections[section]
        lines = [number for number in range(start, stop) for _ in self.document.lines[number].split()]
        step = len(lines) // size
        return [lines[row * step] for row in np.argsort(self.document.numbers(start, stop)[::step])]

    def graph(self, sections: tuple[str, ...] = ()) -> Graph:
        """Reads the nodes and distances.

        `sections` names the further sections that the caller will read. The caller must then call `account_for_rest`.
        """
        for section, (line, _) in self.sections.items():
            if section not in (*_HARMLESS_SECTIONS, "EDGE_WEIGHT_SECTION", *sections):
                raise self._unsupported(section, line)
        size = self.count("DIMENSION")
        kind = self.word("EDGE_WEIGHT_TYPE", [*(name for name in METRICS if name != "GREAT_CIRCLE"), *_EXACT])
        name = self.values.get("NAME", ("", 0))[0] or self.document.stem
        if kind == "EXPLICIT":
            values = _read_matrix(self, size)
        elif "EDGE_WEIGHT_SECTION" in self.sections:
            message = f"EDGE_WEIGHT_SECTION contradicts the type {kind}; remove it, or make EDGE_WEIGHT_TYPE EXPLICIT"
            raise self.document.error(message, self.sections["EDGE_WEIGHT_SECTION"][0])
        else:
            values = self.by_node("NODE_COORD_SECTION", size, 3 if kind.endswith("3D") else 2)
            if self.values.get("EDGE_WEIGHT_FORMAT", ("", 0))[0].upper() == "FUNCTION":
                self.used.add("EDGE_WEIGHT_FORMAT")
        if kind in _EXACT:  # SCALE is then only the precision of LKH-3's whole numbers
            return Graph(name, _EXACT[kind], values, "none", 1)
        scale = self.count("SCALE") if "SCALE" in self.values else 1
        if scale > 1:
            if kind == "GEO":
                raise self._unsupported("SCALE", self.values["SCALE"][1])
            warn(f"{self.document.path}: SCALE multiplies all distances and times by {scale}, and so the cost too")
        return Graph(name, kind, values * scale, "tsplib", scale)

    def fleet_size(self) -> int | None:
        sizes = {self.count(key) for key in ("VEHICLES", "SALESMEN") if key in self.values}
        if len(sizes) > 1:
            raise self.document.error("VEHICLES and SALESMEN differ; remove one", self.values["SALESMEN"][1])
        return sizes.pop() if sizes else None

    def account_for_rest(self) -> None:
        """Refuses an unused key, unless it is known not to change the problem. Those are named in a warning."""
        for section in self.sections.keys() - self.used:
            self.document.numbers(*self.sections[section])  # a key without its colon could hide there
        lines = {key: line for key, (_, line) in self.values.items()} | {k: v[0] for k, v in self.sections.items()}
        for key in sorted(lines.keys() - self.used - _DESCRIPTIVE, key=lines.__getitem__):
            text, line = self.document.lines[lines[key]], lines[key]
            keyed = key in self.values and re.search("[:=]", text)
            label = re.split("[:=]", text)[0].strip().upper() if keyed else key
            if key in (*_HARMLESS_KEYS, *_HARMLESS_SECTIONS) or tells_provenance(label):
                self.document.warn(f"{label[:60]} is not used", line)
            elif keyed or key in self.sections or len(text.split()) < 3:
                raise self._unsupported(label, line)
            else:
                self._stray.append(line)  # a sentence, whose first word is no key
        pass_over(self.document, sorted(self._stray))

    def account_for_tour(self) -> None:
        """As `account_for_rest`, for a problem that has one vehicle."""
        if self.fleet_size() not in (None, 1):
            self.used -= {"VEHICLES", "SALESMEN"}
        self.account_for_rest()

    def _unsupported(self, key: str, line: int) -> InputError:
        message = f"{key[:60]} is not supported, and ignoring it may change the problem; remove it to do without"
        return self.document.error(message, line)


def read_instance(document: Document) -> Graph:
    parts = Parts(document)
    parts.type(TOUR_TYPES)
    graph = parts.graph()
    parts.account_for_tour()
    return graph


def _read_matrix(parts: Parts, size: int) -> Array:
    layout = parts.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    if layout == "FULL_MATRIX":
        return parts.numbers("EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    # The matrix is symmetric, so one triangle by columns is the same as the other by rows.
    upper, diagonal = layout.startswith("UPPER") == layout.endswith("ROW"), "DIAG" in layout
    values = parts.numbers("EDGE_WEIGHT_SECTION", size * (size + 1 if diagonal else size - 1) // 2)
    rows, columns = np.triu_indices(size, 1 - diagonal) if upper else np.tril_indices(size, diagonal - 1)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def read_tour(document: Document, size: int) -> tuple[Array, str]:
    document, span = tour_lines(document)
    return read_order(document, size, *span)


def tour_lines(document: Document) -> tuple[Document, tuple[int, int]]:
    """The document and the range of its lines that list the nodes, in a TSPLIB tour or in a bare list."""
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
