"""The error for bad input, and the checks that raise it."""

import contextlib
import difflib
import math
import re
import shlex
import sys
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike


class InputError(ValueError):
    """A file, name or value that cannot be used.

    It is raised for an unreadable or malformed file, an unknown name, an option outside its range, or a solution that
    does not fit its problem. The message names the cause and, where it can, what is allowed. For tables it has a line
    for each open point. On the command line the same error gives exit status 2. It is a `ValueError`, and like one is
    constructed from its message.
    """


def one_of(label: str, value: object, allowed: Iterable[str]) -> str:
    """Returns the value if it is an allowed name. The error begins with `label`, and suggests the closest name."""
    names = list(allowed)
    if isinstance(value, str) and value in names:
        return value
    close = difflib.get_close_matches(str(value), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"{label}: {value!r} is unknown{hint}; allowed: {', '.join(names) or 'none'}")


def whole_number(label: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Accepts text too, and floats such as 1e6 that hold a whole number."""
    if type(value) is int and low <= value <= high:  # a large plan has tens of thousands, and parsing is slow
        return value
    parsed = _parse(value)
    if not (low <= parsed <= high and abs(parsed) != math.inf and parsed == int(parsed)):
        raise InputError(f"{label}: got {value!r}; allowed: a whole number{_describe_range(low, high)}")
    return int(parsed)


def real_number(label: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    parsed = _parse(value)
    if not (low <= parsed <= high and abs(parsed) < 1e308):
        raise InputError(f"{label}: got {value!r}; allowed: a finite number{_describe_range(low, high)}")
    return float(parsed)


def truth(label: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{label}: got {value!r:.60}; allowed: True, False")
    return bool(value)


def first_true(flags: ArrayLike) -> int | None:
    """Returns the index of the first true flag, or None. A check uses it to name the first value at fault."""
    found = np.flatnonzero(flags)
    return int(found[0]) if len(found) else None


def exactly(value: float) -> str:
    """Formats a number with all its digits, since a rounded value in an error may look as if it were allowed."""
    return repr(float(value)).removesuffix(".0")


def quoted(word: object) -> str:
    """Quotes a word of a command that the user is to paste into a shell. Windows' own knows no single quotes."""
    if sys.platform != "win32":
        return shlex.quote(str(word))
    return str(word) if re.fullmatch(r"[\w=:./\\-]+", str(word)) else '"' + str(word).replace('"', '""') + '"'


def _parse(value: object) -> float:
    """Returns NaN, which fails every range check, for anything that is not a number."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return math.nan
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, str):
        return float(value)
    for read in (int, float):  # in this order, because a float would round a large seed
        with contextlib.suppress(ValueError):
            return read(value)
    return math.nan


def _describe_range(low: float, high: float) -> str:
    if high == math.inf:
        return "" if low == -math.inf else f" of at least {low:,}"
    return f" from {low:,} to {high:,}"
