"""Lines for which a benchmark format has no place. A remark is passed over, and what may be data stops the run."""

import re
from collections.abc import Iterable

from problems.core.io.text import Document

# The words with which files tell where they come from, and what is known of their solution.
_PROVENANCE = re.compile(
    r"\W*+((known|data|instance|file|random)[ _])?(author|source|reference|licen[cs]e|copyright|creat(ed|or|ion)|date"
    r"|generat(ed|or)|version|seed|url|title|description|notes?|remarks?|comments?|best|bks|optim(um|al)"
    r"|(lower|upper)[ _]bound)(?![a-z])",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"(?<![\w.])[0-9]++(\.[0-9]++)?+(?!\w)")
# Nothing but numbers, perhaps after a key of up to three words.
_DATA = re.compile(r"([^\W\d]\w*+[\s:=]++){0,3}([+-]?[0-9]++(\.[0-9]++)?+([,;\s]++|$))+")


def tells_provenance(text: str) -> bool:
    return _PROVENANCE.match(text) is not None


def pass_over(document: Document, lines: Iterable[int], prose: bool = False) -> None:
    """Refuses these lines if one states a number, and otherwise warns that they are not used.

    Where the format allows `prose`, only a line of numbers is refused, and there is no warning.
    """
    texts = {line: text for line in lines if (text := document.lines[line].strip()) and not text.startswith("#")}
    for line, text in texts.items():
        if (_DATA.fullmatch(text) if prose else _NUMBER.search(text)) and not tells_provenance(text):
            advice = "remove the line, or put # before it"
            raise document.error(f"{text[:60]!r} is not understood, and may change the problem; {advice}", line)
    if texts and not prose:
        shown = ", ".join(repr(text[:40]) for text in list(texts.values())[:3])
        more = f" and {len(texts) - 3:,} more lines" if len(texts) > 3 else ""
        document.warn(f"{shown}{more} {'are' if len(texts) > 1 else 'is'} not used", min(texts))
