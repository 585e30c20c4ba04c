"""Reads a job shop from a table with a row for each operation and machine."""

import math
import re

import numpy as np

from problems.core.errors import InputError, one_of
from problems.core.io.cells import clock_minutes, date_of, is_numeric, text_of
from problems.core.io.columns import Column, Spellings, folded
from problems.core.io.sheets import Header, Sheet
from problems.core.io.tables import Layout, Point, Table
from problems.core.io.times import DAY, TimeColumn, ask_if_overnight, unify
from problems.core.jit.compile import Array
from problems.scheduling.shop import DUE, MOST_OPERATIONS, RELEASE, WEIGHT, Shop
from problems.scheduling.shop_labels import numbered, operations_of, refuse_lists

_LABEL = r"(id | name | no | nr | number)?"
_SPELLINGS: Spellings = (
    ("job", rf"(job | work order | lot | batch) {_LABEL}"),
    ("operation", rf"(operation | op | task | step | stage | seq | sequence) {_LABEL} | position"),
    ("machine", rf"(machine | resource | work cent(er|re) | (work)? station | equipment) {_LABEL}"),
    ("time", r"(process | processing | proc | run | operation)? (time | duration) | minutes | hours | days"),
    ("release", r"(release | ready | arrival | earliest start) (time | date)? | not before | available from"),
    ("due", r"(due | deadline) (time | date | by)?"),
    ("weight", r"(job | tardiness)? weight"),
)
_SHOP = Layout(_SPELLINGS, money=("weight",), notes="order", most_rows=10 * MOST_OPERATIONS)
_JOB = re.compile(r"(order|wo|part|product|item)( (id|name|no|nr|number))?")  # titles for a job, if none is better
_PART = re.compile(r"(part|product|item|article|drawing|sku)\b.*")


def _find_header(sheet: Sheet) -> Header | None:
    def score(titles: list[str]) -> int:
        meanings = _SHOP.meanings_in(sheet, titles) | {"job" for title in titles if _JOB.fullmatch(folded(title))}
        # Two titles are enough for a file that is surely a table, so that it gets this reader's error.
        fewest = 2 if sheet.suffix == ".csv" and "machine" in meanings else 3
        return len(meanings) if len(meanings & {"job", "operation", "machine", "time"}) >= fewest else 0

    return sheet.find_header(score)


def is_shop_table(sheet: Sheet) -> bool:
    return _find_header(sheet) is not None


def read_shop_table(sheet: Sheet, objective: str, start: object) -> Shop:
    """`start` is when the plan begins: a number, a clock time or a date with one."""
    if not (header := _find_header(sheet)):
        raise sheet.error("no header names a job, a machine and a time; name them as in --set columns=job:Order")
    table = Table(sheet, header, _SHOP)
    parts = [table.use(column) for column in [each for each in table.with_meaning("job") if each.named][1:]]
    given = _take_columns(table)
    table.settle_decimal_mark([given[key] for key in ("time", "release", "due", "weight") if key in given])
    jobs, job_names = numbered(table, [given["job"], *parts], fill_down=True)
    machines, machine_names = numbered(table, [given["machine"]], fill_down=False)
    refuse_lists(table, machines, machine_names)
    operations, operation_names = operations_of(table, given.get("operation"), jobs)
    _ask_about_parts(table, given["job"], jobs)
    order = np.lexsort((machines, operations))
    if (twice := (np.diff(operations[order]) == 0) & (np.diff(machines[order]) == 0)).any():
        line = table.lines[order[np.argmax(twice) + 1]]
        raise sheet.error(
            "this operation is listed twice on one machine; if it is done twice, number the operations", line
        )
    durations, dates, unit, clock = _read_times(table, given, jobs, start)
    dated = bool(np.isfinite(dates[:, DUE]).any())
    if weight := given.get("weight"):
        _fill_per_job(table, "weight", jobs, table.numbers(weight, math.nan), dates[:, WEIGHT])
        if weight.unit and not weight.named:
            table.ask(f"{weight.title!r} seems to be no cost of lateness", weight)
        elif not dated and table.filled(weight):
            table.ask(f"{weight.title!r} would be a cost of lateness, but no job has a due time", weight)
    names = {"job": job_names, "operation": operation_names, "machine": machine_names}
    options, owners = np.column_stack((operations, machines, durations)), np.unique(operations, return_index=True)[1]
    return Shop(jobs[owners], options[order], dates, objective_of(objective, dated), names, unit, clock)


def objective_of(asked: str, dated: bool) -> str:
    """`dated` says whether any job has a due time."""
    allowed = ("auto", "makespan", "tardiness") if dated else ("auto", "makespan")
    label = "objective" if dated else "objective, without due times"
    return allowed[-1] if one_of(label, asked, allowed) == "auto" else asked


def _take_columns(table: Table) -> dict[str, Column]:
    for key in ("job", "operation", "machine"):
        _drop_second_labels(table, key)
    given = {key: column for key in _SHOP.meanings if (column := table.take(key))}
    if "job" not in given and (likely := [column for column in table.rest if _JOB.fullmatch(column.words)]):
        job = min(likely, key=lambda column: not column.words.startswith(("order", "wo")))
        given["job"] = table.use(job._replace(meaning="job"))
    if missing := [key for key in ("job", "machine", "time") if key not in given]:
        raise table.error(f"no column holds the {missing[0]}; name it with {missing[0]}:TITLE in --set columns=")
    return given


