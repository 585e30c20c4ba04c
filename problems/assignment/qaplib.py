"""QAPLIB files: instances and solutions."""

import math
from collections.abc import Callable

import numpy as np

from problems.core.io.numbers import leading_words, read_order
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array

MOST_FACILITIES = 5000


def is_qaplib(document: Document) -> bool:
    """Whether the file holds a size and two matrices of that size.

    A damaged file is recognised too, if the size stands alone and the first three rows each end at a line break.
    """
    words = leading_words(document, 1)[0]
    if not is_number(words[0]):
        return False
    size, ends = float(words[0]), np.cumsum([len(line.split()) for line in document.lines]) - 1
    rows = all(end in ends or end > ends[-1] for end in (size, 2 * size, 3 * size))
    return (len(words) == 1 and rows) or ends[-1] - 2 * size * size in (0, 1)


def read_instance(document: Document) -> tuple[Array, Array]:
    first = document.line_of(0)
    size = document.count(document.numbers(first, first + 1)[0], "the size", MOST_FACILITIES, first)
    values = document.numbers()
    # Some copies put the optimum after the size.
    header = 2 if len(leading_words(document, 1)[0]) == 2 and len(values) != 1 + 2 * size**2 else 1
    document.expect(len(values), header + 2 * size**2, f"a QAP of size {size}")
    if header == 2:
        document.warn(f"the {values[1]:.15g} after the size is taken for a recorded cost, and is not used", first)
    flow, distance = values[header:].reshape(2, size, size)
    return flow, distance


def read_solution(document: Document, size: int, cost_of: Callable[[Array], float]) -> tuple[Array, str]:
    """Published files may count from 0, omit the size, or list the inverse permutation.

    The cost that the file states reveals an inverse. Returns the permutation and a remark on how it was read.
    """
    document = document.without("[],")
    values = document.numbers()
    header = len(values) - size if 0 <= len(values) - size < 2 else 2
    if header == 2 and len(values) and values[0] != size:
        raise document.error(f"a solution of size {values[0]:g}; the problem has size {size}", document.line_of(0))
    places, remark = read_order(document, size, header=header)
    remarks = [remark]
    if header and not math.isclose(stated := values[header - 1], cost_of(places), rel_tol=1e-12):
        if math.isclose(stated, cost_of(np.argsort(places)), rel_tol=1e-12):
            places = np.argsort(places)
            remarks.append("read as the inverse permutation, which has the stated cost")
        elif header == 2 or stated != size:
            remarks.append(f"the file states a cost of {stated:.15g}")
    return places, "; ".join(filter(None, remarks))
