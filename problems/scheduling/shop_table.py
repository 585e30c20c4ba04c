"""Reads a job shop from a table with a row for each operation and machine."""

import math
import re
import unicodedata

import numpy as np

from problems.core.errors import one_of
from problems.core.io.columns import (
    IGNORE,
    Column,
    Columns,
    ColumnsOption,
    Spellings,
    Unit,
    folded,
    holds_titles,
    interpret,
    parse_columns,
    unit_named,
)
from problems.core.io.tables import Header, Table, clock_minutes, leading_rows
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array
from problems.scheduling.shop import DUE, MOST_OPERATIONS, Shop

_LABEL = r"(id | name | no | nr | number)?"
_SPELLINGS: Spellings = (
    ("job", rf"(job | work order | lot | batch) {_LABEL}"),
    ("operation", rf"(operation | op | task | step | stage) {_LABEL} | seq | sequence | position"),
    ("machine", rf"(machine | resource | work cent(er|re) | (work)? station | equipment) {_LABEL}"),
    ("time", r"(process | processing | proc | run | operation)? (time | duration) | minutes | hours | days"),
    ("release", r"(release | ready | arrival | earliest start) (time | date)? | not before | available from"),
    ("due", r"(due | deadline) (time | date | by)?"),
    ("weight", r"(job | tardiness)? weight"),
)
_MEANINGS = [meaning for meaning, _ in _SPELLINGS]
_JOB = re.compile(r"(order|part|product|item)( (id|name|no|nr|number))?")  # titles for a job, if none is better
_CONSTRAINT = re.compile(
    r"set ?up|change ?over|preced|predecessor|successor|depend|after|priorit|quantity|qty|batch|lag|transport"
    r"|wait|delay|shift|capacit|operator|worker|skill|tool|machine|alternat|time|duration|release|due|start|weight|calendar"
)
_FREE_TEXT = re.compile(r"\b(notes?|comments?|remarks?|description)\b")


def _find_header(document: Document, pairs: list[tuple[str, str]]) -> Header | None:
    for separator, rows in leading_rows(document):
        for line, cells in rows:
            header = Header.of(separator, line, cells)
            meanings = {interpret(cell, _SPELLINGS)[0] for cell in cells if len(cell) < 100} | holds_titles(
                header, pairs
            )
            meanings |= {"job" for cell in cells if _JOB.fullmatch(folded(cell))}
            # Two titles are enough for a file that is surely a table, so that it gets this reader's error.
            fewest = 2 if document.suffix == ".csv" and "machine" in meanings else 3
            if len(meanings & {"job", "operation", "machine", "time"}) >= fewest:
                return header
    return None


def is_shop_table(document: Document) -> bool:
    return _find_header(document, []) is not None


def read_shop_table(document: Document, objective: str, decimal: str | None, option: ColumnsOption) -> Shop:
    pairs = parse_columns(option, _MEANINGS)
    if not (header := _find_header(document, pairs)):
        raise document.error("no header names a job, a machine and a time; name them as in --set columns=job:Order")
    table, columns = Table(document, header), Columns(document, header, _SPELLINGS, pairs)
    document.count(len(table), "the number of rows", 10 * MOST_OPERATIONS, header.line)
    given = _take_columns(columns, table)
    amounts = [key for key in ("time", "release", "due", "weight") if key in given]
    table.settle_decimal_mark([given[key].number for key in amounts], decimal)
    factors, unit, clock = _time_factors(columns, table, {key: given[key] for key in amounts if key != "weight"})

    def numbers(key: str, blank: float | None) -> Array:
        values = table.numbers([given[key].number], blank, key != "weight", factors.get(key, 1))[:, 0]
        for row in np.flatnonzero(values < 0)[:1]:
            raise document.error(f"the {key} is negative", table.lines[row])
        return values

    jobs, job_names = _numbered(document, table, given["job"], fill_down=True)
    machines, machine_names = _numbered(document, table, given["machine"], fill_down=False)
    _refuse_lists(document, table, machines, machine_names)
    operations, operation_names = _operations(document, table, given.get("operation"), jobs)
    order = np.lexsort((machines, operations))
    for index in np.flatnonzero((np.diff(operations[order]) == 0) & (np.diff(machines[order]) == 0))[:1]:
        raise document.error(
            "this operation is listed twice on one machine; if it is done twice, number the operations",
            table.lines[order[index + 1]],
        )
    dates = np.tile([0, math.inf, 1], (len(job_names), 1))
    for index, key in enumerate(("release", "due", "weight")):
        if key in given:
            _fill_per_job(document, table, key, jobs, numbers(key, math.nan), dates[:, index])
    dated = bool(np.isfinite(dates[:, DUE]).any())
    objective = objective_of(objective, dated)
    if "weight" in given and not dated:
        document.warn("there are weights but no due times, so the weights play no part")
    names = {"job": job_names, "operation": operation_names, "machine": machine_names}
    options = np.column_stack((operations, machines, numbers("time", None)))[order]
    return Shop(jobs[np.unique(operations, return_index=True)[1]], options, dates, objective, names, unit, clock)


