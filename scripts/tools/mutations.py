"""Seeded damage to bytes, texts, tables and workbooks."""

import datetime
import io
import re
import zipfile
from random import Random
from typing import Any

import openpyxl

_NUMBERS = ["0", "1", "2", "3", "-1", "-0", "0.5", "1e-320", "1e9", "99999", "499999", "2147483648", "1e18", "1e308"]
_NUMBERS += ["-1e308", "1e999", "9" * 25, "9" * 400, "9" * 5000, "nan", "inf", "٣", "²", "1_0", "0850", "20270104"]
_WORDS = ["", " ", "\n", "\t", ",", ";", ":", "=", '"', "#", "-", ".", "(", "\0", "\x0c", "\u2028", "é", "x" * 3000]
_WORDS += ["EOF", "DEPOT_SECTION", "depot", "open", "yes", "total", "unlimited", "1,234", "1.234,5", "5 kg", "€5", "5%"]
_WORDS += ["8:30", "25:61", "99999999999:00", "1 pm", "8:00-9:00", "2027-01-04", "2027-02-30 08:00", "4/1/27", "=1/0"]
_TITLES = ["status", "notes", "date", "capacity", "pickup", "backhaul", "profit", "optional", "depot", "z", "due (h)"]
_TYPED = [True, 1e308, -1.5, datetime.date(2027, 1, 4), datetime.datetime(9999, 12, 31, 23), datetime.time(23, 59)]
_TYPED += [datetime.timedelta(days=-2), datetime.timedelta(hours=30), "#N/A"]
_FORMATS = ["0000", "0%", '0 "kg"', "[h]:mm", "yyyy-mm-dd", "[$€-407]0.00", "@"]
_XML = ["A1", "XFD1048576", "A1:XFD1048576", "B2:A1", "s", "b", "e", "d", "inlineStr", "hidden", "<row>", "</c>", "&x;"]
_TOKEN = re.compile(r"([\w.]+)")


def mutate_bytes(content: bytes, generator: Random) -> bytes:
    start, length = generator.randint(0, len(content)), generator.choice([0, 1, 1, 4, len(content)])
    return content[:start] + generator.randbytes(generator.choice([0, 1, 1, 3])) + content[start + length :]


def mutate_text(text: str, generator: Random) -> str:
    if generator.random() < 0.25:
        return "\n".join(_rearrange(text.split("\n"), generator))
    parts = _TOKEN.split(text)  # tokens have the odd indices
    if generator.random() < 0.2 or len(parts) < 3:
        return "".join(_rearrange(parts, generator))
    index = generator.randrange(len(parts)) if generator.random() < 0.2 else generator.randrange(1, len(parts), 2)
    old, new = parts[index], generator.choice(generator.choice([_NUMBERS, _NUMBERS, _WORDS, parts]))
    everywhere = generator.random() < 0.15
    return "".join(new if place == index or (everywhere and part == old) else part for place, part in enumerate(parts))


def mutate_table(rows: list[list[str]], generator: Random) -> list[list[str]]:
    """The rows stay equally long."""
    columns = [list(column) for column in zip(*rows)]
    if not columns:
        return rows
    value = generator.choice(generator.choice([_NUMBERS, _WORDS, generator.choice(rows)]))
    match generator.randrange(7):
        case 0:
            return _rearrange(rows, generator)
        case 1:
            columns = _rearrange(columns, generator)
        case 2:
            columns.append([generator.choice(_TITLES), *generator.choice(columns)[1:]])
        case 3:
            generator.choice(columns)[0] = generator.choice(_TITLES)
        case 4:
            generator.choice(columns)[1:] = [value] * (len(rows) - 1)
        case _:
            generator.choice(columns)[generator.randrange(len(rows))] = value
    return [list(row) for row in zip(*columns)]


def _rearrange(items: list[Any], generator: Random) -> list[Any]:
    """Drops, repeats or moves an item, or cuts off the end."""
    items = list(items)
    place, other = generator.randrange(len(items)), generator.randrange(len(items))
    match generator.randrange(5):
        case 0:
            del items[place]
        case 1:
            items[place:place] = [items[other]] * generator.choice([1, 1, 2, 30])
        case 2:
            del items[place:]
        case _:
            items.insert(other, items.pop(place))
    return items


def workbook(tables: dict[str, list[list[str]]], generator: Random, changes: int) -> bytes:
    """The tables with typed cells, after a number of the changes that only a spreadsheet can make."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_typed(cell) for cell in row])
    for _ in range(changes):
        _change_sheet(generator.choice(book.worksheets), generator)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _typed(cell: str) -> Any:
    if re.fullmatch(r"-?[0-9]{1,30}(\.[0-9]+)?(e-?[0-9]{1,2})?", cell):
        return float(cell)
    if clock := re.fullmatch("(1?[0-9]):([0-5][0-9])", cell):
        return datetime.time(int(clock[1]), int(clock[2]))
    return re.sub("[\x00-\x08\x0b-\x1f]", "", cell) or None


def _change_sheet(sheet: Any, generator: Random) -> None:
    cell = sheet.cell(generator.randint(1, sheet.max_row + 1), generator.randint(1, sheet.max_column + 1))
    match generator.randrange(8):
        case 0:
            sheet.row_dimensions[cell.row].hidden = True
        case 1:
            cell.font = openpyxl.styles.Font(strike=True)
        case 2:
            cell.number_format = generator.choice(_FORMATS)
        case 3:
            corner = cell.offset(generator.randint(0, 2), generator.randint(0, 1))
            sheet.merged_cells.add(f"{cell.coordinate}:{corner.coordinate}")
        case 4:
            sheet.parent.copy_worksheet(sheet).sheet_state = generator.choice(["visible", "hidden"])
        case _:
            cell.value = generator.choice(_TYPED)


def mutate_xml(content: bytes, generator: Random) -> bytes:
    """Changes a value or a tag in one part of a workbook, or leaves that part out."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    name = generator.choice([name for name in files for _ in range(10 if "worksheets/" in name else 1)])
    if generator.random() < 0.03:
        del files[name]
    elif generator.random() < 0.3:
        files[name] = "".join(_rearrange(re.split("(<c .*?</c>|<[^>]*>)", files[name]), generator))
    else:
        parts = re.split('((?<==")[^"]*|(?<=>)[^<]+)', files[name])
        parts[generator.randrange(len(parts)) - 1 | 1] = generator.choice(generator.choice([_NUMBERS, _XML]))
        files[name] = "".join(parts)
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return changed.getvalue()
