"""Recognises files of problems that are not supported, so that the error names them instead of calling them damaged."""

import re
from collections.abc import Callable, Iterator, Mapping

from problems.core.io.numbers import leading_words, shape, without_comments
from problems.core.io.text import Document, is_number

_OPEN_SHOP, _PROJECT = "an open shop", "a project scheduling problem"
_FORMULA, _PROGRAM = "a SAT or MaxSAT formula", "a mathematical program"
_TIMETABLE, _SOLUTION = "a timetabling problem", "a solution rather than an instance"
_MOST_LINES = 2000  # how many lines are searched for a signature

# Patterns that begin a line in these formats, and in none of ours.
_SIGNATURES = {
    _OPEN_SHOP: r"number\s+of\s+jobs\s*,.*machine\s+seed",
    f"{_PROJECT} (PSPLIB)": r"jobs\s+\(incl\.\s+supersource|precedence\s+relations\s*:\s*$",
    f"{_FORMULA} (DIMACS CNF)": r"p\s+w?cnf\s+\d",
    f"{_FORMULA} (WCNF)": r"\A(c( .*)?\n|\d+( +-?[1-9]\d*)+ +0\n)*h( +-?[1-9]\d*)+ +0$",
    "a network flow or path problem (DIMACS)": r"p\s+(sp|min|max|asn)\s+\d+\s+\d+\s*$",
    "a Steiner tree problem": r"33d32945\s",
    "an assembly line balancing problem": r"<number\s+of\s+tasks>",
    f"{_PROGRAM} (OPB)": r"\*\s*#variable=",
    f"{_PROGRAM} (MPS)": r"rows\s*\n(\*.*\n)*\s*[nlge]\s+\S+\s*$",
    f"{_PROGRAM} (LP)": r"\A(\\.*\n)*(min|max)(imi[sz]e)?\s(.*\n)+?(subject\s+to|such\s+that|s\.?t\.?)(\s|$)",
    f"{_PROGRAM} (lp_solve)": r"(min|max)(imi[sz]e)?:[^;\n]*[a-z]\w* *[+-][^;\n]*;$",
}
_SUFFIXES = {
    _PROJECT: ".sm .mm .rcp .sch",
    _FORMULA: ".cnf .wcnf",
    _PROGRAM: ".lp .mps .opb .nl .mod .gms .qplib .mzn .fzn .dzn",
    _TIMETABLE: ".tim .ctt .ectt .exam",
    _SOLUTION: ".sln .sol .tour .pareto",
    "a matrix in the Matrix Market format": ".mtx",
    "a graph as lists of neighbours (METIS)": ".graph .metis",
    "a JSON or XML file": ".json .xml .graphml",
}


def evident_kind(document: Document, typed: bool) -> str | None:
    """Names the unsupported problem that a file clearly holds, before one of our readers can accept it by mistake.

    If the user gave a type (`typed`), only a format's signature overrules that.
    """
    head = "\n".join(line[:200].strip() for line in document.lines[:_MOST_LINES] if line.strip())
    for kind, mark in _SIGNATURES.items():
        if re.search(f"^(?:{mark})", head, re.IGNORECASE | re.MULTILINE):
            return kind
    if typed:
        return None
    # Open shops are tables of numbers just like ours, so only a comment or the extension can tell.
    named = re.search(r"^#.*\bopen[ _-]?shop\b", head, re.IGNORECASE | re.MULTILINE)
    bare = without_comments(document)
    if document.suffix in (".osp", ".oss", ".ossp") or named:
        return _OPEN_SHOP if shape(bare, 1) == [2] else None
    return _first_fit(bare, {f"{_PROJECT} (Patterson)": _is_project})


def likely_kind(document: Document, typed: bool) -> str | None:
    """Guesses what a refused file holds. Weaker evidence will do, since it only changes the message."""
    layouts = {
        "a set partitioning or covering problem, listed by columns": _lists_columns,
        "a collection of QUBOs (OR-Library)": _is_qubo_collection,
        _TIMETABLE: _is_timetable,
        _SOLUTION: _is_assignment,
    }
    by_suffix = next((kind for kind, suffixes in _SUFFIXES.items() if document.suffix in suffixes.split()), None)
    by_content = evident_kind(document, False) or _first_fit(without_comments(document), layouts)
    return by_content or (None if typed else by_suffix)


def _first_fit(document: Document, layouts: Mapping[str, Callable[[list[int], Iterator[int]], bool]]) -> str | None:
    """Returns the first kind whose layout fits the file.

    A layout gets the numbers of the first line and an iterator over the others, which it must use up exactly.
    """
    first = next(iter(leading_words(document, 1)), [])
    if not first or not all(map(is_number, first)):
        return None
    for kind, fits in layouts.items():
        rest = (int(word) for line in document.lines[document.line_of(0) + 1 :] for word in line.split())
        try:
            if fits([int(float(word)) for word in first], rest) and next(rest, None) is None:
                return kind
        except (StopIteration, ValueError, OverflowError):
            continue
    return None


def _take(numbers: Iterator[int], count: int) -> list[int]:
    return [next(numbers) for _ in range(count)]


def _counted(numbers: Iterator[int], least: int, most: int, width: int = 1) -> list[int]:
    """Reads a count from `least` to `most`, and that many entries of `width` numbers.

    Returns the first number of each entry. These must differ, and lie from 0 to `most`.
    """
    if not least <= (count := next(numbers)) <= most:
        raise ValueError
    labels = _take(numbers, count * width)[::width]
    if len(set(labels)) < count or not all(0 <= label <= most for label in labels):
        raise ValueError
    return labels


def _is_project(header: list[int], numbers: Iterator[int]) -> bool:
    """Capacities, and per activity a duration, demands and successors. The first and the last activity are empty."""
    activities, resources = header
    _take(numbers, resources)
    rows = [(_take(numbers, 1 + resources), _counted(numbers, 0, activities)) for _ in range(activities)]
    return activities > 2 and bool(rows[0][1]) and not any(rows[0][0] + rows[-1][0] + rows[-1][1])


def _lists_columns(header: list[int], numbers: Iterator[int]) -> bool:
    rows, columns = header
    return len([(next(numbers), _counted(numbers, 1, rows)) for _ in range(columns)]) > 3


def _is_qubo_collection(header: list[int], numbers: Iterator[int]) -> bool:
    (problems,) = header
    for _ in range(problems):
        size, entries = _take(numbers, 2)
        if not 0 < max(_take(numbers, 3 * entries)[::3]) <= size:
            return False
    return problems > 0


def _is_timetable(header: list[int], numbers: Iterator[int]) -> bool:
    events, rooms, features, students = header
    _take(numbers, rooms)
    return set(_take(numbers, students * events + (rooms + events) * features)) == {0, 1}


def _is_assignment(header: list[int], numbers: Iterator[int]) -> bool:
    """QAPLIB's solutions: the size and the cost, and a permutation."""
    size, _ = header
    return size > 4 and sorted(_take(numbers, size)) == list(range(1, size + 1))
