"""Progress on standard error: a live table in a terminal, plain lines in a log."""

import contextlib
import datetime
import math
import re
import sys
import time
from collections.abc import Iterator
from typing import Any

from islands.config.run_config import RunConfig
from islands.driver.logs import TrialLog
from islands.driver.progress import Progress
from islands.driver.state import IslandStatus, RunState
from problems.core.scores import FAILED, Outcome, Score

_MOST_ROWS = 16
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replaces control characters, since names come from users' files and must not control the terminal."""
    return _CONTROL.sub("?", text)


def _share_done(config: RunConfig, state: RunState) -> float:
    settings, evaluations = config.settings, sum(status.evaluations for status in state.islands)
    return min(max(state.seconds / (settings.time or math.inf), evaluations / (settings.evaluations or math.inf)), 1)


def _format(config: RunConfig, score: Outcome) -> str:
    return "-" if score == FAILED else _marked(f"{config.problem.value_of(score[1]):.10g}", score)


def _points(count: int, score: Score) -> str:
    return _marked(f"{count:,} points", score) if count else "0 points"


def _marked(text: str, score: Outcome) -> str:
    return f"{text} (infeasible)" if score[0] else text


def _overall(config: RunConfig, state: RunState) -> str:
    score = state.overall_best()[0]
    if config.problem.objectives:
        return f"front of {_points(state.front().size, score)}"
    return f"best {_format(config, score)}"


def _own(config: RunConfig, status: IslandStatus) -> str:
    if not config.problem.objectives:
        return _format(config, status.best)
    return _points(status.snapshot.archive.size if status.snapshot else 0, status.best)


def _tally(config: RunConfig, log: TrialLog, running: int, seconds: float) -> tuple[str, float]:
    """A line about the calls of a slow fitness, and the share of the budget that is spent."""
    settings, done = config.settings, log.calls
    left = (settings.time or math.inf) - seconds
    if settings.evaluations and done:
        left = min(left, seconds / done * (settings.evaluations - done))
    line = f"{done:,}{f' of {settings.evaluations:,}' if settings.evaluations else ''} calls done"
    line += f", {running} running, {log.failures:,} failed"
    if not (config.problem.objectives or config.problem.noisy):
        line += f"; best {_format(config, log.best)}"
    if 0 < left < math.inf:
        line += f"; about {datetime.timedelta(seconds=round(min(left, 1e10)))} left"
    return line, min(max(seconds / (settings.time or math.inf), done / (settings.evaluations or math.inf)), 1)


class Lines(Progress):
    """A line a second at first, and fewer as the run grows long."""

    def __init__(self) -> None:
        self._next, self._shown = 0.0, (-1, -1)

    def calls(self, config: RunConfig, log: TrialLog, running: int, seconds: float) -> None:
        if (log.calls, running) != self._shown and (seconds >= self._next or not running):
            self._next, self._shown = seconds + max(1, min(seconds / 20, 60)), (log.calls, running)
            self.stage(f"{seconds:7.1f} s  {_tally(config, log, running, seconds)[0]}")

    def stage(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def update(self, config: RunConfig, state: RunState) -> None:
        if state.seconds >= self._next:
            self._next = state.seconds + max(1, min(state.seconds / 5, 600))
            self.stage(
                f"{state.seconds:7.1f} s {_share_done(config, state):4.0%}"
                f"  {_overall(config, state)}"
                f"  evaluations {sum(status.evaluations for status in state.islands):,.0f}"
                f"  migrants accepted {sum(status.accepted for status in state.islands)}"
            )

    def count(self, done: int, total: int) -> None:
        if done >= self._next or done == total:
            self._next = done + total / 50
            self.stage(f"{done} of {total} runs")


class LiveTable(Progress):
    def __init__(self, live: Any) -> None:
        self._live, self._drawn = live, -math.inf
        self.latest: tuple[RunConfig, RunState] | None = None
        self._bar: Any = None

    def stage(self, text: str) -> None:
        from rich.spinner import Spinner
        from rich.text import Text

        self._live.update(Spinner("dots", Text(printable(text))))

    def calls(self, config: RunConfig, log: TrialLog, running: int, seconds: float) -> None:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.text import Text

        # A call in this process may take minutes, so the line is also drawn before one that follows a slow call.
        slow = bool(log.trials) and log.trials[-1].seconds > 0.05
        if time.monotonic() - self._drawn > 0.25 or slow or not running:
            self._drawn, (line, share) = time.monotonic(), _tally(config, log, running, seconds)
            self._bar = Group(ProgressBar(1, share, width=40), Text("\n" + line))
            self._live.update(self._bar)

    def update(self, config: RunConfig, state: RunState) -> None:
        self.latest = config, state
        if time.monotonic() - self._drawn > 0.25:
            self._drawn = time.monotonic()
            self.draw()

    def count(self, done: int, total: int) -> None:
        from rich.progress import MofNCompleteColumn
        from rich.progress import Progress as Bar

        if not self._bar:
            self._bar = Bar(*Bar.get_default_columns(), MofNCompleteColumn(), speed_estimate_period=math.inf)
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
        config, state = self.latest
        table, islands = Table(box=None, header_style="bold"), state.islands
        leader = None if config.problem.objectives else state.overall_best()[0]
        found = "front" if config.problem.objectives else "best"
        for heading in ("island", "algorithm", found, "evaluations/s", "migrants accepted"):
            table.add_column(heading, justify="left" if heading == "algorithm" else "right")
        for index in sorted(sorted(range(len(islands)), key=lambda index: islands[index].best)[:_MOST_ROWS]):
            status, rate = islands[index], islands[index].evaluations / max(state.seconds, 1e-9)
            speed, style = f"{rate:,.{int(rate < 100)}f}", "green" if status.best == leader else ""
            cells = index, config.team[index].label, _own(config, status), speed, status.accepted
            table.add_row(*(Text(printable(str(cell))) for cell in cells), style=style)
        shown = f", the best {_MOST_ROWS} of {len(islands)} islands" if len(islands) > _MOST_ROWS else ""
        footer = Table.grid(padding=(0, 1))
        footer.add_row(ProgressBar(1, _share_done(config, state), width=40), f"{state.seconds:.1f} s{shown}")
        self._live.update(Group(table, footer))


@contextlib.contextmanager
def new_display() -> Iterator[Progress]:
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
