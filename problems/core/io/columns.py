"""Which column of a table means what: by its title, or as `--set columns=` says."""

import functools
import re
import shlex
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from problems.core.errors import InputError, one_of
from problems.core.io.tables import Header
from problems.core.io.text import Document
from problems.core.warning import warn

# As in "ready:From,ignore:Notes", or {"ready": "From", "ignore": ["Notes"]}.
ColumnsOption = str | Mapping[str, str | Sequence[str]] | None
# Pairs of a meaning and a regular expression for its titles, in which case, spaces and punctuation play no part.
Spellings = tuple[tuple[str, str], ...]
IGNORE = "ignore"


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

    @property
    def words(self) -> str:
        return " ".join(_words(self.title))

    @property
    def unit(self) -> Unit | None:
        return _UNITS.get(self.remark)


def unit_named(word: str) -> Unit | None:
    return _UNITS.get(word)


def _words(title: str) -> list[str]:
    """Splits a title into lower-case words, also at the capitals of camelCase."""
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())


@functools.lru_cache(maxsize=1000)
def interpret(title: str, spellings: Spellings) -> tuple[str | None, str]:
    """Returns a title's meaning, or None, and the remark that follows its main words.

    For example, "Service (h)", "service_h" and "serviceInHours" all mean the service time, with a unit as remark.
    """
    main, *brackets = re.split(r"[(\[]", title, maxsplit=1)
    words, remark = _words(main), " ".join(word for word in _words("".join(brackets)) if word != "in")
    if not remark and len(words) > 1 and words[-1] in _UNITS:
        words, remark = words[: -2 if words[-2] == "in" else -1], words[-1]
    elif len(words) == 1 and not remark and len(words[0]) > 1 and words[0] in _UNITS:
        remark = words[0]
    for text, rest in (("".join(_words(title)), remark if remark in _UNITS else ""), ("".join(words), remark)):
        for meaning, pattern in spellings:
            if re.fullmatch(pattern, text, re.VERBOSE):
                return meaning, rest
    return None, remark


def parse_columns(option: ColumnsOption, meanings: Iterable[str]) -> list[tuple[str, str]]:
    """Parses the `columns` option into pairs of a meaning and a title."""
    pairs: list[tuple[object, object]] = []
    if isinstance(option, Mapping):
        for meaning, own in option.items():
            pairs += [(meaning, title) for title in (own if isinstance(own, list | tuple) else [own])]
    elif isinstance(option, str):
        pairs += [part.partition(":")[::2] for part in re.split(r",(?=\s*\w+\s*:)", option) if part.strip()]
    elif option is not None:
        pairs.append((None, None))
    if not all(isinstance(title, str) and title.strip() for _, title in pairs):
        raise InputError(f"columns: got {option!r:.60}; allowed: MEANING:TITLE,... as in ready:From,ignore:Notes")
    allowed = [*meanings, IGNORE]
    return [(one_of("columns", str(meaning).strip().lower(), allowed), str(title).strip()) for meaning, title in pairs]


def folded(title: str) -> str:
    """Normalises a title, so that case, spacing and the encoding of accents make no difference."""
    return " ".join(unicodedata.normalize("NFC", title).casefold().split())


def _answers_to(title: str, wanted: str, exactly: bool) -> bool:
    """Whether the title is the wanted one. Unless `exactly` is set, a remark in brackets is ignored."""
    short = title if exactly else re.split(r"[(\[]", title)[0]
    return folded(short) == folded(wanted)


def holds_titles(header: Header, pairs: list[tuple[str, str]]) -> set[str]:
    """Returns the meanings in `pairs` whose titles occur in this header."""
    titles = [(title, exactly) for title in header.titles for exactly in (True, False)]
    return {meaning for meaning, wanted in pairs if any(_answers_to(title, wanted, how) for title, how in titles)}


class Columns:
    """The columns of a header and their meanings, without the column numbers in `skip`.

    A reader takes the columns that it uses. Those left in `rest` are for it to warn about or refuse.
    """

    def __init__(
        self,
        document: Document,
        header: Header,
        spellings: Spellings,
        pairs: list[tuple[str, str]],
        skip: Container[int] = (),
    ) -> None:
        self._document, self._line, self._pairs = document, header.line, pairs
        titles = {number: title or f"column {number + 1}" for number, title in enumerate(header.titles)}
        titles = {number: title for number, title in titles.items() if number not in skip}
        chosen: dict[int, str] = {}
        for meaning, wanted in pairs:
            exact, loose = ([n for n in titles if _answers_to(titles[n], wanted, how)] for how in (True, False))
            if not (numbers := exact or loose):
                one_of("columns", wanted, titles.values())
            for number in numbers:
                if chosen.setdefault(number, meaning) != meaning:
                    raise InputError(f"columns: {wanted!r} is given as both {chosen[number]} and {meaning}")
        self.rest: list[Column] = []
        self.overruled: set[int] = set()  # columns whose title suggests a meaning that the user gave to another
        for number, title in titles.items():
            own, remark = interpret(title, spellings)
            if number not in chosen and own in chosen.values():
                self.overruled.add(number)
                own = None
            if chosen.get(number) != IGNORE:
                self.rest.append(Column(number, title, chosen.get(number, own), remark))
        self.named = set(chosen.values())  # the meanings that the user gave
        self._taken: set[str] = set()

    @property
    def meanings(self) -> set[str]:
        """Of all columns, whether or not they have been taken."""
        return self._taken | {column.meaning for column in self.rest if column.meaning}

    def take_all(self, meaning: str) -> list[Column]:
        found = [column for column in self.rest if column.meaning == meaning]
        self.rest = [column for column in self.rest if column.meaning != meaning]
        self._taken |= {meaning} if found else set()
        return found

    def take(self, meaning: str) -> Column | None:
        found = self.take_all(meaning)
        if len(found) > 1:
            first, second = (column.title for column in found[:2])
            fault = f"the column {meaning} appears twice, as {first!r} and {second!r}"
            if first.casefold() == second.casefold():
                raise self.error(f"{fault}; rename one")
            raise self.error(f"{fault}; choose one, as in {self.setting((IGNORE, second))}")
        return found[0] if found else None

    def setting(self, *pairs: tuple[str, str]) -> str:
        """Returns the `--set` option, quoted for a shell, that adds these pairs to those that the user gave."""
        kept = [pair for pair in self._pairs if pair[1].casefold() not in {title.casefold() for _, title in pairs}]
        text = ",".join(f"{meaning}:{' '.join(title.split())}" for meaning, title in [*kept, *pairs])
        return f"--set {shlex.quote(f'columns={text}')}"

    def error(self, message: str) -> InputError:
        return self._document.error(message, self._line)

    def warn_unused(self, unused: list[Column]) -> None:
        if unused:
            titles = ", ".join(repr(column.title) for column in unused)
            setting = self.setting(*((IGNORE, column.title) for column in unused))
            warn(
                f"{self._document.path}: columns that are not used: {titles}; say what one means with "
                f"--set columns=MEANING:TITLE, or pass them over with {setting}"
            )
