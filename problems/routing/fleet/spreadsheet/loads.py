"""Kinds of load: which columns of deliveries, pickups and capacities belong together."""

import re

from problems.core.io.columns import Column, interpret, unit_named
from problems.core.io.tables import Table

_FILLERS = re.compile(
    r"\b(max|maximum|vehicle|truck|van|capacity|demands?|loads?|order|total|deliver(y|ies)|pick ?ups?|backhauls?"
    r"|collect(ion)?|quantity|qty|size|in|of|to)\b"
)
_MEASURES = {"weight": "mass", "payload": "mass", "volume": "volume"}


def load_name(column: Column) -> str:
    """What is particular about a title, such as "weight" for "Max weight (kg)"."""
    words = column.words.removesuffix(column.remark) if column.unit else column.words
    return " ".join(_FILLERS.sub("", words).split())


def _measure(column: Column) -> str | None:
    """What its numbers measure: mass, volume, or things that are counted, such as pallets. None if it does not say."""
    if unit := column.unit or unit_named(interpret(column.title, ())[1]):
        return unit.measures
    name = column.remark or load_name(column)
    if name not in _MEASURES and column.named:
        return None  # the user vouches for a title that may be in any language
    return _MEASURES.get(name, name.removesuffix("s")) or None


def matching(table: Table, candidates: list[Column], loads: list[Column]) -> list[Column | None]:
    """For each kind of load, the candidate that has its name, or else its kind of unit, or is the only one."""
    found: list[Column | None] = []
    for load in loads:
        named = [each for each in candidates if load_name(each) == load_name(load) != ""]
        measured = [each for each in candidates if _measure(each) == _measure(load) is not None]
        fitting = named or measured or (candidates if len(loads) == 1 else [])
        if len(fitting) > 1 or (fitting and fitting[0] in found):
            titles = " and ".join(repr(each.title) for each in fitting[:2])
            raise table.error(f"{load.title!r} cannot be matched with {titles}; put the name of its load in each title")
        found.append(fitting[0] if fitting else None)
    return found


def load_ratio(table: Table, column: Column, load: Column) -> float:
    """The factor that puts a capacity or a pickup into the unit of a load. One without a unit has the other's."""
    own, other = _measure(column), _measure(load)
    both = f"the columns {load.title!r} and {column.title!r}"
    if own and other and own != other:
        raise table.error(f"{both} must have the same unit; if they have, put it in both titles")
    for counted, measure in ((load, own), (column, other)):
        counts = re.search(r"\b(quantity|qty)\b", counted.words) and not _measure(counted) and not counted.named
        if counts and measure in ("mass", "volume"):
            advice = f"if they have the same unit, add --set 'columns={counted.meaning}:{counted.title}'"
            raise table.error(f"{both} seem to be a count and a {measure}; {advice}")
    return column.unit.size / load.unit.size if column.unit and load.unit else 1.0


def pickups_for(table: Table, pickups: list[Column], loads: list[Column]) -> list[Column | None]:
    found = matching(table, pickups, loads)
    for column in pickups:
        if column not in found:
            table.ask(
                f"no column of deliveries has the kind of load of {column.title!r}; add one, even if empty", column
            )
    return found
