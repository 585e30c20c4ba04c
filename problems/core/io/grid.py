"""A small table that renders as text, HTML, Markdown, LaTeX or CSV, with a user's text escaped in each."""

import csv
import html
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after a row's \\, these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@dataclass
class Grid:
    header: list[str]
    rows: Sequence[Sequence[Any]]
    digits: int = 9

    def _lines(self) -> list[list[str]]:
        return [[self._show(cell) for cell in row] for row in (self.header, *self.rows)]

    def _show(self, cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:.0f}" if 10**self.digits <= abs(cell) < 2**53 else f"{cell:.{self.digits}g}"
        return "-" if cell is None else " ".join(str(cell).split())

    def _textual(self) -> list[bool]:
        """For each column, whether it holds text and is therefore aligned to the left."""
        return [any(isinstance(row[column], str) for row in self.rows) for column in range(len(self.header))]

    def text(self) -> str:
        lines = self._lines()
        forms = [f"{'<' if left else '>'}{max(map(len, cells))}" for left, cells in zip(self._textual(), zip(*lines))]
        return "\n".join("  ".join(map(format, line, forms)).rstrip() for line in lines)

    def html(self) -> str:
        sides = ["left" if left else "right" for left in self._textual()]
        rows = [
            "".join(f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>' for cell, side in zip(line, sides))
            for tag, line in zip(["th", *["td"] * len(self.rows)], self._lines())
        ]
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

    def markdown(self) -> str:
        lines = [[re.sub(r"[\\`*_\[\]<>|&~$!]", r"\\\g<0>", cell) for cell in line] for line in self._lines()]
        lines.insert(1, ["---" if left else "--:" for left in self._textual()])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        head, *body = (
            " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in line) + r" \\" for line in self._lines()
        )
        columns = "".join("l" if left else "r" for left in self._textual())
        return "\n".join(
            [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline", "\\end{tabular}\n"]
        )

    def csv(self) -> str:
        """A spreadsheet would run text that begins like a formula, so such text gets an apostrophe."""
        file = io.StringIO()
        csv.writer(file).writerows(
            [f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell for cell in row]
            for row in (self.header, *self.rows)
        )
        return "\ufeff" + file.getvalue()  # without the byte order mark, Excel misreads accents
