"""Vehicle routing files: VRPLIB, Solomon's, the orienteering benchmarks, and CSV."""

import re

import numpy as np

from problems.core.io.columns import ColumnsOption, interpret
from problems.core.io.text import Document, is_number
from problems.core.warning import warn
from problems.routing.fleet.instance import MOST_CUSTOMERS, Instance, plain_stops
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from problems.routing.fleet.spreadsheet import stops as spreadsheets
from problems.routing.fleet.spreadsheet.titles import SPELLINGS
from problems.routing.tsplib import FLEET_TYPES, Parts, declared_type, is_tsplib, warn_of_stray_lines

_SECTIONS = ("DEMAND_SECTION", "DEPOT_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION")
_FLEET = re.compile(r"\s*(vehicle\s+)?number\s+capacity", re.IGNORECASE)
_CUSTOMERS = re.compile(r"\s*cust\s*no\.?", re.IGNORECASE)
_HEADINGS = (["VEHICLE"], ["CUSTOMER"])
_SOLOMON_COLUMNS = ["x", "y", "demand", "ready", "due", "service"]
_SOLOMON_TITLES = "XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE, SERVICE TIME"


def type_of(document: Document) -> str | None:
    """The problem type that a file seems to hold, or None.

    "cvrp" may still turn out to have time windows. Both types have the same reader, which decides by what it finds.
    """
    if _line_of(document, _FLEET) is not None:
        return "vrptw"
    if _is_orienteering(document):
        return "toptw"
    if spreadsheets.is_spreadsheet(document):
        columns = spreadsheets.fleet_columns(document)
        return "toptw" if "profit" in columns else "cvrp" if columns else None
    declared = declared_type(document)
    return (
        "cvrp" if declared in FLEET_TYPES or (not declared and _line_of(document, re.compile(r"\s*CAPACITY"))) else None
    )


def read_instance(document: Document, decimal: str | None, columns: ColumnsOption, speed: object) -> Instance:
    if (fleet := _line_of(document, _FLEET)) is not None and not columns:
        return _read_solomon(document, fleet)
    if spreadsheets.is_meant_as_spreadsheet(document, columns):
        return spreadsheets.read_stops(document, decimal, columns, fleet=True, speed=speed not in (None, "none"))
    return _read_vrplib(document) if is_tsplib(document) else _read_orienteering(document)


def _line_of(document: Document, pattern: re.Pattern[str]) -> int | None:
    return next((number for number, line in enumerate(document.lines[:50]) if pattern.match(line)), None)


def _read_vrplib(document: Document) -> Instance:
    parts = Parts(document)
    timed = parts.type(FLEET_TYPES).endswith("TW") or "TIME_WINDOW_SECTION" in parts.sections
    name, metric, values, rounding, scale = parts.graph(_SECTIONS)
    size, stops = len(values), plain_stops(len(values))
    stops[:, DEMAND], lines = (
        parts.by_node("DEMAND_SECTION", size, 1)[:, 0],
        parts.lines_by_node("DEMAND_SECTION", size),
    )
    if timed:
        stops[:, READY : DUE + 1] = parts.by_node("TIME_WINDOW_SECTION", size, 2)
    depot = _depot(parts, size)
    if "SERVICE_TIME_SECTION" in parts.sections:
        stops[:, SERVICE] = parts.by_node("SERVICE_TIME_SECTION", size, 1)[:, 0]
    else:
        stops[np.arange(size) != depot, SERVICE] = parts.number("SERVICE_TIME") or 0
    order = np.array([depot, *range(depot), *range(depot + 1, size)])
    if not (capacity := parts.number("CAPACITY")):
        raise document.error("CAPACITY is missing, or 0")
    stops[:, READY:] *= scale
    limits = {key: limit * scale for key in ("DISTANCE", "VEHICLES_MAX_DURATION") if (limit := parts.number(key))}
    if "DISTANCE" in limits and (stops[:, READY] > stops[depot, READY]).any():
        warn(f"{document.path}: DISTANCE is read as a limit on driving, service and waiting together")
    vehicles = parts.fleet_size()
    parts.account_for_rest()
    return Instance(
        name,
        metric,
        values[order][:, order] if metric == "EXPLICIT" else values[order],
        stops[order],
        rounding="tenths" if timed and (metric, rounding, scale) == ("EUC_2D", "tsplib", 1) else rounding,
        capacity=capacity,
        vehicles=vehicles,
        limit=min(limits.values(), default=None),
        names=[str(node + 1) for node in order] if depot else None,
        lines=[lines[node] for node in order],
    )


def _depot(parts: Parts, size: int) -> int:
    if "DEPOT_SECTION" not in parts.sections:
        return 0
    span = parts.sections["DEPOT_SECTION"]
    depots = [node for node in parts.numbers("DEPOT_SECTION").tolist() if node != -1]
    if len(depots) != 1:
        raise parts.document.error(f"DEPOT_SECTION lists {len(depots)} numbers; allowed: one depot", span[0])
    first = int(parts.document.numbers(*parts.sections["DEMAND_SECTION"])[::2].min())
    return parts.document.count(depots[0] + 1 - first, "the depot", size, span[0]) - 1


