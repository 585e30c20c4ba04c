"""The names of several objectives, and whether each is minimised or maximised."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from problems.core.errors import InputError, truth, whole_number

MOST_OBJECTIVES = 30


class Objective(NamedTuple):
    name: str
    maximize: bool

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0


def name_objectives(objectives: Any, maximize: Any = False, stem: str = "f") -> tuple[Objective, ...]:
    """`objectives` is a number or a list of names, and `maximize` one flag or a flag for each."""
    if isinstance(objectives, Iterable) and not isinstance(objectives, str):
        names = list(objectives)
        whole_number("the number of objectives", len(names), 1, MOST_OBJECTIVES)
        if len({name for name in names if isinstance(name, str)} - {"", "solution"}) < len(names):
            raise InputError(f"objectives: got {objectives!r:.60}; allowed: different names, other than 'solution'")
    else:
        names = [f"{stem}{index + 1}" for index in range(whole_number("objectives", objectives, 1, MOST_OBJECTIVES))]
    several = isinstance(maximize, Iterable) and not isinstance(maximize, str)
    flags = [truth("maximize", flag) for flag in (maximize if several else [maximize] * len(names))]
    if len(flags) != len(names):
        raise InputError(f"maximize: got {len(flags)} flags; allowed: one, or one for each of {len(names)} objectives")
    return tuple(map(Objective, map(str, names), flags))
