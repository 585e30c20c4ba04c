"""What the title of a column says: its meaning, and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

# Pairs of a meaning and a regular expression for its titles, in which case, spaces and punctuation play no part.
Spellings = tuple[tuple[str, str], ...]


class Unit(NamedTuple):
    name: str
    measures: str  # the quantity: time, length, mass or volume
    size: float  # in minutes, kilometres, kilograms or litres


_UNITS = {
    spelling: Unit(spellings.split()[0], measures, size)
    for measures, sizes in {
        "time": {
            "seconds second secs sec s": 1 / 60,
            "minutes minute mins min": 1.0,
            "hours hour hrs hr h": 60.0,
            "days day d": 1440.0,
        },
        "length": {
            "kilometres kilometers km": 1.0,
            "metres meters m": 1e-3,
            "miles mile mi": 1.609344,
            "feet ft": 3.048e-4,
        },
        "mass": {"kilograms kilos kgs kg": 1.0, "grams g": 1e-3, "tonnes tonne t": 1e3, "pounds lbs lb": 0.45359237},
        "volume": {"litres liters l": 1.0, "m3 m³ cbm": 1e3},
    }.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_WORD = re.compile(r"m3\b|[^\W\d_]+|\d+")


class Column(NamedTuple):
    number: int  # from 0
    title: str
    meaning: str | None
    remark: str  # what follows the title's main words, such as a unit
    named: bool = False  # whether the user gave its meaning, and so vouches for it
    hints: tuple[str, ...] = ()  # what the user added to the meaning, as in `due(hhmm):Close`

    @property
    def words(self) -> str:
        return " ".join(words_of(self.title))

    @property
    def unit(self) -> Unit | None:
        return next((_UNITS[word] for word in (*self.hints, self.remark) if word in _UNITS), None)


def unit_named(word: str) -> Unit | None:
    return _UNITS.get(word)


def words_of(title: str) -> list[str]:
    """Splits a title into lower-case words, also at the capitals of camelCase."""
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())


@functools.lru_cache(maxsize=1000)
def interpret(title: str, spellings: Spellings) -> tuple[str | None, str]:
    """Returns a title's meaning, or None, and the remark that follows its main words.

    For example, "Service (h)", "service_h" and "serviceInHours" all mean the service time, with a unit as remark.
    """
    main, *brackets = re.split(r"[(\[]", title, maxsplit=1)
    words, remark = words_of(main), " ".join(word for word in words_of("".join(brackets)) if word != "in")
    if not remark and len(words) > 1 and words[-1] in _UNITS:
        words, remark = words[: -2 if words[-2] == "in" else -1], words[-1]
    elif len(words) == 1 and not remark and len(words[0]) > 1 and words[0] in _UNITS:
        remark = words[0]
    for text, rest in (("".join(words_of(title)), remark if remark in _UNITS else ""), ("".join(words), remark)):
        for meaning, pattern in spellings:
            if re.fullmatch(pattern, text, re.VERBOSE):
                return meaning, rest
    return None, remark


def folded(title: str) -> str:
    """Normalises a title, so that case, spacing and the encoding of accents make no difference."""
    return " ".join(unicodedata.normalize("NFC", title).casefold().split())


def main_words(title: str) -> str:
    """The folded title without its remark in brackets."""
    return folded(re.split(r"[(\[]", title)[0])
