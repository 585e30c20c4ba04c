"""The tables that may go with one of jobs: machines with their shifts, downtime, changeovers and crews."""

import datetime
import difflib
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from problems.core.errors import InputError
from problems.core.io.cells import date_of
from problems.core.io.columns import Column, folded, words_of
from problems.core.io.notes import is_note_sheet
from problems.core.io.plans import key_of
from problems.core.io.sheets import Header, Sheet
from problems.core.io.tables import Layout, Table
from problems.core.io.times import DAY, TimeColumn
from problems.core.jit.compile import Array
from problems.scheduling.shop_labels import CREW_TITLES, MACHINE_TITLES, letters_of, names_in

_MACHINE = ("machine", MACHINE_TITLES)
_WHEN, _WHAT = r"(date)? (time)?", r"((setup | product)? (family | group))?"
_NOTES = r"reason|cause|why|event|(machine |downtime )?(type|kind)|shift( name)?|department|location|area|members"
_SPELLINGS = {
    "machines": (
        ("machine", rf"{MACHINE_TITLES} | name"),
        ("days", r"(work | working | week | shift)? days? | days? of (the)? week"),
        ("start", r"(shift | work | day)? (starts? | begins? | from) (time)? | opens?"),
        ("end", r"(shift | work | day)? (ends? | finish | to | until) (time)? | closes?"),
    ),
    "downtime": (
        _MACHINE,
        ("from", rf"(down (time)?)? (from | starts? | begins?) {_WHEN} | date"),
        ("to", rf"(down (time)?)? (to | until | ends? | finish) {_WHEN} | back"),
    ),
    "changeovers": (
        _MACHINE,
        ("from", rf"{_WHAT} (from | previous | before) {_WHAT}"),
        ("to", rf"{_WHAT} (to | next | after) {_WHAT}"),
        ("time", r"(changeover | setup)? (time | duration | minutes | mins? | hours) | changeover | setup"),
    ),
    "crews": (
        ("crew", rf"{CREW_TITLES} | name"),
        ("count", r"(head)? count | (crew | team)? size | number | people | available | capacity | quantity | qty"),
    ),
}
_NEEDED = {"machines": "machine start end", "downtime": "from", "changeovers": "from to time", "crews": "crew count"}
_NAMES = {
    "downtime": r"down ?times?|maintenance|outages?|holidays?|breakdowns?|closures?",
    "changeovers": r"change ?overs?|set ?ups?",
    "crews": r"crews?|teams?|operators|labou?r|staff",
    "machines": r"machines?|resources|work ?cent(er|re)s|shifts?|calendars?|working hours",
}
_ANY = {"", "-", "*", "any", "all", "other", "others", "all machines"}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {r"week ?days?|work ?days": "mon-fri", r"week ?ends?": "sat-sun", r"^-?$|daily|all|every ?day": "mon-sun"}
_FOR_GOOD = 10 * 365 * DAY  # planning systems write a date such as 9999-12-31 for "no end"
_MOST_CHANGEOVERS = 20_000_000


def _layout(kind: str) -> Layout:
    return Layout(_SPELLINGS[kind], notes=_NOTES, may_have_totals=kind == "crews")


def _header(sheet: Sheet, kind: str) -> Header | None:
    return sheet.find_header(lambda titles: len(_layout(kind).meanings_in(sheet, titles)))


def kind_of_sheet(sheet: Sheet) -> str | None:
    """Which of these tables a workbook's sheet is: by its name, or else if it has all the titles of one."""
    if not sheet.worksheet or is_note_sheet(sheet.name, sheet.worksheet.rows):
        return None
    words = " ".join(words_of(sheet.name))
    if named := [kind for kind, pattern in _NAMES.items() if re.search(rf"\b({pattern})\b", words)]:
        return named[0]
    for kind in ("machines", "changeovers", "crews"):
        header, layout = _header(sheet, kind), _layout(kind)
        if header and len(layout.meanings_in(sheet, header.titles)) == len(layout.meanings) >= len(header.titles) - 1:
            return kind
    return None


