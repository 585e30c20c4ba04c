"""The rule for tables: every column and sheet is used, is a note, or stops the run."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from problems.core.errors import InputError, one_of, quoted
from problems.core.io.answers import IGNORE, NOTE, USE, Answer
from problems.core.io.cells import is_blank, is_numeric, kind_of, text_of
from problems.core.io.columns import Column, folded, main_words
from problems.core.io.notes import is_note, is_note_sheet, is_note_title
from problems.core.io.remarks import states_a_value
from problems.core.io.sheets import Inputs, Sheet
from problems.core.io.tables import Point, Table

Findings = list[dict[str, str]]  # a `table`, one of its `columns` or several, their `meaning`, and their `unit`
_MOST_POINTS, _MOST_COLUMNS = 40, 1000


@contextlib.contextmanager
def accounted(inputs: Inputs, options: bool = True) -> Iterator[Findings]:
    """Tables are read within the block. After it, all their open points are raised together, with any other error.

    If there are none, the list that it gave says how the tables were read. `options` is whether the user has a way to
    give `columns`.
    """
    findings, failure = Findings(), None
    try:
        yield findings
    except InputError as error:
        failure = error
    tables: list[Table] = list(inputs.tables.values())
    points = [(table.sheet, point) for table in tables for point in _open_points(table, failure is not None)]
    points += _unread_sheets(inputs) if tables else []
    if not failure:
        _check_answers(inputs, tables)
    if points:
        raise InputError(_message(inputs, points, failure, options)) from None
    if failure:
        raise failure
    findings += [finding for table in tables for finding in _findings(table)]
    findings += [_finding(sheet, "all", reason) for sheet, reason in inputs.passed_over.items()]


def take_notes(table: Table) -> dict[str, list[str]]:
    """Takes the notes among the columns that a reader has left. Returns the texts of all notes, by their titles."""
    if len(table.rest) > _MOST_COLUMNS:
        raise table.error(f"{len(table.rest):,} columns have no known meaning; allowed: at most {_MOST_COLUMNS:,}")
    for column in table.rest[:]:
        cells, neighbours = table.filled(column), table.titles[max(column.number - 1, 0) : column.number + 2]
        if not cells:
            table.use(column, "empty")
        elif is_note(column, cells[:1000], neighbours, table.layout.notes) and not _names_other_rows(table, column):
            table.use(column, NOTE)
    return table.notes()


def _open_points(table: Table, unfinished: bool) -> list[Point]:
    """If its reader is `unfinished`, a column with a meaning might yet have been taken."""
    take_notes(table)
    for column in [column for column in table.rest if not (column.meaning and unfinished)]:
        cells = table.filled(column)[:1000]
        kind, examples = kind_of(cells), list(dict.fromkeys(map(text_of, cells)))[:3]
        shown = ", ".join(repr(text[:20]) for text in examples)
        fault = "has no known meaning"
        if column.meaning:
            fault = f"would be the {column.meaning.replace('_', ' ')}, for which this problem has no use"
        table.ask(f"the column {column.title!r} holds {kind} ({shown}) and {fault}", column)
    for row in table.above:
        cells = [cell for cell in row.cells if not is_blank(cell)]
        shown, target = " ".join(map(text_of, cells)), f"row {row.line + 1}"
        # Sorting a sheet together with its header puts some of its rows above that.
        is_data = len(cells) >= max(3, 0.6 * len(table.titles)) and any(map(is_numeric, cells))
        if (is_data or states_a_value(shown, prose=True)) and table.verdict_on(target) != IGNORE:
            text = f"{shown[:60]!r} stands above the header, where nothing is read; move it, or give it as an option"
            table.points.append(Point(text, row.line, Answer(IGNORE, target)))
    return table.points


def _names_other_rows(table: Table, column: Column) -> bool:
    """A column whose title is unknown and whose cells are the names of rows ties those rows together."""
    if is_note_title(column.title) or re.fullmatch(table.layout.notes, column.words):
        return False
    labels = [number for number, (meaning, _) in table.read.items() if meaning in ("name", "job", "machine")]
    names = {folded(text_of(cell)) for number in labels for cell in table.filled(column._replace(number=number))}
    return any(folded(part) in names for cell in table.filled(column)[:1000] for part in text_of(cell).split(","))


def _unread_sheets(inputs: Inputs) -> Iterator[tuple[Sheet, Point]]:
    for sheet in inputs.sheets:
        if not sheet.worksheet or sheet.place() in inputs.tables or sheet in inputs.passed_over:
            continue
        if is_note_sheet(sheet.name, sheet.worksheet.rows):
            inputs.passed_over[sheet] = "note"
        elif sheet.worksheet.hidden and inputs.answers.about_sheet(sheet.name) != USE:
            yield sheet, Point("this sheet is hidden", None, Answer(IGNORE, ""), or_use="to read it")
        else:
            yield sheet, Point("this sheet has no known use", None, Answer(IGNORE, ""))


def _check_answers(inputs: Inputs, tables: list[Table]) -> None:
    """A slip in the option must not pass for an answer."""
    if not tables and (inputs.answers.given or inputs.mark):
        raise InputError("--set: columns and decimal go with a table, and this file is none")
    for answer in inputs.answers.given:
        if answer not in inputs.answers.matched:
            meanings = {meaning: None for table in tables for meaning in table.layout.meanings}
            one_of("columns", answer.meaning, [*meanings, NOTE, IGNORE, USE])
            titles = [
                title
                for table in tables
                if answer.meaning in (*table.layout.meanings, NOTE, IGNORE)
                for title in table.titles
            ]
            sheets = [sheet.name for sheet in inputs.sheets if sheet.name and answer.meaning in (IGNORE, USE)]
            one_of("columns", answer.target, [*dict.fromkeys(titles[:200]), *sheets])


def _message(inputs: Inputs, points: list[tuple[Sheet, Point]], failure: InputError | None, options: bool) -> str:
    lines = [str(failure)] if failure else []
    said = [(sheet, point) for sheet, point in points if point.text]
    for sheet, point in said[:_MOST_POINTS]:
        text = point.text
        if point.or_use and point.answer and options:
            text += f"; {point.or_use}, write {USE}:{_aimed(inputs, sheet, point.answer).target}"
        lines.append(f"{sheet.place(point.line if point.line != -1 else None)}: {text}")
    if len(said) > _MOST_POINTS:
        lines.append(f"and {len(said) - _MOST_POINTS:,} more")
    if not options:
        return "\n".join([*lines, "Remove or change these, or put the word note in the title of a column or sheet."])
    unknown = {sheet.place() for sheet, point in points if "no known meaning" in point.text}
    for place in (place for place in inputs.tables if place in unknown):
        meanings = ", ".join([*inputs.tables[place].layout.meanings, NOTE])
        where = f"In {inputs.tables[place].sheet.label!r}, a" if len(inputs.tables) > 1 else "A"
        lines.append(f"{where} column can be given a meaning with MEANING:TITLE in place of ignore:TITLE: {meanings}.")
    ignores = any(point.answer and point.answer.meaning == IGNORE for _, point in points)
    lines.append(
        f"To go on{' without what it ignores' if ignores else ' as suggested'}, add {_command(inputs, points)}"
    )
    return "\n".join(lines)


def _command(inputs: Inputs, points: list[tuple[Sheet, Point]]) -> str:
    """The options that settle all points, with the answers that the user gave already."""
    answers = {folded(answer.target): answer for answer in inputs.answers.given}
    for sheet, point in points:
        if point.answer:
            answer = _aimed(inputs, sheet, point.answer)
            earlier = answers.get(key := folded(answer.target), answer._replace(meaning=""))
            if earlier.meaning == answer.meaning:
                answers[key] = answer._replace(hints=tuple(dict.fromkeys(earlier.hints + answer.hints)))
            elif earlier.meaning != IGNORE:
                answers[key] = answer
    options = list(dict.fromkeys(point.option for _, point in points if point.option))
    if any(point.answer for _, point in points):
        options.append(f"columns={','.join(map(str, answers.values()))}")
    return " ".join(f"--set {quoted(option)}" for option in options)


def _aimed(inputs: Inputs, sheet: Sheet, answer: Answer) -> Answer:
    """Adds the name of the sheet wherever the answer would otherwise reach something else too."""
    tables: list[Table] = [table for table in inputs.tables.values() if table.sheet.place() != sheet.place()]
    titles = {main_words(title) for table in tables for title in table.titles}
    if not answer.target:
        return answer._replace(target=f"{sheet.name}!" if folded(sheet.name) in titles else sheet.name)
    taken = titles | {folded(each.name) for each in inputs.sheets}
    short = main_words(answer.target)
    if short in taken or (tables and re.fullmatch(r"row \d+", short)):
        return answer._replace(target=f"{sheet.label}!{answer.target}")
    return answer


def _finding(sheet: Sheet, columns: str, meaning: str, unit: str = "") -> dict[str, str]:
    name = f"{Path(sheet.path).name}, sheet {sheet.name}" if sheet.name else Path(sheet.path).name
    return {"table": name, "columns": columns, "meaning": meaning, "unit": unit}


def _findings(table: Table) -> Iterator[dict[str, str]]:
    """Columns that are read alike stand together."""
    groups: dict[tuple[str, str], list[str]] = {}
    for number, reading in sorted(table.read.items()):
        if reading[0] != "empty" or table.header.titles[number : number + 1] not in ([], [""]):
            groups.setdefault(reading, []).append(" ".join(table.titles[number].split()))
    for (meaning, unit), titles in groups.items():
        shown = ", ".join(titles) if len(titles) <= 12 else f"{titles[0]} to {titles[-1]}"
        yield _finding(table.sheet, shown, meaning, unit)
    for rows, count in table.left_out.items():
        yield _finding(table.sheet, f"{rows} ({count:,})" if rows.endswith("rows") else rows, "ignored")
