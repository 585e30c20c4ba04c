"""Progress on standard error: a live table in a terminal, plain lines in a log."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

from islands.cli.outcome import printable
from islands.engine.ledger import Account, Ledger
from islands.engine.messages import Plan
from problems.core.scores import FAILED, Score

_MOST_ROWS = 16


def _share_done(plan: Plan, ledger: Ledger) -> float:
    settings, evaluations = plan.settings, sum(account.evaluations for account in ledger.accounts)
    return min(max(ledger.seconds / (settings.time or math.inf), evaluations / (settings.evaluations or math.inf)), 1)


def _format(plan: Plan, score: Score) -> str:
    return "-" if score == FAILED else f"{plan.problem.value_of(score[1]):.10g}" + " (infeasible)" * bool(score[0])


def _points(count: int, score: Score) -> str:
    return f"{count:,} points" + " (infeasible)" * bool(count and score[0])


def _overall(plan: Plan, ledger: Ledger) -> str:
    score = ledger.overall_best()[0]
    return (
        f"front of {_points(ledger.front().size, score)}" if plan.problem.objectives else f"best {_format(plan, score)}"
    )


def _own(plan: Plan, account: Account) -> str:
    if not plan.problem.objectives:
        return _format(plan, account.best)
    return _points(len(account.snapshot["toolkit.archive.scores"]) if account.snapshot else 0, account.best)


class Lines:
    """A line a second at first, and fewer as the run grows long."""

    def __init__(self) -> None:
        self._next = 0.0

    def stage(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def update(self, plan: Plan, ledger: Ledger) -> None:
        if ledger.seconds >= self._next:
            self._next = ledger.seconds + max(1, min(ledger.seconds / 5, 600))
            self.stage(
                f"{ledger.seconds:7.1f} s {_share_done(plan, ledger):4.0%}"
                f"  {_overall(plan, ledger)}"
                f"  evaluations {sum(account.evaluations for account in ledger.accounts):,.0f}"
                f"  migrants accepted {sum(account.accepted for account in ledger.accounts)}"
            )

    def count(self, done: int, total: int) -> None:
        if done >= self._next or done == total:
            self._next = done + total / 50
            self.stage(f"{done} of {total} runs")


class LiveTable:
    def __init__(self, live: Any) -> None:
        self._live, self._drawn = live, -math.inf
        self.latest: tuple[Plan, Ledger] | None = None
        self._bar: Any = None

    def stage(self, text: str) -> None:
        from rich.spinner import Spinner
        from rich.text import Text

        self._live.update(Spinner("dots", Text(printable(text))))

    def update(self, plan: Plan, ledger: Ledger) -> None:
        self.latest = plan, ledger
        if time.monotonic() - self._drawn > 0.25:
            self._drawn = time.monotonic()
            self.draw()

    def count(self, done: int, total: int) -> None:
        from rich.progress import MofNCompleteColumn, Progress

        if not self._bar:
            self._bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), speed_estimate_period=math.inf)
            self._bar.add_task("Runs", total=total, completed=done)
        self._bar.update(self._bar.task_ids[0], completed=done)
        self._live.update(self._bar)

    def draw(self) -> None:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        if not self.latest:
            self._live.update(self._bar or "")
            return
        plan, ledger = self.latest
        table, accounts = Table(box=None, header_style="bold"), ledger.accounts
        leader = None if plan.problem.objectives else ledger.overall_best()[0]
        for heading in (
            "island",
            "algorithm",
            "front" if plan.problem.objectives else "best",
            "evaluations/s",
            "migrants accepted",
        ):
            table.add_column(heading, justify="left" if heading == "algorithm" else "right")
        for index in sorted(sorted(range(len(accounts)), key=lambda index: accounts[index].best)[:_MOST_ROWS]):
            account, rate = accounts[index], accounts[index].evaluations / max(ledger.seconds, 1e-9)
            cells = (
                index,
                plan.team[index].label,
                _own(plan, account),
                f"{rate:,.{int(rate < 100)}f}",
                account.accepted,
            )
            table.add_row(
                *(Text(printable(str(cell))) for cell in cells),
                style="green" if account.best == leader else "",
            )
        shown = f", the best {_MOST_ROWS} of {len(accounts)} islands" if len(accounts) > _MOST_ROWS else ""
        footer = Table.grid(padding=(0, 1))
        footer.add_row(ProgressBar(1, _share_done(plan, ledger), width=40), f"{ledger.seconds:.1f} s{shown}")
        self._live.update(Group(table, footer))


@contextlib.contextmanager
def new_display() -> Iterator[Lines | LiveTable]:
    if not sys.stderr.isatty():
        yield Lines()
        return
    from rich.console import Console
    from rich.live import Live

    with Live(console=Console(stderr=True), refresh_per_second=4) as live:
        table = LiveTable(live)
        try:
            yield table
        finally:
            table.draw()
