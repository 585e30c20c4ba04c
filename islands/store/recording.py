"""Carrying out one run while keeping its folder up to date."""

import dataclasses
import time
from collections.abc import Callable

from islands.backends.session import Session, payload_of
from islands.config.plan import Plan
from islands.driver.backend import Backend
from islands.driver.loop import Driver
from islands.driver.state import RunState
from islands.driver.summary import summarise, warnings_about
from islands.errors import Interrupted, RunError
from islands.result import Result
from islands.store.folder import RunFolder
from problems.core.warning import warn

Callback = Callable[[Result], object]
NewDriver = Callable[[Plan, RunState, Backend], Driver]


class Recorder:
    """Saves a run from time to time and at its end. Without a folder it saves nothing."""

    def __init__(self, folder: RunFolder | None = None, write_report: Callable[[Plan, Result], None] | None = None):
        self.folder, self._write_report = folder, write_report
        self._saved_at = 0.0

    def begin(self, plan: Plan, state: RunState) -> None:
        self._save(lambda folder: folder.write_start(plan, state))

    def checkpoint(self, state: RunState, every: float = 0) -> bool:
        """Writes a checkpoint, unless the last is less than `every` seconds old. Returns False if writing failed."""
        return time.monotonic() - self._saved_at < every or self._save(lambda folder: folder.write_checkpoint(state))

    def end(self, plan: Plan, result: Result) -> Result:
        """Saves the result and its report. Returns the result, with `folder` set if that succeeded."""
        if not self.folder:
            return result
        stored = dataclasses.replace(result, folder=self.folder.path)

        def write(folder: RunFolder) -> None:
            folder.write_result(plan, stored)
            if self._write_report:
                self._write_report(plan, stored)

        return stored if self._save(write) else result

    def _save(self, write: Callable[[RunFolder], object]) -> bool:
        saved = not self.folder or self.folder.attempt(write)
        self._saved_at = time.monotonic()
        return saved


def carry_out(
    session: Session,
    plan: Plan,
    state: RunState,
    recorder: Recorder,
    callback: Callback | None = None,
    new_driver: NewDriver = Driver,
) -> Result:
    """Searches from the state to the end of the budget. A failure is raised with the result so far."""
    for warning in state.warnings:  # of the run that this one resumes
        warn(warning)
    state.warnings, payload = session.warnings, payload_of(plan)
    driver = new_driver(plan, state, session.backend(plan.settings))
    session.progress.stage(f"Compiling kernels, or loading them from the cache, for {len(plan.team)} islands")
    driver.start(payload)
    recorder.begin(plan, state)
    session.output.path = recorder.folder.output if recorder.folder else None  # a run that cannot start leaves no file
    startup_seconds = time.monotonic() - session.started

    def after_round() -> None:
        session.progress.update(plan, state)
        recorder.checkpoint(state, plan.settings.checkpoint_every)

    driver.after_round = after_round
    if callback:
        driver.callback = lambda: _ask(callback, summarise(plan, state, "", startup_seconds, tables=False))
    session.pass_signals_to([driver])
    stopped_by, failure = _search(driver)
    result = summarise(plan, state, stopped_by, startup_seconds)
    session.hear_actors()
    saved = recorder.checkpoint(state)
    if result:  # these warnings come after the checkpoint, since they may no longer hold when the run is resumed
        for warning in () if failure else warnings_about(plan, state, result):
            warn(warning)
        result = recorder.end(plan, dataclasses.replace(result, warnings=session.warnings))
        result = result if saved else dataclasses.replace(result, folder=None)
    if failure:
        failure.result = result
        raise failure
    if result is None:
        failed = sum(status.failures for status in state.islands)
        raise RunError(f"no solution was found: all {failed:,} evaluations gave NaN or failed")
    return result


def _search(driver: Driver) -> tuple[str, RunError | Interrupted | None]:
    try:
        return driver.search(), None
    except KeyboardInterrupt:
        return "interrupt", Interrupted()
    except RunError as error:
        return "error", error


def _ask(callback: Callback, result: Result | None) -> bool:
    try:
        return bool(result and callback(result))
    except Exception as error:
        raise RunError(f"the callback raised {error!r}") from error