def _drop_second_labels(table: Table, key: str) -> None:
    """Beside a column such as `Machine No`, a `Machine name` that says no more is a note. Numbers order operations."""
    if len(columns := table.with_meaning(key)) > 1:
        numeric = {column: all(map(is_numeric, table.filled(column))) for column in columns}
        first, *others = sorted(columns, key=lambda each: (not each.named, numeric[each] != (key == "operation")))
        for other in others:
            pairs = set(zip(table.texts(first.number), table.texts(other.number)))
            alike = len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})
            alike &= not numeric[other] or " " in other.words  # a bare `Batch` of numbers may be a quantity
            if (alike and not (key == "operation" and numeric[other])) or (
                key == "operation" and numeric[first] and not numeric[other]
            ):
                table.use(other, "note")
        table.rest.sort(key=lambda column: column != first)


def _ask_about_parts(table: Table, label: Column, jobs: Array) -> None:
    """A job is one chain of operations. Two parts would be run together, or taken for choices of machine."""
    for column in [column for column in table.rest if _PART.fullmatch(column.words)]:
        pairs = {(job, folded(text)) for job, text in zip(jobs.tolist(), table.texts(column.number)) if text}
        if len(pairs) > len({job for job, _ in pairs}):
            text = f"a job has several values under {column.title!r}; each can be a job, but none waits for another"
            table.ask("", label, "job")
            table.ask(text, table.use(column, "note"), "job")


def _read_times(
    table: Table, given: dict[str, Column], jobs: Array, start: object
) -> tuple[Array, Array, str | None, bool]:
    """Each row's duration, the `dates` of a `Shop`, the unit of all times, and whether they are times of day."""
    times = {key: TimeColumn(table, given[key], key != "time") for key in ("time", "release", "due") if key in given}
    day, begins, of_day = _parse_start(start)
    unit, clock, _ = unify(list(times.values()), of_day, day)
    release, due, durations = times.get("release"), times.get("due"), times["time"].values
    if (wrong := ~(durations >= 0)).any():
        row = int(np.argmax(wrong))
        fault = "negative" if durations[row] < 0 else "missing"
        raise table.sheet.error(f"the time is {fault}", table.lines[row])
    dates = np.tile([math.nan, math.inf, 1], (jobs.max() + 1, 1))
    if release:
        ask_if_overnight(np.full(len(table), begins - DAY / 2), release, [], "the start of the plan")
        _fill_per_job(table, "release", jobs, release.values, dates[:, RELEASE])
    if due:
        due.values = due.values + DAY * (
            (due.days > 0) & np.isnan(due.clocks)
        )  # a date alone means the end of that day
        ask_if_overnight(np.fmax(dates[jobs, RELEASE], begins), due, [release] if release else [], "its job can begin")
        _fill_per_job(table, "due", jobs, due.values, dates[:, DUE])
    _ask_for_start(table, release, due, np.isnan(dates[:, RELEASE]).any() and start is None and clock, day)
    dates[:, RELEASE] = np.fmax(dates[:, RELEASE], begins)
    return durations, dates, ("min" if unit.name == "minutes" else unit.name) if unit else None, clock or of_day


def _parse_start(start: object) -> tuple[int | None, float, bool]:
    """The ordinal of its date, its time, and whether that is a time of day."""
    text = "0" if start is None else str(start).strip()
    if found := date_of(text):
        return found[0].toordinal(), found[1] or 0, True
    if (minutes := clock_minutes(text)) is not None:
        return None, minutes, True
    if re.fullmatch(r"\d{1,7}(\.\d*)?", text) and not re.match(r"0\d", text):
        return None, float(text), False
    raise InputError(f"start: got {text!r:.60}; allowed: a number, a time such as 8:00, or '2027-01-04 8:00'")


def _ask_for_start(
    table: Table, release: TimeColumn | None, due: TimeColumn | None, unreleased: bool, day: int | None
) -> None:
    """Times of day and dates say nothing about lateness until it is known when the work can begin."""
    dated = [each for each in (release, due) if each and (each.days > 0).any()]
    undated = any(each and (np.isnan(each.days) & ~np.isnan(each.values)).any() for each in (release, due))
    if dated and not day and (unreleased or undated or release not in dated):
        example = date_of(dated[0].cells[int(np.nanargmin(dated[0].days))])
        text = "the table has dates, but does not say on which day and at what time the plan starts"
        table.points.append(Point(text, None, option=f"start={text_of(example[0]) if example else ''} 8:00"))
    elif unreleased:
        text = (
            "the table has times of day, but some job has no release, and would start at midnight; say when work begins"
        )
        table.points.append(Point(text, None, option="start=8:00"))


def _fill_per_job(table: Table, key: str, jobs: Array, values: Array, per_job: Array) -> None:
    """The value may stand in any of a job's rows. A due time may be negative, for a job that is late already."""
    filled = np.flatnonzero(~np.isnan(values))
    per_job[jobs[filled[::-1]]] = values[filled[::-1]]
    if len(differing := filled[per_job[jobs[filled]] != values[filled]]):
        line = table.lines[differing[0]]
        raise table.sheet.error(f"the {key} differs from that in an earlier row; allowed: one for each job", line)
    if key == "weight" and (values < 0).any():
        raise table.sheet.error("the weight is negative", table.lines[int(np.argmax(values < 0))])
