"""Which columns and sheets are notes: addresses, references, contacts and free text, which never change a plan.

These are lists of what is harmless. Whatever they miss stops the run, and so costs the user a flag and not an answer.
"""

import re
from collections.abc import Sequence

from problems.core.io.cells import Cell, Row, is_blank, kind_of, text_of
from problems.core.io.columns import Column, words_of

_FREE_TEXT = r"notes? | comments? | remarks? | instructions? | description | desc | details | info | memo | message"
_FREE_TEXT += r"| information | directions | free\ text | bemerkung(en)? | remarques? | notas"
_ADDRESS = r"""address(es)? | addr | street | city | town | village | suburb | county | country | province | postcode
    | (post|postal|zip|country)\ code | zip(code)? | house\ (no|number) | what\ 3\ words | adresse | plz"""
_CONTACT = r"""(tele)?phone | tel | mobile | cell | fax | e?\ ?mail | contact(\ person)? | attention | attn | url | link
    | website | telefon"""
_LABEL = r"(id | no | nr | num | number | ref | reference | code | name)"
# Whom or what a label may belong to. A vehicle or a machine is not among these, since its label assigns work to it.
_OWNER = r"""((sales|purchase|work|works|customer|our|your|external|internal|delivery)\ )? (order | customer | cust
    | client | account | company | business | recipient | consignee | invoice | po | so | wo | job | ticket | tracking
    | consignment | shipment | delivery | booking | docket | waybill | serial | drawing | external | internal | our
    | your | store | shop | site | stop | location | row | line | record | item | article | product | part | first
    | last | full | vat | document | doc | quote | contract)"""
_TITLE = re.compile(
    rf"""(.*\ )? ({_FREE_TEXT} | {_ADDRESS} | {_CONTACT} | ref | reference) (\ (line\ )?\d+ | \ {_LABEL})?
    | ({_FREE_TEXT})\ (for|to|from|on)\ .* | ({_OWNER}\ ?)? (id | name | no | nr) | {_OWNER}\ ?{_LABEL}
    | customer | client | company | account | recipient | consignee | surname | invoice | po | sku | barcode | uuid""",
    re.VERBOSE,
)
# Words with which a title asks for something, however its cells are phrased.
_RULE = re.compile(
    r"\b(status|state|skills?|requir\w+|needs?|must|only|allowed|restrict\w+|priorit\w+|type|category|class|zone|hours"
    r"|windows?|when|dates?|days?|time|vehicles?|vans?|trucks?|drivers?|routes?|depots?|machines?|tools?|after|before"
    r"|depend\w+|prede\w+|parent|pair|sequence|seq|family|group)\b"
)
_CELL = re.compile(
    r"""\S+@\S+\.\w+ | (https?://|www\.)\S+
    | (\+|\(?0|\(\d{3}\)|\d{3}-\d{3}-)[\d\ ()-]{4,18}\d
    | \d{1,5}[a-z]?,?(\ [^\W\d]{2,}\.?){1,5}\ (road|rd|street|st|lane|ln|avenue|ave|drive|way|close|place)\b.*""",
    re.VERBOSE | re.IGNORECASE,
)
_SHEET = re.compile(r"(.* )?(notes?|read ?me|info|instructions|about|cover|help|comments|contacts|addresses)")


def is_note_title(title: str) -> bool:
    main = " ".join(words_of(re.split(r"[(\[]", title.replace("#", " no"))[0]))
    return _TITLE.fullmatch(main) is not None and not re.match(r"(is|has|needs?|no|number|num) (?!\d)", main)


def is_note(column: Column, cells: Sequence[Cell], neighbours: Sequence[str]) -> bool:
    """`cells` are those that are filled, and `neighbours` the titles on either side."""
    kind, texts = kind_of(list(cells)), list(map(text_of, cells))
    if is_note_title(column.title):
        # "Phone: Y" may ask for a call. A column of comments holds whatever people write there.
        return kind in ("text", "numbers") or re.search(rf"\b({_FREE_TEXT})\b", column.words, re.VERBOSE) is not None
    if column.words == "state":  # as part of an address, and not the state of an order
        return any(re.search(rf"\b({_ADDRESS})\b", " ".join(words_of(title)), re.VERBOSE) for title in neighbours)
    if column.meaning or kind not in ("text", "numbers") or _RULE.search(column.words):
        return False
    distinct = 2 * len(set(texts)) > len(texts)
    if re.fullmatch(rf".+\ {_LABEL}", column.words, re.VERBOSE) and len(set(texts)) == len(texts):
        return all(len(re.findall(r"\d", text)) > 3 for text in texts)  # such as the numbers of parcels
    known = all(_CELL.fullmatch(text) and len(text) > 7 for text in texts)
    return known or (distinct and 2 * sum(map(_is_prose, texts)) > len(texts))


def _is_prose(text: str) -> bool:
    """Three words in a row, which a list or a label seldom has."""
    return re.search(r"[^\W\d]+ [^\W\d]+ [^\W\d]", text[:200]) is not None and not re.search(r"\d:\d\d", text)


def is_note_sheet(name: str, rows: list[Row]) -> bool:
    """It has such a name, or nothing but lines of prose."""
    lines = [[text_of(cell) for cell in row.cells if not is_blank(cell)] for row in rows[:100]]
    prose = all(len(cells) < 2 for cells in lines) and 2 * sum(_is_prose("".join(each)) for each in lines) >= len(lines)
    return prose or _SHEET.fullmatch(" ".join(words_of(name))) is not None
