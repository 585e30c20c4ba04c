"""Reads a job shop from a table with a row for each operation and machine."""

import math
import re
from collections.abc import Mapping

import numpy as np

from problems.core.errors import InputError, one_of
from problems.core.io.cells import date_of, is_numeric, text_of
from problems.core.io.columns import Column, Spellings, folded, unit_named
from problems.core.io.reading import take_notes
from problems.core.io.sheets import Header, Sheet
from problems.core.io.tables import Layout, Point, Table
from problems.core.io.times import DAY, TimeColumn, ask_if_overnight, read_moment, unify
from problems.core.jit.compile import Array
from problems.scheduling.shop import DUE, MOST_OPERATIONS, RELEASE, WEIGHT, Shop
from problems.scheduling.shop_labels import CREW_TITLES, LABEL, MACHINE_TITLES, numbered, operations_of, refuse_lists
from problems.scheduling.shop_rules import Rows, add_rules, read_durations
from problems.scheduling.shop_sheets import Sides

_WORK = r"(process | processing | proc | run | operation | machining)?"
_UNIT = r"(seconds|secs?|s|minutes|mins?|hours|hrs?|h)"
_EACH = r"(per)? (unit | piece | pc | part | item | each | ea)"
_SPELLINGS: Spellings = (
    ("job", rf"(job | work order | lot | batch) {LABEL}"),
    ("operation", rf"(operation | op | task | step | stage | seq | sequence) {LABEL} | position"),
    ("machine", MACHINE_TITLES),
    ("time", rf"{_WORK} (time | duration) | total time | minutes | hours | days"),
    (
        "unit_time",
        rf"{_WORK} ((time | duration | cycle time) {_UNIT}? | {_UNIT}) {_EACH} | (unit | piece | cycle) time",
    ),
    ("setup", r"setup (time | minutes)?"),
    ("quantity", r"(order | batch | lot)? (quantity | qty) | (batch | lot) size | units | pieces | pcs"),
    ("release", r"(release | ready | arrival | earliest start) (time | date)? | not before | available from"),
    ("due", r"(due | deadline) (time | date | by)?"),
    ("weight", r"(job | tardiness)? weight"),
    ("family", r"(setup | changeover | product | part)? family | (setup | changeover) (group | class | type | code)"),
    (
        "needs",
        r"(needs | requires | depends on | waits for | after | predecessors? | prerequisites?) (jobs? | orders?)?",
    ),
    ("crew", CREW_TITLES),
)
_SHOP = Layout(_SPELLINGS, money=("weight",), notes="order|part|product|item", most_rows=10 * MOST_OPERATIONS)
_DURATIONS = ("time", "unit_time", "setup")
_JOB = re.compile(r"(order|wo|part|product|item)( (id|name|no|nr|number))?")  # titles for a job, if none is better
_PART = re.compile(r"(part|product|item|article|drawing|sku)\b.*")


def _find_header(sheet: Sheet) -> Header | None:
    def score(titles: list[str]) -> int:
        meanings = _SHOP.meanings_in(sheet, titles) | {"job" for title in titles if _JOB.fullmatch(folded(title))}
        # Two titles are enough for a file that is surely a table, so that it gets this reader's error.
        fewest = 2 if sheet.suffix == ".csv" and "machine" in meanings else 3
        return len(meanings) if len(meanings & {"job", "operation", "machine", "time", "unit_time"}) >= fewest else 0

    return sheet.find_header(score)


def is_shop_table(sheet: Sheet) -> bool:
    return _find_header(sheet) is not None


def read_shop_table(sheet: Sheet, objective: str, start: object, now: object, files: Mapping[str, object]) -> Shop:
    """`start` is when the plan begins, and `now` when it is changed. `files` stand in for sheets of a workbook."""
    if not (header := _find_header(sheet)):
        raise sheet.error("no header names a job, a machine and a time; name them as in --set columns=job:Order")
    table = Table(sheet, header, _SHOP)
    parts = [table.use(column) for column in [each for each in table.with_meaning("job") if each.named][1:]]
    given = _take_columns(table)
    numeric = (*_DURATIONS, "quantity", "release", "due", "weight")
    table.settle_decimal_mark([given[key] for key in numeric if key in given])
    jobs, job_names = numbered(table, [given["job"], *parts], fill_down=True)
    machines, machine_names = numbered(table, [given["machine"]], fill_down=False)
    refuse_lists(table, machines, machine_names)
    operations, operation_names = operations_of(table, given.get("operation"), jobs)
    _ask_about_parts(table, given["job"], jobs)
    order = np.lexsort((machines, operations))
    if (twice := (np.diff(operations[order]) == 0) & (np.diff(machines[order]) == 0)).any():
        line = table.lines[order[np.argmax(twice) + 1]]
        fault = "this operation is listed twice on one machine; if it is done twice, number the operations"
        raise sheet.error(fault, line)
    names = {"job": job_names, "operation": operation_names, "machine": machine_names}
    rows, sides = Rows(table, given, jobs, operations, order), Sides(sheet, files, machine_names)
    owners, options = np.unique(operations, return_index=True)[1], np.column_stack((operations, machines, 0.0 * jobs))
    dates = np.tile([math.nan, math.inf, 1], (len(job_names), 1))
    shop = Shop(jobs[owners], options[order], dates, names=names)
    _read_times(shop, rows, sides, start, now)
    dated = bool(np.isfinite(dates[:, DUE]).any())
    if weight := given.get("weight"):
        weights = table.numbers(weight, math.nan)
        rows.fill_per_job("weight", weights, dates[:, WEIGHT])
        rows.refuse(weights < 0, "the weight is negative")
        if weight.unit and not weight.named:
            table.ask(f"{weight.title!r} seems to be no cost of lateness", weight)
        elif not dated and table.filled(weight):
            table.ask(f"{weight.title!r} would be a cost of lateness, but no job has a due time", weight)
    add_rules(shop, rows, sides)
    shop.objective, shop.notes = objective_of(objective, dated), rows.notes(take_notes(table))
    return shop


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
    if (each := given.get("unit_time")) and not each.unit:  # as in "Minutes per unit"
        units = [word for word in each.words.split() if (unit := unit_named(word)) and unit.measures == "time"]
        given["unit_time"] = each._replace(remark=units[0]) if units else each
    if missing := [key for key in ("job", "machine", "unit_time" if each else "time") if key not in given]:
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
            if key == "operation":
                alike = (alike or numeric[first]) and not numeric[other]
            if alike:
                table.use(other, "note")
        table.rest.sort(key=lambda column: column != first)


