"""Reading text files in any usual encoding, with errors that name the line. Every file reader builds on this."""

import contextlib
import copy
import gzip
import json
import math
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import chardet
import numpy as np

from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.warning import warn

MOST_BYTES = 2**30
# What editors and spreadsheets save. With more to choose from, short files are mistaken more often.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030"]
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NOT_NUMERIC = re.compile(r"[^0-9eE+\-.\s]")


def read_text(path: Path) -> str:
    """The file's text, whatever its compression, encoding and line endings."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            if not zipped and path.stat().st_size > MOST_BYTES:
                raise InputError(f"{path}: larger than the limit of {MOST_BYTES:,} bytes")
            content = (gzip.GzipFile(fileobj=file) if zipped else file).read(MOST_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: damaged or cut-off gzip file ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path}: larger than the limit of {MOST_BYTES:,} bytes")
    content = content.rstrip(b"\x1a")  # the end-of-file mark of DOS
    encoding = chardet.detect(content, max_bytes=MOST_BYTES, include_encodings=_ENCODINGS)["encoding"]
    if not encoding or "\0" in (text := content.decode(encoding, errors="replace")):
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


class Document:
    """The lines of a text file. Line numbers count from 0 here, and from 1 in messages."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, read_text(path).split("\n")
        if not any(line.strip() for line in self.lines):
            raise self.error("the file is empty")

    @property
    def stem(self) -> str:
        return Path(self.path.name.removesuffix(".gz")).stem

    @property
    def suffix(self) -> str:
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def place(self, line: int | None = None) -> str:
        return str(self.path) if line is None else f"{self.path}, line {line + 1}"

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def warn(self, message: str, line: int | None = None) -> None:
        warn(str(self.error(message, line)))

    def without(self, separators: str) -> Self:
        """A copy in which these characters count as spaces."""
        other, spaces = copy.copy(self), str.maketrans(separators, " " * len(separators))
        other.lines = [line.translate(spaces) for line in self.lines]
        return other

    def without_lines(self, is_dropped: Callable[[str], object]) -> Self:
        """A copy in which such lines are blank, so that the others keep their numbers."""
        other = self.without("")
        other.lines = ["" if is_dropped(line) else line for line in self.lines]
        return other

    def json(self) -> Any:
        try:
            return json.loads("\n".join(self.lines))
        except json.JSONDecodeError as error:
            raise self.error(f"expected JSON: {error.msg}", error.lineno - 1) from None

    def numbers(self, start: int = 0, stop: int | None = None) -> Array:
        """All numbers in a range of lines as one stream, however they are wrapped."""
        text = " ".join(self.lines[start:stop])
        with contextlib.suppress(ValueError):
            if not _NOT_NUMERIC.search(text):
                values = np.array(text.split(), dtype=np.float64)
                if np.isfinite(values).all():
                    return values
        index, word = next(
            (index, word)
            for index, word in enumerate(text.split())
            if not is_number(word) or not math.isfinite(float(word))
        )
        raise self.error(f"expected a finite number, found {word[:40]!r}", self.line_of(index, start, stop))

    def line_of(self, index: int, start: int = 0, stop: int | None = None) -> int:
        """The line of the word with this index in a range of lines, or of the last word if there are fewer."""
        found = min(start, len(self.lines) - 1)
        for number, line in enumerate(self.lines[start:stop], start):
            if words := line.split():
                found, index = number, index - len(words)
                if index < 0:
                    break
        return found

    def expect(self, found: int, expected: int, what: str, start: int = 0, stop: int | None = None) -> None:
        """Refuses a range of lines that holds more or fewer numbers than its header promised."""
        if found != expected:
            hint = "; is the file cut off?" if found < expected else ""
            message = f"{what} needs {expected:,} numbers, found {found:,}{hint}"
            raise self.error(message, self.line_of(expected, start, stop))

    def count(self, value: float, what: str, most: int, line: int) -> int:
        """Checks that a number read from this line is a whole number from 1 to `most`."""
        if not (1 <= value <= most and value == int(value)):
            raise self.error(f"{what} is {value:g}; allowed: a whole number from 1 to {most:,}", line)
        return int(value)

    def permutation(self, values: Array, first: int, start: int = 0, skipped: int = 0, stride: int = 1) -> Array:
        """Checks that the values are a permutation that counts from `first`, and returns it counted from 0.

        The other arguments let an error name its line: from line `start` on, the values are every `stride`th number
        after the first `skipped`.
        """
        labels, seen = values - first, np.zeros(len(values), bool)
        for index, label in enumerate(labels.tolist()):
            inside = 0 <= label < len(values) and label == int(label)
            if not inside or seen[int(label)]:
                fault = "appears twice" if inside else f"is not one of {first} to {len(values) + first - 1}"
                raise self.error(f"{values[index]:g} {fault}", self.line_of(skipped + index * stride, start))
            seen[int(label)] = True
        return labels.astype(np.int64)
