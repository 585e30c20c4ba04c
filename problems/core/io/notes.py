"""Which columns and sheets are notes: addresses, references, contacts and free text, which never change a plan.

These are lists of what is harmless. Whatever they miss stops the run, and so costs the user a flag and not an answer.
"""

import re
from collections.abc import Callable, Sequence

from problems.core.io.cells import Cell, Row, is_blank, kind_of, text_of
from problems.core.io.columns import Column, words_of

_FREE_TEXT = r"notes? | comments? | remarks? | instructions? | memo | free\ text | bemerkung(en)? | remarques? | notas"
_DETAILS = r"description | desc | details | info | information | message | directions"
_ADDRESS = r"""address(es)? | addr | street | building | city | town | village | suburb | county | country | province
    | postcode | (post|postal|zip|country)\ code | zip(code)? | house\ (no|number) | what\ 3\ words | adresse | plz"""
_CONTACT = r"""(tele)?phones? | tel | mobile | fax | e?\ ?mails? | contacts?(\ person)? | attention | attn | url
    | (map|web)\ link | website | telefon | rep | manager"""
_LABEL = r"(id | no | nr | num | number | ref | reference | code | name)"
# Whom or what a label may belong to. A vehicle or a machine is not among these, since its label assigns work to it.
_OWNER = r"""((sales|purchase|work|works|customer|our|your|external|internal|delivery)\ )? (order | customer | cust
    | client | account | company | business | recipient | consignee | invoice | po | so | wo | job | ticket | tracking
    | consignment | shipment | delivery | booking | docket | waybill | serial | drawing | external | internal | our
    | your | store | shop | site | stop | location | row | line | record | item | article | product | part | first
    | last | full | vat | document | doc | quote | contract)"""
_TITLE = re.compile(
    rf"""(.*\ )? ({_FREE_TEXT} | {_DETAILS} | {_ADDRESS} | {_CONTACT} | ref | reference) (\ (line\ )?\d+ | \ {_LABEL})?
    | ({_FREE_TEXT} | {_DETAILS})\ (for|to|from|on)\ .* | ({_OWNER}\ ?)? (id | name | no | nr) (\ \d)?
    | {_OWNER}\ ?{_LABEL} | customer | client | company | account | recipient | consignee | surname | invoice | po | sku
    | barcode | uuid | (sales|purchase|customer)\ (order|po) | consignment | tracking | drawing | ticket
    | docket | waybill""",
    re.VERBOSE,
)
# A question or a count, or a second place, such as that where goods are collected.
_NO_NOTE = re.compile(
    rf"(is|has|needs?|no|number|num)\ \D.* | (pick\ ?up|collection|start|end|home|from)\ ({_ADDRESS})", re.X
)
# Words with which a title asks for something, however its cells are phrased.
_RULE = re.compile(
    r"\b(status|state|skills?|requir\w+|needs?|must|only|allowed|restrict\w+|priorit\w+|type|category|class|zone|hours"
    r"|windows?|when|dates?|days?|time|vehicles?|vans?|trucks?|drivers?|routes?|depots?|machines?|tools?|after|before"
    r"|depend\w+|prede\w+|parent|pair|sequence|seq|family|group|temperature|access|lunch|break|limits?|level)\b"
)
_CELL = re.compile(
    r"""\S+@\S+\.\w+ | (https?://|www\.)\S+
    | (?=(\D*\d){9}) (\+|\(?0|\(\d{3}\)|\d{3}-\d{3}-) [\d\ ()-]{4,18}
    | \d{1,5}[a-z]?,?(\ [^\W\d]{2,}\.?){1,5}\ (road|rd|street|st|lane|ln|avenue|ave|drive|way|close|place)\b.*""",
    re.VERBOSE | re.IGNORECASE,
)
_SMALL_WORD = re.compile(r"\b(the|an?|at|in|on|to|for|of|by|if|is|are|with|and|not|please|first)\b", re.IGNORECASE)
_SHEET = re.compile(r"(.* )?(notes?|read ?me|info|instructions|about|cover|help|comments|contacts|addresses)")


def is_note_title(title: str) -> bool:
    main = " ".join(words_of(re.split(r"[(\[]", title.replace("#", " no"))[0]))
    return _TITLE.fullmatch(main) is not None and not _NO_NOTE.fullmatch(main)


def is_note(column: Column, cells: Sequence[Cell], neighbours: Sequence[str], titles: str) -> bool:
    """`cells` are those that are filled, `neighbours` the titles beside it, and `titles` a pattern for more notes."""
    texts = list(map(text_of, cells))
    if is_note_title(column.title) and re.search(rf"\b({_FREE_TEXT})\b", column.words, re.VERBOSE):
        return True  # it holds whatever people write there
    # "Phone: Y" may ask for a call, and "Account: 120.50" is a sum.
    if kind_of(list(cells)) not in ("text", "numbers") or _mostly(texts, re.compile(r"\d+[.,]\d\d?").fullmatch):
        return False
    if re.fullmatch(rf"{_OWNER}\ code", column.words, re.VERBOSE) and all(map(str.isalpha, texts)):
        return len(set(texts)) == len(texts)  # words that repeat are a category
    if is_note_title(column.title) or re.fullmatch(titles, column.words):
        return True
    if column.words == "state":  # as part of an address, and not the state of an order
        placed = any(re.search(rf"\b({_ADDRESS})\b", " ".join(words_of(title)), re.VERBOSE) for title in neighbours)
        return placed or all(re.fullmatch(r"(?!OK|NO|ON)[A-Z]{2}", text) for text in texts)
    if column.meaning or _RULE.search(column.words) or _NO_NOTE.fullmatch(column.words):
        return False
    if re.fullmatch(r"column 1|unnamed 0|index|row", column.words) and all(map(str.isdecimal, texts)):
        return len(set(texts)) == len(texts)  # the numbers of the rows, as a program saves them
    if re.fullmatch(rf".+\ {_LABEL}", column.words, re.VERBOSE) and len(set(texts)) == len(texts):
        return all(len(re.findall(r"\d", text)) > 3 for text in texts)  # such as the numbers of parcels
    varied = len(set(texts)) > min(len(texts) / 3, 8)  # unlike a category
    return all(_CELL.fullmatch(text[:200]) for text in texts) or (varied and _mostly(texts, _is_prose))


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _is_prose(text: str) -> bool:
    """Five words in a row, or three with one that a list or a label seldom has."""
    longest = max((len(run.split()) for run in re.findall(r"[^\W\d]+(?: [^\W\d]+)*", text[:200])), default=0)
    return longest > (2 if _SMALL_WORD.search(text[:200]) else 4) and not re.search(r"\d:\d\d", text)


def is_note_sheet(name: str, rows: list[Row]) -> bool:
    """It has such a name, or nothing but lines of prose."""
    lines = [[text_of(cell) for cell in row.cells if not is_blank(cell)] for row in rows[:100]]
    prose = all(len(cells) < 2 for cells in lines) and 2 * sum(_is_prose("".join(each)) for each in lines) >= len(lines)
    return prose or _SHEET.fullmatch(" ".join(words_of(name))) is not None