def _ask_about_parts(table: Table, label: Column, jobs: Array) -> None:
    """A job is one chain of operations. Two parts would be run together, or taken for choices of machine."""
    for column in [column for column in table.rest if _PART.fullmatch(column.words)]:
        pairs = {(job, folded(text)) for job, text in zip(jobs.tolist(), table.texts(column.number)) if text}
        if len(pairs) > len({job for job, _ in pairs}):
            fault = f"a job has several values under {column.title!r}"
            table.ask("", label, "job")
            table.ask(f"{fault}; each can be a job, and wait for others under Needs", table.use(column, "note"), "job")


def _read_times(shop: Shop, rows: Rows, sides: Sides, start: object, now: object) -> None:
    """Gives the shop its unit and its first day, the times of its options, its `dates`, and `now`."""
    table, given, jobs, dates = rows.table, rows.given, rows.jobs, shop.terms
    keys = [key for key in (*_DURATIONS, "release", "due") if key in given]
    times = {key: TimeColumn(table, given[key], key not in _DURATIONS) for key in keys}
    start = now if start is None else start
    day, begins, of_day = read_moment("start", 0 if start is None else start)
    unit, clock, shop.day = unify([*times.values(), *sides.times], of_day or "machines" in sides.found, day)
    shop.time_unit = ("min" if unit.name == "minutes" else unit.name) if unit else None
    shop.clock = clock or of_day or "machines" in sides.found
    shop.options[:, 2] = read_durations(rows, times, shop.clock)[rows.order]
    release, due = times.get("release"), times.get("due")
    if release:
        ask_if_overnight(np.full(len(table), begins - DAY / 2), release, [], "the start of the plan")
        rows.fill_per_job("release", release.values, dates[:, RELEASE])
    if due:
        whole_day = (due.days > 0) & np.isnan(due.clocks)  # a date alone means the end of that day
        due.values = due.values + DAY * whole_day
        ask_if_overnight(np.fmax(dates[jobs, RELEASE], begins), due, [release] if release else [], "its job can begin")
        rows.fill_per_job("due", due.values, dates[:, DUE])  # it may be negative, for a job that is late already
    moments = [each for each in (release, due) if each]
    unreleased = np.isnan(dates[:, RELEASE]).any() and start is None and any(each.has_clocks for each in moments)
    if not day:
        _ask_for_start(table, release, moments, sides, bool(unreleased))
    dates[:, RELEASE] = np.fmax(dates[:, RELEASE], begins)
    if now is not None:
        today, time, is_clock = read_moment("now", now)
        if bool(today) != bool(shop.day) or is_clock != shop.clock:
            example = "a date and a time" if shop.day else "a time such as 11:00" if shop.clock else "a number"
            raise InputError(f"now: got {str(now)!r:.60}; allowed, like the other times of this plan: {example}")
        shop.now = time + DAY * ((today or 0) - (shop.day or 0))


def _ask_for_start(
    table: Table, release: TimeColumn | None, moments: list[TimeColumn], sides: Sides, unreleased: bool
) -> None:
    """Times of day and dates say nothing about lateness until it is known when the work can begin."""
    dated = [each for each in (*moments, *sides.times) if (each.days > 0).any()]
    undated = any((np.isnan(each.days) & ~np.isnan(each.values)).any() for each in moments)
    if (dated or sides.has_weekdays) and (unreleased or undated or release not in dated):
        example = dated and date_of(dated[0].cells[int(np.nanargmin(dated[0].days))])
        text = "the tables have days or dates, but do not say on which day and at what time the plan starts"
        table.points.append(Point(text, None, option=f"start={text_of(example[0]) if example else '2027-01-04'} 8:00"))
    elif unreleased:
        text = "the table has times of day, but some job has no release, and would start at midnight"
        table.points.append(Point(f"{text}; say when work begins", None, option="start=8:00"))