def objective_of(asked: str, dated: bool) -> str:
    """`dated` says whether any job has a due time."""
    allowed = ("auto", "makespan", "tardiness") if dated else ("auto", "makespan")
    label = "objective" if dated else "objective, without due times"
    return allowed[-1] if one_of(label, asked, allowed) == "auto" else asked


def _take_columns(columns: Columns, table: Table) -> dict[str, Column]:
    """Refuses an unused column that would change the problem, and warns of the others."""
    given = {key: column for key in _MEANINGS if (column := columns.take(key))}
    if "job" not in given and (likely := [column for column in columns.rest if _JOB.fullmatch(column.words)]):
        given["job"] = min(likely, key=lambda column: not column.words.startswith("order"))
        columns.rest.remove(given["job"])
    for key in (key for key in ("job", "machine", "time") if key not in given):
        raise columns.error(f"no column holds the {key}; name it with {columns.setting((key, 'TITLE'))}")
    if "weight" in given and given["weight"].unit and "weight" not in columns.named:
        title = given["weight"].title
        raise columns.error(f"{title!r} seems to be no cost of lateness; add {columns.setting((IGNORE, title))}")
    unused = [column for column in columns.rest if set(table.texts(column.number)) - {"", "-"}]
    for column in unused:
        stated = set(table.texts(column.number)) - {"", "-", "0"} and column.number not in columns.overruled
        if stated and _CONSTRAINT.search(column.words) and not _FREE_TEXT.search(column.words):
            raise columns.error(
                f"the column {column.title!r} is not supported, and ignoring it would change the problem; if it is a"
                f" {', '.join(_MEANINGS[:-1])} or weight, say which with {columns.setting(('MEANING', column.title))};"
                f" to pass it over, add {columns.setting((IGNORE, column.title))}"
            )
    columns.warn_unused(unused)
    return given


def _time_factors(
    columns: Columns, table: Table, times: dict[str, Column]
) -> tuple[dict[str, float], str | None, bool]:
    """The factor for each column's plain numbers, the unit that results, and whether there are times of day.

    The unit is minutes if any cell looks like 8:30, and otherwise the smallest that a title names.
    """
    clocks = {
        key
        for key, column in times.items()
        if any(clock_minutes(text) is not None for text in table.texts(column.number))
    }
    units: dict[str, Unit] = {}
    for key, column in times.items():
        if (unit := unit_named("min" if column.remark == "m" else column.remark)) and unit.measures == "time":
            units[key] = unit
        elif column.remark and not re.fullmatch(r"h+ ?mm?( ss)?|optional", column.remark):
            raise columns.error(f"the unit of {column.title!r} is unknown; allowed: seconds, minutes, hours, days")
    common = unit_named("minutes") if clocks else min(units.values(), key=lambda unit: unit.size, default=None)
    if not common:
        return {}, None, False
    for key in times.keys() - units.keys() - clocks if {*units.values()} - {common} else ():
        raise columns.error(f"the columns of times differ in their units, and {times[key].title!r} names none")
    name = "min" if common.name == "minutes" else common.name
    return {key: unit.size / common.size for key, unit in units.items()}, name, bool(clocks - {"time"})