class Side:
    """One of these tables. Its `times` are to be unified with those of the jobs."""

    def __init__(self, sheet: Sheet, kind: str, header: Header) -> None:
        self.table = table = Table(sheet, header, _layout(kind))
        self.columns: dict[str, Column] = {key: found for key in table.layout.meanings if (found := table.take(key))}
        if missing := [key for key in _NEEDED[kind].split() if key not in self.columns]:
            titles = ", ".join(table.layout.meanings)
            raise table.error(f"{kind} need the columns {titles}; name one with {missing[0]}:TITLE in --set columns=")
        if days := self.columns.get("days"):  # its title is no unit
            table.use(days._replace(remark=""))
        timed = {"machines": "start end", "downtime": "from to", "changeovers": "time"}.get(kind, "").split()
        table.settle_decimal_mark([self.columns[key] for key in timed if key in self.columns])
        self.times = {key: TimeColumn(table, self.columns[key], key != "time") for key in timed if key in self.columns}

    def texts(self, key: str) -> list[str]:
        return self.table.texts(self.columns[key].number) if key in self.columns else [""] * len(self.table)

    def refuse(self, wrong: Array, message: str) -> None:
        if wrong.any():
            raise self.table.sheet.error(message, self.table.lines[int(np.argmax(wrong))])

    def refuse_slips(self, key: str, names: list[str]) -> None:
        """A row may be for a machine or a family that no job has, but not for one that is only spelled otherwise."""
        known, alike = set(map(key_of, names)), {letters_of(name): name for name in names}
        for line, text in zip(self.table.lines, self.texts(key)):
            if key_of(text) not in known and (name := letters_of(text) and alike.get(letters_of(text))):
                raise self.table.sheet.error(f"{text!r} seems to be {name!r} of the jobs; spell them alike", line)


