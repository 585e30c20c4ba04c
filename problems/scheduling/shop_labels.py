"""The jobs, machines and operations that the labels in a shop's table stand for."""

import re
import unicodedata
from collections.abc import Container

import numpy as np

from problems.core.io.columns import Column, folded
from problems.core.io.plans import key_of
from problems.core.io.tables import Table
from problems.core.io.text import is_number
from problems.core.jit.compile import Array

LABEL = r"(id | name | no | nr | number)?"
MACHINE_TITLES = rf"(machine | resource | work cent(er|re) | (work)? station | equipment) {LABEL}"
CREW_TITLES = rf"(crew | team | operators? | labou?r (pool | group)?) ({LABEL} | needed | required)"
# Words, numbers with what joins them, perhaps a letter as in 10A, and then a description.
_NUMBERED = re.compile(r"(\D*)(\d{1,18}(?:\D{1,4}\d{1,18}(?![^\W\d]{2}))*[^\W\d]?)(?:[\W_].*)?")


def numbered(table: Table, columns: list[Column], fill_down: bool) -> tuple[Array, list[str]]:
    """Each row's number for the name that these columns give together, and the names.

    With `fill_down`, an empty cell repeats the last.
    """
    numbers, rows, column, last = dict[str, tuple[int, str]](), list[int](), columns[0], [""] * len(columns)
    for line, *texts in zip(table.lines, *(table.texts(each.number) for each in columns)):
        last = [text or above for text, above in zip(texts, last)] if fill_down and not texts[0] else texts
        if not last[0]:
            raise table.sheet.error(f"the {column.meaning} is missing", line)
        name = " ".join(filter(None, last))
        rows.append(numbers.setdefault(folded(name), (len(numbers), name))[0])
    names, alike = [name for _, name in numbers.values()], dict[str, str]()
    if not column.named:
        for name in names:
            if (letters := letters_of(name)) and (first := alike.setdefault(letters, name)) != name:
                text = f"{first!r} and {name!r} may be one {column.meaning}; spell them alike, or go on if they are two"
                table.ask(text, column, column.meaning)
    return np.array(rows), names


def letters_of(name: str) -> str:
    """Names that differ, but have the same letters, are probably a slip."""
    return re.sub(r"(?<!\d)\W|\W(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())


def refuse_lists(table: Table, machines: Array, names: list[str]) -> None:
    """A cell such as "Saw, Mill" must not become a machine of its own."""
    parts = [[folded(part) for part in re.split(r"[,;/|&+]|\bor\b", name)] for name in names]
    single = {own[0] for own in parts if len(own) == 1}
    for machine, own in enumerate(parts):
        if len(own) > 1 and (single.intersection(own) or re.search(r"[,;|]|\bor\b", names[machine])):
            message = f"{names[machine]!r} seems to list several machines; give each a row of its own, or rename it"
            raise table.sheet.error(message, table.lines[int(np.argmax(machines == machine))])


def names_in(text: str, known: Container[str]) -> list[str]:
    """The names in a cell that may list several. `known` has the keys of those that there are."""
    if key_of(text) in known:
        return [text]
    parts = [part.strip() for part in re.split(r"[,;\n]", text)]
    loose = (re.split(r"\s*(?:[/|&+]|\band\b)\s*", part) if key_of(part) not in known else [part] for part in parts)
    return [name for names in loose for name in names if name]


def operations_of(table: Table, column: Column | None, jobs: Array) -> tuple[Array, list[str]]:
    """Each row's operation, and their names. Numbers, as in "20" or "Op 2", give their order, and otherwise rows do."""
    texts, steps = table.texts(column.number) if column else None, dict[int, dict[str, tuple[str, list[int]]]]()
    text = ""
    for row, job in enumerate(jobs.tolist()):
        own = steps.setdefault(job, {})
        if texts and not texts[row] and (not row or jobs[row - 1] != job):
            raise table.sheet.error("the operation is missing", table.lines[row])
        last, text = text, texts[row] or text if texts else str(len(own) + 1)
        returns = folded(text) in own and folded(text) != next(reversed(own)) and jobs[row - 1] == job and last != text
        if returns and not re.search(r"\d", text):
            message = f"{text!r} comes again after another operation; keep its rows together, or number the operations"
            raise table.sheet.error(message, table.lines[row])
        own.setdefault(folded(text), (text, []))[1].append(row)
    operations, names = np.zeros(len(jobs), np.int64), list[str]()
    for own in steps.values():
        for name, rows in (own[key] for key in _in_order(table, column, list(own))):
            operations[rows] = len(names)
            names.append(name)
    return operations, names


def _in_order(table: Table, column: Column | None, labels: list[str]) -> list[str]:
    """The labels of one job's operations, which come in the order of their rows."""
    if not column or "rows" in column.hints:
        return labels
    if all(map(is_number, labels)) and len(set(map(float, labels))) == len(labels):
        return sorted(labels, key=float)
    found = {label: match for label in labels if (match := _NUMBERED.fullmatch(label))}
    keys = {label: _natural(match[2]) for label, match in found.items()}
    ordered, distinct = sorted(keys, key=lambda label: keys[label]), len(set(keys.values())) == len(keys)
    prefixes = {re.sub(r"\W", "", match[1]) for match in found.values()}
    if len(found) == len(labels) and distinct and (len(prefixes) == 1 or "numbers" in column.hints):
        return ordered
    # Numbers here and there, as in "Weld 1, Grind, Weld 2", are no reason to doubt rows that agree with them.
    same_number = not distinct and prefixes == {""}
    asked = any(each.answer and "rows" in each.answer.hints for each in table.points)
    if (same_number or ordered != list(keys)) and not asked:
        text = f"the operations {', '.join(map(repr, labels[:6]))} have numbers that leave their order in doubt"
        table.ask(f"{text}; number them, or say that (rows) or (numbers) give it", column, "operation", "rows")
    return labels


def _natural(text: str) -> tuple[tuple[int, str], ...]:
    """A key by which 9 comes before 10, and 10 before 10A."""
    return tuple((int(digits), letter) for digits, letter in re.findall(r"(\d+)([^\W\d]$)?", text))
