"""The titles that the columns of a table of stops may have, and the checks on columns that are left unused."""

import re
from collections.abc import Callable

from problems.core.errors import InputError
from problems.core.io.columns import IGNORE, Column, Columns, Spellings
from problems.core.io.tables import Table, clock_minutes
from problems.core.io.text import Document, is_number

_AXIS = r"(coord(in\w{3,5})?s? | pos | position)"
_WINDOW = r"(tw | (time|delivery|service)? window | (time|delivery)? slot | time)"
_EVENT = r"(deliver|delivery|arrive|arrival|visit|service|start|available)"
LOAD = r"(demands? | loads? | quantity | qty | weight | volume | pallets | parcels | packages | boxes | cartons)"
SPELLINGS: Spellings = (
    ("x", rf"{_AXIS}? x | x {_AXIS} | easting"),
    ("y", rf"{_AXIS}? y | y {_AXIS} | northing"),
    ("z", rf"{_AXIS}? z | z {_AXIS}"),
    ("latitude", r"lat | latitude"),
    ("longitude", r"lon | lng | long | longitude"),
    ("demand", rf"(order|delivery|total)? {LOAD} | demand {LOAD} | delivery | deliveries | order size | kg"),
    ("pickup", rf"(pickups? | collect(ion)?) {LOAD}? | {LOAD} (pickup | to collect)"),
    ("backhaul", rf"backhauls? {LOAD}?"),
    (
        "ready",
        rf"""(ready|earliest|early|open|opens|opening|start) {_EVENT}? (time|at|from)? | not before
        | {_WINDOW} (start|begin|open|from|early|earliest) | {_EVENT} (after|from)""",
    ),
    (
        "due",
        rf"""(due|latest|late|close|closes|closing|end|deadline) {_EVENT}? (time|date|at|by)? | not after
        | {_WINDOW} (end|close|to|until|late|latest) | {_EVENT} (before|by|until)""",
    ),
    (
        "service",
        r"(service|unloading|dwell|handling) (times?|duration)? | (stop|visit|unload)? duration | (stop|unload) time",
    ),
    ("capacity", r"(vehicle|truck|van)? capacity"),
    ("profit", r"(profit|prize|reward) \d*"),
    ("penalty", r"(skip|drop)? penalty"),
    ("optional", r"(is)? optional"),
    ("required", r"(is)? (required|mandatory)"),
    ("depot", r"(is)? depot"),
    ("name", r"(?!)"),  # never matches: several titles may suit, and `take_names` chooses the best
)
YES, NO = {"1", "1.0", "true", "yes", "y", "x"}, {"", "-", "0", "0.0", "false", "no", "n"}
MEANINGS = [meaning for meaning, _ in SPELLINGS]
# Titles for the column of names, the most preferred first.
_NAMES = (
    r"name",
    r"\w+ name",
    "stop",
    "customer",
    "city",
    "location",
    "place",
    "label",
    "site",
    "address",
    r"(\w+ )?id",
)

# Words in a title that suggest a constraint. Those of _NUMERIC_CONSTRAINT do so only if the column mostly holds numbers
# or times, and those of _PERHAPS_LOAD only if, besides, the table has no column of demands.
_CONSTRAINT = re.compile(
    r"demand|capacit|earliest|latest|window|profit|pick ?up|backhaul|priorit|preced|predecessor|successor|deadline"
    r"|\b(ready|due|tw|collect\w*|skills?|vehicles?|trucks?|depots?|optional|required|mandatory|penalty)\b"
)
_NUMERIC_CONSTRAINT = re.compile(
    rf"""\b({LOAD} | service | deliver\w* | drop\ ?off | returns? | from | to | until | after | before | early | late
    | start | end | open\w* | clos\w* | release | duration | wait\w* | minutes | hours | shift | break | frequency
    | limit | max\w* | speed | prize | lat | latitude | lon | lng | longitude | x | y)\b""",
    re.VERBOSE,
)
_PERHAPS_LOAD = re.compile(r"\b(amount|size|units|items|orders|pieces|cases|crates|tons|tonnes|lit(re|er)s|m3|lbs?)\b")
_FREE_TEXT = re.compile(r"\b(notes?|comments?|remarks?|instructions?|description|phone)\b")
_PICKUP = re.compile(r"pick[ _-]?up|collect(ion)?|backhaul", re.IGNORECASE)
_TIME = r"(?<![\d:])\d\d?(?:[:h][0-5]\d|(?:\.[0-5]\d)? ?[ap]\.?m\b)"
_CLOCK = re.compile(_TIME, re.IGNORECASE)
_SPAN = re.compile(rf"(\d\d?|{_TIME}\S*( ?[ap]m)?) ?(-|\u2013|to) ?{_TIME}\S*( ?[ap]m)?", re.IGNORECASE)
_NOTHING = re.compile(r"|-|0+([.,]0*)?|no|none|false|n/a", re.IGNORECASE)


