"""The columns of a table of jobs that give quantities, families, crews and assemblies."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.io.columns import Column, folded
from problems.core.io.plans import key_of
from problems.core.io.tables import Table
from problems.core.io.times import TimeColumn
from problems.core.jit.compile import Array
from problems.scheduling.calendars import WEEK
from problems.scheduling.shop import CREW, FAMILY, RELEASE, Shop
from problems.scheduling.shop_labels import names_in
from problems.scheduling.shop_sheets import Sides

_NONE = {"", "-", "none", "n/a"}
_MOST_WEEKS = 1000  # of a plan with shifts, whose every week the search has to step through


class Rows(NamedTuple):
    """A table of jobs, with its columns by their meaning, and each row's job and operation."""

    table: Table
    given: dict[str, Column]
    jobs: Array
    operations: Array
    order: Array  # the rows in the order of the options

    def filled_in(self, values: Sequence[Hashable], from_job: bool) -> list[Any]:
        """An empty cell has the value of its operation's other rows, or else of its job's, if those have just one."""
        for owners in (self.operations.tolist(), self.jobs.tolist())[: 1 + from_job]:
            found = dict[int, Hashable]()
            for owner, value in zip(owners, values):
                if value != "" and found.setdefault(owner, value) != value:
                    found[owner] = ""
            values = [found.get(owner, "") if value == "" else value for owner, value in zip(owners, values)]
        return list(values)

    def notes(self, notes: dict[str, list[str]]) -> dict[str, list[str]]:
        """Per option. One that stands only in the first row of each job, such as its customer, is for the whole job."""
        later = np.delete(np.arange(len(self.jobs)), np.unique(self.jobs, return_index=True)[1])
        if quantity := self.given.get("quantity"):
            notes = {quantity.title: self.filled_in(self.table.texts(quantity.number), True)} | notes
        filled = (self.filled_in(texts, not any(texts[row] for row in later)) for texts in notes.values())
        return {title: [texts[row] for row in self.order] for title, texts in zip(notes, filled)}

    def fill_per_job(self, key: str, values: Array, per_job: Array) -> None:
        """The value may stand in any of a job's rows."""
        filled, fault = ~np.isnan(values), f"the {key} differs from that in an earlier row; allowed: one for each job"
        per_job[self.jobs[filled][::-1]] = values[filled][::-1]
        self.refuse(filled & (per_job[self.jobs] != values), fault)

    def refuse(self, wrong: Array, message: str) -> None:
        if wrong.any():
            raise self.table.sheet.error(message, self.table.lines[int(np.argmax(wrong))])


def read_durations(rows: Rows, times: dict[str, TimeColumn], clock: bool) -> Array:
    """Each row's time, or else its quantity times its time per unit; and its setup."""
    table, quantity, blank = rows.table, rows.given.get("quantity"), np.full(len(rows.jobs), math.nan)
    total, each, setup = (times[key].values if key in times else blank for key in ("time", "unit_time", "setup"))
    rows.refuse((total < 0) | (each < 0) | (setup < 0), "the time is negative")
    if "unit_time" in times:
        if not quantity:
            raise table.error("a time per unit needs a quantity; name its column with quantity:TITLE in --set columns=")
        written = ["" if math.isnan(count) else count for count in table.numbers(quantity, math.nan)]
        units = np.array([math.nan if count == "" else count for count in rows.filled_in(written, True)])
        rows.refuse(~(units >= 0) & ~np.isnan(each), "the quantity is missing or negative")
        if (np.abs(total - units * each) > 0.01 * total).any():
            text = f"{times['time'].title} is not the quantity times the time per unit"
            table.ask(f"{text}; is it added to that, as a setup?", rows.given["time"], "setup")
        total = np.where(np.isnan(total), (units * each).round(9), total)
    elif quantity and table.filled(quantity) and not rows.given["time"].named:
        text = f"{times['time'].title} may be for one unit, or for all; for all, write time:{rows.given['time'].title}"
        table.ask(text, rows.given["time"], "unit_time")
    rows.refuse(np.isnan(total), "the time is missing")
    if (time := times.get("time")) and clock and time.bare.any() and total.max() <= 24 and (total % 1).any():
        time.ask(f"{time.example(time.bare)} may be hours; for minutes, write (min)", "h")
    return total + np.nan_to_num(setup)


def add_rules(shop: Shop, rows: Rows, sides: Sides) -> None:
    shop.shifts, shop.downtime = sides.shifts(shop.day), sides.downtime(shop.day)
    if families := _add_names(shop, rows, sides, "family", FAMILY):
        shop.changeovers = sides.changeovers(families)
    if crews := _add_names(shop, rows, sides, "crew", CREW):
        shop.crew_sizes = sides.crew_sizes(crews)
    if column := rows.given.get("needs"):
        jobs, needs = {key_of(name): job for job, name in enumerate(shop.names["job"])}, dict[tuple[int, int], int]()
        for row, text in enumerate(rows.table.texts(column.number)):
            for name in names_in(text, jobs) if folded(text) not in _NONE - jobs.keys() else ():
                if key_of(name) not in jobs:
                    fault = f"{name[:40]!r} under {column.title!r} is no job; if it is finished, take it out there too"
                    raise rows.table.sheet.error(fault, rows.table.lines[row])
                pair = rows.jobs[row], jobs[key_of(name)]
                needs[pair] = min(needs.get(pair, rows.operations[row]), rows.operations[row])
        shop.needs = np.array(sorted((each, job) for (_, job), each in needs.items()), np.int64).reshape(-1, 2)
        assert shop.order  # it refuses a circle
    if len(shop.shifts):
        weekly = np.bincount(shop.shifts[:, 0].astype(np.int64), shop.shifts[:, 2] - shop.shifts[:, 1])
        work = np.bincount(shop.options[:, 1].astype(np.int64), shop.options[:, 2] + shop.changeovers.max(initial=0))
        if (work / weekly).max() + max(shop.terms[:, RELEASE].max(), shop.now or 0) / WEEK > _MOST_WEEKS:
            raise InputError(f"this plan might take over {_MOST_WEEKS:,} weeks; are its units and dates right?")


def _add_names(shop: Shop, rows: Rows, sides: Sides, kind: str, detail: int) -> list[str]:
    """Gives each option its family or its crew, and returns their names. Work that takes no time has neither."""
    table, column, side = rows.table, rows.given.get(kind), {"family": "changeovers", "crew": "crews"}[kind]
    if side in sides.found and not column:
        advice = f"name it with {kind}:TITLE in --set columns="
        raise table.error(f"there are {side}, but no column holds the {kind}; {advice}")
    if not column or not table.filled(column):
        return []
    if side not in sides.found:
        text = f"{column.title!r} would be the {kind}, but there is no sheet of {side}, nor --set {side}=FILE"
        table.ask(text, column, "note")
        return []
    texts = table.texts(column.number)
    spelled = {key_of(text): text for text in reversed(texts)}
    keys = np.array(rows.filled_in(list(map(key_of, texts)), kind == "family"), object)[rows.order]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(key for key in keys if key not in _NONE))}
    shop.details[:, detail] = np.where(shop.options[:, 2] > 0, [numbers.get(key, -1) for key in keys], -1)
    shop.names[kind] = [spelled[key] for key in numbers]
    return shop.names[kind]