class Sides:
    """The further sheets of a workbook of jobs, or the files that options name in their place."""

    def __init__(self, jobs: Sheet, files: Mapping[str, object], machines: list[str]) -> None:
        self.found, self._machines = dict[str, Side](), {key_of(name): each for each, name in enumerate(machines)}
        self._names = machines
        for kind, path in files.items():
            if path is not None and not isinstance(path, str | os.PathLike):
                raise InputError(f"{kind}: got {path!r:.60}; allowed: the path of a table")
            sheets = [each for each in jobs.inputs.others(jobs) if kind_of_sheet(each) == kind][:1]
            if path:
                jobs.inputs.passed_over |= dict.fromkeys(sheets, f"replaced by {Path(path).name}")
                sheets = sorted(jobs.inputs.open(Path(path).expanduser()), key=lambda each: kind_of_sheet(each) != kind)
            for sheet in sheets[:1]:
                if not (header := _header(sheet, kind)):
                    raise sheet.error(f"{kind} need a row each, under the titles {', '.join(_layout(kind).meanings)}")
                if sheet.rows(header, _layout(kind).most_rows)[-1].line == header.line:
                    sheet.inputs.passed_over[sheet] = "empty"
                else:
                    self.found[kind] = Side(sheet, kind, header)
        listed = self.found["machines"].texts("machine") if "machines" in self.found else []
        keys = {key_of(name) for text in listed for name in names_in(text, self._machines)}
        self._idle = dict.fromkeys(keys - _ANY, -1)

    @property
    def times(self) -> list[TimeColumn]:
        return [column for side in self.found.values() for column in side.times.values()]

    def _machines_of(self, side: Side, texts: list[str]) -> Iterator[list[int]]:
        """For each row, the machines that it names and that have work."""
        known = self._idle | self._machines
        for line, text in zip(side.table.lines, texts):
            names = self._names if folded(text) in _ANY - known.keys() else names_in(text, known)
            if strange := [name for name in names if key_of(name) not in known]:
                fault = f"the machine {strange[0]!r} is in no job, nor among the machines"
                raise side.table.sheet.error(fault + _hint(strange[0], self._names), line)
            yield [known[key_of(name)] for name in names if known[key_of(name)] >= 0]

    def _weekdays(self) -> Iterator[set[int]]:
        side = self.found["machines"]
        for line, written in zip(side.table.lines, side.texts("days")):
            text, days = folded(written).replace(".", ""), set[int]()
            for pattern, meant in _DAY_SETS.items():
                text = re.sub(pattern, meant, text)
            for part in re.findall(r"[^\s,;/&+]+", re.sub(r"\s*([-\u2013\u2014]|\bto\b)\s*|\band\b", _joint, text)):
                ends = [[n for n, day in enumerate(_DAYS) if day.startswith(word)] for word in part.split("-")]
                if len(ends) > 2 or any(len(found) != 1 for found in ends):
                    fault = f"the days {written[:40]!r} are not understood"
                    raise side.table.sheet.error(f"{fault}; allowed: days such as Mon-Fri, or Mon, Wed, Sat", line)
                days |= {(ends[0][0] + step) % 7 for step in range((ends[-1][0] - ends[0][0]) % 7 + 1)}
            yield days

    @property
    def has_weekdays(self) -> bool:
        return "machines" in self.found and any(len(days) < 7 for days in self._weekdays())

    def shifts(self, day: int | None) -> Array:
        """A shift that ends by the time it starts goes on overnight. It belongs to the day on which it starts."""
        if not (side := self.found.get("machines")):
            return np.empty((0, 3))
        side.refuse_slips("machine", self._names)
        starts, ends = side.times["start"].values, side.times["end"].values
        side.refuse(np.isnan(starts) != np.isnan(ends), "a shift needs both a start and an end, or neither for all day")
        wrong = (side.times["start"].days > 0) | (side.times["end"].days > 0) | (starts < 0) | (ends < 0)
        side.refuse(wrong | (starts > DAY) | (ends > 2 * DAY), "a shift needs times of day, such as 6:00 and 14:00")
        starts, ends = np.nan_to_num(starts), np.nan_to_num(ends)
        ends = np.where(ends > starts, ends, starts + DAY - (starts - ends) % DAY)
        weekday, texts = datetime.date.fromordinal(day).weekday() if day else 0, side.texts("machine")
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
        rows = {
            (machine, start + DAY * ((each - weekday) % 7), end + DAY * ((each - weekday) % 7))
            for machines, days, start, end in zip(self._machines_of(side, texts), self._weekdays(), starts, ends)
            for machine in machines
            for each in days
        }
        if lacking := sorted(set(range(len(self._names))) - {row[0] for row in rows}):
            name = self._names[lacking[0]]
            advice = "add one, with empty days and times if it works round the clock"
            raise side.table.sheet.error(f"the machine {name!r} has no row{_hint(name, texts)}; {advice}")
        return np.array(sorted(rows), float)

    def downtime(self, day: int | None) -> Array:
        """A date alone stands for that whole day. Without an end, the machine is lost."""
        if not (side := self.found.get("downtime")):
            return np.empty((0, 3))
        begins, closes = side.times["from"], side.times.get("to", side.times["from"])
        bare = np.array([(found := date_of(cell)) is not None and found[1] is None for cell in closes.cells])
        bare |= (closes.days > 0) & (closes.values == begins.values) & (closes.values % DAY == 0)
        side.refuse(~bare & (closes is begins), "this downtime has no end; add a column To, empty if it is for good")
        side.refuse(np.isnan(begins.values), "this downtime has no start")
        side.refuse(np.isnan(begins.days) & bool(day), "the plan has dates, so a downtime must start with one")
        starts, ends = begins.values, np.nan_to_num(closes.values + DAY * bare, nan=math.inf)
        undated = np.isnan(closes.days) & (closes.clocks <= DAY) & (ends < starts + DAY * (begins.days > 0))
        ends[undated] = (starts + DAY - (starts - np.where(undated, ends, 0)) % DAY)[undated]
        side.refuse(ends <= starts, "this downtime does not end after it starts")
        if closes.has_clocks:
            ends[ends > _FOR_GOOD] = math.inf
        machines = self._machines_of(side, side.texts("machine"))
        rows = [(machine, *span) for own, *span in zip(machines, starts, ends) for machine in own]
        return np.array(sorted(rows), float).reshape(-1, 3)

    def changeovers(self, families: list[str]) -> Array:
        """A row that names more of machine, from and to overrules one that names less."""
        side, numbers = self.found["changeovers"], {key_of(name): each for each, name in enumerate(families)}
        times, texts = side.times["time"].values, [side.texts(key) for key in ("machine", "from", "to")]
        side.refuse(~(times >= 0), "the time is missing or negative")
        if len(self._names) * len(families) ** 2 > _MOST_CHANGEOVERS:
            raise side.table.error(f"{len(families):,} families are too many for {len(self._names):,} machines")
        side.refuse_slips("from", families)
        side.refuse_slips("to", families)
        listed = {key_of(name): name for name in texts[1] + texts[2]}
        unused = [name for key, name in listed.items() if key not in numbers]
        for name in families:
            if key_of(name) not in listed and (hint := _hint(name, unused)):
                advice = "spell them alike, or give it a row, even of 0 minutes"
                raise side.table.sheet.error(f"the family {name!r} of the jobs is in no row{hint}; {advice}")
        rules = dict[tuple[int, bool, int, int, int], float]()
        for row, machines in enumerate(self._machines_of(side, texts[0])):
            pair = [numbers.get(key_of(each[row]), -1 if folded(each[row]) in _ANY else -2) for each in texts[1:]]
            for machine in machines if -2 not in pair else ():
                key = 2 - pair.count(-1), folded(texts[0][row]) not in _ANY, machine, pair[0], pair[1]
                if rules.setdefault(key, times[row]) != times[row]:
                    fault = "an earlier row has another time for this changeover"
                    raise side.table.sheet.error(fault, side.table.lines[row])
        found = np.zeros((len(self._names), len(families), len(families)))
        for (named, _, machine, before, after), time in sorted(rules.items(), key=lambda rule: (rule[0][:2], rule[1])):
            found[machine, before if before >= 0 else slice(None), after if after >= 0 else slice(None)] = time
            if named < 2:  # "any" means any other
                np.fill_diagonal(found[machine], 0)
        return found

    def crew_sizes(self, crews: list[str]) -> list[int]:
        side, sizes = self.found["crews"], dict[str, tuple[float, int]]()
        counts, names = side.table.numbers(side.columns["count"]), side.texts("crew")
        side.refuse((counts < 0) | (counts % 1 != 0), "the count must be a whole number of people")
        for name, count, line in zip(names, counts, side.table.lines):
            if sizes.setdefault(key_of(name), (count, line))[1] != line:
                raise side.table.sheet.error(f"the crew {name!r} is listed twice", line)
        for name in crews:
            if key_of(name) not in sizes:
                raise side.table.sheet.error(f"the crew {name!r} of the jobs has no row{_hint(name, names)}")
            if not sizes[key_of(name)][0]:
                raise side.table.sheet.error(f"jobs need the crew {name!r}, which has nobody", sizes[key_of(name)][1])
        return [int(min(sizes[key_of(name)][0], len(self._names))) for name in crews]  # no more can work at once


def _joint(match: re.Match[str]) -> str:
    return "-" if match[1] else ","


def _hint(name: str, names: list[str]) -> str:
    close = difflib.get_close_matches(name, names, 1, 0.8)
    return f" (is it {close[0]!r}?)" if close else ""
