"""The option `columns`, with which a user says what a column means, and whether a row or a sheet counts."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from problems.core.errors import InputError
from problems.core.io.columns import folded, main_words

# As in "ready:From,ignore:Vehicles!Status", or {"ready": "From", "ignore": ["Colour"]}.
ColumnsOption = str | Mapping[str, str | Sequence[str]] | None
IGNORE, USE, NOTE = "ignore", "use", "note"
_MEANING = r"\s*(\w+)\s*(?:\(([^()]*)\))?\s*:"


class Answer(NamedTuple):
    meaning: str
    target: str  # a title or rows, perhaps after `SHEET!`; or a sheet
    hints: tuple[str, ...] = ()

    def __str__(self) -> str:
        hints = f"({' '.join(self.hints)})" if self.hints else ""
        return f"{self.meaning}{hints}:{' '.join(self.target.split())}"


class Answers:
    def __init__(self, option: ColumnsOption) -> None:
        parts: list[object] = [] if option is None else [option]
        if isinstance(option, Mapping):
            pairs = [(key, own if isinstance(own, list | tuple) else [own]) for key, own in option.items()]
            parts = [f"{key}:{title}" if isinstance(title, str) else None for key, own in pairs for title in own]
        elif isinstance(option, str):
            parts = [part for part in re.split(r",(?=\s*\w+\s*(?:\([^()]*\))?\s*:)", option) if part.strip()]
        self.given: list[Answer] = []
        self.matched: set[Answer] = set()
        for part in parts:
            if not isinstance(part, str) or not (found := re.fullmatch(rf"{_MEANING}\s*(\S.*)", part, re.DOTALL)):
                raise InputError(
                    f"columns: got {option!r:.60}; allowed: MEANING:TITLE,... as in ready:From,ignore:Notes"
                )
            self.given.append(Answer(found[1].lower(), found[3].strip(), tuple((found[2] or "").lower().split())))

    def about_columns(self, sheet: str, titles: Sequence[str], meanings: Container[str]) -> list[tuple[int, Answer]]:
        """The columns of this sheet that are given one of these meanings, by their numbers.

        A remark in brackets may be left out of a title, unless another column has the title without it.
        """
        found = []
        for answer in self.given:
            if answer.meaning in meanings:
                wanted = _within(sheet, answer)
                numbers = [number for number, title in enumerate(titles) if folded(title) == wanted]
                numbers = numbers or [number for number, title in enumerate(titles) if main_words(title) == wanted]
                found += [(number, answer) for number in numbers]
        return found

    def about_rows(self, sheet: str, rows: str, qualified: bool = False) -> str | None:
        """USE, IGNORE or None for rows such as "hidden rows" or "row 7". With `qualified`, the sheet must be named."""
        named = [each for each in self.given if not qualified or _within(sheet, each) != folded(each.target)]
        return self._verdict([each for each in named if _within(sheet, each) == rows])

    def about_sheet(self, name: str) -> str | None:
        return self._verdict([each for each in self.given if folded(each.target) in (folded(name), folded(f"{name}!"))])

    def _verdict(self, found: list[Answer]) -> str | None:
        """An answer that names its sheet is longer than one for all sheets, and overrules it."""
        found = [each for each in found if each.meaning in (USE, IGNORE)]
        self.matched.update(found)
        return max(found, key=lambda each: len(each.target)).meaning if found else None


def _within(sheet: str, answer: Answer) -> str:
    return folded(answer.target).removeprefix(folded(f"{sheet}!")).strip()