def _filled_lines(document: Document, start: int = 0) -> list[int]:
    lines = [number for number in range(start, len(document.lines)) if document.lines[number].strip()]
    return lines[:-1] if lines and document.lines[lines[-1]].strip().upper() == "EOF" else lines


def _check_order(document: Document, labels: list[float], lines: list[int]) -> None:
    """Refuses nodes that are not numbered consecutively from 0 or from 1."""
    for index, (label, line) in enumerate(zip(labels, lines)):
        if label != index + (labels[0] == 1):
            raise document.error(f"found node {label:g} where {index + (labels[0] == 1)} should be", line)


def _read_solomon(document: Document, fleet: int) -> Instance:
    if (header := _line_of(document, _CUSTOMERS)) is None:
        raise document.error("the line that begins with CUST NO. is missing; is the file cut off?")
    line = _filled_lines(document, fleet + 1)[0]
    if extra := _FLEET.sub("", document.lines[fleet]).strip():
        raise document.error(f"{extra[:40]!r} is not supported; allowed: NUMBER and CAPACITY", fleet)
    title, *others = [
        number for number in _filled_lines(document) if number < header and number not in (fleet, line)
    ] or [0]
    stray = [number for number in (title, *others) if document.lines[number].upper().split() not in _HEADINGS]
    titled = title in stray and title < fleet
    warn_of_stray_lines(document, stray[titled:])
    numbers = document.numbers(line, line + 1)
    document.expect(len(numbers), 2, "the line of vehicles and capacity", line, line + 1)
    if numbers[1] <= 0:
        raise document.error(f"the capacity is {numbers[1]:g}; allowed: above 0", line)
    vehicles, lines = (
        document.count(numbers[0], "the number of vehicles", 10**9, line),
        _filled_lines(document, header + 1),
    )
    order = _solomon_order(document, header)
    for line in lines or [header + 1]:
        document.expect(len(document.numbers(line, line + 1)), 7, "a customer", line, line + 1)
    rows = document.numbers(lines[0], lines[-1] + 1).reshape(-1, 7)[:, order]
    _check_order(document, rows[:, 0].tolist(), lines)
    name = document.lines[title].strip() if titled else document.stem
    options = {"rounding": "tenths", "capacity": float(numbers[1]), "vehicles": vehicles, "lines": lines}
    return Instance(name, "EUC_2D", rows[:, 1:3], rows[:, 3:], **options)  # type: ignore[arg-type]


def _solomon_order(document: Document, header: int) -> list[int]:
    """The indices of the column of customer numbers and of each of _SOLOMON_COLUMNS. A title has one or two words."""
    words, found = _CUSTOMERS.sub("", document.lines[header]).split(), list[str | None]()
    while words:
        length = 2 if interpret(" ".join(words[:2]), SPELLINGS) in [(key, "") for key in _SOLOMON_COLUMNS] else 1
        meaning, remark = interpret(title := " ".join(words[:length]), SPELLINGS)
        if meaning not in _SOLOMON_COLUMNS or meaning in found or remark:
            raise document.error(
                f"the column {title!r} is not supported; allowed, once each: {_SOLOMON_TITLES}", header
            )
        words, found = words[length:], [*found, meaning]
    if len(found) < len(_SOLOMON_COLUMNS):
        raise document.error(f"a column is missing; needed: {_SOLOMON_TITLES}", header)
    return [0, *(found.index(meaning) + 1 for meaning in _SOLOMON_COLUMNS)]


def _is_orienteering(document: Document) -> bool:
    """Such a file starts with a line of four numbers, a line of one or two, and the depot's row of nine."""
    rows = [words for line in document.lines[:50] if (words := line.split())][:3]
    shape = [len(words) for words in rows]
    return shape in ([4, 2, 9], [4, 1, 9]) and rows[2][0] == "0" and all(map(is_number, rows[0]))


def _read_orienteering(document: Document) -> Instance:
    first, *lines = _filled_lines(document) or [0]
    header, lines = document.numbers(first, first + 1), lines[1:]
    document.expect(len(header), 4, "the first line of an orienteering file", first, first + 1)
    size = document.count(header[2], "the number of customers", MOST_CUSTOMERS, first) + 1
    if len(lines) != size:
        raise document.error(f"{size} nodes are announced, and {len(lines)} follow", first)
    rows = [document.numbers(line, line + 1) for line in lines]
    for row, line in zip(rows, lines):  # the seventh number is the length of a list that is not used
        document.expect(len(row), 9 + int(max(row[6], 0) if len(row) > 6 else 0), "a node", line, line + 1)
    table = np.array([[*row[:5], *row[-2:]] for row in rows])
    _check_order(document, table[:, 0].tolist(), lines)
    points, stops = table[:, 1:3], np.column_stack((np.zeros(size), table[:, 5:], table[:, 3]))
    # The published values cut distances to one decimal between whole coordinates, and otherwise to two.
    rounding = "tenths" if (points == np.round(points)).all() else "hundredths"
    return Instance(document.stem, "EUC_2D", points, stops, rounding, profits=table[None, :, 4], lines=lines)
