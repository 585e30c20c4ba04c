"""Kinds of load: which columns of deliveries, pickups and capacities belong together."""

import re

from problems.core.io.columns import IGNORE, Column, Columns, interpret

_FILLERS = re.compile(
    r"\b(max|maximum|vehicle|truck|van|capacity|demands?|loads?|order|total|deliver(y|ies)|pick ?ups?|backhauls?"
    r"|collect(ion)?|quantity|qty|size|in|of)\b"
)
_MEASURES = {"weight": "mass", "payload": "mass", "volume": "volume"}


def load_name(column: Column) -> str:
    """What is particular about a title, such as "weight" for "Max weight (kg)"."""
    words = column.words.removesuffix(column.remark) if column.unit else column.words
    return " ".join(_FILLERS.sub("", words).split())


def _measure(column: Column) -> str | None:
    unit = column.unit or Column(0, "", None, interpret(column.title, ())[1]).unit
    return unit.measures if unit else _MEASURES.get(load_name(column))


def matching(columns: Columns, candidates: list[Column], loads: list[Column]) -> list[Column | None]:
    """For each kind of load, the candidate that has its name, or else its kind of unit, or is the only one."""
    found: list[Column | None] = []
    for load in loads:
        named = [each for each in candidates if load_name(each) == load_name(load) != ""]
        measured = [each for each in candidates if _measure(each) == _measure(load) is not None]
        vague = [each for each in candidates if len(loads) == 1 and not (load_name(each) and load_name(load))]
        fitting = named or measured or vague
        if len(fitting) > 1 or (fitting and fitting[0] in found):
            titles = " and ".join(repr(each.title) for each in fitting[:2])
            raise columns.error(
                f"{load.title!r} cannot be matched with {titles}; put the name of its load in each title"
            )
        found.append(fitting[0] if fitting else None)
    return found


def pickups_for(columns: Columns, pickups: list[Column], loads: list[Column]) -> list[Column | None]:
    found = matching(columns, pickups, loads)
    for column in (column for column in pickups if column not in found):
        raise columns.error(
            f"no column of deliveries has the kind of load of {column.title!r}; add one, even if it is empty, or"
            f" {columns.setting((IGNORE, column.title))}"
        )
    return found