def _numbered(document: Document, table: Table, column: Column, fill_down: bool) -> tuple[Array, list[str]]:
    """Each row's number for the name in a column, and the names. With `fill_down`, an empty cell repeats the last."""
    numbers, rows = dict[str, tuple[int, str]](), list[int]()
    for line, text in zip(table.lines, table.texts(column.number)):
        if not text and not (fill_down and rows):
            raise document.error(f"the {column.meaning or 'job'} is missing", line)
        rows.append(numbers.setdefault(folded(text), (len(numbers), text))[0] if text else rows[-1])
    names, alike = [name for _, name in numbers.values()], dict[str, str]()
    for name in names:
        letters = re.sub(r"(?<!\d)\W|\W(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())
        if letters and (first := alike.setdefault(letters, name)) != name:
            document.warn(f"{first!r} and {name!r} are not the same {column.meaning or 'job'}; is one a slip?")
    return np.array(rows), names


def _refuse_lists(document: Document, table: Table, machines: Array, names: list[str]) -> None:
    """A cell such as "Saw, Mill" must not become a machine of its own."""
    parts = [[folded(part) for part in re.split(r"[,;/|&+]|\bor\b", name)] for name in names]
    for machine, own in enumerate(parts):
        if len(own) > 1 and (any([part] in parts for part in own) or re.search(r"[,;|]|\bor\b", names[machine])):
            message = f"{names[machine]!r} seems to list several machines; give each a row of its own, or rename it"
            raise document.error(message, table.lines[int(np.argmax(machines == machine))])


def _operations(document: Document, table: Table, column: Column | None, jobs: Array) -> tuple[Array, list[str]]:
    """Each row's operation, and their names. Numbers, as in "20" or "Op 2", give their order, and otherwise rows do."""
    texts, steps = table.texts(column.number) if column else None, dict[int, dict[str, tuple[str, list[int]]]]()
    text = ""
    for row, job in enumerate(jobs.tolist()):
        own = steps.setdefault(job, {})
        if texts and not texts[row] and (not row or jobs[row - 1] != job):
            raise document.error("the operation is missing", table.lines[row])
        last, text = text, texts[row] or text if texts else str(len(own) + 1)
        returns = folded(text) in own and folded(text) != next(reversed(own)) and jobs[row - 1] == job and last != text
        if returns and not re.search(r"\d", text):
            message = f"{text!r} comes again after another operation; keep its rows together, or number the operations"
            raise document.error(message, table.lines[row])
        own.setdefault(folded(text), (text, []))[1].append(row)
    operations, names = np.zeros(len(jobs), np.int64), list[str]()
    for own in steps.values():
        for name, rows in (own[key] for key in _in_order(list(own))):
            operations[rows] = len(names)
            names.append(name)
    return operations, names


def _in_order(labels: list[str]) -> list[str]:
    if all(map(is_number, labels)):
        return sorted(labels, key=float)
    numbered = [re.fullmatch(r"(\D*)(\d{1,18})", label) for label in labels]
    if all(numbered) and len({each[1] for each in numbered if each}) == 1:
        return [each[0] for each in sorted(filter(None, numbered), key=lambda each: int(each[2]))]
    return labels


def _fill_per_job(document: Document, table: Table, key: str, jobs: Array, values: Array, per_job: Array) -> None:
    """The value may stand in any of a job's rows."""
    filled = np.flatnonzero(~np.isnan(values))
    per_job[jobs[filled[::-1]]] = values[filled[::-1]]
    for row in filled[per_job[jobs[filled]] != values[filled]][:1]:
        raise document.error(
            f"the {key} differs from that in an earlier row; allowed: one for each job", table.lines[row]
        )
