"""Warnings: things that a user must know about a run that nevertheless goes on."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

_collector: ContextVar[tuple[list[str], bool] | None] = ContextVar("collector", default=None)


def warn(text: str) -> None:
    """Shows the text on the terminal. Within a run it is shown once, and also kept for the result and the report."""
    collected, show = _collector.get() or ([], True)
    if text not in collected:
        collected.append(text)
        if show:
            logging.getLogger("islands").warning(text)


@contextlib.contextmanager
def collect_warnings(show: bool = False) -> Iterator[list[str]]:
    """Gives the list to which `warn` adds within the block. Without `show`, passing them on is left to the caller."""
    collected: list[str] = []
    token = _collector.set((collected, show))
    try:
        yield collected
    finally:
        _collector.reset(token)
