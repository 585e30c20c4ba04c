"""Reading a permutation from a solution file."""

from problems.core.io.text import Document
from problems.core.jit.compile import Array


def read_order(
    document: Document, size: int, start: int = 0, stop: int | None = None, header: int = 0
) -> tuple[Array, str]:
    """Reads the permutation that follows `header` other numbers in a range of lines.

    Returns it counted from 0, with a remark for the user if the file counted from 0 too.
    """
    values = document.numbers(start, stop)
    while len(values) > header and values[-1] == -1:  # TSPLIB's end mark
        values = values[:-1]
    document.expect(len(values), header + size, "a solution of this problem", start, stop)
    first = 0 if values[header:].min() == 0 else 1
    return document.permutation(values[header:], first, start, header), "" if first else "read as 0-based"