def filled(table: Table, column: Column) -> list[str]:
    return [text for text in table.texts(column.number) if text not in ("", "-")]


def forget_idle(columns: Columns, table: Table) -> None:
    """A column such as `pickup` that holds only zeros must not turn a tour into a fleet."""
    for index, column in enumerate(columns.rest):
        extra = column.meaning in {"pickup", "backhaul", "penalty", "optional", "required"} - columns.named
        if extra and all(map(_NOTHING.fullmatch, filled(table, column))):
            columns.rest[index] = column._replace(meaning=None)


def flags(document: Document, table: Table, column: Column) -> list[bool]:
    """Reads a column of yes and no. An empty cell is no."""
    texts = [text.casefold() for text in table.texts(column.number)]
    for line, text in zip(table.lines, texts):
        if text not in YES | NO:
            raise document.error(f"expected yes or no as {column.title}, found {text[:40]!r}", line)
    return [text in YES for text in texts]


def is_free_text(column: Column) -> bool:
    return _FREE_TEXT.search(column.words) is not None


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _is_time(text: str) -> bool:
    return len(text) <= 32 and len(re.findall(r"[^\W\d]", text)) <= 5 and _CLOCK.search(text) is not None


def _is_amount(text: str) -> bool:
    return is_number(re.sub(r"[.,' ]|[^\W\d]{1,7}$", "", text)) or _is_time(text)


def take_names(columns: Columns) -> Column | None:
    if chosen := columns.take("name"):
        return chosen
    free = [column for column in columns.rest if not column.meaning and not _CONSTRAINT.search(column.words)]
    for pattern in _NAMES:
        for column in sorted(free, key=lambda column: column.words):
            if re.fullmatch(pattern, column.words.removesuffix(f" {column.remark}")):
                columns.rest.remove(column)
                return column
    return None


def account_for_rest(columns: Columns, table: Table, used: list[Column]) -> None:
    """Refuses an unused column that would change the problem, and warns of the others."""
    for column in used:  # as in "demand (pickup)"
        if column.meaning not in {*columns.named, "pickup", "backhaul"} and _PICKUP.search(column.remark):
            raise _unsupported(columns, column)
    half_window = len({"ready", "due"} & columns.meanings) == 1
    unused = [
        column for column in columns.rest if filled(table, column) or column.title != f"column {column.number + 1}"
    ]
    doubtful = [column for column in unused if not column.meaning and column.number not in columns.overruled]
    doubtful += [column for column in unused if column.meaning in ("optional", "required")]  # in a tour
    clocks = [column for column in doubtful if _mostly(filled(table, column), _is_time)]
    if len(clocks) > 1:
        first, second = sorted(clocks[:2], key=lambda column: _mean_time(table, column))
        passed = columns.setting((IGNORE, first.title), (IGNORE, second.title))
        raise columns.error(
            f"the columns {first.title!r} and {second.title!r} hold clock times; for a time window add "
            f"{columns.setting(('ready', first.title), ('due', second.title))}, and otherwise {passed}"
        )
    for column in doubtful:
        texts, way_out = filled(table, column), columns.setting((IGNORE, column.title))
        if _mostly(texts, _SPAN.fullmatch):
            raise columns.error(
                f"the column {column.title!r} holds spans of time; split it into ready and due, or add {way_out}"
            )
        if (column in clocks and half_window) or is_constraint(column, texts, "demand" in columns.meanings):
            raise _unsupported(columns, column)
    columns.warn_unused(unused)


def _unsupported(columns: Columns, column: Column) -> InputError:
    return columns.error(
        f"the column {column.title.lower()!r} is not supported, and ignoring it would change the problem; "
        "if it is a demand, pickup, ready, due, service, capacity or profit, say which with "
        f"{columns.setting(('MEANING', column.title))}; to pass it over, add {columns.setting((IGNORE, column.title))}"
    )


def _mean_time(table: Table, column: Column) -> float:
    times = [clock_minutes(text) or 0 for text in filled(table, column)]
    return sum(times) / len(times)


def is_constraint(column: Column, texts: list[str], has_demand: bool) -> bool:
    """Whether an unused column seems to state a constraint, judged by its title and its cells."""
    if all(map(_NOTHING.fullmatch, texts)) or is_free_text(column):
        return False
    if _CONSTRAINT.search(column.words) or any(map(_PICKUP.fullmatch, texts)):
        return True
    named = _NUMERIC_CONSTRAINT.search(column.words) or (not has_demand and _PERHAPS_LOAD.search(column.words))
    return bool(named) and _mostly(texts, _is_amount)
